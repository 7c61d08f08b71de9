"""The rows of one building that a user may see, and on which days."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain
from zoneinfo import ZoneInfo

from hub.metering.consumption import Presence
from hub.model.meters import Meter
from hub.model.periods import ALL_TIME, ONE_DAY, Period, extend_spans
from hub.model.places import Occupant, Place
from hub.model.site import Site


@dataclass(frozen=True, slots=True)
class Visibility:
    """The rows that a user may see, safe to show as they are.

    They are by id, each id's in the order of time.
    """

    places: dict[str, list[Place]] = field(default_factory=dict)
    meters: dict[str, list[Meter]] = field(default_factory=dict)
    occupants: dict[str, list[Occupant]] = field(default_factory=dict)
    # For an occupant: their days at each place, and with each meter as it is stored.
    place_days: dict[str, list[Period]] | None = None
    meter_days: dict[str, list[Presence]] | None = None


def whole_building(site: Site, building_id: str) -> Visibility:
    """The visibility of a whole building.

    `site` may also hold a building that lends this one its outdoor sensor.
    """
    ids = set(site.ever_below(building_id))
    occupants = {key: rows for key, rows in site.occupants.items() if rows[0].unit in ids}
    return Visibility(
        {key: rows for key, rows in site.places.items() if key in ids},
        {
            key: [replace(row, key=None) if row.key else row for row in rows]
            for key, rows in site.meters.items()
            if rows[0].place in ids
        },
        occupants,
    )


def own_flats(site: Site, building_id: str, occupant_id: str) -> Visibility:
    """The visibility of an occupant's units, and of those that are billed with them."""
    zone = site.zone(building_id)
    occupants: dict[str, list[Occupant]] = {occupant_id: []}
    for row in chain(*site.occupants.values()):
        is_own = occupant_id in (row.id, row.billed_with)
        if is_own and site.building_of(row.unit).id == building_id:
            occupants.setdefault(row.id, []).append(row)
    places: dict[str, dict[Place, None]] = {}
    place_days: dict[str, list[Period]] = {}
    meter_days: dict[str, list[Presence]] = {}
    placed: dict[Meter, list[Period]] = {}
    for unit_id, days in _spans(site, list(chain(*occupants.values()))):
        for place in site.below(unit_id, days.first):
            shown = replace(place, parent=None) if place.id == unit_id else place
            places.setdefault(place.id, {})[shown] = None
            extend_spans(place_days.setdefault(place.id, []), days)
            for meter in site.meters_at(place.id):
                # A main meter in a flat's cellar measures the neighbours too.
                if meter.role == "sub" and meter.lives_in(days.start(zone), days.end(zone)):
                    extend_spans(placed.setdefault(meter, []), days)
    visibility = Visibility(
        {key: list(versions) for key, versions in sorted(places.items())},
        occupants=occupants,
        place_days=place_days,
        meter_days=meter_days,
    )
    for meter, spans in sorted(placed.items(), key=lambda pair: (pair[0].id, pair[0].start)):
        visibility.meters.setdefault(meter.id, []).append(_as_occupant_sees(meter, spans, zone))
        meter_days.setdefault(meter.id, []).extend(Presence(meter, days) for days in spans)
    return visibility


def _spans(site: Site, rows: list[Occupant]) -> Iterator[tuple[str, Period]]:
    """Each unit's days once, in order, though several of the rows may hold on one day."""
    seen_until: dict[str, date] = {}
    for held, unit in sorted((days, row.unit) for row in rows for days in _own_days(site, row)):
        if days := held.clipped(seen_until.get(unit), None):
            seen_until[unit] = days.last + ONE_DAY
            yield from ((unit, span) for span in site.unchanged_spans(unit, days))


def _own_days(site: Site, row: Occupant) -> list[Period]:
    """An owner has none while a tenant pays, as a home's use tells of its life."""
    if row.role == "resident":
        return [days for other, days in site.stays(row.unit, ALL_TIME) if other is row]
    paid = (days for other, days in site.occupancy(row.unit, ALL_TIME) if other is row)
    return [own for days in paid if (own := _until_the_next(site, row, days))]


def _until_the_next(site: Site, row: Occupant, days: Period) -> Period | None:
    """An occupant's days. If no last day was entered, the next occupant's first day ends them."""
    others = site.stays(row.unit, ALL_TIME, row.role)
    later = [o.first_day for o, _ in others if o.id != row.id and o.first_day > row.first_day]
    return days.clipped(None, min(later) - ONE_DAY if later else None)


def _as_occupant_sees(meter: Meter, spans: list[Period], zone: ZoneInfo) -> Meter:
    """A meter without its radio's address, and without what it showed for other occupants."""
    meter = replace(meter, key=None, device=None, pulse_start=None)
    if not any(days.start(zone) <= meter.start <= days.end(zone) for days in spans):
        meter = replace(meter, initial=None)
    if not any(days.start(zone) <= meter.end <= days.end(zone) for days in spans):
        meter = replace(meter, final=None)
    return meter
