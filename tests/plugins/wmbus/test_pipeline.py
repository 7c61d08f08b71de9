"""What the pipeline keeps in memory for speed must never differ from the store."""

import pytest

from hub import Hub, Message
from hub.devices.pipeline import Pipeline
from hub.store.database import StoreError
from tests.plugins.wmbus.samples import PLACES, load_meters, telegram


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
