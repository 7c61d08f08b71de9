"""Rate limits: a bucket of points for each caller, and turns for calls that run at once."""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from functools import partial

from hub.app.config import HttpSettings
from hub.auth.errors import HttpError
from hub.model.accounts import Use, User
from hub.model.text import Text

# Besides its route's cost, a call pays a point for each of these that it computes.
SECONDS_A_POINT = 0.004
MAX_CONCURRENT_CALLS = 2
# A caller's heavy calls that are open at once, and as many light ones. A download stays open
# between its turns, with a connection to the store.
MAX_OPEN_CALLS = 4
MAX_WAITING = 100
# For a caller's own earlier calls, and for heavy turns of which none ends.
MAX_WAIT_SECONDS = 15
# For a heavy turn, while the queue moves. Each caller has at most one call in it.
MAX_QUEUE_SECONDS = 120
# Each refusal waits this long for every other of its caller's, so a flood gets 50 a second.
REFUSAL_SECONDS = 0.02
MAX_CALLERS = 50_000
# A caller floods with more calls waiting than a browser makes, or just after being refused.
FLOOD_WAITING = 10
RECENT_SECONDS = 2
# Threads share one interpreter, so others feel a flood for as long as it computes. While they
# are calling it gets this share of the time, which keeps it out of their 95th percentile.
FLOOD_SHARE = 0.04


@dataclass(slots=True)
class Caller:
    use: Use
    # Points a second; 0 is no limit.
    rate: float
    capacity: float
    points: float
    counted_at: float = field(default_factory=time.monotonic)
    # Points charged here of which the other hubs do not know yet.
    owed: float = 0
    waiting: int = 0
    being_refused: int = 0
    refused_at: float = -math.inf
    rests_until: float = 0
    turns: asyncio.Semaphore = field(
        default_factory=lambda: asyncio.Semaphore(MAX_CONCURRENT_CALLS)
    )
    heavy_turn: asyncio.Lock = field(default_factory=asyncio.Lock)
    light_slots: asyncio.Semaphore = field(
        default_factory=partial(asyncio.Semaphore, MAX_OPEN_CALLS)
    )
    heavy_slots: asyncio.Semaphore = field(
        default_factory=partial(asyncio.Semaphore, MAX_OPEN_CALLS)
    )
    open_calls: int = 0

    def refill(self) -> None:
        moment = time.monotonic()
        self.points = min(self.capacity, self.points + (moment - self.counted_at) * self.rate)
        self.counted_at = moment

    def admit(self, cost: float) -> None:
        """A call that costs more than the bucket holds passes when it is full."""
        if self.rate and self.points < min(cost, self.capacity):
            raise self.refusal(cost)
        self.points = max(self.points - cost, -self.capacity)

    def refusal(self, cost: float) -> HttpError:
        seconds = (min(cost, self.capacity) - self.points) / self.rate
        return HttpError(429, Text("too many calls"), retry_after=max(math.ceil(seconds), 1))

    def count(self, cost: float) -> None:
        self.use.calls += 1
        self.use.points += cost

    def charge(self, points: float) -> None:
        self.use.points += points
        self.owed += points
        self.points = max(self.points - points, -self.capacity)

    async def hold_back(self) -> None:
        """Answering a flood at once would let it take the event loop from everyone else."""
        self.use.refused += 1
        self.refused_at = time.monotonic()
        self.being_refused += 1
        try:
            await asyncio.sleep(min(self.being_refused * REFUSAL_SECONDS, MAX_WAIT_SECONDS))
        finally:
            self.being_refused -= 1

    def is_flooding(self) -> bool:
        refused = time.monotonic() - self.refused_at < RECENT_SECONDS
        return bool(self.rate) and (refused or self.waiting > FLOOD_WAITING)

    def headers(self) -> dict[str, str]:
        if not self.rate:
            return {}
        remaining, window = max(int(self.points), 0), round(self.capacity / self.rate)
        reset = math.ceil((self.capacity - self.points) / self.rate)
        # Both the IETF draft's present form and the older one that most clients read.
        return {
            "RateLimit-Policy": f'"points";q={int(self.capacity)};w={window}',
            "RateLimit": f'"points";r={remaining};t={reset}',
            "RateLimit-Limit": str(int(self.capacity)),
            "RateLimit-Remaining": str(remaining),
            "RateLimit-Reset": str(reset),
        }


