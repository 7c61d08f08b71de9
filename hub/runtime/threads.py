"""Threads for other people's code, which may never come back."""

import asyncio
import ctypes
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Generic, TypeVar

from hub.model.errors import HubError
from hub.runtime.hub import Hub

T = TypeVar("T")


class Hung(HubError):
    """Work was given up. Its thread may still hold its hub: pass that to `abandon`."""

    def __init__(self, cause: str, stage: object) -> None:
        super().__init__(cause)
        self.stage = stage


class _GivenUp(BaseException):
    """Raised inside a thread that hangs, as soon as it runs Python code."""


class _Work(Generic[T]):
    def __init__(self, work: Callable[[], T]) -> None:
        self.thread: int | None = None
        self._work = work
        self._leaving = threading.Lock()

    def __call__(self) -> T:
        self.thread = threading.get_ident()
        try:
            return self._work()
        except SystemExit as error:
            # Handed on as it is, it would end the event loop.
            raise RuntimeError("a plugin called exit()") from error
        finally:
            with self._leaving:
                self.thread = None

    def interrupt(self) -> str | None:
        """Returns where it was, or None if it has ended after all."""
        with self._leaving:
            if self.thread is None:
                return None
            place = whereabouts(self.thread)
            arguments = ctypes.c_ulong(self.thread), ctypes.py_object(_GivenUp)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(*arguments)
        return place


class Threads:
    def __init__(self, count: int, name: str) -> None:
        self._shape = count, name
        self._pool = ThreadPoolExecutor(*self._shape)

    async def run(
        self,
        work: Callable[[], T],
        patience: float | None = None,
        stage: Callable[[], object] = lambda: True,
    ) -> T:
        """Raises Hung if `stage` gives one object for `patience` seconds, unless that is None."""
        running = _Work(work)
        future = asyncio.get_running_loop().run_in_executor(self._pool, running)
        seen = stage()
        try:
            while not (await asyncio.wait([future], timeout=patience))[0]:
                before, seen = seen, stage() if running.thread else None
                if seen is not None and seen is before and (place := running.interrupt()):
                    # The old pool ends its other work, and is one thread short for good.
                    self._pool.shutdown(wait=False)
                    self._pool = ThreadPoolExecutor(*self._shape)
                    raise Hung(f"it hung for {patience:g} s in {place}, and was given up", seen)
            return future.result()
        finally:
            future.cancel()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def whereabouts(thread: int) -> str:
    frame = sys._current_frames().get(thread)
    if frame is None:
        return "a thread that has ended"
    last = traceback.extract_stack(frame, 1)[0]
    return f"{last.name} ({last.filename}, line {last.lineno})"


def abandon(hub: Hub) -> None:
    """Undo what a hung thread has begun in the store, so that others can write."""

    def let_go() -> None:
        with suppress(HubError):
            hub.store.abandon()

    # On a thread, as it waits for a statement that is under way.
    if "store" in vars(hub):
        threading.Thread(target=let_go, daemon=True).start()
