"""Threads and database connections for calls. A streamed reply keeps its connection."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from hub.app.data_folder import DataFolder
from hub.app.threads import ThreadPool, WorkTimeoutError, abandon

T = TypeVar("T")

THREADS = 16
# Tokens are looked up before any limit applies. Each look-up at once needs a connection.
MAX_CONCURRENT_SHORT_CALLS = 3
MAX_CALL_SECONDS = 900


class Connections:
    def __init__(self, hub: DataFolder) -> None:
        self._hub = hub
        self._idle: list[DataFolder] = []
        self._threads = ThreadPool(THREADS, "web")
        self._short_calls = asyncio.Semaphore(MAX_CONCURRENT_SHORT_CALLS)

    @contextmanager
    def lent(self) -> Iterator[DataFolder]:
        hub = self._idle.pop() if self._idle else self._hub.for_another_thread()
        reusable = True
        try:
            yield hub
        except asyncio.CancelledError:
            # Its thread may still be at work, so nobody else may have it.
            reusable = False
            raise
        except WorkTimeoutError:
            reusable = False
            abandon(hub)
            raise
        finally:
            if reusable and len(self._idle) < THREADS:
                self._idle.append(hub)
            elif reusable:
                hub.close()

    async def run(self, work: Callable[[], T]) -> T:
        return await self._threads.run(work, MAX_CALL_SECONDS)

    async def call(self, work: Callable[[DataFolder], T]) -> T:
        async with self._short_calls:
            with self.lent() as hub:
                return await self.run(lambda: work(hub))

    def close(self) -> None:
        self._threads.close()
        for hub in self._idle:
            hub.close()
