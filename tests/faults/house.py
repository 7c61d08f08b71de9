"""A small house for things to go wrong in."""

from hub import Hub, Message
from hub.model.messages import JournalEntry, now
from hub.model.periods import DAY, END_OF_TIME

WEBHOOK = '[[plugins.toy]]\nsecret = "s3cret"\n'
METERS = 6
PLAN = """
    building = "B"
    from = 2025-01-01
    to = 2025-01-31
    [[service]]
    id = "water"
    cost = 1000
    key = "cold_water"
"""


def build(cemhub):
    """Flats with the meters W0 to W5, on the devices toy:0 to toy:5."""
    cemhub.configure("[plugins.pdf_export]\nenabled = false\n")
    flats = "".join(f"F{n},unit,B\n" for n in range(METERS))
    meters = "".join(f"W{n},F{n},cold_water,toy:{n}\n" for n in range(METERS))
    cemhub.load(
        places=f"id,kind,parent\nB,building,\n{flats}", meters=f"id,place,medium,device\n{meters}"
    )


def readings_csv(days=(1, 15), hours=(0,)):
    rows = (
        f"W{n},2025-{month:02}-{day:02} {hour:02}:00,{(n + 1) * (month * 800 + day * 24 + hour)}\n"
        for n in range(METERS)
        for month in (1, 2)
        for day in days
        for hour in hours
    )
    return "meter,time,value\n" + "".join(rows)


def add_messages(cemhub, days_ago, each=5):
    times = [now() - days * DAY for days in days_ago for _ in range(each)]
    with Hub(cemhub.data) as hub, hub.transaction():
        hub.store.journal.append(
            JournalEntry(Message("toy", b"0 %d" % n, received=at), at, "toy:0", "stored")
            for n, at in enumerate(times)
        )


def messages(cemhub):
    with Hub(cemhub.data) as hub:
        return sorted(entry.message.payload for entry in hub.store.journal.entries(0, END_OF_TIME))
