"""Threads and database connections for calls. A streamed reply keeps its connection."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from hub.runtime.hub import Hub

T = TypeVar("T")

THREADS = 16


class Connections:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._idle: list[Hub] = []
        self._threads = ThreadPoolExecutor(THREADS, "web")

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
        finally:
            if not cancelled and len(self._idle) < THREADS:
                self._idle.append(hub)

    async def run(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._threads, work)

    async def call(self, work: Callable[[Hub], T]) -> T:
        with self.lent() as hub:
            return await self.run(lambda: work(hub))

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)
        for hub in self._idle:
            hub.close()
