from dataclasses import replace

from hub import Hub, Message
from hub.devices.pipeline import Pipeline
from hub.devices.replay import replay
from hub.model.messages import JournalEntry
from tests.sites.stored import values
from tests.toy_plugin import ToyDecoder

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
