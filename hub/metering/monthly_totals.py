"""Many counters' totals at the starts of months, straight from their summaries.

It is for counters that need no judging: they only rise between their resets, and nobody has set
a reading. They are laid end to end, so that NumPy takes all at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from hub.model.meters import Meter
from hub.model.numbers import MILLION, to_millionths
from hub.model.series import Ints
from hub.store.readings import Readings
from hub.store.summaries import FRESH, local_month_starts

# More than any instant, so that a meter's position times this sorts its readings after another's.
_STRIDE = 1 << 34


@dataclass(frozen=True, slots=True)
class MonthlyTotals:
    """A row for each counter and a column for each edge.

    The total on the line between two readings is `base + rise * passed / gap` millionths, as
    indicated, and counted from anywhere.
    """

    meters: list[Meter]
    base: Ints
    rise: Ints
    passed: Ints
    gap: Ints
    # For each span between two edges: whether readings reach into it.
    covered: NDArray[np.bool_]
    # The times of each counter's first and last reading.
    read_between: Ints

    def amounts(self, row: int) -> list[Fraction]:
        """One counter's exact use in each span, as indicated."""
        columns = (column[row].tolist() for column in (self.base, self.rise, self.passed, self.gap))
        totals = [
            (b * gap + rise * passed, gap) for b, rise, passed, gap in zip(*columns, strict=True)
        ]
        return [
            Fraction(high * gap - low * next_gap, gap * next_gap * MILLION)
            for (low, gap), (high, next_gap) in pairwise(totals)
        ]


def monthly_totals(
    store: Readings, meters: Sequence[Meter], zone: ZoneInfo, edges: Ints
) -> MonthlyTotals | None:
    """Those of some counters that need no judging, or None if there is none.

    The edges must be among the `local_month_starts` of the zone.
    """
    if (joined := _joined(store, meters, zone)) is None:
        return None
    taken, keys, values, is_plain = joined
    times = keys & (_STRIDE - 1)
    bounds = keys.searchsorted(np.arange(len(taken) + 1) * _STRIDE)
    firsts, lasts = bounds[:-1], bounds[1:] - 1
    is_plain &= lasts > firsts

    # Each reading's step from the one before it, or from the zero of a reset between them.
    began, rise = np.empty_like(times), np.empty_like(values)
    began[1:] = times[:-1]
    np.subtract(values[1:], values[:-1], out=rise[1:])
    for reset in {meter.reset for meter in taken if meter.reset}:
        has_it = np.array([meter.reset == reset for meter in taken])
        own, resets = (
            np.flatnonzero(np.repeat(has_it, np.diff(bounds))),
            local_month_starts(zone.key)[int(reset[:2]) - 1 :: 12],
        )
        last_reset = np.append(-1, resets)[resets.searchsorted(times[own])]
        restarted = last_reset >= began[own]
        began[own[restarted]], rise[own[restarted]] = last_reset[restarted], values[own[restarted]]
        # A first reading at a reset stands for a whole year.
        is_plain &= ~(has_it & np.isin(times[firsts], resets))
    began[firsts], rise[firsts] = times[firsts] - 1, 0
    is_plain[keys[(rise < 0) | (values < 0)] // _STRIDE] = False
    # It may wrap around. The differences within one counter are right all the same.
    totals = np.cumsum(rise)

    rows_kept = np.flatnonzero(is_plain)
    firsts, lasts = firsts[rows_kept, None], lasts[rows_kept, None]
    at = np.clip(edges, times[firsts], times[lasts])
    after = keys.searchsorted(rows_kept[:, None] * _STRIDE + at)
    step, since = rise[after], began[after]
    return MonthlyTotals(
        [taken[row] for row in rows_kept.tolist()],
        totals[after] - step - totals[firsts],
        step,
        np.maximum(at - since, 0),
        times[after] - since,
        (edges[1:] > times[firsts]) & (edges[:-1] < times[lasts]),
        np.hstack([times[firsts], times[lasts]]),
    )


def _joined(
    store: Readings, meters: Sequence[Meter], zone: ZoneInfo
) -> tuple[list[Meter], Ints, Ints, NDArray[np.bool_]] | None:
    """The counters that have a fresh summary, with their readings laid end to end.

    These are a key of position and time, and a value. Last comes whether each counter's rows and
    the ends of its life lie beyond its summary, with no status among them.
    """
    with store.snapshot():
        found = [
            (meter, summary)
            for meter, summary in zip(
                meters, store.summaries_of([m.number for m in meters]), strict=True
            )
            if summary.fresh_before == FRESH and summary.zone == zone.key
            if not meter.reset or meter.reset.endswith("-01")
        ]
        if not found:
            return None
        taken = [meter for meter, _ in found]
        row_owners, rows = store.unsealed([meter.number for meter in taken])
    counts = [len(summary.times) for _, summary in found]
    times = np.concatenate([summary.times for _, summary in found])
    ends = np.cumsum(counts)
    first_times, last_times = times[ends - counts], times[ends - 1]
    is_plain = np.ones(len(taken), dtype=bool)
    is_plain[row_owners[(rows.times <= last_times[row_owners]) | (rows.statuses != 0)]] = False
    np.maximum.at(last_times, row_owners, rows.times)
    life_ends = []
    for position, meter in enumerate(taken):
        if meter.installed is not None:
            is_plain[position] &= (
                meter.installed + (meter.initial is not None) <= first_times[position]
            )
            if meter.initial is not None:
                life_ends.append(
                    (position * _STRIDE + meter.installed, to_millionths(meter.initial))
                )
        if meter.removed is not None:
            is_plain[position] &= meter.removed > last_times[position]
            if meter.final is not None:
                life_ends.append((position * _STRIDE + meter.removed, to_millionths(meter.final)))
    keys = times + np.repeat(np.arange(len(taken)) * _STRIDE, counts)
    values = np.concatenate([summary.values for _, summary in found])
    more = np.column_stack([row_owners * _STRIDE + rows.times, rows.values])
    more = np.concatenate([more, np.array(life_ends, dtype=np.int64).reshape(-1, 2)])
    more = more[more[:, 0].argsort()]
    places = keys.searchsorted(more[:, 0])
    return (
        taken,
        np.insert(keys, places, more[:, 0]),
        np.insert(values, places, more[:, 1]),
        is_plain,
    )
