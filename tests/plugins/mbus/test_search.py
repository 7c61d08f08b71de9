import asyncio
from contextlib import nullcontext
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub import HubError
from hub_plugins.mbus.master import Master, NoReply
from hub_plugins.mbus.search import Search
from hub_plugins.mbus.settings import MbusSettings
from tests.plugins.mbus.simulator import Bus, Meter, kwh, litres


class InstantLine:
    """Silence takes no time on it, and a search is mostly silence."""

    def __init__(self, bus):
        self._bus, self._waiting = bus, b""

    async def send(self, request):
        self._waiting += b"".join(self._bus(request))

    async def receive(self, seconds):
        data, self._waiting = self._waiting, b""
        return data

    settle = receive


def search(bus, **options):
    async def run():
        master = Master(InstantLine(bus), MbusSettings(serial="none", retries=0))
        await master.reset_all()
        return [found async for found in Search(master, lambda at: None).secondary(**options)]

    return [(found.id, found.problem) for found in asyncio.run(run())]


IDS = st.text("0123456789", min_size=1, max_size=8).map(lambda tail: tail.rjust(8, "7"))


@given(st.sets(IDS, max_size=12), st.booleans(), st.sampled_from([b"", b"\0", b"\xfe\x68"]))
def test_every_meter_is_found_and_no_other(ids, echo, stray):
    bus = Bus(*map(Meter, ids), echo=echo, stray=stray)
    assert search(bus) == [(id, None) for id in sorted(ids)]


@pytest.mark.parametrize("first", range(20, 36))
def test_a_meter_does_not_hide_behind_its_neighbour(first):
    ids = [f"1234{first}00", f"1234{first}01"]
    assert search(Bus(*map(Meter, ids))) == [(id, None) for id in ids]


def test_letters_are_tried_where_digits_do_not_explain_a_collision():
    ids = ["30000000", "3a000000", "b0000000"]
    assert [id for id, _ in search(Bus(*map(Meter, ids)))] == ids[:2]
    assert [id for id, _ in search(Bus(*map(Meter, ids)), letters=True)] == ids


def test_doubled_and_mute_meters_are_reported():
    doubled = Meter("11111111"), Meter("11111111", 7, [kwh(77) + litres(3)])
    mute = Meter("22222222", mishaps=dict.fromkeys(range(99), "lost"))
    assert search(Bus(*doubled, mute)) == [
        ("11111111", "collision: several meters answer"),
        ("22222222", "it acknowledges but sends no data"),
    ]


class HaltingLine(InstantLine):
    """A timeout passes after each of these numbers of a frame's bytes."""

    def __init__(self, bus, halts):
        super().__init__(bus)
        self._halts, self._pieces = halts, []

    async def send(self, request):
        reply = b"".join(self._bus(request))
        cuts = [0, *(self._halts if len(reply) > 20 else ()), len(reply)]
        self._pieces = [x for a, b in pairwise(cuts) for x in (reply[a:b] or None, b"")]

    async def receive(self, seconds):
        self._pieces = [piece for piece in self._pieces if piece is not None]
        return self._pieces.pop(0) if self._pieces else b""


@given(st.lists(st.integers(1, 26), max_size=5).map(sorted))
def test_three_timeouts_within_a_frame_are_borne_and_no_more(halts):
    line = HaltingLine(Bus(Meter("12345678", 5)), halts)
    reading = Master(line, MbusSettings(serial="none", retries=0)).first_frame(5)
    with pytest.raises(NoReply) if len(halts) > 3 else nullcontext():
        assert litres(1000) in asyncio.run(reading)


def test_a_noisy_line_ends_the_search():
    with pytest.raises(HubError, match="check the speed"):
        search(lambda request: [b"\x55" * 40])
