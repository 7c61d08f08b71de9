"""Threads and database connections for calls. A streamed reply keeps its connection."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from hub.runtime.hub import Hub
from hub.runtime.threads import Hung, Threads, abandon

T = TypeVar("T")

THREADS = 16
LONGEST_CALL_SECONDS = 900


class Connections:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._idle: list[Hub] = []
        self._threads = Threads(THREADS, "web")

    @contextmanager
    def lent(self) -> Iterator[Hub]:
        hub = self._idle.pop() if self._idle else self._hub.for_another_thread()
        cancelled = False
        try:
            yield hub
        except asyncio.CancelledError:
            # Its thread may still be at work, so nobody else may have it.
            cancelled = True
            raise
        except Hung:
            cancelled = True
            abandon(hub)
            raise
        finally:
            if not cancelled and len(self._idle) < THREADS:
                self._idle.append(hub)

    async def run(self, work: Callable[[], T]) -> T:
        return await self._threads.run(work, LONGEST_CALL_SECONDS)

    async def call(self, work: Callable[[Hub], T]) -> T:
        with self.lent() as hub:
            return await self.run(lambda: work(hub))

    def close(self) -> None:
        self._threads.close()
        for hub in self._idle:
            hub.close()
