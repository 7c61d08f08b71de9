"""A building's outdoor temperature, from its primary sensor and its backup."""

from dataclasses import dataclass

import numpy as np

from hub.metering.measurements import Measurements
from hub.model.errors import HubError
from hub.model.periods import END_OF_TIME, HOUR, Period
from hub.model.series import Ints, Series
from hub_core import _fastint


@dataclass(frozen=True, slots=True)
class Outdoor:
    """From each of `times` on, the value in millionths of a degree and when it was read."""

    times: Ints
    values: Ints
    read_at: Ints

    @property
    def since(self) -> int:
        return int(self.times[0]) if len(self.times) else END_OF_TIME

    def index_at(self, instants: Ints) -> Ints:
        """-1 before the first reading."""
        return np.searchsorted(self.times, instants, side="right") - 1

    def integrals(self, edges: Ints) -> Ints:
        return _fastint.integrate(self.times, self.values, edges)


def outdoor_temperature(source: Measurements, building_id: str, period: Period) -> Outdoor:
    site, zone = source.site, source.site.zone(building_id)
    max_age = int(source.settings.outdoor_max_age_hours * HOUR)
    pieces = []
    for span in period.cut_at([r.valid_from for r in site.places[building_id] if r.valid_from]):
        building = site.place_near(building_id, span.first)
        start, end = span.start(zone), span.end(zone)
        primary = _sensor(source, building.outdoor, start, end)
        backup = _sensor(source, building.outdoor_backup, start, end)
        chosen = np.stack(
            _fastint.choose_outdoor(
                primary.times, primary.values, backup.times, backup.values, max_age
            )
        )
        first = max(int(np.searchsorted(chosen[0], start, side="right")) - 1, 0)
        chosen = chosen[:, first : np.searchsorted(chosen[0], end)]
        chosen[0, :1] = np.maximum(chosen[0, :1], start)
        pieces.append(chosen)
    return Outdoor(*np.concatenate(pieces, axis=1))


def _sensor(source: Measurements, meter_id: str | None, start: int, end: int) -> Series:
    readings = Series.of([])
    for meter in source.site.placements(meter_id) if meter_id else []:
        if (meter.medium, meter.unit, meter.kind) != ("temperature", "C", "gauge"):
            raise HubError(f"the outdoor sensor '{meter_id}' is not a thermometer in C")
        readings = readings.overlaid(source.gauge(meter, min(start, meter.end), end))
    return readings
