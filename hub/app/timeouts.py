"""Giving up on other people's code, which may never come back."""

import ctypes
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from types import FrameType
from typing import Generic, TypeVar

from hub.model.errors import HubError
from hub.model.text import Text

T = TypeVar("T")
R = TypeVar("R")


class WorkTimeoutError(HubError):
    """Work was given up. Its thread may still hold its hub: pass that to `abandon`."""

    def __init__(self, seconds: float, place: str, stage: object = None) -> None:
        super().__init__(
            Text(
                "it hung for {seconds} s in {place}, and was given up",
                seconds=f"{seconds:g}",
                place=place,
            )
        )
        self.stage = stage


class GivenUp(BaseException):
    """Raised inside code that hangs, past its own `except Exception`."""


class Work(Generic[T]):
    """A call that one thread makes, and that another may interrupt."""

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
        """End the call once it next runs Python code. Returns where it was; None if it is over."""
        with self._leaving:
            if self.thread is None:
                return None
            place = whereabouts(self.thread)
            arguments = ctypes.c_ulong(self.thread), ctypes.py_object(GivenUp)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(*arguments)
        return place


def each_within(
    seconds: float, work: Callable[[T], R], items: Sequence[T]
) -> Iterator[R | WorkTimeoutError]:
    """What `work` gives for each item. It runs on a thread, but never beside the caller."""
    done = 0
    while done < len(items):
        results = _until_hung(seconds, work, items[done:])
        done += len(results)
        yield from results


def _until_hung(
    seconds: float, work: Callable[[T], R], items: Sequence[T]
) -> list[R | WorkTimeoutError]:
    results: list[R | WorkTimeoutError] = []
    running, ended = Work(lambda: results.extend(map(work, items))), Future[None]()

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
                return [*results[:seen], WorkTimeoutError(seconds, place)]
    except KeyboardInterrupt:
        running.interrupt()
        raise
    ended.result()
    return results


def whereabouts(thread: int) -> str:
    frame = sys._current_frames().get(thread)
    return "a thread that has ended" if frame is None else place_of(frame)


def place_of(frame: FrameType) -> str:
    last = traceback.extract_stack(frame, 1)[0]
    return f"{last.name} ({last.filename}, line {last.lineno})"
