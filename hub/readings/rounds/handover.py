"""Handover readings: a unit's counters on the day on which it changes hands."""

from dataclasses import dataclass
from datetime import date

from hub.metering.boundaries import MAX_DISTANCE_DAYS
from hub.metering.measurements import Measurements
from hub.metering.use import handover_reading
from hub.model.errors import HubError
from hub.model.json import Json
from hub.model.messages import now
from hub.model.meters import Meter, Reading
from hub.model.periods import ALL_TIME, DAY, ONE_DAY, Period, local, midnight
from hub.model.places import Occupant
from hub.model.site import Site
from hub.model.text import Text
from hub.readings.rounds.lines import counter_around, line_at
from hub.readings.rounds.round import ReadingSheet, SheetRow, instant_on, location, walking_order
from hub.store.store import Store

# A reading that is no further from a move passes for its handover's.
NEAR_SECONDS = 3 * DAY


@dataclass(frozen=True, slots=True)
class HandoverRecord:
    """A unit's counters and people at a move.

    The day of its sheet is the newcomer's first, or the first on which the unit is empty.
    """

    sheet: ReadingSheet
    building: str
    leavers: list[Occupant]
    newcomers: list[Occupant]
    # By a meter's id: the reading by which a bill divides its use.
    dividing: dict[str, Reading]

    def as_json(self) -> Json:
        """As `--json` has it."""
        report = self.sheet.as_json()
        for row in report["meters"]:
            reading = self.dividing.get(row["meter"])
            row["divided_by"] = reading and reading.as_json(self.sheet.zone)
        people = {"leavers": self.leavers, "newcomers": self.newcomers}
        return report | {name: [row.id for row in rows] for name, rows in people.items()}


@dataclass(frozen=True, slots=True)
class Move:
    unit: str
    day: date
    leavers: list[Occupant]
    newcomers: list[Occupant]
    # Whether each of the unit's counters has a reading of those days.
    is_read: bool


def moves(store: Store, site: Site, building: str, since: date) -> list[Move]:
    """The moves in a building's units that have counters, the latest first."""
    found, zone = [], site.zone(building)
    for unit in (key for key in site.ever_below(building) if site.place(key).kind == "unit"):
        stays = [days for _, days in site.occupancy(unit, ALL_TIME)]
        changes = sorted({day for days in stays for day in (days.first, days.last + ONE_DAY)})
        # As in a bill, the first occupant's first day is none: the table just begins there.
        for day in (day for day in changes[1:] if since <= day <= ALL_TIME.last):
            people, move = movers(site, unit, day), midnight(day, zone)
            if any(people) and (meters := handover_meters(site, unit, day)):
                spans = {m.number: (move - NEAR_SECONDS, move + NEAR_SECONDS) for m in meters}
                found.append(
                    Move(unit, day, *people, store.coverage.read_within(spans) == {*spans})
                )
    return sorted(found, key=lambda one: one.day, reverse=True)


def handover(store: Store, source: Measurements, unit: str, day: date) -> HandoverRecord:
    site, zone = source.site, source.site.zone(unit)
    move, leavers, newcomers = midnight(day, zone), *movers(site, unit, day)
    if not leavers and not newcomers:
        cause = Text(
            "nobody moves into '{unit}' on {day}, or out of it on the day before",
            unit=unit,
            day=day,
        )
        raise HubError(cause, field="day")
    rows, dividing = [], {}
    for meter in handover_meters(site, unit, day):
        if reading := handover_reading(source.needing(move, move), meter, move):
            dividing[meter.id] = reading
        if meter.start < now() < move <= now() + MAX_DISTANCE_DAYS * DAY:
            # The keys change hands before the day, and the meters are read then.
            counter = counter_around(source, meter, now() - 2 * DAY, move)
            line = line_at(site, counter, instant_on(store, counter, local(now(), zone).date()))
        else:
            line = line_at(site, counter_around(source, meter, move, move), move)
        is_read = reading is not None and abs(reading.time - line.instant) <= NEAR_SECONDS
        rows.append(SheetRow(line, *location(site, meter, day), is_read))
    sheet = ReadingSheet(site.place_near(unit, day).label, day, zone, rows)
    building = site.building_of(unit)
    return HandoverRecord(sheet, building.address or building.label, leavers, newcomers, dividing)


def movers(site: Site, unit: str, day: date) -> tuple[list[Occupant], list[Occupant]]:
    """Those whose last day in a unit is the one before, and those whose first it is."""
    before, after = (
        {row.id: row for row, _ in site.occupancy(unit, Period(one, one))}
        for one in (day - ONE_DAY, day)
    )
    leavers = [row for key, row in before.items() if key not in after]
    return leavers, [row for key, row in after.items() if key not in before]


def handover_meters(site: Site, unit: str, day: date) -> list[Meter]:
    move = midnight(day, site.zone(unit))
    below = (meter for place in site.ever_below(unit) for meter in site.meters_at(place))
    own = (m for m in below if m.kind == "counter" and m.role == "sub" and m.start <= move < m.end)
    return walking_order(site, own, day)
