"""Values beyond their limits. Pure functions of readings and of `now`."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from hub.model.alarms import Threshold
from hub.model.numbers import from_millionths, to_millionths
from hub.model.series import Series


@dataclass(frozen=True, slots=True)
class Breach:
    since: int
    # The worst of its values.
    value: Decimal
    too_high: bool


def breach(readings: Series, limits: Threshold, after: int, until: int) -> Breach | None:
    """The last run of values beyond a limit that lasted long enough, and ended after `after`.

    The newest value is taken to hold `until` then.
    """
    values, side = readings.values, np.zeros(len(readings), np.int64)
    if limits.high is not None:
        side += values > to_millionths(limits.high)
    if limits.low is not None:
        side -= values < to_millionths(limits.low)
    starts = np.flatnonzero(np.diff(side, prepend=2)).tolist()
    for first, end in reversed(list(zip(starts, [*starts[1:], len(side)], strict=False))):
        if end < len(side) and readings.times[end] <= after:
            break
        reached = until if end == len(side) else int(readings.times[end - 1])
        if side[first] and reached - readings.times[first] >= limits.minutes * 60:
            too_high = bool(side[first] > 0)
            worst = values[first:end].max() if too_high else values[first:end].min()
            return Breach(int(readings.times[first]), from_millionths(int(worst)), too_high)
    return None


def is_within(value: int, limits: Threshold) -> bool:
    above = limits.high is not None and value > to_millionths(limits.high)
    return not above and (limits.low is None or value >= to_millionths(limits.low))
