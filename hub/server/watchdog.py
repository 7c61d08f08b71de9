"""The watchdog, which names and interrupts a plugin that blocks the event loop.

The loop keeps putting off an alarm signal. Once it stops doing so the signal comes, and its handler
runs inside the code that blocks, even if that is asleep or waiting on a socket.
"""

import asyncio
import logging
import signal
import traceback
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from types import FrameType

from hub.app.timeouts import CallInterrupted, WorkTimeoutError, frame_location

TICK_SECONDS = 1.0
TICKS_TO_WARN = 2
TICKS_TO_GIVE_UP = 10

log = logging.getLogger("hub")


@dataclass(slots=True)
class Watch:
    who: str
    limit: asyncio.Timeout | None
    hung: WorkTimeoutError | None = None

    def give_up(self, hung: WorkTimeoutError) -> None:
        self.hung = hung
        # The code that blocks may be a task or a callback that nobody awaits.
        asyncio.get_running_loop().call_soon_threadsafe(self._cancel)

    def _cancel(self) -> None:
        if self.limit and not self.limit.expired():
            self.limit.reschedule(0)


# Tasks and callbacks inherit it from the code that starts them.
current_watch: ContextVar[Watch | None] = ContextVar("watch", default=None)


@asynccontextmanager
async def watched(who: str) -> AsyncIterator[None]:
    """Watch the code within, and any that it starts.

    Raises WorkTimeoutError if that blocks the loop.
    """
    token = current_watch.set(watch := Watch(who, asyncio.timeout(None)))
    assert watch.limit
    try:
        async with watch.limit:
            yield
    except (Exception, CallInterrupted, BaseExceptionGroup):
        if not watch.hung:
            raise
    finally:
        watch.limit = None
        current_watch.reset(token)
    if watch.hung:
        raise watch.hung


@contextmanager
def watchdog() -> Iterator[None]:
    dog = _Watchdog()
    before = signal.signal(signal.SIGALRM, dog.tick)
    dog.put_off()
    try:
        yield
    finally:
        dog.timer.cancel()
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


class _Watchdog:
    def __init__(self) -> None:
        self._step: FrameType | None = None
        self._ticks = 0
        self._warned_of: set[str] = set()

    def put_off(self) -> None:
        self._step = None
        signal.setitimer(signal.ITIMER_REAL, TICK_SECONDS, TICK_SECONDS)
        self.timer = asyncio.get_running_loop().call_later(TICK_SECONDS / 2, self.put_off)

    def tick(self, _signal: int, frame: FrameType | None) -> None:
        if frame is None or (step := _step_around(frame)) is None:
            return
        # A loop that is only busy is at another step each time.
        self._step, self._ticks = step, self._ticks + 1 if step is self._step else 1
        watch, place = current_watch.get(), frame_location(frame)
        who = watch.who if watch else "something"
        if self._ticks == TICKS_TO_WARN and who not in self._warned_of:
            self._warned_of.add(who)
            log.warning("%s holds up the whole hub in %s", who, place)
        if watch and self._ticks >= TICKS_TO_GIVE_UP:
            hung = WorkTimeoutError(TICKS_TO_GIVE_UP * TICK_SECONDS, place)
            log.error("%s blocked the event loop: %s", who, hung)
            self._step = None
            watch.give_up(hung)
            raise CallInterrupted


def _step_around(frame: FrameType) -> FrameType | None:
    """The loop's call of the task or callback that is running."""
    frames = (outer for outer, _ in traceback.walk_stack(frame))
    return next((outer for outer in frames if outer.f_code is asyncio.Handle._run.__code__), None)
