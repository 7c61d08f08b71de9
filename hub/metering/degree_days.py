"""The degree-day method: how much warmth each room and flat kept on heating days."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from hub.metering.heating_days import HeatingDays, heating_days
from hub.metering.impossible import VALUE_REMEDY, impossible_values
from hub.metering.measurements import Measurements
from hub.metering.outdoor import impossible_outdoor_values, outdoor_temperature, silent_days
from hub.metering.room_degree_days import Days, Trace, daily_degree_days, traces
from hub.metering.room_weights import RoomWeight, indoor, outdoor_sensors, room_weights
from hub.model.errors import HubError
from hub.model.json import Json, warnings_json
from hub.model.numbers import MILLION
from hub.model.periods import DAY, Period
from hub.model.series import Ints, ints
from hub.model.site import Site
from hub.model.text import Finding, Text

KELVIN_DAY = DAY * MILLION
# A room's daily mean outside these degrees is a broken sensor rather than a room.
PLAUSIBLE_AREAS = (-10 * KELVIN_DAY, 50 * KELVIN_DAY)
MAX_SILENCE_SECONDS = 2 * DAY


@dataclass(frozen=True, slots=True)
class Room:
    # Millionths of a kelvin-second for each day of the period; zero on days without heating.
    daily: Ints
    sensors: tuple[str, ...]
    estimated: NDArray[np.bool_] | None


@dataclass(frozen=True, slots=True)
class DegreeDays:
    """A building's degree-days in a period, by room and flat."""

    period: Period
    heating: HeatingDays
    rooms: dict[str, Room] = field(default_factory=dict)
    flats: dict[str, list[RoomWeight]] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    @property
    def weights(self) -> list[RoomWeight]:
        return [weight for weights in self.flats.values() for weight in weights]

    def weights_of(self, unit_id: str) -> list[RoomWeight]:
        return self.flats.get(unit_id, [])

    def ds(self, room_id: str, days: Period) -> Fraction:
        return Fraction(int(self.rooms[room_id].daily[days.within(self.period)].sum()), KELVIN_DAY)

    def estimated_days(self, weight: RoomWeight) -> NDArray[np.bool_]:
        """Which of a room's days with this weight rest on an estimate."""
        estimated = self.rooms[weight.room.id].estimated
        if estimated is None:
            return np.zeros(len(weight.days), dtype=bool)
        return estimated[weight.days.within(self.period)]

    def by_room(self) -> dict[str, tuple[Fraction, Fraction | None]]:
        """Each room's DS and PDS. PDS is None for a room whose size is not known."""
        totals: dict[str, tuple[Fraction, Fraction | None]] = {}
        for weight in self.weights:
            ds = self.ds(weight.room.id, weight.days)
            pds = None if weight.total is None else ds * weight.total
            if before := totals.get(weight.room.id):
                ds, pds = ds + before[0], _sum(pds, before[1])
            totals[weight.room.id] = ds, pds
        return totals

    def by_place(self) -> dict[str, Fraction | None]:
        """PDS of each flat, floor, section and the building."""
        totals: dict[str, Fraction | None] = {}
        for weight in self.weights:
            total = weight.total
            pds = None if total is None else self.ds(weight.room.id, weight.days) * total
            for place_id in weight.within:
                totals[place_id] = _sum(totals.get(place_id, Fraction(0)), pds)
        return totals

    def as_json(self) -> Json:
        """As `cemhub degree-days --json` prints them."""
        places: Json = {place_id: {"pds": pds} for place_id, pds in self.by_place().items()}
        units = {key: pds for key, pds in places.items() if key in self.flats}
        rooms: Json = {room: {"ds": ds, "pds": pds} for room, (ds, pds) in self.by_room().items()}
        for weight in self.weights:
            if self.estimated_days(weight).any():
                for sums in (rooms[weight.room.id], *(places[above] for above in weight.within)):
                    sums["estimated"] = True
        return {
            "heating_days": self.heating.count(self.period),
            "rooms": rooms,
            "units": units,
            "places": {key: pds for key, pds in places.items() if key not in units},
            "warnings": warnings_json(self.findings),
        }


def _sum(one: Fraction | None, other: Fraction | None) -> Fraction | None:
    return None if one is None or other is None else one + other


