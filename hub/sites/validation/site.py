"""Checks a site as a whole before it is saved, whatever changed it."""

from collections.abc import Collection, Iterator
from datetime import date
from itertools import pairwise

from hub.model.display_names import term
from hub.model.email_addresses import is_address
from hub.model.errors import FieldErrors
from hub.model.field_names import FieldName, about_field
from hub.model.periods import Period
from hub.model.places import (
    DEFAULT_TIMEZONE,
    DELIVERIES,
    OCCUPANT_ROLES,
    UNIT_USES,
    Occupant,
    Place,
)
from hub.model.site import Site
from hub.model.suggestions import hint_among
from hub.model.text import Fact, Text, joined, worded
from hub.sites.columns import column
from hub.sites.importing.wall_clock import find_zone
from hub.sites.validation.dependants import naming_dependants
from hub.sites.validation.faults import (
    MAX_LEVELS,
    Fault,
    building_id,
    missing_place,
    wrong_building,
)
from hub.sites.validation.gaps import gap_warnings
from hub.sites.validation.meters import Causes, meter_faults
from hub.sites.validation.people import billed_with_faults, detail_faults
from hub.sites.validation.unusual import unusual_values
from hub.store.store import Store

# The kinds that each kind of place may be in.
_PARENTS = {
    "building": (),
    "section": ("building", "section"),
    "floor": ("building", "section"),
    "unit": ("building", "section", "floor"),
    "room": ("building", "section", "floor", "unit"),
}
_ALL_TIME = Period(date(1900, 1, 1), date(2199, 12, 31))


def save_site(store: Store, customer: int, old: Site, new: Site) -> list[Text]:
    """Check a changed site and save it. Returns warnings, or raises HubError with every fault.

    `old` is the customer's site or its `affected_site`, loaded in the same transaction.
    """
    faults = site_faults(store, old, new)
    if errors := [(fault.field, fault.text) for fault in faults if not fault.warning]:
        raise FieldErrors(joined([text for _, text in errors], "\n"), errors)
    store.sites.save(customer, old, new)
    return [fault.text for fault in faults]


def site_faults(store: Store, old: Site, new: Site) -> list[Fault]:
    """All that is wrong with `new`, and warnings about the rows that differ from `old`."""
    faults = [
        *(fault for rows in new.places.values() for fault in _place_faults(old, new, rows)),
        *meter_faults(store, old, new),
        *(fault for rows in new.occupants.values() for fault in _occupant_faults(old, new, rows)),
        *_shared_units(old, new),
        *_orphans(new),
        *unusual_values(old, new),
    ]
    faults = naming_dependants(old, new, faults)
    if all(fault.warning for fault in faults):
        faults += gap_warnings(old, new)
    return faults


def _place_faults(old: Site, site: Site, rows: list[Place]) -> Iterator[Fault]:
    for row in rows:
        if row.kind not in _PARENTS:
            hint = hint_among(row.kind, _PARENTS)
            yield Fault(
                row, "kind", Text("'{text}' is not a kind of place{hint}", text=row.kind, hint=hint)
            )
            continue
        if row.kind != rows[0].kind:
            cause = Text(
                "it is a {first} in its first row, so it cannot be a {kind}",
                first=term(rows[0].kind),
                kind=term(row.kind),
            )
            yield Fault(row, "kind", cause)
        yield from _tree_faults(old, site, row)
        yield from (Fault(row, *fault) for fault in _figure_faults(row))
        yield from _building_faults(site, row)
        yield from _choice_faults(row, "use", UNIT_USES)
        if row.use and row.kind != "unit":
            yield Fault(row, "use", Text("only a unit can have a use"))
    if rows[0].kind == "building":
        zones = [row.timezone or DEFAULT_TIMEZONE for row in rows]
        before = old.places.get(rows[0].id, rows)[-1].timezone or DEFAULT_TIMEZONE
        if len(set(zones)) > 1:
            cause = Text(
                "its rows must share one timezone, but have {names}", names=", ".join(zones)
            )
            yield Fault(rows[-1], "timezone", cause)
        elif before != zones[0]:
            cause = Text(
                "its timezone changes from {before}; stored times stay the same instants",
                before=before,
            )
            yield Fault(rows[-1], "timezone", cause, warning=True)


