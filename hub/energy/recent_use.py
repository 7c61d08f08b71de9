"""Recent consumption without judging years of readings, wherever that gives the same figures."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from hub.auth.building_view import BuildingView
from hub.metering.boundaries import MAX_DISTANCE_DAYS
from hub.metering.measurements import Measurements
from hub.model.meters import Meter
from hub.model.numbers import to_millionths
from hub.model.periods import DAY
from hub.model.series import Series


@dataclass(frozen=True)
class _Recent(Measurements):
    since: int = 0

    def within_life(self, meter: Meter, first: int, last: int) -> Series:
        return super().within_life(meter, max(first, self._undoubted_from(meter)), last)

    def _undoubted_from(self, meter: Meter) -> int:
        """Readings that only rise, from the highest value so far, owe nothing to earlier ones."""
        if meter.kind != "counter" or meter.reset or meter.final is not None:
            return meter.start
        tail = self.store.holding(meter.number, self.since, meter.end).series()
        if not len(tail) or tail.statuses.any() or (np.diff(tail.values) < 0).any():
            return meter.start
        if (np.diff(tail.times) > MAX_DISTANCE_DAYS * DAY).any():
            # A move in that gap is divided as in its bill, which looks further back.
            return meter.start
        time, value = int(tail.times[0]), int(tail.values[0])
        in_time = meter.start < time <= self.since
        if not in_time or value < to_millionths(meter.initial or 0):
            return meter.start
        return meter.start if self.store.exceeds(meter.number, meter.start, time, value) else time


def recent(view: BuildingView, since: int) -> BuildingView:
    """The same view, for the consumption of times from `since` on and for nothing else."""
    limited, source = copy(view), view._source
    limited._source = _Recent(
        source.site,
        source.store,
        source.settings,
        source.handovers,
        source.billed_period,
        since=since,
    )
    return limited
