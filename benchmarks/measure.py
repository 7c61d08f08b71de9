"""What all benchmarks share."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median

MEGABYTE = 1_000_000


@dataclass(frozen=True)
class Result:
    """Two figures in the same unit. The target is the least that `ours / theirs` should be.

    For a cost, such as time or size, it is the most. A figure with no target is only reported.
    """

    work: str
    unit: str
    ours: float
    peer: str
    theirs: float
    target: float | None
    is_cost: bool = False

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs

    @property
    def missed(self) -> bool:
        if self.target is None:
            return False
        return self.ratio > self.target if self.is_cost else self.ratio < self.target


def cost(work: str, unit: str, ours: float, peer: str, theirs: float, most: float | None) -> Result:
    return Result(work, unit, ours, peer, theirs, most, is_cost=True)


class PeerMissing(Exception):
    def __init__(self, package: str) -> None:
        super().__init__(f"it needs the Debian package {package}: sudo apt install {package}")


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median of several runs, in CPU time of all this process's threads."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return median(times)


@dataclass(frozen=True)
class Usage:
    cpu_seconds: float
    seconds: float
    megabytes: float
    output: str


# A child's peak memory starts from its parent's size, so a small process stands between.
_METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
code = subprocess.call(sys.argv[1:])
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, time.perf_counter() - start, used.ru_maxrss, file=sys.stderr)
sys.exit(code)
"""


def usage_of(*command: object, stdin: str = "", folder: Path | None = None) -> Usage:
    """A whole process, from its start to its exit."""
    metered = [sys.executable, "-c", _METER, *map(str, command)]
    done = subprocess.run(metered, input=stdin, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise AssertionError(f"{command} failed: {done.stderr}")
    cpu, seconds, kilobytes = map(float, done.stderr.splitlines()[-1].split())
    return Usage(cpu, seconds, kilobytes * 1024 / MEGABYTE, done.stdout)


def usage_of_cemhub(data: Path, *arguments: object) -> Usage:
    return usage_of(Path(sys.executable).with_name("cemhub"), "--data", data, *arguments)


def growth(work: str, large: Usage, usual_size: str, usual: Usage, memory: float) -> list[Result]:
    """Of a job ten times the usual size, whose memory may be `memory` times as much."""
    return [
        cost(f"{work}: time", "CPU s", large.cpu_seconds, usual_size, usual.cpu_seconds, 10),
        cost(f"{work}: peak memory", "MB", large.megabytes, usual_size, usual.megabytes, memory),
    ]


def peak_megabytes(pid: int) -> float:
    """The most resident memory that a running process has had."""
    return _status_megabytes(pid, "VmHWM")


def resident_megabytes(pid: int) -> float:
    return _status_megabytes(pid, "VmRSS")


def _status_megabytes(pid: int, field: str) -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    status = dict(line.split(":", 1) for line in lines)
    return int(status[field].split()[0]) * 1024 / MEGABYTE


def cpu_seconds_so_far(pid: int) -> float:
    """Of all the threads of a running process, to the nanosecond."""
    # The id of the clock that Linux's clock_getcpuclockid() gives.
    return time.clock_gettime(~pid << 3 | 2)
