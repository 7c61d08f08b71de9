"""Boundary readings: which of a counter's readings stands for the start or the end of a span.

It is the last one at or before the boundary, if that is at most `boundary_days` old. Otherwise it
is the nearer of those on either side, and the earlier on a tie.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hub.metering.counters import Counter
from hub.model.bills import Closing
from hub.model.meters import Reading, Status
from hub.model.numbers import to_millionths
from hub.model.periods import DAY, local
from hub.model.series import Ints, Series, ints
from hub.model.text import Text

# A reading that lies further from a boundary says little about it.
MAX_DISTANCE_DAYS = 31


@dataclass(frozen=True, slots=True)
class Boundary:
    """A counter's state at a boundary. Amounts are in millionths, as indicated."""

    reading: Reading
    # The use up to it, on the scale of `Counter.totals`.
    total: int
    # How much of that the dial has yet to show, after an estimate that was too high.
    excess: int = 0
    # The scale that it is estimated by, where it stands in for a move's reading.
    divided_by: Text | None = field(default=None, compare=False)


class Boundaries:
    """The readings of one counter that can stand for a boundary.

    Beside the accepted ones, these are the zero after each yearly reset, and real readings below
    an estimate. Those keep the estimate's total until the dial passes it, so nothing is counted
    twice. Where a move or a swap comes first, their own total holds and the use falls back.
    """

    def __init__(
        self, counter: Counter, max_age: int, moves: Callable[[], Sequence[int]], until: int
    ) -> None:
        self.counter = counter
        self._max_age = max_age
        self._readings, self._totals = counter.accepted, counter.totals
        self._excess = np.zeros(len(self._totals), dtype=np.int64)
        self._is_zero = np.zeros(len(self._totals), dtype=bool)
        # The real readings that lie below an estimate.
        self.undercuts = Series.of([])
        if len(self._totals):
            self._add_undercuts(moves)
            self._add_zeros(until)

    def __bool__(self) -> bool:
        return bool(len(self._totals))

    def at(self, edges: Ints, *, as_rows: bool) -> tuple[Ints, NDArray[np.bool_]]:
        """The total at each edge, and whether it rests on an estimate.

        Between rows, no reading from more than half a row later is taken. A long gap's use so
        shows in the row in which it was read, and not in the middle of the gap.
        """
        index = self._indices(edges)
        if as_rows and len(edges) > 2:
            too_late = 2 * (self._readings.times[index] - edges) > np.diff(edges).max()
            too_late &= (edges > edges[0]) & (edges < edges[-1])
            index = np.maximum.accumulate(index - too_late)
        guessed = self._readings.statuses[index] == Status.ESTIMATED
        guessed &= ~np.isin(self._readings.times[index], self.counter.resumptions)
        return self._totals[index], guessed | (self._excess[index] > 0)

    def opening(self, instant: int) -> Boundary:
        """The boundary at the start of a span. After a reset that is zero."""
        return self._shown(int(self._indices(ints([instant]))[0]), instant + 1)

    def closing(self, instant: int) -> Boundary:
        """The boundary at the end of a span. No reading after a reset closes the year before it."""
        return self._shown(int(self._indices(ints([instant]))[0]), instant)

    def last_before(self, instant: int) -> Boundary:
        """The last one at or before an instant, however old, or else the first."""
        return self._shown(self._index_before(instant), instant + 1)

    def around(self, instant: int) -> tuple[Boundary, Boundary] | None:
        """The readings on either side of an instant, within one year of the counter's."""
        before = int(np.searchsorted(self._readings.times, instant, side="right")) - 1
        if before < 0 or before + 1 == len(self._totals) or self._is_zero[before + 1]:
            return None
        return self._boundary(before), self._boundary(before + 1)

    def enclosing(
        self, instant: int, opening: Boundary, closing: Boundary
    ) -> tuple[Boundary, Boundary]:
        """The readings on either side of an instant that lie between two others, or else those.

        An estimate that a later reading refutes is passed over.
        """
        times = opening.reading.time, instant, closing.reading.time - 1
        low, middle, high = np.searchsorted(self._readings.times, times, side="right").tolist()
        totals = self._totals[low:high]
        ceilings = np.minimum.accumulate(np.append(totals, closing.total)[::-1])[:0:-1]
        sound = low + np.flatnonzero(totals == ceilings)
        before, after = sound[sound < middle], sound[sound >= middle]
        return (
            self._boundary(int(before[-1])) if len(before) else opening,
            self._boundary(int(after[0])) if len(after) else closing,
        )

    def as_it_stands(self, reading: Closing | Reading) -> Boundary | None:
        """What is now on record for the time of a reading that a run billed by."""
        found = self._near(reading)
        return found if found.reading.time == reading.time else None

    def as_billed(self, closing: Closing) -> Boundary:
        """A reading that closed an issued run, even if it has since been corrected or voided."""
        near = self._near(closing)
        rise = to_millionths(closing.value - near.reading.value)
        if rollover := to_millionths(self.counter.meter.rollover or 0):
            rise = (rise + rollover // 2) % rollover - rollover // 2
        status = Status.ESTIMATED if closing.estimated else Status.OK
        excess = to_millionths(closing.excess)
        total = near.total - near.excess + rise + excess
        return Boundary(Reading(closing.time, closing.value, status), total, excess)

    def _near(self, reading: Closing | Reading) -> Boundary:
        # At the instant of a reset, a value is the old year's and only zero is the new one's.
        return self._shown(self._index_before(reading.time), reading.time + (not reading.value))

    def _index_before(self, instant: int) -> int:
        return max(int(np.searchsorted(self._readings.times, instant, side="right")) - 1, 0)

    def _indices(self, edges: Ints) -> Ints:
        times = self._readings.times
        after = np.searchsorted(times, edges, side="right")
        before, after = np.maximum(after - 1, 0), np.minimum(after, len(times) - 1)
        age = edges - times[before]
        return np.where((age > self._max_age) & (times[after] - edges < age), after, before)

    def _boundary(self, index: int) -> Boundary:
        reading = self._readings.reading(index)
        return Boundary(reading, int(self._totals[index]), int(self._excess[index]))

    def _shown(self, index: int, zeros_before: int) -> Boundary:
        """The boundary for the reading at an index.

        A later zero has the total of the reading before it, which is the one to show.
        """
        total = int(self._totals[index])
        while index >= 0 and self._is_zero[index] and self._readings.times[index] >= zeros_before:
            index -= 1
        if index < 0:
            return Boundary(self.counter.accepted.reading(0), total)
        return self._boundary(index)

    def _insert(self, at: Ints, new: Series, totals: Ints, excess: Ints, *, zeros: bool) -> None:
        old = self._readings
        self._readings = Series(
            np.insert(old.times, at, new.times),
            np.insert(old.values, at, new.values),
            np.insert(old.statuses, at, Status.OK),
        )
        self._totals = np.insert(self._totals, at, totals)
        self._excess = np.insert(self._excess, at, excess)
        self._is_zero = np.insert(self._is_zero, at, zeros)

    def _add_zeros(self, until: int) -> None:
        counter, times = self.counter, self._readings.times
        first, last = int(times[0]), min(max(int(times[-1]), until), counter.meter.end)
        # The first reading shows the use since the reset before it.
        earlier = counter.resets(max(counter.meter.start, first - 367 * DAY), first - 1)[-1:]
        if resets := [*earlier, *counter.resets(first, last)]:
            zeros = Series.of([(reset, 0, Status.OK) for reset in resets])
            at = np.searchsorted(times, zeros.times, side="right")
            totals = np.where(at > 0, self._totals[at - 1], 0)
            self._insert(at, zeros, totals, zeros.values, zeros=True)

    def _add_undercuts(self, moves: Callable[[], Sequence[int]]) -> None:
        counter, accepted = self.counter, self.counter.accepted
        if len(accepted) == len(counter.readings):
            return
        guessed = accepted.statuses == Status.ESTIMATED
        if not guessed.any():
            return
        guessed &= ~np.isin(accepted.times, counter.resumptions)
        low = counter.readings[counter.readings.statuses == Status.IMPLAUSIBLE]
        follows = np.searchsorted(accepted.times, low.times) - 1
        runs = {
            estimate: self._rising(low[follows == estimate], estimate, guessed)
            for estimate in np.unique(follows[(follows >= 0) & guessed[follows]]).tolist()
        }
        self.undercuts = Series.joined(list(runs.values()))
        if not len(self.undercuts):
            return
        at = np.searchsorted(accepted.times, self.undercuts.times)
        excess = accepted.values[at - 1] - self.undercuts.values
        settling = ints(sorted([*moves(), *filter(None, [counter.meter.removed])]))
        passed = np.searchsorted(settling, accepted.times, side="right")
        settled = np.append(passed, len(settling))[at] > passed[at - 1]
        totals = counter.totals[at - 1] - excess * settled
        self._insert(at, self.undercuts, totals, excess * ~settled, zeros=False)

    def _rising(self, low: Series, estimate: int, guessed: NDArray[np.bool_]) -> Series:
        """Those of the readings after an estimate that are left out only for being below it."""
        accepted, floor = self.counter.accepted, 1
        if len(real := np.flatnonzero(~guessed[:estimate])):
            last = int(real[-1])
            if not self.counter.resets(int(accepted.times[last]), int(accepted.times[estimate])):
                floor = int(accepted.values[last])
        low = low[(low.values >= floor) & (low.values < accepted.values[estimate])]
        resets = self.counter.resets(int(accepted.times[estimate]), int(low.times.max(initial=0)))
        low = low[low.times <= resets[0]] if resets else low
        return low[low.values == np.maximum.accumulate(low.values)]


def days_between(reading: Reading, boundary: int, counter: Counter) -> int:
    """How many calendar days a reading lies from a boundary."""
    zone = counter.zone
    return abs((local(reading.time, zone).date() - local(boundary, zone).date()).days)


def is_far(reading: Reading, boundary: int, counter: Counter) -> bool:
    return days_between(reading, boundary, counter) > MAX_DISTANCE_DAYS
