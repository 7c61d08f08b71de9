"""What a sensor showed on average, and whether it still speaks."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from hub.alarms.rhythm import allowing_for
from hub.model.messages import now
from hub.model.meters import Status
from hub.model.numbers import MILLION
from hub.model.series import Series, ints
from hub.portal.charts import Point

# A mean over less of its time than this is incomplete.
COVERED = 0.9


def silence(readings: Series) -> int:
    """After how many seconds without a reading the last value is out of date."""
    return allowing_for(float(np.median(np.diff(readings.times))) if len(readings) > 1 else 0)


def means(readings: Series, edges: Sequence[int]) -> list[Point]:
    """A value holds until the next, but not through a silence: a chart shows that as a gap."""
    if not len(readings):
        return [Point()] * (len(edges) - 1)
    times, cuts = readings.times, ints(edges)
    held = np.clip(np.minimum(np.append(times[1:], now()), now()) - times, 0, silence(readings))
    before = np.maximum(np.searchsorted(times, cuts, side="right") - 1, 0)
    into = np.clip(cuts - times[before], 0, held[before])

    def integrals(values: NDArray[np.float64]) -> list[float]:
        sums = np.append(0, np.cumsum(values * held))
        spans: list[float] = np.diff(sums[before] + values[before] * into).tolist()
        return spans

    columns = (
        integrals(np.ones(len(times))),
        integrals(readings.values / MILLION),
        integrals((readings.statuses == Status.ESTIMATED) * 1.0),
        np.diff(cuts).tolist(),
    )
    return [
        Point(Fraction(area / seconds), guessed > 0, seconds < COVERED * length)
        if seconds
        else Point()
        for seconds, area, guessed, length in zip(*columns, strict=True)
    ]