def _choice_faults(row: Place | Occupant, name: str, choices: Collection[str]) -> Iterator[Fault]:
    if (value := getattr(row, name)) is not None and value not in choices:
        cause = Text("'{text}' is not known{hint}", text=value, hint=hint_among(value, choices))
        yield Fault(row, name, about_field(column(name), cause))


def _tree_faults(old: Site, site: Site, row: Place) -> Iterator[Fault]:
    if row.parent is None:
        if row.kind != "building":
            yield Fault(row, "parent", Text("a {kind} needs a parent", kind=term(row.kind)))
    elif row.parent not in site.places:
        yield missing_place(site, row, "parent", row.parent)
        return
    elif (parent := site.place(row.parent)).kind not in _PARENTS[row.kind]:
        if parent.kind in _PARENTS:
            cause = Text(
                "a {kind} cannot be in the {other} '{id}'",
                kind=term(row.kind),
                other=term(parent.kind),
                id=parent.id,
            )
            yield Fault(row, "parent", cause)
        return
    chain, day = [row], row.valid_from or date.min
    while (above := chain[-1].parent) is not None and above in site.places:
        if above == row.id:
            path: Fact = row.id
            for place in reversed(chain):
                path = Text("{inner} in {outer}", inner=place.id, outer=path)
            yield Fault(row, "parent", Text("it is inside itself: {path}", path=path))
            return
        if len(chain) == MAX_LEVELS:
            cause = Text("it is more than {most} levels below its building", most=MAX_LEVELS)
            yield Fault(row, "parent", cause)
            return
        chain.append(site.place_near(above, day))
    home = building_id(old, row.id) or building_id(site, row.id)
    if chain[-1].kind == "building" and home and home != chain[-1].id:
        yield wrong_building(row, "parent", home, chain[-1].id)


def _figure_faults(row: Place) -> Causes:
    names = ("area", "chargeable_area", "coef_use", "coef_position", "coef_individual")
    figures = [(name, name, getattr(row, name)) for name in names]
    figures += [(f"numbers.{name}", name, number) for name, number in row.numbers.items()]
    for field, name, number in figures:
        if number is not None and number < 0:
            yield field, Text("{column} cannot be negative", column=FieldName(field, name))
    if row.height is not None and not 0 < row.height < 100:
        cause = Text("height is in metres, above 0 and under 100, not {height}", height=row.height)
        yield "height", cause
    if row.unmeasured is not None and row.kind != "unit":
        yield "unmeasured", Text("only a unit can have unmeasured")
    if row.unmeasured is not None and row.unmeasured != "auto" and row.unmeasured <= 0:
        yield "unmeasured", Text("unmeasured is 'auto', a number above 0, or empty")


def _building_faults(site: Site, row: Place) -> Iterator[Fault]:
    building = site.places.get(building_id(site, row.id) or "", [row])[-1]
    for name in ("timezone", "outdoor", "outdoor_backup", "heating_meter"):
        value = getattr(row, name)
        if value is None:
            continue
        if row.kind != "building":
            if value != getattr(building, name):
                cause = Text("only a building has its own {column}", column=column(name))
                yield Fault(row, name, cause)
        elif name == "timezone":
            try:
                find_zone(value)
            except ValueError as error:
                yield Fault(row, name, worded(error))
        elif value not in site.meters:
            # A building may be imported before any of its meters.
            early = not any(map(site.meters_at, site.ever_below(row.id)))
            cause = about_field(column(name), Text("there is no meter '{id}'", id=value))
            yield Fault(row, name, cause, early, missing=value, known=site.meters, table="meter")
        elif name != "heating_meter" and site.meter(value).medium != "temperature":
            cause = Text("meter '{id}' does not measure temperature", id=value)
            yield Fault(row, name, about_field(column(name), cause))


