"""Sorts a file's readings by meter through a scratch file, so that memory stays flat."""

from collections.abc import Iterator
from itertools import pairwise
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hub.model.series import Ints

RECORD = np.dtype(
    [
        ("time", "i8"),
        ("value", "i8"),
        ("line", "i8"),
        ("meter", "i4"),
        ("local", "i2"),
        ("status", "i2"),
    ]
)
RECORDS_IN_MEMORY = 500_000

Records: TypeAlias = NDArray[Any]


class Spool:
    """A scratch file of records, sorted by meter.

    Meters are numbered from 0. Each one's records come back in the order they were added.
    """

    def __init__(self, scratch: IO[bytes]) -> None:
        self._scratch = scratch
        self._meters = 0
        self._waiting: list[Records] = []
        self._written = 0
        # For each sorted run in the scratch file, the record at which each meter starts.
        self._runs: list[Ints] = []

    def add(self, records: Records) -> None:
        self._waiting.append(records)
        self._meters = max(self._meters, int(records["meter"].max(initial=-1)) + 1)
        if sum(map(len, self._waiting)) >= RECORDS_IN_MEMORY:
            run, starts = self._sorted(self._waiting)
            self._scratch.write(run.view(np.uint8).data)
            self._runs.append(starts + self._written)
            self._written += len(run)
            self._waiting = []

    def by_meter(self) -> Iterator[tuple[Records, int, int]]:
        """The records of some meters at a time, how many came before, and how many there are."""
        last_run, last_starts = self._sorted(self._waiting)
        self._waiting = []
        # An earlier run has none of the meters that came later.
        self._runs = [np.pad(run, (0, len(last_starts) - len(run)), "edge") for run in self._runs]
        totals = sum((starts - starts[0] for starts in self._runs), last_starts)
        cuts = np.flatnonzero(np.diff(totals // RECORDS_IN_MEMORY)) + 1
        for low, high in pairwise(sorted({0, *cuts.tolist(), self._meters})):
            parts = [self._read(starts[low], starts[high]) for starts in self._runs]
            records, _ = self._sorted([*parts, last_run[last_starts[low] : last_starts[high]]])
            yield records, int(totals[low]), int(totals[-1])

    def _sorted(self, parts: list[Records]) -> tuple[Records, Ints]:
        # Joined as plain words, which is several times quicker than field by field.
        words = [part.view(np.int64) for part in parts] or [np.empty(0, np.int64)]
        records = np.concatenate(words).view(RECORD)
        meters = records["meter"].astype(np.min_scalar_type(self._meters))
        counts = np.bincount(records["meter"], minlength=self._meters)
        return records.take(meters.argsort(kind="stable")), np.concatenate([[0], counts.cumsum()])

    def _read(self, first: int, end: int) -> Records:
        self._scratch.seek(first * RECORD.itemsize)
        return np.frombuffer(self._scratch.read((end - first) * RECORD.itemsize), RECORD)
