import asyncio

import pytest

from hub.app.config import HttpSettings
from hub.model.accounts import User
from hub.web.rate_limits import FLOOD_WAITING, Limits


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
