"""Threads for whatever is too slow for the event loop, each with its own connection."""

import threading
from collections.abc import Callable
from typing import TypeVar

from hub.app.threads import ThreadPool, WorkTimeoutError, abandon
from hub.facade import Hub

T = TypeVar("T")

THREADS = 8
MAX_STEP_SECONDS = 3600


class Workers:
    """A thread pool in which each thread has its own connection to the store."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._threads = ThreadPool(THREADS, "worker")
        self._by_thread: dict[threading.Thread, Hub] = {}

    async def call(
        self,
        work: Callable[[Hub], T],
        customer: str | None = None,
        stage: Callable[[], object] = lambda: True,
    ) -> T:
        """Run work on a thread. Work that stays at one `stage` for too long is given up."""
        used: list[threading.Thread] = []

        def run() -> T:
            used.append(thread := threading.current_thread())
            hub = self._by_thread.setdefault(thread, self._hub.for_another_thread())
            return work(hub.for_customer(customer))

        try:
            return await self._threads.run(run, MAX_STEP_SECONDS, stage)
        except WorkTimeoutError:
            abandon(self._by_thread.pop(used[0]))
            for ended in [thread for thread in list(self._by_thread) if not thread.is_alive()]:
                self._by_thread.pop(ended).close()
            raise

    def close(self) -> None:
        self._threads.close()
        for thread, hub in self._by_thread.items():
            if not thread.is_alive():
                hub.close()
