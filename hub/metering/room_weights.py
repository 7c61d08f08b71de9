"""What a room's degree-days are multiplied by: its volume, its coefficients and its flat's Knp."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache
from zoneinfo import ZoneInfo

from hub.model.meters import Meter
from hub.model.periods import ONE_DAY, Period, local
from hub.model.places import Place
from hub.model.site import Site
from hub.model.text import Finding, Text


@dataclass(frozen=True, slots=True)
class RoomWeight:
    """A measured room on days when nothing about it changes. None is a size that is missing."""

    room: Place
    days: Period
    # The flat, and the places above it up to the building.
    within: tuple[str, ...]
    volume: Fraction | None
    knp: Fraction | None
    total: Fraction | None


def is_thermometer(meter: Meter) -> bool:
    return (meter.medium, meter.unit, meter.kind) == ("temperature", "C", "gauge")


def thermometers(site: Site, room_id: str, start: int, end: int) -> list[Meter]:
    """The thermometers that measure a room at any time between two instants."""
    if not (meters := site.meters_at(room_id)):
        return []
    return indoor(meters, outdoor_sensors(site, site.building_of(room_id).id), start, end)


def outdoor_sensors(site: Site, building_id: str) -> set[str]:
    rows = site.places[building_id]
    return {sensor for row in rows for sensor in (row.outdoor, row.outdoor_backup) if sensor}


def indoor(meters: list[Meter], outdoor: set[str], start: int, end: int) -> list[Meter]:
    """The thermometers among some meters, less the outdoor ones, which may hang on a balcony."""
    return [
        meter
        for meter in meters
        if is_thermometer(meter) and meter.id not in outdoor and meter.lives_in(start, end)
    ]


def room_weights(
    site: Site, building_id: str, period: Period
) -> tuple[list[RoomWeight], list[Finding]]:
    weights: list[RoomWeight] = []
    uses_knp: dict[bool, str] = {}
    zone, outdoor = site.zone(building_id), outdoor_sensors(site, building_id)
    # Most flats have the same one span.
    instants = cache(lambda days: (days.start(zone), days.end(zone)))
    for place_id in site.ever_below(building_id):
        if site.places[place_id][-1].kind != "unit":
            continue
        for days in _steady_spans(site, place_id, period, zone):
            unit = site.place_on(place_id, days.first)
            if unit and (found := list(_unit_weights(site, unit, days, instants(days), outdoor))):
                weights += found
                uses_knp.setdefault(unit.unmeasured is not None, unit.id)
    findings = list(dict.fromkeys(_missing_size(w) for w in weights if w.total is None))
    if len(uses_knp) == 2:
        text = Text(
            "Knp for unmeasured rooms applies to some flats ({with_knp}) and not to others"
            " ({without}), which is unfair.",
            with_knp=uses_knp[True],
            without=uses_knp[False],
        )
        findings.append(Finding("knp-mixed", building_id, text))
    return weights, findings


def _steady_spans(site: Site, unit_id: str, period: Period, zone: ZoneInfo) -> list[Period]:
    """The period, cut wherever a unit's measured rooms may change.

    A room is measured on every day that one of its thermometers is installed for a while.
    """
    cuts: set[date] = set()
    for place_id in [*site.ever_below(unit_id), *(above.id for above in site.lineage(unit_id))]:
        for row in site.places[place_id]:
            if row.valid_from:
                cuts.add(row.valid_from)
        for meter in site.meters_at(place_id):
            if meter.medium == "temperature" and meter.installed is not None:
                cuts.add(local(meter.installed, zone).date())
            if meter.medium == "temperature" and meter.removed is not None:
                cuts.add(local(meter.removed - 1, zone).date() + ONE_DAY)
    return period.cut_at(cuts) if cuts else [period]


def _unit_weights(
    site: Site, unit: Place, days: Period, instants: tuple[int, int], outdoor: set[str]
) -> Iterator[RoomWeight]:
    places = site.below(unit.id, days.first)
    measured = [place for place in places if indoor(site.meters_at(place.id), outdoor, *instants)]
    # A thermometer placed on the flat itself stands for all of it, unless rooms have their own.
    rooms = [place for place in measured if place is not unit] or measured
    knp = _knp(unit, rooms)
    lineage = site.lineage(unit.id, days.first)
    within = tuple(place.id for place in lineage)
    flats_height = next((place.height for place in lineage if place.height is not None), None)
    for room in rooms:
        height = flats_height if room.height is None else room.height
        volume = total = None
        if room.area is not None and height is not None:
            volume = Fraction(*(room.area * height).as_integer_ratio())
            total = None if knp is None else _product(volume, room.coefficient, knp)
        yield RoomWeight(room, days, within, volume, knp, total)


def _product(product: Fraction, *factors: Fraction) -> Fraction:
    for factor in factors:
        # Most factors are 1, and multiplying fractions is slow.
        if factor != 1:
            product *= factor
    return product


def _knp(unit: Place, rooms: list[Place]) -> Fraction | None:
    if unit.unmeasured is None:
        return Fraction(1)
    if isinstance(unit.unmeasured, Decimal):
        return Fraction(unit.unmeasured)
    areas = [room.chargeable for room in rooms if room.chargeable is not None]
    if unit.chargeable is None or len(areas) < len(rooms) or not sum(areas):
        return None
    return Fraction(unit.chargeable) / Fraction(sum(areas))


def _missing_size(weight: RoomWeight) -> Finding:
    if weight.volume is None:
        text = Text("Room {room} has a thermometer but no area or no height.", room=weight.room.id)
        return Finding("size-missing", weight.room.id, text)
    unit = weight.within[0]
    text = Text("Knp of flat {unit} needs the areas of the flat and its rooms.", unit=unit)
    return Finding("size-missing", unit, text)
