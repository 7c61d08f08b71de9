"""A building's outdoor temperature, from its primary sensor and its backup."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hub.metering.impossible import impossible_values
from hub.metering.measurements import Measurements
from hub.metering.room_weights import is_thermometer
from hub.model.errors import HubError
from hub.model.meters import Status
from hub.model.periods import DAY, END_OF_TIME, HOUR, ONE_DAY, Period
from hub.model.series import Ints, Series
from hub.model.text import Finding, Text
from hub_core import _fastint


@dataclass(frozen=True, slots=True)
class Outdoor:
    """The outdoor temperature as a step function.

    From each of `times` on, the value in millionths of a degree and when it was read.
    """

    # These are numpy arrays of one length.
    times: Ints
    values: Ints
    read_at: Ints
    # 1 where the value is an estimate.
    estimated: Ints

    @property
    def since(self) -> int:
        """The instant of the first reading."""
        return int(self.times[0]) if len(self.times) else END_OF_TIME

    def index_at(self, instants: Ints) -> Ints:
        """The position of the value that holds at each instant; -1 before the first reading."""
        return np.searchsorted(self.times, instants, side="right") - 1

    def estimated_days(self, edges: Ints) -> NDArray[np.bool_]:
        if not self.estimated.any():
            return np.zeros(len(edges) - 1, dtype=bool)
        return _fastint.integrate(self.times, self.estimated, edges) > 0

    def integrals(self, edges: Ints) -> Ints:
        """The integral between each two instants, in millionths of a degree times seconds."""
        return _fastint.integrate(self.times, self.values, edges)


def silent_days(outdoor: Outdoor, edges: Ints) -> NDArray[np.bool_]:
    """Which of the days between the edges end with a value that is over a day old, or with none."""
    ends = edges[1:]
    # Index -1, before the first reading, finds the appended zero.
    read_at = np.append(outdoor.read_at, 0)[outdoor.index_at(ends - 1)]
    silent: NDArray[np.bool_] = ends - read_at > DAY
    return silent


def outdoor_temperature(source: Measurements, building_id: str, period: Period) -> Outdoor:
    site, zone = source.site, source.site.zone(building_id)
    max_age = int(source.settings.outdoor_max_age_hours * HOUR)
    pieces = []
    for span in site.row_spans(building_id, period):
        building = site.place_near(building_id, span.first)
        earlier = site.place_near(building_id, span.first - ONE_DAY)
        start, end = span.start(zone), span.end(zone)
        primary = _with_predecessor(source, building.outdoor, earlier.outdoor, start, end)
        backup = _with_predecessor(
            source, building.outdoor_backup, earlier.outdoor_backup, start, end
        )
        # Three rows: from when each value holds, the value, and when it was read.
        chosen = np.stack(
            _fastint.choose_outdoor(
                primary.times, primary.values, backup.times, backup.values, max_age
            )
        )
        first = max(int(np.searchsorted(chosen[0], start, side="right")) - 1, 0)
        chosen = chosen[:, first : np.searchsorted(chosen[0], end)]
        chosen[0, :1] = np.maximum(chosen[0, :1], start)
        guessed = np.zeros(chosen.shape[1], dtype=bool)
        for sensor in (primary, backup):
            guessed |= np.isin(chosen[2], sensor.times[sensor.statuses == Status.ESTIMATED])
        pieces.append(np.vstack([chosen, guessed]))
    return Outdoor(*np.concatenate(pieces, axis=1))


def impossible_outdoor_values(
    source: Measurements, building_id: str, period: Period
) -> Iterator[Finding]:
    """Findings of impossible outdoor temperatures.

    They bear on every flat, so their subject is the building.
    """
    site, zone = source.site, source.site.zone(building_id)
    for span in site.row_spans(building_id, period):
        building = site.place_near(building_id, span.first)
        start, end = span.start(zone), span.end(zone)
        for meter_id in filter(None, (building.outdoor, building.outdoor_backup)):
            for meter in site.placements(meter_id):
                if meter.lives_in(start, end):
                    yield from impossible_values(source, meter, start, end, building_id)


def _with_predecessor(
    source: Measurements, meter_id: str | None, earlier_id: str | None, start: int, end: int
) -> Series:
    """A sensor's readings, after those of the sensor that it replaced.

    A building names its sensors by the day, so on the day of a swap the old one serves first.
    """
    readings = _sensor(source, meter_id, start, end)
    if meter_id and earlier_id and earlier_id != meter_id:
        fitted = source.site.placements(meter_id)[0].start
        if start < fitted == source.site.meter(earlier_id).end:
            return _sensor(source, earlier_id, start, fitted).overlaid(readings)
    return readings


def _sensor(source: Measurements, meter_id: str | None, start: int, end: int) -> Series:
    readings = Series.of([])
    for meter in source.site.placements(meter_id) if meter_id else []:
        if not is_thermometer(meter):
            raise HubError(Text("the outdoor sensor '{id}' is not a thermometer in C", id=meter.id))
        readings = readings.overlaid(source.gauge(meter, min(start, meter.end), end))
    return readings
