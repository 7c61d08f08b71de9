from random import Random

from hub import Hub, Message
from hub.model.messages import JournalEntry, now
from hub.model.periods import DAY, END_OF_TIME


def fill(cemhub, days):
    random = Random(1)
    entries = [
        JournalEntry(
            Message("toy", random.randbytes(1500), {"n": day}, received=now() - day * DAY),
            now() - day * DAY,
            "toy:1",
            "stored",
        )
        for day in reversed(range(days))
        for _ in range(10)
    ]
    with Hub(cemhub.data) as hub, hub.transaction():
        hub.store.journal.append(entries)
    return entries


def kept(cemhub):
    with Hub(cemhub.data) as hub:
        return [entry.message for entry in hub.store.journal.entries(0, END_OF_TIME)]


def test_archived_messages_come_back_as_they_were(cemhub):
    entries = fill(cemhub, 20)
    assert cemhub.json("compact")["archived"] == 120
    assert kept(cemhub) == [entry.message for entry in entries]


def test_cutting_the_retention_frees_the_space_and_says_so(cemhub):
    cemhub.configure("[journal]\narchive_after_days = 365\nkeep_days = 365\n")
    fill(cemhub, 365)
    assert cemhub.json("compact")["expired"] == 0
    cemhub.configure("[journal]\nkeep_days = 30\n")
    # Today, and the 30 whole days before it, stay.
    done = cemhub.json("compact")
    assert done["expired"] == 3340
    assert len(kept(cemhub)) == 310
    # PostgreSQL keeps the space for later rows.
    assert cemhub.database or (cemhub.data / "hub.db").stat().st_size < done["bytes_before"] / 3
    cemhub.configure("[journal]\nkeep_days = 10\n")
    assert "deleted 200 expired" in cemhub("compact").stdout


def test_a_damaged_archive_is_named(cemhub):
    fill(cemhub, 10)
    cemhub("compact")
    if cemhub.database:
        [(name,), *_] = sorted(cemhub.sql("UPDATE archive SET content = 'cut' RETURNING name"))
    else:
        archive = min((cemhub.data / "journal").iterdir())
        archive.write_bytes(archive.read_bytes()[:-20])
        name = archive.name
    assert f"{name} is damaged" in cemhub.refuses("replay")
