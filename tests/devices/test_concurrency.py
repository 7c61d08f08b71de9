import random
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from hub import DeviceFrame, Hub, Message
from hub.devices.pipeline import Pipeline
from tests.command_line import CommandLine
from tests.toy_plugin import ToyDecoder

pytestmark = pytest.mark.once

HUBS = 3


class HalvesDecoder:
    """A message of the toy's, sent as "DEVICE/NUMBER SIDE TEXT" in two frames."""

    format = "half"

    def decode(self, message, context):
        name, side, text = message.payload.decode().split(" ", 2)
        state = context.state("halves")
        halves = state.pop(name, {}) | {side: text}
        if len(halves) == 2:
            whole = Message("toy", f"{halves['left']} {halves['right']}".encode())
            yield from ToyDecoder().decode(whole, context)
        else:
            state[name] = halves
            yield DeviceFrame("toy:bridge", lambda claim: None)


@pytest.fixture
def cemhub(tmp_path, steady_postgres):
    own = CommandLine(tmp_path, steady_postgres.new_database())
    meters = "".join(f"W{number},B,cold_water,toy:{number}\n" for number in range(5))
    own.load(places="id,kind\nB,building\n", meters=f"id,place,medium,device\n{meters}")
    return own


def store_at_once(cemhub, rounds):
    """In each round, all hubs store their share in the same instant."""
    start = Barrier(HUBS, timeout=30)

    def work(number):
        with Hub(cemhub.data) as hub:
            pipeline = Pipeline(hub.store, hub.catalogue(), [ToyDecoder(), HalvesDecoder()])
            for messages in rounds:
                start.wait()
                pipeline.store(messages[number::HUBS])

    with ThreadPoolExecutor(HUBS) as threads:
        list(threads.map(work, range(HUBS)))


@pytest.mark.parametrize("kind", ["copies", "halves"])
def test_what_reaches_several_hubs_at_once_is_one_reading(cemhub, kind):
    chance, rounds = random.Random(9), []
    for value in range(1, 9):
        if kind == "copies":
            frames = [("toy", f"{meter} {value}") for meter in range(5)] * 3
        else:
            frames = [("half", f"{meter}/{value} left {meter}") for meter in range(5)]
            frames += [("half", f"{meter}/{value} right {value}") for meter in range(5)]
        chance.shuffle(frames)
        rounds.append([Message(form, text.encode()) for form, text in frames])
    store_at_once(cemhub, rounds)
    for meter in range(5):
        assert [r["value"] for r in cemhub.json("readings", f"W{meter}")] == list(range(1, 9))
