"""Threads for whatever is too slow for the event loop, each with its own connection."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from hub.runtime.hub import Hub

T = TypeVar("T")

THREADS = 8


class Workers:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._pool = ThreadPoolExecutor(THREADS, "worker")
        self._by_thread: dict[int, Hub] = {}

    async def call(self, work: Callable[[Hub], T], customer: str | None = None) -> T:
        def run() -> T:
            hub = self._by_thread.setdefault(threading.get_ident(), self._hub.for_another_thread())
            return work(hub.for_customer(customer))

        return await asyncio.get_running_loop().run_in_executor(self._pool, run)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        for hub in self._by_thread.values():
            hub.close()
