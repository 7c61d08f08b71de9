"""An estimate as an interval meter's values, at the times at which it would have sent them."""

from fractions import Fraction
from itertools import pairwise

import numpy as np

from hub.model.display_names import unit_symbol
from hub.model.meters import Status
from hub.model.periods import DAY, HOUR
from hub.model.rounding import rounded
from hub.model.series import Series
from hub.model.text import Text
from hub.readings.estimates.counters import DECIMALS, Expectation
from hub.readings.estimates.failure import Failure
from hub.readings.estimates.profile import Profile
from hub.readings.meter_change import millionths

MIN_STEP_SECONDS = 15 * 60


def interval_estimate(failure: Failure, expect: Expectation) -> tuple[Series, Fraction]:
    """The values to set, and their sum."""
    profile = Profile.of(failure.days, failure.subject.zone, expect(failure, failure.days))
    times = _times(failure)
    # Rounding the running sum keeps the values adding up to the estimate.
    sums = [
        Fraction(rounded(profile.between(failure.start, at), DECIMALS))
        for at in (failure.start, *times[1:], failure.end)
    ]
    rows = [
        (at, millionths(high - low), Status.ESTIMATED)
        for at, (low, high) in zip(times, pairwise(sums), strict=True)
    ]
    text = Text(
        "Estimated from {first} to {last}: {use} {unit}",
        first=failure.days.first,
        last=failure.days.last,
        use=sums[-1],
        unit=unit_symbol(failure.meter.unit),
    )
    failure.working.append(text)
    return Series.of(rows), sums[-1]


def _times(failure: Failure) -> list[int]:
    """The times at the meter's own interval, so that a later real value replaces an estimate."""
    start, end, zone = failure.start, failure.end, failure.subject.zone
    known = failure.subject.sound_readings().between(start - 366 * DAY, end + 62 * DAY)
    step = int(np.median(np.diff(known.times))) if len(known) > 1 else DAY
    if step < DAY - HOUR:
        step = max(step, MIN_STEP_SECONDS)
        nearest = int(known.times[np.abs(known.times - start).argmin()])
        return list(range(start + (nearest - start) % step, end, step)) or [start]
    edges = failure.days.edges(zone, "month" if step >= 28 * DAY else "day")
    return [max(at, start) for at in edges[:-1]]
