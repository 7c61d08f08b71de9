"""A site together with its readings: what every calculation starts from."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from hub.metering.bounds import value_bounds
from hub.metering.counters import Counter
from hub.metering.settings import MeteringSettings
from hub.model.meters import Meter, Status
from hub.model.numbers import to_millionths
from hub.model.periods import DAY, END_OF_TIME, FIRST_INSTANT, Period, Step
from hub.model.runs import Handover
from hub.model.series import Ints, Series
from hub.model.site import Site
from hub.model.swaps import Predecessors, swapped_pairs
from hub.store.blocks import DamagedBlock
from hub.store.readings import Readings, Stored

# The calculations import this module, so the methods that offer them import them late.
if TYPE_CHECKING:
    from hub.metering.consumption import Consumption
    from hub.metering.heating_days import HeatingDays
    from hub.metering.outdoor import Outdoor
    from hub.metering.use import Use

MAX_CACHED_COUNTERS = 16
# About 10 MB.
MAX_CACHED_READINGS = 300_000


@dataclass(frozen=True, slots=True)
class Measurements:
    """A building with its readings. Use it only within the `Hub.measuring` that gave it."""

    # The building, and any that lends it an outdoor sensor.
    site: Site
    store: Readings
    # The table `[metering]` of hub.toml.
    settings: MeteringSettings
    # What the issued runs that end on a day left to the next period, the most relevant first.
    handovers: Callable[[date], Sequence[Handover]] = field(default=lambda day: ())
    # The period of the issued run that billed a flat on a day and on the day before.
    billed_period: Callable[[str, date], Period | None] = field(default=lambda flat, day: None)
    # The instants between which its user looks at counters. Damage elsewhere is passed over.
    needed: tuple[int, int] = (FIRST_INSTANT, END_OF_TIME)
    # The recorded swaps, which tell apart meters that were replaced together.
    predecessors: Predecessors = field(default=lambda meters: {})
    _counters: dict[Meter, Counter] = field(default_factory=dict)

    def needing(self, start: int, end: int) -> Measurements:
        """The same, but `counter` refuses only damage between these instants."""
        return replace(self, needed=(start, end), _counters={})

    def counter(self, meter: Meter) -> Counter:
        """One placement of a counter, with its readings judged."""
        if meter not in self._counters:
            # Kept for the next few calls only, so that memory does not grow with the building.
            while (
                len(self._counters) >= MAX_CACHED_COUNTERS
                or sum(len(c.readings) for c in self._counters.values()) > MAX_CACHED_READINGS
            ):
                del self._counters[next(iter(self._counters))]
            self._counters[meter] = self._judged(meter)
        return self._counters[meter]

    def with_successors(self, meter_ids: Iterable[str]) -> list[Meter]:
        """Some meters' placements, and those of the meters that have replaced them in turn."""
        pairs = swapped_pairs(self.site.meters, self.predecessors)
        successors, found = {pair.old.id: pair.new.id for pair in pairs}, dict[str, None]()
        for meter_id in meter_ids:
            while meter_id not in found:
                found[meter_id] = None
                meter_id = successors.get(meter_id, meter_id)
        return [meter for meter_id in found for meter in self.site.placements(meter_id)]

    def ready_use(self, meter: Meter, edges: Ints) -> Use | None:
        """A meter's interpolated use, from a source that has it without any calculation."""
        return None

    def prepare(self, meter: Meter, edges: Ints, openings: Sequence[int]) -> None:
        """Say where a meter's use is about to be cut, and where it opens as a bill's period does.

        Only a source that does not read whole histories has anything to do.
        """

    def _judged(self, meter: Meter) -> Counter:
        with suppress(DamagedBlock):
            readings = self.within_life(meter, meter.start, meter.end)
            return Counter(meter, readings, self.site.zone(meter.place))
        from hub.metering.damage import counter_around_damage

        return counter_around_damage(self, meter)

    def within_life(self, meter: Meter, first: int, last: int) -> Series:
        """A placement's readings in a range, with its initial and final value."""
        first, last = max(first, meter.start), min(last, meter.end)
        return self.with_life_ends(meter, self.store.series(meter.number, first, last), first, last)

    def with_life_ends(self, meter: Meter, stored: Series, first: int, last: int) -> Series:
        """As `within_life`, from readings that are at hand."""
        stored = stored.between(meter.start, meter.end)
        ends = _life_ends(meter).between(first, last)
        if meter.kind == "counter" and meter.final is not None and len(stored):
            # A dead meter's final value lacks the use that was estimated up to its removal.
            closing = stored.reading(-1)
            estimated = (closing.time, closing.status) == (meter.end, Status.ESTIMATED)
            if estimated and closing.value > meter.final:
                ends = ends[ends.times != meter.end]
        readings = stored.overlaid(ends)
        return value_bounds(self.site, meter).judged(readings)

    def holding(self, meter: Meter, first: int, last: int) -> Series:
        """A gauge's judged readings from the one that holds at `first`, or earlier."""
        bounds, last = value_bounds(self.site, meter), min(last, meter.end)
        since, step = first, 32 * DAY
        while True:
            stored = _with_life_ends(meter, self.store.holding(meter.number, since, last))
            series = bounds.judged(stored.series().between(meter.start, last))
            # An impossible value does not hold, so the one before it is needed. The first value
            # of its life comes with any range, and tells nothing of what lies between.
            before = series.between(meter.start + 1, first)
            hidden = Status.IMPLAUSIBLE in before.statuses and not len(before.accepted())
            if not hidden or since <= meter.start:
                return series
            since, step = max(min(since, int(before.times[0])) - step, meter.start), 4 * step

    def holding_all(self, meters: Sequence[Meter], first: int, last: int) -> list[Stored]:
        """As `holding`, but still packed: not judged, and perhaps from before a meter's start."""
        lasts = [(meter.number, min(last, meter.end)) for meter in meters]
        return list(map(_with_life_ends, meters, self.store.holding_all(lasts, first)))

    def gauge(self, meter: Meter, first: int, last: int) -> Series:
        """A sensor's accepted readings from the one that holds at `first`, with its offset."""
        series = self.holding(meter, first, last).accepted()
        return Series(series.times, series.values + to_millionths(meter.offset), series.statuses)

    def on_record(
        self, meter_id: str, first: int = FIRST_INSTANT, last: int = END_OF_TIME
    ) -> Series:
        """A meter's readings with their statuses. Those outside its life are implausible."""
        with suppress(DamagedBlock):
            return self._on_record(meter_id, first, last)
        from hub.metering.damage import record_around_damage

        return record_around_damage(self, meter_id, first, last)

    def _on_record(self, meter_id: str, first: int, last: int) -> Series:
        placements = self.site.placements(meter_id)
        record = self.store.series(placements[0].number, first, last)
        record.statuses[record.statuses != Status.VOID] = Status.IMPLAUSIBLE
        for meter in placements:
            if meter.kind == "counter":
                own = self.counter(meter).readings.between(first, last)
            else:
                own = self.within_life(meter, first, last)
                offset = to_millionths(meter.offset) if meter.kind == "gauge" else 0
                np.add(own.values, offset, out=own.values)
            record = record.overlaid(own)
        return record

    def consumption(
        self, meter_id: str, period: Period, by: Step | None = None, *, interpolate: bool = False
    ) -> Consumption:
        """What a meter used, converted by its factor. For a sensor: its mean."""
        from hub.metering.consumption import meter_consumption

        return meter_consumption(self, meter_id, period, by, interpolate=interpolate)

    def place_consumption(
        self,
        place_id: str,
        medium: str,
        period: Period,
        by: Step | None = None,
        *,
        interpolate: bool = False,
    ) -> Consumption:
        """The sum of the sub-meters at and below a place; of sensors, their mean."""
        from hub.metering.consumption import place_consumption

        return place_consumption(self, place_id, medium, period, by, interpolate=interpolate)

    def indicated_use(self, meter: Meter, edges: Sequence[int]) -> Use:
        """What one placement measured between each two instants, before its factor."""
        from hub.metering.use import indicated_use

        return indicated_use(self, meter, edges)

    def heating_days(self, building_id: str, period: Period) -> HeatingDays:
        """The days on which a building was heated."""
        from hub.metering.heating_days import heating_days

        return heating_days(self, building_id, period)

    def outdoor_temperature(self, building_id: str, period: Period) -> Outdoor:
        """A building's outdoor temperature, from its primary sensor or the backup."""
        from hub.metering.outdoor import outdoor_temperature

        return outdoor_temperature(self, building_id, period)


def _with_life_ends(meter: Meter, stored: Stored) -> Stored:
    if meter.initial is None and meter.final is None:
        return stored
    return Stored(stored.blocks, stored.rows.overlaid(_life_ends(meter)))


def _life_ends(meter: Meter) -> Series:
    ends = [(meter.installed, meter.initial), (meter.removed, meter.final)]
    rows = {at: to_millionths(value) for at, value in ends if at is not None and value is not None}
    return Series.of([(at, value, Status.OK) for at, value in rows.items()])
