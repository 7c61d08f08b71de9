"""Work that the server repeats. When each job last ran is stored, so restarts do not starve it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from hub.runtime.hub import Hub


@dataclass(frozen=True, slots=True)
class Job:
    """Work that `cemhub serve` repeats."""

    # For logs and metrics.
    name: str
    # The pause between two runs.
    every_seconds: float
    # Runs on a thread. A long job should be a generator: the hub can stop wherever it yields.
    run: Callable[[Hub], Iterable[object] | None]
