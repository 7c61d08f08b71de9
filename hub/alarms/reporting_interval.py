"""How long a meter may be silent, from how often it has reported. These functions are pure."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hub.model.periods import DAY, HOUR
from hub.model.series import Ints

# Deliveries of files are watched once this many were seen, if they come at least weekly.
MIN_DELIVERIES = 6
DELIVERIES_REMEMBERED = 14
SLOWEST_DELIVERY = 9 * DAY


@dataclass(frozen=True, slots=True)
class ReportingState:
    """When a meter last reported, and after how many seconds its silence is a fault."""

    last: int | None
    # None for a meter that is not expected to report by itself.
    timeout: int | None
    # Where the silence is counted from: the last report, or else when the watch began.
    since: int

    def is_stale(self, now: int) -> bool:
        return self.timeout is not None and now - self.since > self.timeout


def allowing_for(gap: float) -> int:
    """Radio loses some messages, so a few in a row are no fault."""
    return int(3.5 * gap + 2 * HOUR)


def days_with(times: Ints) -> int:
    """On how many days these rising times fall."""
    days = times // DAY
    return int(np.count_nonzero(days[1:] != days[:-1])) + 1 if len(days) else 0


def timeout_by_readings(times: Ints, *, sparse: bool = False) -> int:
    """Pauses that recur, such as nights or weekends, are allowed for. One outage is not.

    Where readings are `sparse`, the longest pause is the interval. With too few, it is a day.
    """
    if len(times) < 3 or times[-1] - times[0] < HOUR:
        return allowing_for(max([DAY, *np.diff(times)]))
    gaps = np.sort(np.diff(times))
    recurring = gaps[-1] if sparse else gaps[-min(3, len(gaps))]
    return max(allowing_for(float(gaps[len(gaps) // 2])), 2 * int(recurring))


def timeout_by_deliveries(waits: Sequence[int]) -> int | None:
    """How long a meter may be silent, from how often its readings are delivered.

    `waits` has the age of the newest reading each time that newer ones came.
    """
    if len(waits) < MIN_DELIVERIES:
        return None
    usual = sorted(waits)[-2 if len(waits) >= DELIVERIES_REMEMBERED else -1]
    return None if usual > SLOWEST_DELIVERY else 2 * usual + 3 * HOUR
