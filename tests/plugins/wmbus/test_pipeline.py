"""What the pipeline keeps in memory for speed must never differ from the store."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest

from hub import Hub, Message
from hub.devices.pipeline import Pipeline
from hub.model.changes import Author
from hub.model.periods import HOUR
from hub.model.series import ints
from hub.store import devices
from hub.store.database import StoreError
from tests.plugins.wmbus.samples import PLACES, load_meters, telegram
from tests.protocols import makers


def pipeline(hub):
    return Pipeline(hub.store, hub.catalogue(), hub.plugins.collect("register_decoders"))


def store(into, *litres):
    tally = into.store([Message("wmbus", telegram(1, amount)) for amount in litres])
    return {outcome: count for (_, outcome), count in tally.messages.items()}, tally.readings


def test_it_notices_what_another_process_stored(cemhub):
    load_meters(cemhub, 1)
    with Hub(cemhub.data) as one, Hub(cemhub.data) as other:
        first, second = pipeline(one), pipeline(other)
        assert store(first, 1) == store(second, 2) == ({"stored": 1}, 1)
        assert store(first, 2, 3) == ({"copy": 1, "stored": 1}, 1)


def test_a_failed_commit_leaves_no_memory_of_its_messages(cemhub, monkeypatch):
    def full(_readings):
        raise StoreError("the disk is full")

    load_meters(cemhub, 1)
    with Hub(cemhub.data) as hub:
        into = pipeline(hub)
        store(into, 0)
        with monkeypatch.context() as patch, pytest.raises(StoreError):
            patch.setattr(hub.store.readings, "add_missing", full)
            store(into, 1)
        # More than the largest statement takes, and a rest for each smaller one.
        assert store(into, *range(1, 150)) == ({"stored": 149}, 149)
    assert [each["value"] for each in cemhub.json("readings", "W1")] == [
        n / 1000 for n in range(150)
    ]


def test_two_customers_own_receivers_each_feed_a_shared_device(cemhub):
    places = cemhub.write("places.csv", PLACES)
    meters = cemhub.write("meters.csv", "id,place,medium,device\nW,B,cold_water,wmbus:00000001\n")
    for customer in "ab":
        cemhub("--customer", customer, "import", places, meters)
    with Hub(cemhub.data) as hub:
        pipeline(hub).store([Message("wmbus", telegram(1, 5), customer=name) for name in "abab"])
    assert [len(cemhub.json("--customer", name, "readings", "W")) for name in "ab"] == [1, 1]


def test_a_device_that_left_the_full_inbox_starts_anew(cemhub, monkeypatch):
    monkeypatch.setattr(devices, "INBOX_SIZE", 10)
    with Hub(cemhub.data) as hub:
        into = pipeline(hub)
        into.store([Message("wmbus", telegram(1, 5), received=1_760_000_000)])
        others = [telegram(number, 5) for number in range(2, 1002)]
        into.store([Message("wmbus", frame, received=1_760_000_010) for frame in others])
        assert hub.store.devices.state("wmbus:00000001") is None
        into.store([Message("wmbus", telegram(1, 6), received=1_760_000_020)])
        state = hub.store.devices.state("wmbus:00000001")
    assert (state.messages, state.first_heard) == (1, 1_760_000_020)


@pytest.mark.once
def test_an_estates_closings_take_few_statements(cemhub):
    count, heard = 384, datetime(2026, 2, 8, tzinfo=ZoneInfo("Europe/Prague"))
    new_year = int(heard.replace(month=1, day=1).timestamp())
    rows = "".join(f"A{n},B,hca,wmbus:{n:08},01-01\n" for n in range(1, count + 1))
    cemhub.load(places="id,kind\nB,building\n", meters=f"id,place,medium,device,reset\n{rows}")
    sent = [makers.allocator(n, heard, 30, 640, date(2025, 12, 31)) for n in range(1, count + 1)]
    with Hub(cemhub.data) as hub:
        numbers = [meter.number for [meter] in hub.site().meters.values()]
        # Half of them have that closing already, in a block.
        times = ints(range(new_year - 59 * HOUR, new_year + 1, HOUR))
        december = dict.fromkeys(numbers[::2], (times, ints([640_000_000] * 60)))
        hub.store.readings.add_all(december, Author("tester", ""))
        into, statements = pipeline(hub), []
        hub.store._database._connection.set_trace_callback(statements.append)
        tally = into.store([Message("wmbus", f, received=int(heard.timestamp())) for f in sent])
        assert len(statements) < count / 4
        assert tally.readings == count + count // 2
        for number in numbers[:4]:
            assert hub.store.readings.series(number, new_year).values.tolist() == [640e6, 30e6]
