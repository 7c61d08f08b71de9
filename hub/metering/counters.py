"""A counter's readings as one rising total, through resets, rollovers and false readings."""

from copy import copy
from datetime import date
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

import numpy as np

from hub.metering.plausibility import judge
from hub.model.meters import Meter, Reading, Status
from hub.model.numbers import from_millionths, to_millionths
from hub.model.periods import local, midnight
from hub.model.series import Ints, Series, ints
from hub.store.blocks import DamagedBlock

if TYPE_CHECKING:
    from hub.metering.damage import Gap


class Counter:
    """The judged readings of one placement of a counter.

    Amounts are in millionths, as indicated.
    """

    def __init__(self, meter: Meter, readings: Series, zone: ZoneInfo) -> None:
        self.meter = meter
        self.zone = zone
        self.readings = Series(readings.times, readings.values, readings.statuses.copy())
        # The time of the first reading after each rollover.
        self.wraps: list[int] = []
        # The time of each drop that was settled, and of the first reading that is as high again.
        self.drops: list[tuple[int, int | None]] = []
        # An estimate one second after another is what a stuck meter really showed. Counting goes
        # on from that value, so the use that the meter missed stays in the total.
        estimates = readings.times[readings.statuses == Status.ESTIMATED]
        self.resumptions: Ints = estimates[1:][np.diff(estimates) == 1]
        totals = self._judge()
        counted = self.readings.statuses < Status.VOID
        # Mostly all count, and a slice needs no copy of the history.
        which = slice(None) if counted.all() else counted
        # The readings that count.
        self.accepted = self.readings[which]
        # The use up to each accepted reading, through resets and rollovers.
        self.totals: Ints = totals[which]
        # Where damaged months are left out.
        self.gaps: list[Gap] = []

    def require_sound(self, start: int, end: int) -> None:
        """Raise DamagedBlock if the use between two instants rests on damaged readings."""
        for gap in self.gaps:
            if gap.overlaps(start, end):
                raise DamagedBlock(gap.month.cause, month=gap.month)

    def resets(self, first: int, last: int) -> list[int]:
        """The yearly resets from `first` to `last`, both included."""
        if self.meter.reset is None:
            return []
        month, day = map(int, self.meter.reset.split("-"))
        years = range(local(first, self.zone).year, local(last, self.zone).year + 1)
        instants = (midnight(date(year, month, day), self.zone) for year in years)
        return [instant for instant in instants if first <= instant <= last]

    def _judge(self) -> Ints:
        readings, meter = self.readings, self.meter
        totals = readings.values.copy()
        live = np.flatnonzero(readings.statuses != Status.VOID)
        if not len(live):
            return totals
        times = readings.times[live]
        rollover = None if meter.rollover is None else to_millionths(meter.rollover)
        resets = self.resets(int(times[0]), int(times[-1]))
        # A reading at the very instant of a reset closes the old year.
        cuts = [0, *np.searchsorted(times, resets, side="right").tolist(), len(live)]
        carried = 0
        for reset, (low, high) in zip([None, *resets], pairwise(cuts), strict=True):
            year = live[low:high]
            zero = Series.of([] if reset is None else [(reset, 0, Status.OK)])
            resumed = np.flatnonzero(np.isin(readings.times[year], self.resumptions))
            for number, run in enumerate(np.split(year, resumed)):
                if number:
                    zero, carried = Series.of([]), carried - int(readings.values[run[0]])
                if len(zero) or len(run):
                    totals[run], carried = self._judge_run(zero, run, carried, rollover)
        return totals

    def _judge_run(
        self, zero: Series, run: Ints, carried: int, rollover: int | None
    ) -> tuple[Ints, int]:
        """The totals of the readings at the indices `run`, and the last total that is accepted."""
        judged = Series.joined([zero, self.readings[run]])
        sure = (judged.statuses == Status.ESTIMATED) | (judged.times == self.meter.end)
        sure |= judged.times == self.meter.start
        verdict = judge(judged, sure, rollover=rollover, restarted=bool(len(zero)))
        rising = judged.values + carried
        for wrap in verdict.wraps:
            rising[wrap:] += rollover or 0
            self.wraps.append(int(judged.times[wrap]))
        for drop, recovery in verdict.drops:
            recovered = int(judged.times[recovery]) if recovery < len(judged) else None
            self.drops.append((int(judged.times[drop]), recovered))
        self.readings.statuses[run[verdict.implausible[len(zero) :]]] = Status.IMPLAUSIBLE
        return rising[len(zero) :], int(rising[~verdict.implausible][-1])

    def index_at(self, instant: int) -> int:
        """The last accepted reading at or before an instant, or else the first."""
        return max(int(np.searchsorted(self.accepted.times, instant, side="right")) - 1, 0)

    def last_shown(self, instant: int) -> Reading:
        """What it showed last at or before an instant. After a reset that is zero."""
        reading = self.accepted.reading(self.index_at(instant))
        resets = self.resets(min(reading.time, instant), instant)
        if resets and reading.time <= instant:
            return Reading(resets[-1], from_millionths(0))
        return reading

    def _zero_before_first(self, start: int, end: int) -> int | None:
        """The reset that began a year of which the closing value alone is known."""
        first = int(self.accepted.times[0])
        if not start < first <= end:
            return None
        resets = self.resets(max(start, self.meter.start), first)
        return resets[-2] if len(resets) >= 2 and resets[-1] == first else None

    def known(self, start: int, end: int) -> tuple[Ints, Ints]:
        """The times and totals on which a query for this span rests."""
        times, totals = self.accepted.times, self.totals
        if len(times) and (zero := self._zero_before_first(start, end)) is not None:
            return np.insert(times, 0, zero), np.insert(totals, 0, 0)
        return times, totals

    def through(self, reading: Reading, total: int) -> "Counter":
        """The same with one more reading between two others, for lines to be drawn through."""
        old = self.accepted
        at = int(np.searchsorted(old.times, reading.time))
        if not 0 < at < len(old) or old.times[at] == reading.time:
            return self
        other = copy(self)
        other.accepted = old.overlaid(
            Series.of([(reading.time, to_millionths(reading.value), reading.status)])
        )
        other.totals = np.insert(self.totals, at, np.clip(total, *self.totals[at - 1 : at + 1]))
        return other

    def interpolated_at(self, edges: Ints, since: int, until: int) -> list[Fraction]:
        """The total on a line between the readings on either side of each edge."""
        times, totals = self.known(since, until)
        # What was used between a year's last reading and its reset is unknown, not spread.
        resets = ints(self.resets(int(times[0]), int(times[-1])))
        resets = resets[times[np.searchsorted(times, resets)] != resets]
        places = np.searchsorted(times, resets)
        totals = np.insert(totals, places, totals[places - 1])
        times = np.insert(times, places, resets)
        edges = np.clip(edges, times[0], times[-1])
        before = np.searchsorted(times, edges, side="right") - 1
        after = np.minimum(before + 1, len(times) - 1)
        columns = (
            totals[before],
            totals[after] - totals[before],
            edges - times[before],
            np.maximum(times[after] - times[before], 1),
        )
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return [base + Fraction(rise * passed, gap) for base, rise, passed, gap in rows]
