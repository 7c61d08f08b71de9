from dataclasses import replace

from hub import Hub, Message
from hub.devices.pipeline import Pipeline
from hub.devices.replay import replay
from hub.model.messages import JournalEntry
from tests.sites.stored import values
from tests.toy_plugin import ToyDecoder
from tests.transactions import after_each_commit

NOON = 1_735_729_200


class DatedDecoder(ToyDecoder):
    """All its messages tell of one and the same instant."""

    def decode(self, message, context):
        return [replace(heard, time=NOON) for heard in super().decode(message, context)]


def test_of_two_values_for_one_time_a_replay_keeps_the_first_as_the_pipeline_did(cemhub):
    cemhub.load(places="id,kind\nB,building", meters="id,place,medium,device\nW,B,cold_water,toy:1")
    messages = [Message("toy", b"1 5"), Message("toy", b"1 6")]
    entries = [JournalEntry(message, message.received, None, "stored") for message in messages]
    with Hub(cemhub.data) as hub:
        Pipeline(hub.store, hub.catalogue(), [DatedDecoder()]).store(messages)
        replayed = replay(hub.store, hub.catalogue(), [DatedDecoder()], entries)
    assert (replayed.messages, replayed.corrected, values(cemhub, "W")) == (2, 0, ["5"])


def unclaimed(cemhub, meters):
    """A message from each meter, heard before the meter was known."""
    rows = "".join(f"W{n},B,cold_water,m3,toy:{n}\n" for n in range(meters))
    cemhub.load(places="id,kind\nB,building", meters=f"id,place,medium,unit,device\n{rows}")
    messages = [Message("toy", b"%d 5" % n) for n in range(meters)]
    return [JournalEntry(message, message.received, None, "unclaimed") for message in messages]


def test_it_decodes_without_the_lock_and_stores_a_few_meters_at_a_time(cemhub, monkeypatch):
    monkeypatch.setattr("hub.devices.replay.MAX_BATCH_VALUES", 8)
    entries, stored = unclaimed(cemhub, 6), []

    class Watching(ToyDecoder):
        def decode(self, message, context):
            stored.append(hub.store.is_writing())
            return super().decode(message, context)

    def count():
        stored.append(cemhub.sql("SELECT count(*) FROM reading")[0][0])

    with Hub(cemhub.data) as hub, after_each_commit(hub, count):
        assert replay(hub.store, hub.catalogue(), [Watching()], entries).new == 6
    assert stored[:9] == [False] * 6 + [2, 4, 6]


def test_a_unit_that_is_changed_after_the_decoding_is_heeded(cemhub, monkeypatch):
    monkeypatch.setattr("hub.devices.replay.MAX_BATCH_VALUES", 1)
    entries = unclaimed(cemhub, 2)

    def change():
        if len(commits) == 1:
            cemhub.load(meters="id,place,medium,unit\nW1,B,cold_water,l")

    with Hub(cemhub.data) as hub, after_each_commit(hub, change) as commits:
        done = replay(hub.store, hub.catalogue(), [ToyDecoder()], entries)
    assert (done.outcomes, done.new) == ({"stored": 2}, 2)
    assert (values(cemhub, "W0"), values(cemhub, "W1")) == (["5"], ["5000"])
