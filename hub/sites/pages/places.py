"""The tree of places, and one place with its meters and occupants."""

from collections import Counter
from datetime import date

from hub.auth.building_view import BuildingView
from hub.model.messages import now
from hub.model.meters import Meter
from hub.model.periods import local
from hub.model.places import OCCUPANT_ROLES, Occupant, Place
from hub.model.text import Fact, Text
from hub.web.routes import Reply
from hub.web.ui import buildings, dates
from hub.web.ui.dates import stays, stays_in
from hub.web.ui.labels import (
    PLACE_KINDS,
    ROLE_BADGES,
    UNIT_USE_NAMES,
    medium_name,
)
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table, in_order
from hub.web.ui.urls import url

# The kinds of place that each kind can hold.
INSIDE = {
    "building": ("section", "floor", "unit", "room"),
    "section": ("section", "floor", "unit", "room"),
    "floor": ("unit", "room"),
    "unit": ("room",),
    "room": (),
}


def living(view: BuildingView, day: date) -> dict[str, list[Occupant]]:
    """The occupants on a day, by unit."""
    found: dict[str, list[Occupant]] = {}
    for rows in view.occupants.values():
        for row, last in stays(rows):
            if row.first_day <= day <= (last or day):
                found.setdefault(row.unit, []).append(row)
    return found


@buildings.for_building
def places(page: Page, view: BuildingView) -> Reply:
    table = _tree(view, view.building, with_rooms=page.query("rooms") == "on")
    return buildings.render_building(page, view, "sites/places.html", tree=table)


def place(page: Page) -> Reply:
    view = page.access.holding("place", page.query("id"))
    shown = buildings.place_now(view, page.query("id"))
    tables = [_occupants(view, shown)] if shown.kind == "unit" else []
    tables.append(_meters(view, shown))
    if len(list(buildings.tree(view, shown.id))) > 1:
        tables.append(_tree(view, shown.id, with_rooms=shown.kind in ("unit", "floor")))
    return page.render(
        "sites/place.html",
        place=shown,
        kind=UNIT_USE_NAMES[shown.used_as] if shown.kind == "unit" else PLACE_KINDS[shown.kind],
        inside=INSIDE[shown.kind],
        trail=buildings.trail_to(view, shown.parent),
        tables=[*tables, _versions(page, view.places[shown.id])],
    )


def _tree(view: BuildingView, top: str, *, with_rooms: bool) -> Table:
    people, counts = living(view, dates.today(view)), Counter[str]()
    for meter in buildings.in_service(view):
        at = buildings.place_now(view, meter.place)
        counts[at.id if with_rooms or not _is_flats_room(view, at) else at.parent or ""] += 1

    def occupant(flat: Place) -> Cell:
        if not (rows := people.get(flat.id)):
            return Cell(badge=Text("vacant") if flat.kind == "unit" else None)
        # Whoever pays today.
        first, *others = sorted(rows, key=lambda row: OCCUPANT_ROLES.index(row.role))
        link = url("/manage/occupant", id=first.id)
        if first.role != "resident" and any(row.role == first.role for row in others):
            return Cell(first.name, link, Text("overlaps with another"), "bad")
        return Cell(first.name, link, ROLE_BADGES.get(first.role))

    rows: list[Row] = [
        [
            Cell(one.label, url("/manage/place", id=one.id), _use_badge(one), depth=depth),
            one.id,
            occupant(one),
            one.area,
            counts[one.id] or None,
        ]
        for one, depth in buildings.tree(view, top)
        if with_rooms or not _is_flats_room(view, one)
    ]
    columns = [
        Column(Text("Place")),
        Column(Text("Id")),
        Column(Text("Occupant")),
        Column(Text("Area, m²"), numeric=True),
        Column(Text("Meters"), numeric=True),
    ]
    return Table("places", Text("Buildings and units"), columns, rows, page_size=300)


def _use_badge(place: Place) -> "Fact | None":
    return None if place.used_as == "flat" else UNIT_USE_NAMES[place.used_as]


def _is_flats_room(view: BuildingView, place: Place) -> bool:
    return place.kind == "room" and view.places[place.parent or ""][0].kind == "unit"


def _meters(view: BuildingView, shown: Place) -> Table:
    within = {shown.id}
    if shown.kind == "unit":
        within = {one.id for one, _ in buildings.tree(view, shown.id)}

    def row(meter: Meter) -> Row:
        gone = Text("removed") if meter.end <= now() else None
        main = Text("main meter") if meter.role == "main" else None
        return [
            Cell(meter.id, url("/manage/meter", id=meter.id), gone or main),
            medium_name(meter.medium),
            buildings.place_now(view, meter.place).label,
            meter.serial,
            *(at and local(at, view.zone).date() for at in (meter.installed, meter.removed)),
        ]

    meters = [meter for rows in view.meters.values() for meter in rows if meter.place in within]
    meters.sort(key=lambda meter: (-meter.end, in_order(meter.id)))
    titles = [Text("Meter"), Text("Medium"), Text("Place"), Text("Serial number")]
    columns = [Column(title) for title in (*titles, Text("Installed"), Text("Removed"))]
    return Table("meters", Text("Meters"), columns, [row(meter) for meter in meters])


def _occupants(view: BuildingView, flat: Place) -> Table:
    by_role = sorted(stays_in(view, flat.id), key=lambda stay: OCCUPANT_ROLES.index(stay[0].role))
    rows: list[Row] = [
        [
            Cell(row.name, url("/manage/occupant", id=row.id), ROLE_BADGES.get(row.role)),
            row.first_day,
            last,
            row.persons,
        ]
        for row, last in by_role
    ]
    columns = [Column(title) for title in (Text("Occupant"), Text("From"), Text("To"))]
    columns.append(Column(Text("Persons"), numeric=True))
    return Table("occupants", Text("Occupants"), columns, rows)


def _versions(page: Page, versions: list[Place]) -> Table:
    def edit(row: Place) -> Cell:
        return Cell(
            Text("Correct"), url("/manage/place/edit", id=row.id, row=row.valid_from or "first")
        )

    rows: list[Row] = [
        [
            row.valid_from or Text("the beginning"),
            row.label,
            row.area,
            row.chargeable_area,
            row.coefficient,
            *buildings.editing_cell(page, edit(row)),
        ]
        for row in versions
    ]
    figures = (Text("Area, m²"), Text("Chargeable area, m²"), Text("Combined coefficient"))
    columns = [Column(Text("Valid from")), Column(Text("Name"))]
    columns += [
        *(Column(title, numeric=True) for title in figures),
        *buildings.editing_column(page),
    ]
    return Table("history", Text("History of the place"), columns, rows[::-1])
