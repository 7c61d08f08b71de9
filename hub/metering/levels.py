"""What a gauge or a contact showed between instants. Each value holds until the next."""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from hub.metering.measurements import Measurements
from hub.model.meters import Meter, Status
from hub.model.numbers import MILLION
from hub.model.series import Ints


@dataclass(frozen=True, slots=True)
class Level:
    seconds: int
    # Value x seconds. For a contact that is the time it was on.
    area: Fraction
    low: Fraction
    high: Fraction
    # How often a contact went on.
    switches: int
    estimated: bool

    def __add__(self, other: "Level") -> "Level":
        return Level(
            self.seconds + other.seconds,
            self.area + other.area,
            min(self.low, other.low),
            max(self.high, other.high),
            self.switches + other.switches,
            self.estimated or other.estimated,
        )

    def scaled(self, scale: Fraction) -> "Level":
        return replace(self, area=self.area * scale, low=self.low * scale, high=self.high * scale)

    @property
    def mean(self) -> Fraction:
        return self.area / self.seconds


def levels(
    source: Measurements, meter: Meter, edges: Ints, *, interpolate: bool = False
) -> list[Level | None]:
    """A level for each span between edges; None before the first reading and after removal."""
    # Charts draw a line towards the next reading, which may lie beyond the last edge.
    series = source.gauge(meter, int(edges[0]), meter.end if interpolate else int(edges[-1]))
    if not len(series):
        return [None] * (len(edges) - 1)
    edges = np.clip(edges, series.times[0], meter.end)
    marks = np.union1d(edges, series.between(int(edges[0]), int(edges[-1])).times)
    held = np.searchsorted(series.times, marks, side="right") - 1
    values = series.values
    rises = np.zeros(len(marks), dtype=bool)
    if meter.kind == "binary":
        values = np.where(values != 0, MILLION, 0)
        rises = np.isin(marks, series.times[1:][np.diff(values) > 0])
    starts, ends = values[held][:-1], values[held][:-1]
    if interpolate and meter.kind == "gauge":
        line = np.rint(np.interp(marks, series.times, values)).astype(np.int64)
        starts, ends = line[:-1], line[1:]
    # Python's integers, because a year of large values overflows 64 bits.
    doubled = ((starts + ends).astype(object) * np.diff(marks).astype(object)).tolist()
    lows, highs = np.minimum(starts, ends), np.maximum(starts, ends)
    guessed = series.statuses[held] == Status.ESTIMATED
    return [
        Level(
            int(marks[high] - marks[low]),
            Fraction(sum(doubled[low:high]), 2 * MILLION),
            Fraction(int(lows[low:high].min()), MILLION),
            Fraction(int(highs[low:high].max()), MILLION),
            int(rises[low:high].sum()),
            bool(guessed[low:high].any()),
        )
        if low < high
        else None
        for low, high in pairwise(np.searchsorted(marks, edges).tolist())
    ]
