"""The child process in which exporters and printers run, so that a crash takes nothing along.

The hub writes a pickled job to its input, and it answers once for each of the job's plugins.
"""

import atexit
import gc
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

from hub.app.config import Config
from hub.app.plugin_discovery import installed_plugins
from hub.app.plugins import Plugins
from hub.model.errors import HubError
from hub.model.text import Text, worded

# For one plugin, with a second more for each sheet.
TIMEOUT_SECONDS = 600
# The next plan of a batch, or the next download, is spared the start of a process.
IDLE_SECONDS = 20

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class _Job(Generic[T]):
    config: Config
    hook_name: str
    plugins: Sequence[str]
    work: Callable[[list[Any]], T]
    environment: dict[str, str] = field(default_factory=lambda: dict(os.environ))


def run_in_worker(
    config: Config,
    hook_name: str,
    plugins: Sequence[str],
    work: Callable[[list[Any]], T],
    sheets: int,
) -> dict[str, T | Text]:
    """For each plugin, what `work` makes with the things that it registers, or why it failed.

    `work` must pickle. A plugin that kills the process does not stop those after it.
    """
    answers: dict[str, T | Text] = {}
    while left := [name for name in plugins if name not in answers]:
        worker = _take_idle() or _Worker()
        try:
            job = _Job(config, hook_name, left, work)
            answers.update(worker.ask(job, TIMEOUT_SECONDS + sheets))
        except BaseException:
            worker.close()
            raise
        _keep_idle(worker)
    return answers


def _surroundings() -> tuple[object, ...]:
    """What a child takes over at its start, and must not have outlived."""
    folder = None
    with suppress(OSError):
        folder = Path.cwd()
    return installed_plugins(), tuple(sys.path), folder


class _Worker:
    def __init__(self) -> None:
        self.surroundings = _surroundings()
        self._timed_out = False
        try:
            self._output = tempfile.TemporaryFile("a+b")  # noqa: SIM115
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(gc.get_threshold()[0])],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._output,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
                # Ctrl-C is for the hub, which then ends it.
                start_new_session=True,
            )
        except OSError as error:
            cause = Text(
                "the process that makes the files cannot start: {cause}", cause=worded(error)
            )
            raise HubError(cause) from error

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, job: _Job[T], seconds: int) -> Iterator[tuple[str, T | Text]]:
        """It stops after the plugin during which the process ended."""
        process = self._process
        assert process.stdin and process.stdout
        # The read below tells what became of a process that takes no input.
        with suppress(OSError):
            pickle.dump(job, process.stdin)
            process.stdin.flush()
        for plugin in job.plugins:
            timer = _after(seconds, self._time_out)
            try:
                answer: T | Text = pickle.load(process.stdout)
            except (EOFError, pickle.UnpicklingError):
                yield plugin, self._cause_of_death(seconds)
                return
            finally:
                timer.cancel()
            printed = self._printed()
            # Of a fault, the answer says what matters without Rust's backtrace.
            if not isinstance(answer, Text):
                sys.stderr.write(printed)
            yield plugin, answer

    def _time_out(self) -> None:
        self._timed_out = True
        self._process.kill()

    def _printed(self) -> str:
        self._output.seek(0)
        printed = self._output.read().decode(errors="replace")
        self._output.truncate(0)
        return printed

    def _cause_of_death(self, seconds: int) -> Text:
        status = self._process.wait()
        if self._timed_out:
            return Text("it was stopped after {seconds} s", seconds=seconds)
        how = (signal.strsignal(-status) if status < 0 else None) or f"exit {status}"
        last_words = self._printed().strip().splitlines()[-1:]
        return Text("it crashed ({how})", how="; ".join([how, *last_words])[:300])

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError), self._output, self._process:
            pass


def _after(seconds: float, call: Callable[[], None]) -> threading.Timer:
    timer = threading.Timer(seconds, call)
    timer.daemon = True
    timer.start()
    return timer


# At most one waits for more work, with the timer that ends it.
_idle: list[tuple[_Worker, threading.Timer]] = []
_idle_lock = threading.Lock()


def _keep_idle(worker: _Worker) -> None:
    with _idle_lock:
        if worker.is_alive and not _idle:
            _idle.append((worker, _after(IDLE_SECONDS, _close_idle)))
            return
    worker.close()


def _take_idle() -> _Worker | None:
    with _idle_lock:
        if not _idle:
            return None
        worker, timer = _idle.pop()
    timer.cancel()
    if worker.is_alive and worker.surroundings == _surroundings():
        return worker
    worker.close()
    return None


@atexit.register
def _close_idle() -> None:
    if worker := _take_idle():
        worker.close()


def _answers(job: _Job[T]) -> Iterator[T | Text]:
    os.environ.clear()
    os.environ.update(job.environment)
    for name in job.plugins:
        try:
            yield job.work(Plugins(job.config).of_plugin(name, job.hook_name))
        except HubError as error:
            yield worded(error)


def _serve() -> None:
    # What an exporter prints must not get among the answers, nor may it read the jobs.
    jobs, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    gc.set_threshold(int(sys.argv[1]))
    while jobs.peek(1):
        for answer in _answers(pickle.load(jobs)):
            sys.stdout.flush()
            pickle.dump(answer, answers)
            answers.flush()


if __name__ == "__main__":
    _serve()
