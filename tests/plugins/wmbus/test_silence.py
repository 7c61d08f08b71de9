import asyncio
from types import SimpleNamespace

import pytest

from hub import Hub
from hub_plugins.wmbus.settings import WmbusSettings
from hub_plugins.wmbus.sources import silence

SETTINGS = WmbusSettings(secret="s", silence_seconds=100)


class Watcher:
    """One hub's link, with its watch."""

    name = "radio"

    def __init__(self, hub, state="up"):
        self.hub, self.state, self.outages = hub, state, 0
        self.silence = silence.Silence(self, SETTINGS)

    async def call(self, work):
        return work(self.hub)

    def up(self):
        self.state = "up"

    def down(self, cause):
        self.outages += self.state != "down"
        self.state = "down"


@pytest.fixture
def wait(monkeypatch):
    """Moves a made-up clock on. Each watch takes one step for every ten seconds."""
    clock, give_way = SimpleNamespace(now=0), asyncio.sleep
    times = SimpleNamespace(time=lambda: clock.now, monotonic=lambda: clock.now)
    monkeypatch.setattr(silence, "time", times)
    monkeypatch.setattr(asyncio, "sleep", lambda _seconds: give_way(0))

    async def wait(seconds):
        for _ in range(seconds // 10):
            clock.now += 10
            await give_way(0)

    return wait


async def test_a_webhook_is_silent_only_if_no_hub_hears_it(cemhub, wait):
    with Hub(cemhub.data) as one, Hub(cemhub.data) as other:
        busy, idle, standby = watchers = Watcher(one), Watcher(other), Watcher(other, "standby")
        watches = [asyncio.create_task(watcher.silence.watch()) for watcher in watchers]
        for _ in range(5):
            busy.silence.heard()
            await wait(90)
        assert [watcher.outages for watcher in watchers] == [0, 0, 0]
        await wait(60)
        assert (busy.state, idle.state, standby.state) == ("down", "down", "standby")
        busy.silence.heard()
        await wait(20)
        assert (busy.state, idle.state, standby.state) == ("up", "up", "standby")
        for watch in watches:
            watch.cancel()
