import asyncio
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from hub.server import link as links
from hub.server import supervision
from hub.server.metrics import Metrics


def test_an_outage_ends_once_another_hub_has_kept_the_transport(monkeypatch):
    clock, told = [1000], []
    monkeypatch.setattr(links, "now", lambda: clock[0])
    hub = SimpleNamespace(raise_event=lambda kind, *_, **__: told.append((kind, clock[0])))

    async def call(work, _customer):
        work(hub)

    async def lose_the_bus():
        workers = SimpleNamespace(call=call)
        link = links.Link("bus", "mbus", None, links.Services(None, workers, Metrics(), None))
        link._services.alarms_resumed.set()
        link.down("another hub took over")
        for _ in range(60):
            link._stand_by()
            await asyncio.sleep(0)
            clock[0] += 1

    asyncio.run(lose_the_bus())
    assert told == [("transport.down", 1000), ("transport.up", 1030)]


@pytest.mark.parametrize(("urgent", "longest"), [(False, 30), (True, 1)])
def test_a_transport_that_loses_messages_meanwhile_never_pauses_long(monkeypatch, urgent, longest):
    pauses = []

    async def pause(seconds):
        pauses.append(seconds)
        if len(pauses) == 20:
            raise TimeoutError

    async def refused(link):
        link._is_urgent = urgent
        raise ConnectionRefusedError

    monkeypatch.setattr(supervision.asyncio, "sleep", pause)
    services = links.Services(None, None, Metrics(), SimpleNamespace(lease=nullcontext))
    link = links.Link("broker", "wmbus", None, services)
    link.state = "down"
    with pytest.raises(TimeoutError):
        asyncio.run(supervision.supervise(SimpleNamespace(run=refused), link))
    assert max(pauses) == longest
