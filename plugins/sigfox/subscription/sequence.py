"""Which frames are missing, by their sequence numbers. Frames may arrive in any order."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..frames import SEQUENCE_NUMBERS

# Older gaps stay counted, but can no longer be filled.
MAX_OPEN_GAPS = 200


class Point(NamedTuple):
    time: int
    number: int

    def steps_to(self, later: "Point") -> int:
        """How far the sequence number went forward. Zero if it went back, which is a restart."""
        steps = (later.number - self.number) % SEQUENCE_NUMBERS
        return steps if steps <= SEQUENCE_NUMBERS // 2 else 0

    def precedes(self, other: "Point") -> bool:
        return self.time < other.time or (self.time == other.time and self.steps_to(other) > 0)


class Gap(NamedTuple):
    """The space between two frames that were heard."""

    before: Point
    after: Point

    @property
    def missing(self) -> int:
        return max(self.before.steps_to(self.after) - 1, 0)

    @property
    def is_restart(self) -> bool:
        return not self.before.steps_to(self.after)

    def likely_times(self) -> list[int]:
        """When the missing frames were sent, if evenly spaced."""
        start, span, steps = self.before.time, self.after.time - self.before.time, self.missing + 1
        return [start + span * step // steps for step in range(1, steps)]


@dataclass(slots=True)
class Run:
    """One device's first and last frame, and the gaps between them."""

    first: Point
    last: Point
    gaps: list[Gap] = field(default_factory=list)

    @classmethod
    def from_json(cls, stored: list[Any]) -> "Run":
        first, last, gaps = stored
        return cls(Point(*first), Point(*last), [Gap(Point(*a), Point(*b)) for a, b in gaps])

    def as_json(self) -> list[Any]:
        gaps = [[list(gap.before), list(gap.after)] for gap in self.gaps]
        return [list(self.first), list(self.last), gaps]

    def add(self, point: Point) -> tuple[list[Gap], list[Gap]]:
        """Take in a frame that is no copy. Returns the gaps that it ends and those it makes."""
        ended = []
        if self.last.precedes(point):
            made, self.last = [Gap(self.last, point)], point
        elif point.precedes(self.first):
            made, self.first = [Gap(point, self.first)], point
        else:
            ended = [g for g in self.gaps if g.before.precedes(point) and point.precedes(g.after)]
            made = [p for g in ended for p in (Gap(g.before, point), Gap(point, g.after))]
        made = [gap for gap in made if gap.missing or gap.is_restart]
        self.gaps = sorted([gap for gap in self.gaps if gap not in ended] + made)[-MAX_OPEN_GAPS:]
        return ended, made
