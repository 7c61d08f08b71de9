"""One bucket for a caller on all the hubs that share a database.

A hub's own bucket is then its last view of that one. Other hubs can only have taken more, so
what the view refuses needs no question to the database.
"""

import time
from collections.abc import Iterable
from contextlib import suppress

from hub.store.database import StoreError
from hub.web.connections import Connections
from hub.web.rate_limits import Caller

# A debt for computing goes with the caller's next call, unless it is this much of the bucket.
URGENT_SHARE = 0.05


class SharedLimits:
    def __init__(self, connections: Connections) -> None:
        self._connections = connections

    async def admit(self, caller: Caller, cost: float) -> None:
        """For a call that this hub's own view has let in."""
        if not await self._take(caller, cost):
            raise caller.refusal(cost)

    async def settle_if_urgent(self, caller: Caller) -> None:
        if caller.owed >= caller.capacity * URGENT_SHARE:
            await self._take(caller, 0)

    async def settle(self, debtors: Iterable[Caller]) -> None:
        for caller in debtors:
            await self._take(caller, 0)
        with suppress(StoreError):
            await self._connections.call(lambda hub: hub.store.buckets.forget_full())

    async def _take(self, caller: Caller, cost: float) -> bool:
        if not (rate := caller.rate):
            return True
        owed, caller.owed = caller.owed, 0
        # A changed rate starts with a full bucket.
        key = f"{rate} {caller.use.caller}"
        seconds = owed / rate, cost / rate, caller.capacity / rate
        try:
            admitted, lack = await self._connections.call(
                lambda hub: hub.store.buckets.take(key, *seconds)
            )
        except StoreError:
            # While the database is away, each hub goes by its own view.
            return True
        if caller.rate == rate:
            caller.points = caller.capacity - lack * rate - caller.owed
            caller.counted_at = time.monotonic()
        return admitted