def _occupant_faults(old: Site, site: Site, rows: list[Occupant]) -> Iterator[Fault]:
    first = rows[0]
    home = building_id(old, old.occupants[first.id][0].unit) if first.id in old.occupants else None
    for row in rows:
        yield from _choice_faults(row, "role", OCCUPANT_ROLES)
        yield from _choice_faults(row, "delivery", DELIVERIES)
        yield from detail_faults(old, row)
        yield from billed_with_faults(site, row)
        if row.id.endswith(":owner"):
            cause = Text("ids that end in ':owner' are kept for the owners of vacant units")
            yield Fault(row, "id", cause)
        if row.last_day and row.last_day < row.first_day:
            days = {"first": row.first_day, "last": row.last_day}
            yield Fault(row, "to", Text("it ends on {last}, before it starts on {first}", **days))
        if row.persons is not None and row.persons < 0:
            yield Fault(
                row, "persons", Text("{column} cannot be negative", column=column("persons"))
            )
        if row.email and not is_address(row.email):
            # One that is stored already must not stand in the way of other changes.
            stored = any(row.email == other.email for other in old.occupants.get(row.id, ()))
            if not stored or row not in old.occupants[row.id]:
                malformed = Text(
                    "'{text}' is not an e-mail address; write one, such as name@example.org,"
                    " or none",
                    text=row.email,
                )
                yield Fault(row, "email", malformed, warning=stored)
        if row.unit not in site.places:
            yield missing_place(site, row, "unit", row.unit)
        elif (kind := site.place(row.unit).kind) != "unit" and kind in _PARENTS:
            cause = Text("'{id}' is a {kind}, not a unit", id=row.unit, kind=term(kind))
            yield Fault(row, "unit", cause)
        elif building := building_id(site, row.unit):
            home = home or building
            if building != home:
                yield wrong_building(row, "unit", home, building)
    if rows != old.occupants.get(first.id):
        for row, later in pairwise(rows):
            if row.unit != later.unit and (row.last_day or date.max) >= later.first_day:
                cause = Text(
                    "the row for '{unit}' ends their time in '{other}'; someone who pays for two"
                    " units needs an id for each, and `billed_with` joins their statements",
                    unit=later.unit,
                    other=row.unit,
                )
                yield Fault(later, "unit", cause, warning=True)


def _shared_units(old: Site, site: Site) -> Iterator[Fault]:
    changed = {key for key, rows in site.occupants.items() if rows != old.occupants.get(key)}
    rows = (row for key in changed for row in site.occupants[key] if row.role != "resident")
    for unit, role in sorted({(row.unit, row.role) for row in rows}):
        stays = sorted(site.stays(unit, _ALL_TIME, role), key=lambda stay: stay[1])
        for (earlier, days), (later, later_days) in pairwise(stays):
            if later_days.first <= days.last:
                cause = Text(
                    "shares unit '{unit}' with '{id}' from {day};"
                    " those days cannot be billed until one of them ends",
                    unit=unit,
                    id=earlier.id,
                    day=later_days.first,
                )
                yield Fault(later, "from", cause, warning=True)


def _orphans(site: Site) -> Iterator[Fault]:
    for building, days in site.heating_days.items():
        if building not in site.places or site.place(building).kind != "building":
            known = [row.id for row in site.buildings()]
            cause = Text("there is no building '{building}'", building=building)
            for day in days:
                yield Fault(day, "building", cause, missing=building, known=known, table="building")
    for occupant, advances in site.advances.items():
        if occupant not in site.occupants:
            unknown = Text("there is no occupant '{id}'", id=occupant)
            for advance in advances:
                yield Fault(
                    advance,
                    "occupant",
                    unknown,
                    missing=occupant,
                    known=site.occupants,
                    table="occupant",
                )
