"""A thread pool with timeouts, for plugins' code that may never come back."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from hub.app.data_folder import DataFolder
from hub.app.timeouts import InterruptibleCall, WorkTimeoutError
from hub.model.errors import HubError

__all__ = ["ThreadPool", "WorkTimeoutError", "abandon"]

T = TypeVar("T")


class ThreadPool:
    """A thread pool that gives up a call which hangs."""

    def __init__(self, count: int, name: str) -> None:
        self._shape = count, name
        self._pool = ThreadPoolExecutor(*self._shape)

    async def run(
        self,
        work: Callable[[], T],
        timeout_seconds: float | None = None,
        stage: Callable[[], object] = lambda: True,
    ) -> T:
        """Run `work` on a thread.

        Raises WorkTimeoutError if `stage` gives one object, not None, for `timeout_seconds`.
        """
        running = InterruptibleCall(work)
        future = asyncio.get_running_loop().run_in_executor(self._pool, running)
        seen = stage()
        try:
            while not (await asyncio.wait([future], timeout=timeout_seconds))[0]:
                before, seen = seen, stage() if running.thread else None
                if seen is not None and seen is before and (place := running.interrupt()):
                    # The old pool ends its other work, and is one thread short for good.
                    self._pool.shutdown(wait=False)
                    self._pool = ThreadPoolExecutor(*self._shape)
                    raise WorkTimeoutError(timeout_seconds or 0, place, seen)
            return future.result()
        finally:
            future.cancel()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def abandon(hub: DataFolder) -> None:
    """Undo what a hung thread has begun in the store, so that others can write."""

    def let_go() -> None:
        with suppress(HubError):
            hub.store.abandon()

    # On a thread, as it waits for a statement that is under way.
    if "store" in vars(hub):
        threading.Thread(target=let_go, daemon=True).start()
