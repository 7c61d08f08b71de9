"""A counter as a total that never falls and takes no leap on trust.

Home Assistant reads a fall as a new meter and keeps a leap in its statistics for good. The hub
knows a leap only once later readings take it back, so an outsized step waits for them here.
Amounts are in millionths.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from statistics import median

# A step is an outlier at this many times the largest of the steps before it.
OUTLIER_FACTOR = 10
STEPS_COMPARED = 256
# For a counter that has not been seen to move: the part of its value that it may rise by.
FIRST_STEP = Fraction(1, 100)
# How many later readings confirm such a step.
CONFIRMING_READINGS = 3


@dataclass(frozen=True, slots=True)
class Mark:
    """What was last published."""

    time: int
    value: int
    total: int


@dataclass(frozen=True, slots=True)
class Accepted:
    """A counter's plausible readings. `totals` run on through rollovers and yearly resets."""

    times: Sequence[int]
    values: Sequence[int]
    totals: Sequence[int]

    def believed(self) -> int:
        """How many of the readings come before a step that still waits to be confirmed."""
        count = len(self.times)
        for index in range(max(count - CONFIRMING_READINGS, 1), count):
            if self.totals[index] - self.totals[index - 1] > self._ordinary_step(index):
                return index
        return count

    def advance(self, last: Mark | None, factor: Fraction) -> Mark | None:
        """What to publish now. It is `last` while there is nothing newer to believe."""
        newest = self.believed() - 1
        if newest < 0 or (last and self.times[newest] < last.time):
            return last
        time, value = self.times[newest], self.values[newest]
        if last is None:
            return Mark(time, value, round(value * factor))
        step = self._step_since(last, newest)
        return last if step < 0 else Mark(time, value, last.total + round(step * factor))

    def _step_since(self, last: Mark, newest: int) -> int:
        at = bisect_left(self.times, last.time)
        step = self.totals[newest] - self.totals[at] + self.values[at] - last.value
        if last.time >= self.times[0] and step >= -self._ordinary_step(newest):
            return step
        # The meter was fitted anew, or what was published has proved far too high. It would
        # never catch up, so the total goes on from where it is.
        before = max(bisect_right(self.times, last.time) - 1, 0)
        return self.totals[newest] - self.totals[before]

    def _ordinary_step(self, index: int) -> float:
        """The most by which the reading at an index may rise without raising a doubt."""
        earlier = slice(max(index - STEPS_COMPARED, 0), index)
        largest = max((b - a for a, b in pairwise(self.totals[earlier])), default=0)
        if not largest:
            return float(self.values[max(index - 1, 0)] * FIRST_STEP)
        usual_wait = median(b - a for a, b in pairwise(self.times[earlier]))
        waits = (self.times[index] - self.times[index - 1]) / usual_wait
        return largest * max(OUTLIER_FACTOR, waits)
