"""The highest quarter-hour power in a run of readings. Nothing is interpolated."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

QUARTER = 900
# How far two readings may be from a quarter of an hour apart, and still count as one.
JITTER = 90
KJ_PER_GJ = 10**6

Ints = NDArray[np.int64]
Span = tuple[int, int]


@dataclass(frozen=True, slots=True)
class Trace:
    """One meter's rising total, in whole steps of `gj` each."""

    times: Ints
    totals: Ints
    gj: Fraction


@dataclass(frozen=True, slots=True)
class Peak:
    start: int
    end: int
    gj: Fraction
    # What the last digit of the meter's readings is worth.
    resolution_gj: Fraction

    @property
    def kw(self) -> Fraction:
        return self.gj * KJ_PER_GJ / (self.end - self.start)

    @property
    def resolution_kw(self) -> Fraction:
        return self.resolution_gj * KJ_PER_GJ / (self.end - self.start)


def highest(traces: Sequence[Trace], month: Span, left_out: Sequence[Span]) -> Peak | None:
    """A month's highest quarter-hour power.

    Where readings are further apart, their mean power stands in; the true peak is no lower.
    """
    found = [peak for trace in traces if (peak := _highest(trace, month, left_out))]
    return max(found, key=lambda peak: peak.kw, default=None)


def unseen_seconds(traces: Sequence[Trace], month: Span, left_out: Sequence[Span]) -> int:
    """How much of the time that counts lies in no quarter of an hour between two readings."""
    seen = list(left_out)
    for trace in traces:
        starts, ends = (trace.times[index] for index in _windows(trace.times))
        fine = ends - starts <= QUARTER + JITTER
        seen += zip(starts[fine].tolist(), ends[fine].tolist(), strict=True)
    unseen, (reached, last) = 0, month
    for start, end in sorted(seen):
        unseen += max(min(start, last) - reached, 0)
        reached = max(reached, end)
    return unseen + max(last - reached, 0)


def _windows(times: Ints) -> tuple[Ints, Ints]:
    """Each reading with the one a quarter of an hour later, or else with the next after that."""
    first = np.arange(len(times))
    last = np.searchsorted(times, times + QUARTER)
    short = times + QUARTER - times[last - 1]
    long = np.append(times, np.iinfo(np.int64).max)[last] - times - QUARTER
    last -= (short <= JITTER) & (short < long)
    return first[last < len(times)], last[last < len(times)]


def _highest(trace: Trace, month: Span, left_out: Sequence[Span]) -> Peak | None:
    first, last = _windows(trace.times)
    starts, ends = trace.times[first], trace.times[last]
    counts = (starts >= month[0] - JITTER) & (ends <= month[1] + JITTER)
    for start, end in left_out:
        counts &= (ends <= start) | (starts >= end)
    if not counts.any():
        return None
    rises = trace.totals[last] - trace.totals[first]
    best = int(np.argmax(np.where(counts, rises / (ends - starts), -np.inf)))
    gj = int(rises[best]) * trace.gj
    return Peak(int(starts[best]), int(ends[best]), gj, _last_digit(trace.totals) * trace.gj)


def _last_digit(totals: Ints) -> int:
    """The largest power of ten that divides every rise; 0 for a meter that stands still."""
    common = str(np.gcd.reduce(np.diff(totals)))
    return 0 if common == "0" else int(10 ** (len(common) - len(common.rstrip("0"))))
