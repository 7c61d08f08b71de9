import asyncio

import pytest

from hub.app.config import HttpSettings
from hub.auth.errors import HttpError
from hub.model.accounts import User
from hub.web.rate_limits import FLOOD_WAITING, MAX_WAIT_SECONDS, Limits


@pytest.mark.parametrize(
    ("waiting", "rate", "has_company", "rests"),
    [
        (FLOOD_WAITING + 1, None, True, True),
        (FLOOD_WAITING + 1, None, False, False),
        (FLOOD_WAITING + 1, 0, True, False),
        (FLOOD_WAITING, None, True, False),
    ],
)
async def test_only_a_limited_flood_gives_way_and_only_to_somebody(
    waiting, rate, has_company, rests
):
    limits = Limits(HttpSettings())
    busy = limits.caller(User("busy", "operator", rate=rate), "")
    await limits.give_way(busy)
    if has_company:
        await limits.give_way(limits.caller(User("polite", "operator"), ""))
    busy.waiting = waiting
    limits.computed(busy, 1)
    going_on = asyncio.create_task(limits.give_way(busy))
    await asyncio.sleep(0)
    assert going_on.done() != rests
    going_on.cancel()


@pytest.mark.parametrize(
    ("seconds", "served"), [(MAX_WAIT_SECONDS - 1, 5), (MAX_WAIT_SECONDS + 1, 1)]
)
async def test_a_crowd_waits_for_as_long_as_its_queue_moves(monkeypatch, seconds, served):
    limits, clock = Limits(HttpSettings(heavy_calls=1)), [0]
    monkeypatch.setattr(asyncio.get_running_loop(), "time", lambda: clock[0])

    async def call(name):
        async with limits.turn(limits.caller(User(name, "operator"), ""), heavy=True):
            for passing in (0, seconds):
                clock[0] += passing
                for _ in range(10):
                    await asyncio.sleep(0)

    results = await asyncio.gather(*map(call, "abcde"), return_exceptions=True)
    assert [type(one) for one in results] == [type(None)] * served + [HttpError] * (5 - served)
    await call("later")
