import asyncio
import logging
from contextlib import asynccontextmanager

import pytest

from hub import Hub, HubError, Poller, PollFailed
from hub.server.transports.lines import LineLost


class Finished(Exception):
    pass


class Script:
    """Both the bus and the link. Each poll takes a second of a made-up clock."""

    name, state, log = "bus", "starting", logging.getLogger("bus")

    def __init__(self, hub, clock, names, polls, faults):
        self.hub, self.clock, self.names, self.polls, self.faults = hub, clock, names, polls, faults
        self.asked, self.refuses = "", False

    async def call(self, work):
        return work(self.hub)

    async def run_alone(self, work):
        pass

    def up(self):
        self.state = "up"

    def targets(self, hub):
        return list(self.names)

    @asynccontextmanager
    async def connect(self):
        if self.refuses:
            raise HubError("no line")
        yield

    async def poll(self, client, target, link):
        if len(self.asked) == self.polls:
            raise Finished
        self.asked += target
        self.clock[0] += 1
        if target in self.faults:
            self.faults[target]()

    def events(self):
        return [(e.kind, e.subject) for e in self.hub.store.streams.last_events(None, 99)]


@pytest.fixture
def script(tmp_path, monkeypatch):
    clock = [0.0]

    async def sleep(seconds):
        clock[0] += seconds

    monkeypatch.setattr(
        "hub.server.transports.polling.time", type("Clock", (), {"time": lambda: clock[0]})
    )
    monkeypatch.setattr(asyncio, "sleep", sleep)
    with Hub(tmp_path) as hub:
        yield lambda names, polls, **faults: Script(hub, clock, names, polls, faults)


def silent():
    raise PollFailed("silent")


def hang_up():
    raise LineLost("lost")


async def test_dead_devices_go_last_and_take_turns_when_time_is_short(script):
    bus = script("xyzab", 14, x=silent, y=silent, z=silent)
    with pytest.raises(Finished):
        await Poller(bus, 1).run(bus)
    assert bus.asked == "xyzab" + "abx" + "aby" + "abz"
    assert bus.events() == [("poll.failed", name) for name in "xyz"]


async def test_rounds_start_at_multiples_of_the_interval(script):
    times = []
    bus = script("a", 3, a=lambda: times.append(bus.clock[0] - 1))
    bus.clock[0] = 1000
    with pytest.raises(Finished):
        await Poller(bus, 900).run(bus)
    assert times == [1000, 1800, 2700]


async def test_a_device_at_which_the_gateway_hangs_up_costs_only_itself(script):
    bus = script("axb", 6, x=hang_up)
    with pytest.raises(Finished):
        await Poller(bus, 60).run(bus)
    assert bus.asked == "axxb" + "ab"
    assert bus.events() == [("poll.failed", "x")]


async def test_after_an_outage_the_round_goes_on_where_it_was(script):
    def unplug():
        bus.refuses, bus.faults = True, {}
        hang_up()

    bus = script("abc", 4, b=unplug)
    poller = Poller(bus, 60)
    with pytest.raises(HubError, match="no line"):
        await poller.run(bus)
    bus.refuses = False
    with pytest.raises(Finished):
        await poller.run(bus)
    assert (bus.asked, bus.events()) == ("abbc", [])