def degree_days(source: Measurements, building_id: str, period: Period) -> DegreeDays:
    site = source.site
    site.building(building_id)
    heating = heating_days(source, building_id, period)
    weights, findings = room_weights(site, building_id, period)
    result = DegreeDays(period, heating, {}, {}, [*heating.findings, *findings])
    for weight in weights:
        result.flats.setdefault(weight.within[0], []).append(weight)
    if not weights:
        return result
    if not (outdoor := outdoor_sensors(site, building_id)):
        raise HubError(
            Text(
                "building '{id}' has no outdoor sensor; name one in the column 'outdoor' of"
                " its row in places",
                id=building_id,
            )
        )
    result.findings.extend(_days_without_sensor(site, building_id, period))
    if not heating.heated.any() and not heating.unknown.any():
        text = Text(
            "Building {building} has no heating day in the period, and so no degree-days.",
            building=building_id,
        )
        result.findings.append(Finding("no-heating-days", building_id, text))
    edges = ints(period.edges(site.zone(building_id), "day"))
    days = Days.of(edges, outdoor_temperature(source, building_id, period))
    result.findings.extend(_outdoor_warnings(building_id, days, heating))
    impossible = impossible_outdoor_values(source, building_id, period)
    result.findings.extend(found for found in impossible if found not in heating.findings)
    outdoor_guessed = days.outdoor.estimated_days(edges)
    guessed_for_all = [outdoor_guessed] if outdoor_guessed.any() else []
    counted = heating.heated.astype(np.int64)
    room_ids = dict.fromkeys(weight.room.id for weight in weights)
    rooms = [indoor(site.meters_at(room_id), outdoor, days.start, days.end) for room_id in room_ids]
    for room_id, sensors in zip(room_ids, traces(source, rooms, days), strict=True):
        daily = daily_degree_days(sensors, days)
        if source.settings.floor_degree_days:
            daily = np.maximum(daily, 0)
        guessed = [sensor.estimated_days(edges) for sensor in sensors if sensor.has_estimates]
        guessed += guessed_for_all
        result.rooms[room_id] = Room(
            daily * counted,
            tuple(dict.fromkeys(sensor.meter.id for sensor in sensors)),
            np.any(guessed, axis=0) & heating.heated if guessed else None,
        )
        for sensor in sensors:
            result.findings.extend(_sensor_warnings(sensor, days, heating))
            if sensor.beyond_bounds:
                result.findings.extend(
                    impossible_values(source, sensor.meter, days.start, days.end)
                )
        if (guessed_days := result.rooms[room_id].estimated) is not None and guessed_days.any():
            text = Text("The degree-days of room {room} rest on an estimate.", room=room_id)
            result.findings.append(Finding("estimated", room_id, text))
    return result


def _days_without_sensor(site: Site, building_id: str, period: Period) -> Iterator[Finding]:
    for span in site.row_spans(building_id, period):
        row = site.place_near(building_id, span.first)
        if not (row.outdoor or row.outdoor_backup):
            text = Text(
                "Building {building} names no outdoor sensor from {first} to {last}, so those days"
                " have no degree-days. Correct its row for that time.",
                building=building_id,
                first=span.first,
                last=span.last,
            )
            yield Finding("no-outdoor-sensor", building_id, text)


def _outdoor_warnings(building_id: str, days: Days, heating: HeatingDays) -> Iterator[Finding]:
    stale = heating.heated & silent_days(days.outdoor, days.edges)
    if stale.any():
        text = Text(
            "No outdoor sensor of building {building} was heard on some heating days: {count},"
            " from {day}. The last value is used; before the first there are no degree-days.",
            building=building_id,
            count=int(stale.sum()),
            day=heating.period.first + timedelta(int(stale.argmax())),
        )
        yield Finding("outdoor-silent", building_id, text)


def _sensor_warnings(sensor: Trace, days: Days, heating: HeatingDays) -> Iterator[Finding]:
    low, high = PLAUSIBLE_AREAS
    believable = low <= sensor.lowest_area and sensor.highest_area <= high
    if believable and sensor.longest_silence <= MAX_SILENCE_SECONDS:
        return
    meter, ends, due = sensor.meter, days.edges[1:], heating.heated
    if meter.installed is not None or meter.removed is not None:
        due = due & (days.edges[:-1] >= meter.start) & (ends <= meter.end)
    if np.count_nonzero(silent := due & (ends - sensor.heard[1:] > MAX_SILENCE_SECONDS)):
        text = Text(
            "Thermometer {meter} was silent on some heating days: {count}, from {day}. Its last"
            " value is used; before its first it adds nothing.",
            meter=meter.id,
            count=int(silent.sum()),
            day=heating.period.first + timedelta(int(silent.argmax())),
        )
        yield Finding("sensor-silent", meter.id, text)
    if np.count_nonzero(odd := due & ((sensor.areas < low) | (sensor.areas > high))):
        index = int(odd.argmax())
        text = Text(
            "Thermometer {meter} averaged {mean} °C on {day}, which is counted although no room"
            " is like that.",
            meter=meter.id,
            mean=Decimal(int(sensor.areas[index] // days.lengths[index]) // MILLION),
            day=heating.period.first + timedelta(index),
        )
        yield Finding("sensor-unbelievable", meter.id, text, grave=True, remedy=VALUE_REMEDY)
