"""Counters judged from their summaries, which is exact where a chart looks and cheap elsewhere.

The usual rules judge a series that lacks stretches in which a counter only rose. Every month
that the question or a verdict depends on is read in full, so the answers are the same.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hub.metering.counters import Counter
from hub.metering.measurements import Measurements
from hub.metering.plausibility import MAX_LEAP, MAX_STRAY_LOWS
from hub.model.meters import Meter, Status
from hub.model.periods import END_OF_TIME, FIRST_INSTANT
from hub.model.series import Ints, Series, ints
from hub.store.summaries import FRESH, MONTH_STARTS

# How many readings on either side of a drop its verdict can depend on.
MARGIN = MAX_LEAP + MAX_STRAY_LOWS + 1


class DownsampledCounter:
    """One placement of a counter, whose months are read in full as they are needed."""

    def __init__(self, source: Measurements, meter: Meter) -> None:
        self._source, self._meter = source, meter
        self._counter: Counter | None = None
        store, number = source.store, meter.number
        [self._summary] = [summary] = store.summaries_of([number])
        self._skipped = summary.skipped()
        # By the summary's reading: whether those after it are still left out.
        self._gaps: NDArray[np.bool_] = self._skipped > 0
        fresh_until = int(MONTH_STARTS[summary.fresh_before])
        rows = store.unsealed([number])[1] if len(summary.times) else Series.of([])
        rows = rows.between(FIRST_INSTANT, fresh_until - 1)
        kept = Series(summary.times, summary.values, np.zeros_like(summary.times))
        self._stored = kept.overlaid(rows)
        if summary.fresh_before < FRESH:
            since = max(fresh_until if len(kept) else FIRST_INSTANT, meter.start)
            self._stored = Series.joined([self._stored, store.series(number, since, meter.end)])
        # A row may replace a reading, or lie among skipped ones.
        self._require_around(np.append(rows.times, [meter.start, meter.end]), whole_month=True)

    def exact_between(self, first: int, last: int) -> Counter:
        """With every reading of a range."""
        self._require(ints([first]), ints([last]))
        return self.judged()

    def exact_around(self, instants: Sequence[int] | Ints) -> Counter:
        """With the readings, and the accepted readings, on either side of each instant."""
        self._require_around(ints(instants))
        return self.judged()

    def _require_around(self, instants: Ints, *, whole_month: bool = False) -> None:
        if whole_month:
            months = MONTH_STARTS.searchsorted(instants, side="right") - 1
            self._require(MONTH_STARTS[months], MONTH_STARTS[months + 1] - 1)
        else:
            self._require(instants, instants)

    def _require(self, firsts: Ints, lasts: Ints) -> None:
        """Read the months in which skipped readings may touch any of these ranges."""
        times, meter = self._summary.times, self._meter
        if not len(firsts) or not len(gaps := np.flatnonzero(self._gaps)):
            return
        lows, highs = times[gaps], times[gaps + 1]
        # The ranges that begin by a gap's end, less those that end before it begins.
        touching = np.sort(firsts).searchsorted(highs, "right") - np.sort(lasts).searchsorted(lows)
        wanted = lows[(touching > 0) & (highs >= meter.start) & (lows <= meter.end)]
        if not len(wanted):
            return
        months = np.unique(MONTH_STARTS.searchsorted(wanted, side="right") - 1)
        for run in np.split(months, np.flatnonzero(np.diff(months) > 1) + 1):
            first, end = int(MONTH_STARTS[run[0]]), int(MONTH_STARTS[run[-1] + 1])
            # First, so that a damaged block leaves its gap open.
            whole = self._source.store.series(meter.number, first, end - 1)
            self._stored, self._counter = self._stored.overlaid(whole), None
            self._gaps[slice(*times.searchsorted([first, end]))] = False

    def judged(self) -> Counter:
        """With all that has been asked for so far."""
        source, meter = self._source, self._meter
        while self._counter is None:
            stored = self._stored
            readings = source.with_life_ends(meter, stored, FIRST_INSTANT, END_OF_TIME)
            counter = Counter(meter, readings, source.site.zone(meter.place))
            if len(readings) and meter.reset:
                self._require_around(ints(counter.resets(*readings.times[[0, -1]].tolist())))
            if counter.drops:
                self._require(*self._deciding(counter))
            if self._stored is stored:
                self._counter = counter
        return self._counter

    def _deciding(self, counter: Counter) -> tuple[Ints, Ints]:
        """The ranges of time whose readings decide the verdicts on a counter's drops."""
        live = counter.readings[counter.readings.statuses != Status.VOID]
        skipped = np.zeros(len(live), dtype=np.int64)
        gaps = self._summary.times[self._gaps]
        within = np.isin(gaps, live.times)
        skipped[live.times.searchsorted(gaps[within])] = self._skipped[self._gaps][within]
        # For each reading: how many come before it, and how many of those are surely not zero.
        position = np.cumsum(1 + skipped) - 1 - skipped
        witnesses = np.append(0, np.cumsum((1 + skipped) * (live.values != 0)))
        firsts, lasts = [], []
        for time, recovered in counter.drops:
            drop = int(live.times.searchsorted(time))
            firsts.append(position.searchsorted(position[drop] - MARGIN, side="right") - 1)
            last = witnesses.searchsorted(witnesses[drop] + MARGIN)
            if recovered is not None:
                # A rollover is checked for as long after the recovery as the lows lasted.
                recovery = position[live.times.searchsorted(recovered)]
                last = position.searchsorted(2 * recovery - position[drop] + 1)
            lasts.append(last)
        left_out = live.times[live.statuses == Status.IMPLAUSIBLE]
        return (
            np.append(live.times.take(firsts, mode="clip"), left_out),
            np.append(live.times.take(lasts, mode="clip"), left_out),
        )


@dataclass(frozen=True)
class _ForRange(Measurements):
    first: int = FIRST_INSTANT
    last: int = END_OF_TIME

    def counter(self, meter: Meter) -> Counter:
        with self.store.snapshot():
            return DownsampledCounter(self, meter).exact_between(self.first, self.last)


def readings_between(source: Measurements, meter_id: str, first: int, last: int) -> Series:
    """The same as `source.on_record`, without reading the rest of the meter's history."""
    ranged = _ForRange(source.site, source.store, source.settings, first=first, last=last)
    return ranged.on_record(meter_id, first, last)
