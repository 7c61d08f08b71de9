"""What all benchmarks share."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    """Two rates in the same unit. The target is the least that `ours / theirs` should be."""

    work: str
    unit: str
    ours: float
    peer: str
    theirs: float
    target: float

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The best of several runs, in CPU time of all this process's threads."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)