class _HeavyQueue:
    """The turns for heavy calls, which all callers share."""

    def __init__(self, turns: int) -> None:
        self._free = asyncio.Semaphore(turns)
        # For each call that waits: its timeout, and how far that may be put off.
        self._deadlines: dict[asyncio.Timeout, float] = {}

    async def acquire(self, *, may_time_out: bool) -> None:
        """A crowd is served one after another, so each turn that ends puts off the timeout."""
        async with asyncio.timeout(MAX_WAIT_SECONDS if may_time_out else None) as timeout:
            if may_time_out:
                self._deadlines[timeout] = asyncio.get_running_loop().time() + MAX_QUEUE_SECONDS
            try:
                await self._free.acquire()
            finally:
                self._deadlines.pop(timeout, None)

    def release(self) -> None:
        self._free.release()
        later = asyncio.get_running_loop().time() + MAX_WAIT_SECONDS
        for timeout, latest in self._deadlines.items():
            if not timeout.expired():
                timeout.reschedule(min(later, latest))


class Turn:
    """A call's right to compute. A download releases it while its client reads."""

    def __init__(self, own: asyncio.Lock | asyncio.Semaphore, shared: _HeavyQueue | None) -> None:
        self._own, self._shared = own, shared
        self._is_held = False

    async def take(self, *, may_time_out: bool = False) -> None:
        async with asyncio.timeout(MAX_WAIT_SECONDS if may_time_out else None):
            await self._own.acquire()
        try:
            if self._shared:
                await self._shared.acquire(may_time_out=may_time_out)
        except BaseException:
            self._own.release()
            raise
        self._is_held = True

    def release(self) -> None:
        if self._is_held:
            self._is_held = False
            self._own.release()
            if self._shared:
                self._shared.release()


def _busy() -> HttpError:
    return HttpError(429, Text("too many calls at once"), retry_after=1)


class Limits:
    def __init__(self, settings: HttpSettings) -> None:
        self._settings = settings
        self._callers: dict[str, Caller] = {}
        self._heavy = _HeavyQueue(settings.heavy_calls)
        # The last caller to be served who was not flooding, and when.
        self._polite: tuple[Caller | None, float] = None, -math.inf

    def caller(self, user: User | None, address: str) -> Caller:
        """All of a user's tokens share one bucket. Without a user, the address has one."""
        name = user.name if user else f"({address})"
        rate = self._settings.rate if user is None or user.rate is None else user.rate
        capacity = max(rate * self._settings.burst_seconds, 1)
        if name not in self._callers:
            if len(self._callers) >= MAX_CALLERS:
                del self._callers[next(iter(self._callers))]
            use = Use(name, user.customer if user else None)
            self._callers[name] = Caller(use, rate, capacity, capacity)
        caller = self._callers[name]
        if caller.rate != rate:
            caller.rate, caller.capacity, caller.points, caller.owed = rate, capacity, capacity, 0
        caller.refill()
        return caller

    @asynccontextmanager
    async def turn(self, caller: Caller, *, heavy: bool) -> AsyncIterator[Turn]:
        """Open a call, and wait for its turn to compute. Raises HttpError after too long a wait."""
        if caller.waiting >= MAX_WAITING:
            raise _busy()
        slots = caller.heavy_slots if heavy else caller.light_slots
        turn = Turn(caller.heavy_turn, self._heavy) if heavy else Turn(caller.turns, None)
        caller.open_calls += 1
        try:
            async with AsyncExitStack() as held:
                caller.waiting += 1
                try:
                    async with asyncio.timeout(MAX_WAIT_SECONDS):
                        await held.enter_async_context(slots)
                    await turn.take(may_time_out=True)
                except TimeoutError:
                    raise _busy() from None
                finally:
                    caller.waiting -= 1
                held.callback(turn.release)
                yield turn
        finally:
            caller.open_calls -= 1

    async def give_way(self, caller: Caller) -> None:
        """Before each piece of work. A flood waits out the rest that its last one has earned."""
        if not caller.is_flooding():
            self._polite = caller, time.monotonic()
        while self._is_in_the_way(caller):
            if (left := caller.rests_until - time.monotonic()) <= 0:
                return
            await asyncio.sleep(min(left, RECENT_SECONDS))

    def computed(self, caller: Caller, seconds: float) -> None:
        caller.charge(seconds // SECONDS_A_POINT)
        if self._is_in_the_way(caller):
            start = max(caller.rests_until, time.monotonic())
            caller.rests_until = start + min(seconds / FLOOD_SHARE, MAX_WAIT_SECONDS)

    def _is_in_the_way(self, caller: Caller) -> bool:
        other, served_at = self._polite
        recent = other is not caller and time.monotonic() - served_at < RECENT_SECONDS
        return recent and caller.is_flooding()

    def debtors(self) -> list[Caller]:
        return [caller for caller in self._callers.values() if caller.rate and caller.owed]

    def take_use(self) -> list[Use]:
        """The load since this was last asked."""
        uses = []
        for name, caller in list(self._callers.items()):
            caller.refill()
            if caller.use.calls or caller.use.refused or caller.use.points:
                uses.append(caller.use)
                caller.use = Use(name, caller.use.customer)
            elif caller.points >= caller.capacity and not caller.open_calls:
                del self._callers[name]
        return uses
