"""The source of charts' consumption: the usual figures, from summaries."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from hub.metering.boundaries import MAX_DISTANCE_DAYS
from hub.metering.counters import Counter
from hub.metering.downsampled import DownsampledCounter
from hub.metering.measurements import Measurements
from hub.metering.monthly_totals import MonthlyTotals, monthly_totals
from hub.metering.moves import moves_at
from hub.metering.use import Use, seconds_outside
from hub.model.meters import Meter
from hub.model.periods import DAY, END_OF_TIME, FIRST_INSTANT, ONE_DAY, local
from hub.model.series import Ints
from hub.store.summaries import local_month_starts

# A move between readings that are no further apart is surely a read one.
MAX_READ_GAP = (MAX_DISTANCE_DAYS - 2) * DAY
MAX_COUNTERS_KEPT = 16


@dataclass(frozen=True)
class _ForChart(Measurements):
    """Its counters are exact around their flat's moves, and around what `prepare` was told."""

    _downsampled: dict[Meter, DownsampledCounter] = field(default_factory=dict)
    # By building, medium and edges.
    _monthly: dict[tuple[str, str, bytes], dict[Meter, tuple[MonthlyTotals, int]]] = field(
        default_factory=dict
    )

    def counter(self, meter: Meter) -> Counter:
        return self._of(meter).judged()

    def ready_use(self, meter: Meter, edges: Ints) -> Use | None:
        if meter.kind != "counter":
            return None
        building = self.site.building_of(meter.place).id
        if (key := (building, meter.medium, edges.tobytes())) not in self._monthly:
            self._monthly[key] = self._monthly_totals(building, meter.medium, edges)
        if (found := self._monthly[key].get(meter)) is None:
            return None
        totals, row = found
        covered = totals.covered[row].tolist()
        first, last = totals.read_between[row].tolist()
        distances = seconds_outside(first, last, np.clip(edges, meter.start, meter.end))
        return Use(totals.amounts(row), covered, [False] * len(covered), [], distances=distances)

    def _monthly_totals(
        self, building: str, medium: str, edges: Ints
    ) -> dict[Meter, tuple[MonthlyTotals, int]]:
        site, zone = self.site, self.site.zone(building)
        if not np.isin(edges, local_month_starts(zone.key)).all():
            return {}
        meters = [
            meter
            for rows in site.meters.values()
            for meter in rows
            if (meter.kind, meter.medium) == ("counter", medium)
            if site.building_of(meter.place).id == building
        ]
        totals = monthly_totals(self.store, meters, zone, edges)
        return {meter: (totals, row) for row, meter in enumerate(totals.meters)} if totals else {}

    def prepare(self, meter: Meter, edges: Ints, openings: Sequence[int]) -> None:
        if meter.kind != "counter":
            return
        counter, zone = self._of(meter), self.site.zone(meter.place)
        times = counter.exact_around(edges).accepted.times
        around = np.concatenate([[FIRST_INSTANT], times, [END_OF_TIME]])

        def gap_at(instant: int) -> int:
            """The time between its readings, or 0 unless that reaches the edges."""
            after = int(times.searchsorted(instant))
            low, high = around[after : after + 2].tolist()
            return high - low if low <= edges[-1] and edges[0] <= high else 0

        if any(gap_at(move) > MAX_READ_GAP for move in moves_at(self.site, meter)):
            # An unread move is divided as in its bill, whose period may be any.
            counter.exact_between(FIRST_INSTANT, END_OF_TIME)
        for opening in openings:
            if opening == edges[0] or gap_at(opening):
                runs = self.handovers(local(opening, zone).date() - ONE_DAY)
                closings = [run.closings[meter.id] for run in runs if meter.id in run.closings]
                counter.exact_around([closing.time for closing in closings])

    def _of(self, meter: Meter) -> DownsampledCounter:
        if meter not in self._downsampled:
            if len(self._downsampled) >= MAX_COUNTERS_KEPT:
                del self._downsampled[next(iter(self._downsampled))]
            # Of its own, so that no reference cycle holds the readings.
            plain = Measurements(self.site, self.store, self.settings)
            counter = DownsampledCounter(plain, meter)
            counter.exact_around(moves_at(self.site, meter))
            self._downsampled[meter] = counter
        return self._downsampled[meter]


def for_chart(source: Measurements) -> Measurements:
    """The same source, for consumption within one snapshot and for nothing else.

    The figures are the same. The findings are not, as they need every reading, and nor is the
    `reading_distance` of what is interpolated.
    """
    given = source.site, source.store, source.settings, source.handovers, source.billed_period
    return _ForChart(*given)
