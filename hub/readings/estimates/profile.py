"""What a method expects of each day, whatever kind of meter it is written to."""

from bisect import bisect_right
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from zoneinfo import ZoneInfo

from hub.model.periods import Period, local


@dataclass(frozen=True, slots=True)
class Profile:
    """An amount for each day, spread evenly over the day."""

    edges: list[int]
    sums: list[Fraction]

    @classmethod
    def of(cls, days: Period, zone: ZoneInfo, amounts: list[Fraction]) -> "Profile":
        return cls(days.edges(zone, "day"), list(accumulate(amounts, initial=Fraction(0))))

    def between(self, start: int, end: int) -> Fraction:
        return self._until(end) - self._until(start)

    def _until(self, instant: int) -> Fraction:
        day = min(bisect_right(self.edges, instant), len(self.edges) - 1) - 1
        passed = Fraction(instant - self.edges[day], self.edges[day + 1] - self.edges[day])
        return self.sums[day] + passed * (self.sums[day + 1] - self.sums[day])


def days_over(start: int, end: int, zone: ZoneInfo) -> Period:
    return Period(local(start, zone).date(), local(end - 1, zone).date())
