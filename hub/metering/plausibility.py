"""Plausibility checks of a counter's readings: outliers, drops and rollovers.

A counter only rises. At every drop either the low readings are wrong, or the high ones before
them were a leap, or the counter wrapped. The verdict depends only on the readings in the order
of time, never on the order in which they arrived.
"""

from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from hub.model.meters import Meter
from hub.model.numbers import MILLION
from hub.model.periods import DAY
from hub.model.series import Ints, Series
from hub.model.units import conversion, dimension

# A leap is an outlier at this many times what the meter otherwise suggests.
OUTLIER_FACTOR = 10
# How many readings a leap may last, and how many stray lows may hide its end.
MAX_LEAP = 256
MAX_STRAY_LOWS = 8
# A slow clock shows the old year's value for this long after the yearly reset.
LATE_RESET = 3 * DAY
# By dimension: one step of a coarse dial, which is worth a few crowns.
NEGLIGIBLE_STEP_BACK = {"volume": (100, "l"), "energy": (3, "kWh")}


def negligible_step_back(meter: Meter) -> int:
    """The largest drop that is too small to matter, in millionths as the meter indicates them.

    Water flows back a little and registers are rounded, so such a drop is no sign of a swap.
    """
    amount, unit = NEGLIGIBLE_STEP_BACK.get(dimension(meter.unit), (0, meter.unit))
    return int(amount * MILLION * conversion(unit, meter.unit) / Fraction(meter.factor))


@dataclass(slots=True)
class Verdict:
    implausible: NDArray[np.bool_]
    # The first reading after each rollover.
    wraps: list[int] = field(default_factory=list)
    # Each drop that was settled, and the first reading that is as high again, or else the length.
    drops: list[tuple[int, int]] = field(default_factory=list)


def judge(
    readings: Series, sure: NDArray[np.bool_], *, rollover: int | None, restarted: bool
) -> Verdict:
    """Judge readings between two resets. If `restarted`, the first is the reset's own zero.

    A `sure` reading is a person's word: it is never a leap, and needs no later one to wrap.
    """
    return _Judge(readings, sure, rollover, restarted).verdict()


class _Judge:
    def __init__(
        self, readings: Series, sure: NDArray[np.bool_], rollover: int | None, restarted: bool
    ) -> None:
        self._times, self._values = readings.times, readings.values
        self._rollover = rollover
        self._restarted = restarted
        self._sure = sure
        self._verdict = Verdict(np.zeros(len(readings), dtype=bool))

    def verdict(self) -> Verdict:
        judged = 0
        for drop in (np.flatnonzero(np.diff(self._values) < 0) + 1).tolist():
            if drop > judged:
                judged = self._settle(drop)
        return self._verdict

    def _settle(self, drop: int) -> int:
        """Explain the drop at an index, and return the index of the next accepted reading."""
        implausible = self._verdict.implausible
        recovery = self._next_at_least(int(self._values[drop - 1]), drop)
        self._verdict.drops.append((drop, recovery))
        accepted = self._accepted_before(drop)
        for low in range(drop, min(recovery, drop + MAX_STRAY_LOWS)):
            if len(leap := self._leap(accepted, low, recovery)):
                self._reinstate(leap, low)
                implausible[leap] = implausible[drop:low] = True
                return low
        if (wrap := self._first_after_rollover(drop, recovery)) is not None:
            implausible[drop:wrap] = True
            self._verdict.wraps.append(wrap)
            return wrap
        implausible[drop:recovery] = True
        return recovery

    def _reinstate(self, leap: Ints, low: int) -> None:
        """Readings amid a leap were left out only for being below it."""
        implausible, values = self._verdict.implausible, self._values
        last = values[self._accepted_before(int(leap[0]))[-1]]
        for index in range(leap[0], leap[-1]):
            if values[index] and last <= values[index] <= values[low]:
                implausible[index], last = False, values[index]

    def _next_at_least(self, value: int, start: int) -> int:
        size = 64
        while start < len(self._values):
            if len(found := np.flatnonzero(self._values[start : start + size] >= value)):
                return start + int(found[0])
            start, size = start + size, size * 4
        return len(self._values)

    def _accepted_before(self, index: int) -> Ints:
        since = max([0, index - MAX_LEAP, *self._verdict.wraps[-1:]])
        return since + np.flatnonzero(~self._verdict.implausible[since:index])

    def _leap(self, accepted: Ints, low: int, recovery: int) -> Ints:
        """The accepted readings that those from `low` to `recovery` take back, if any."""
        times, values, none = self._times, self._values, accepted[:0]
        kept = int(np.searchsorted(values[accepted], values[low], side="right"))
        leap = accepted[kept:]
        if not kept or self._sure[leap].any():
            return none
        base = int(accepted[kept - 1])
        if self._restarted and base == 0 and times[leap[-1]] - times[0] <= LATE_RESET:
            return leap if recovery - low >= len(leap) or recovery == len(values) else none
        # Zero is what a failing meter shows, so it is no witness.
        witnesses = np.count_nonzero(values[low:recovery])
        if len(leap) == 1 and witnesses >= 2 and values[base] > 0:
            return leap
        outvoted = witnesses > len(leap) or (witnesses > 0 and recovery == len(values))
        return leap if outvoted and self._is_outlier(accepted, kept, low, recovery) else none

    def _is_outlier(self, accepted: Ints, kept: int, low: int, recovery: int) -> bool:
        times, values = self._times, self._values
        oldest, base, first, last = (int(accepted[index]) for index in (0, kept - 1, kept, -1))
        lasted = int(times[first] - times[base])

        def at_the_pace(start: int, end: int) -> float:
            seconds = int(times[end] - times[start])
            return int(values[end] - values[start]) * lasted / seconds if seconds else 0

        suggested = max(
            int(values[low] - values[base]),
            int(values[last] - values[first]),
            at_the_pace(first, last),
            at_the_pace(low, recovery - 1),
            at_the_pace(oldest, base) if oldest < base else int(values[base]) / OUTLIER_FACTOR,
        )
        return int(values[first] - values[base]) > OUTLIER_FACTOR * suggested

    def _first_after_rollover(self, drop: int, recovery: int) -> int | None:
        """The first of the low readings that a rollover explains."""
        values, rollover = self._values, self._rollover
        high = int(values[drop - 1])
        if rollover is None or high >= rollover:
            return None
        lows = values[drop:recovery]
        wrapped = np.flatnonzero((lows >= 0) & (2 * (rollover - high + lows) < rollover))
        if not len(wrapped):
            return None
        wrap = drop + int(wrapped[0])
        confirmed = recovery - wrap >= 2 or self._sure[wrap]
        if not confirmed or not values[wrap:recovery].any():
            return None
        if recovery < len(values) and 2 * int(values[recovery] - values[recovery - 1]) >= rollover:
            # It jumped back up. Unless that was a short leap in turn, the lows were the fault.
            falls = np.flatnonzero(values[recovery : 2 * recovery - wrap] < high)
            return wrap if len(falls) else None
        return wrap
