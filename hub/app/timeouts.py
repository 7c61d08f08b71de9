"""Timeouts for plugins' code, which may never come back.

Its thread is abandoned. One that goes on computing would slow the whole hub for good, and one that
wakes later would repeat work that has been done since, so it is also sent an exception.
"""

import ctypes
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from itertools import takewhile
from types import FrameType
from typing import Generic, TypeVar

from hub.model.errors import HubError
from hub.model.text import Text

T = TypeVar("T")
R = TypeVar("R")

RETRY_SECONDS = 0.05
# The standard library's parts whose locks all threads share.
_SHARED = ("logging", "importlib")


class WorkTimeoutError(HubError):
    """A call timed out. Its thread may still hold its hub: pass that to `abandon`."""

    def __init__(self, seconds: float, place: str, stage: object = None) -> None:
        super().__init__(
            Text(
                "it hung for {seconds} s in {place}, and was given up",
                seconds=f"{seconds:g}",
                place=place,
            )
        )
        self.stage = stage


class CallInterrupted(BaseException):
    """The exception that interrupts code which hangs. It gets past `except Exception`."""


class InterruptibleCall(Generic[T]):
    """A call that one thread makes, and that another may interrupt."""

    def __init__(self, work: Callable[[], T]) -> None:
        self.thread: int | None = None
        self.is_given_up = False
        # Set once an interrupted call can go no further.
        self.stopped = threading.Event()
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
        """End the call as soon as that is safe. Returns where it was; None if it is over."""
        with self._leaving:
            if self.thread is None:
                return None
            self.is_given_up, place = True, thread_location(self.thread)
        if not self._raise_if_safe():
            threading.Thread(target=self._retry_interrupt, daemon=True).start()
        return place

    def _retry_interrupt(self) -> None:
        while not self._raise_if_safe():
            time.sleep(RETRY_SECONDS)

    def _raise_if_safe(self) -> bool:
        """Whether the call will now go no further."""
        with self._leaving:
            if self.thread is not None:
                # The thread stands still while this one has the interpreter.
                if not _is_interruptible(sys._current_frames()[self.thread]):
                    return False
                arguments = ctypes.c_ulong(self.thread), ctypes.py_object(CallInterrupted)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(*arguments)
        self.stopped.set()
        return True


def _is_interruptible(frame: FrameType) -> bool:
    """Whether an exception would land in a plugin's code, not in the hub's or at a shared lock.

    From there it unwinds the hub's transactions and `finally` blocks as any error does.
    """
    is_foreign = False
    for outer, _ in traceback.walk_stack(frame):
        module = str(outer.f_globals.get("__name__"))
        package = module.partition(".")[0]
        if package in _SHARED or module.startswith(("hub.store", "hub.protocols.scripts")):
            return False
        if package == "hub":
            # The protocols only compute.
            return is_foreign or module.startswith("hub.protocols")
        is_foreign = is_foreign or package not in sys.stdlib_module_names
    return False


def map_with_timeout(
    seconds: float, work: Callable[[T], R], items: Sequence[T]
) -> Iterator[R | WorkTimeoutError]:
    """Map `work` over the items, with a timeout for each.

    It runs on a thread, but never beside the caller.
    """
    done = 0
    while done < len(items):
        results = _until_hung(seconds, work, items[done:])
        done += len(results)
        yield from results


def _until_hung(
    seconds: float, work: Callable[[T], R], items: Sequence[T]
) -> list[R | WorkTimeoutError]:
    results: list[R | WorkTimeoutError] = []
    wanted = takewhile(lambda _: not running.is_given_up, items)
    running: InterruptibleCall[None] = InterruptibleCall(lambda: results.extend(map(work, wanted)))
    ended = Future[None]()

    def run() -> None:
        try:
            ended.set_result(running())
        except BaseException as error:
            ended.set_exception(error)

    # A daemon, so that one which never returns does not keep the process from ending.
    threading.Thread(target=run, daemon=True).start()
    seen = 0
    try:
        while not wait([ended], seconds).done:
            before, seen = seen, len(results)
            if before == seen < len(items) and (place := running.interrupt()):
                running.stopped.wait(seconds)
                return [*results[:seen], WorkTimeoutError(seconds, place)]
    except KeyboardInterrupt:
        running.interrupt()
        raise
    ended.result()
    return results


def thread_location(thread: int) -> str:
    frame = sys._current_frames().get(thread)
    return "a thread that has ended" if frame is None else frame_location(frame)


def frame_location(frame: FrameType) -> str:
    last = traceback.extract_stack(frame, 1)[0]
    return f"{last.name} ({last.filename}, line {last.lineno})"
