"""Occupants: their time in a flat, and their advances."""

from typing import Any

from hub.auth.building_view import BuildingView
from hub.model.periods import ONE_DAY
from hub.model.places import Occupant
from hub.model.text import Text
from hub.sites.pages.advances import advances_table
from hub.sites.pages.places import living
from hub.sites.pages.row_editor import RowEditor
from hub.web.routes import Reply
from hub.web.ui import buildings, dates
from hub.web.ui.dates import stays
from hub.web.ui.editor import SAVED
from hub.web.ui.fields import Field, Group
from hub.web.ui.labels import DELETED, ID_HINT, ID_TAKEN
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table
from hub.web.ui.urls import url

_FROM = Field("from", Text("From"), "day", True)
_TO = Field("to", Text("Last day of occupancy"), "day")
_PERSONS = Field("persons", Text("Persons"), "number")
_CONTACT = [
    Group(None, [Field("name", Text("Full name"), required=True, longest=1000)]),
    Group(
        None,
        [
            Field("email", Text("E-mail"), hint=Text("Statements are mailed to it.")),
            Field("address", Text("Postal address"), longest=1000),
        ],
    ),
]


def occupant(page: Page) -> Reply:
    occupant_id = page.query("id")
    view = page.access.holding("occupant", occupant_id)
    rows = view.occupants[occupant_id]
    return page.render(
        "sites/occupant.html",
        occupant=rows[-1],
        trail=buildings.trail_to(view, rows[-1].unit),
        tables=[
            _stays(page, view, rows),
            advances_table(page, view._all_advances.get(occupant_id, [])),
        ],
    )


def new_occupant(page: Page) -> Reply:
    flat = page.query("unit")
    view = page.access.holding("place", flat)
    moving = Field("ends", Text("Whoever lives there then moves out on the day before"), "flag")
    identity = Field("id", Text("Id"), required=True, hint=ID_HINT)
    groups = [*_CONTACT, Group(None, [_FROM, _TO, _PERSONS, moving]), Group(None, [identity])]
    editor = RowEditor(page, groups, {"ends": True, "persons": 1})
    cells = dict(editor.values)
    if buildings.is_taken(page, "occupant", cells["id"]):
        editor.form.reject("id", ID_TAKEN)
    leaving = living(view, cells["from"]).get(flat, []) if cells.pop("ends") else []
    for row in leaving:
        latest = view.occupants[row.id][-1]
        if latest.unit == flat and latest.first_day >= cells["from"]:
            why = Text("{name} has a row from {day} here.", name=row.name, day=latest.first_day)
            editor.form.reject("from", why)
    ended = [{**_named(row), "to": cells["from"] - ONE_DAY} for row in leaving]
    if editor.save(occupants=[*ended, {**cells, "unit": flat}]):
        return page.redirect(url("/manage/occupant", id=cells["id"]), SAVED)
    return editor.render(Text("New occupant"), buildings.trail_to(view, flat))


def edit_occupant(page: Page) -> Reply:
    """The form that changes or corrects an occupant.

    With `row` it corrects that row. Without, it adds one and leaves the past alone.
    """
    occupant_id = page.query("id")
    view = page.access.holding("occupant", occupant_id)
    rows, correcting = view.occupants[occupant_id], bool(page.query("row"))
    old = buildings.row_named(page, rows, lambda row: row.first_day) or rows[-1]
    flat = Field(
        "unit", Text("Unit"), "select", True, options=buildings.place_options(view, "unit")
    )
    initial = {**_named(old), "to": old.last_day, "persons": old.persons}
    initial |= {"email": old.email, "address": old.address}
    proposed = {} if correcting else {"from": max(dates.today(view), old.first_day + ONE_DAY)}
    groups = [Group(None, [_FROM, _TO, _PERSONS, flat]), *_CONTACT]
    editor = RowEditor(page, groups, initial, defaults=proposed)
    here = url("/manage/occupant", id=occupant_id)
    if correcting and editor.removes(occupants=[_named(old)]):
        return page.redirect(here if len(rows) > 1 else url("/manage/place", id=old.unit), DELETED)
    cells = dict(editor.values)
    if not correcting and cells["from"] <= old.first_day:
        editor.form.reject("from", Text("Write a day after {day}.", day=old.first_day))
    if any(row.first_day == cells["from"] for row in rows if row is not old):
        editor.form.reject("from", Text("Another row starts on that day."))
    # A row is known by its first day, so one whose first day changes has to be replaced.
    is_moved = correcting and cells["from"] != old.first_day
    moved = [{**_named(old), "delete": True}] if is_moved else []
    if editor.save(occupants=[*moved, {**cells, "id": occupant_id}]):
        return page.redirect(here, SAVED)
    trail = [*buildings.trail_to(view, old.unit), (old.name, here)]
    if correcting:
        lead = Text("Mend a mistake, or enter the day of moving out.")
        return editor.render(
            Text("Correct the occupant"), trail, lead=lead, removal=Text("Delete this row")
        )
    lead = Text("The days before the change stay as they were.")
    return editor.render(Text("Change the occupant"), trail, lead=lead)


def _named(row: Occupant) -> dict[str, Any]:
    return {"id": row.id, "unit": row.unit, "name": row.name, "from": row.first_day}


def _stays(page: Page, view: BuildingView, own: list[Occupant]) -> Table:
    def edit(row: Occupant) -> Cell:
        return Cell(Text("Correct"), url("/manage/occupant/edit", id=row.id, row=row.first_day))

    rows: list[Row] = [
        [
            row.first_day,
            last,
            buildings.place_cell(view, row.unit),
            row.persons,
            *buildings.editing_cell(page, edit(row)),
        ]
        for row, last in stays(own)
    ]
    columns = [Column(title) for title in (Text("From"), Text("To"), Text("Unit"))]
    columns += [Column(Text("Persons"), numeric=True), *buildings.editing_column(page)]
    return Table("stays", Text("Periods of occupancy"), columns, rows[::-1])
