"""Occupants: their time in a flat."""

from dataclasses import replace
from typing import Any

from hub.auth.building_view import BuildingView
from hub.model.periods import ONE_DAY
from hub.model.places import Occupant
from hub.model.text import Text
from hub.sites.pages.advances import advances_table
from hub.sites.pages.person_fields import billing_group, contact_groups, person_values
from hub.sites.pages.places import living
from hub.sites.pages.previous_stay import FOLLOWS, PreviousStay, with_new_ends
from hub.sites.pages.row_editor import RowEditor
from hub.sites.rows import cells_of
from hub.web.routes import Reply
from hub.web.ui import buildings, dates
from hub.web.ui.dates import stays
from hub.web.ui.editor import SAVED
from hub.web.ui.fields import Field, Group
from hub.web.ui.labels import (
    DELETED,
    DELIVERY_NAMES,
    ID_HINT,
    ID_TAKEN,
    OCCUPANT_ROLE_NAMES,
    ROLE_BADGES,
)
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table
from hub.web.ui.urls import url

_FROM = Field("from", Text("From"), "day", True)
_TO = Field("to", Text("Last day of occupancy"), "day")
_PERSONS = Field(
    "persons", Text("Persons"), "number", hint=Text("Residents' persons are added to the payer's.")
)


def occupant(page: Page) -> Reply:
    occupant_id = page.query("id")
    view = page.access.holding("occupant", occupant_id)
    rows = view.occupants[occupant_id]
    return page.render(
        "sites/occupant.html",
        occupant=rows[-1],
        role=OCCUPANT_ROLE_NAMES[rows[-1].role],
        delivery=DELIVERY_NAMES.get(rows[-1].delivery or ""),
        joint=_billed_together(view, rows[-1]),
        trail=buildings.trail_to(view, rows[-1].unit),
        tables=[
            _stays(page, view, rows),
            advances_table(page, view._all_advances.get(occupant_id, [])),
        ],
    )


def _billed_together(view: BuildingView, own: Occupant) -> list[tuple[Occupant, str]]:
    """The others on their statement, each with their unit's name."""
    newest = (rows[-1] for key, rows in view.occupants.items() if key != own.id)
    return [
        (row, buildings.place_now(view, row.unit).label)
        for row in newest
        if (own.billed_with or own.id) in (row.id, row.billed_with)
    ]


def new_occupant(page: Page) -> Reply:
    flat = page.query("unit")
    view = page.access.holding("place", flat)
    moving = Field(
        "ends", Text("The payer or owner whom they follow ends on the day before"), "flag"
    )
    identity = Field("id", Text("Id"), required=True, hint=ID_HINT)
    groups = [*contact_groups(), Group(None, [_FROM, _TO, _PERSONS, moving])]
    groups += [billing_group(view, None), Group(None, [identity])]
    # Somebody with a garage must not count twice in the house.
    persons = int(buildings.place_now(view, flat).used_as in ("flat", "commercial"))
    editor = RowEditor(page, groups, {"ends": True, "persons": persons})
    cells = dict(editor.values)
    if buildings.is_taken(page, "occupant", cells["id"]):
        editor.form.reject("id", ID_TAKEN)
    leaving = living(view, cells["from"]).get(flat, []) if cells.pop("ends") else []
    leaving = [row for row in leaving if row.role == cells["role"] != "resident"]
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
    initial |= person_values(old)
    proposed = {} if correcting else {"from": max(dates.today(view), old.first_day + ONE_DAY)}
    previous = PreviousStay(view, old if correcting else None)
    groups = [Group(None, [_FROM, _TO, _PERSONS, flat]), *previous.groups(), *contact_groups()]
    groups.append(billing_group(view, occupant_id))
    editor = RowEditor(page, groups, initial, defaults={**proposed, FOLLOWS: True})
    here = url("/manage/occupant", id=occupant_id)
    following = [*previous.after_deletion(editor.values), *_end_handed_back(rows, old)]
    if correcting and editor.removes(occupants=[*following, _named(old)]):
        back = here if len(rows) > 1 else url("/manage/place", id=old.unit)
        return page.redirect(back, with_new_ends(DELETED, following))
    following = previous.after_correction(editor.values)
    cells = {name: value for name, value in editor.values.items() if name != FOLLOWS}
    if not correcting and cells["from"] <= old.first_day:
        editor.form.reject("from", Text("Write a day after {day}.", day=old.first_day))
    if any(row.first_day == cells["from"] for row in rows if row is not old):
        editor.form.reject("from", Text("Another row starts on that day."))
    # A row is known by its first day, so one whose first day changes has to be replaced.
    is_moved = correcting and cells["from"] != old.first_day
    moved = [{**_named(old), "delete": True}] if is_moved else []
    cells = {**cells_of(old), **cells} if is_moved else {**cells, "id": occupant_id}
    if editor.save(occupants=[*following, *moved, cells]):
        return page.redirect(here, with_new_ends(SAVED, following))
    trail = [*buildings.trail_to(view, old.unit), (old.name, here)]
    if correcting:
        lead = Text("Mend a mistake, or enter the day of moving out.")
        return editor.render(
            Text("Correct the occupant"), trail, lead=lead, removal=Text("Delete this row")
        )
    lead = Text("The days before the change stay as they were.")
    return editor.render(Text("Change the occupant"), trail, lead=lead)


def _end_handed_back(rows: list[Occupant], deleted: Occupant) -> list[dict[str, Any]]:
    """Deleting a change of persons must not undo the move-out that its row also holds."""
    earlier = [row for row in rows if row.first_day < deleted.first_day][-1:]
    return [
        {**_named(row), "to": deleted.last_day, "delete": False}
        for row in earlier
        if deleted.last_day and row.last_day is None and row.unit == deleted.unit
    ]


def _named(row: Occupant) -> dict[str, Any]:
    return {"id": row.id, "unit": row.unit, "name": row.name, "from": row.first_day}


def _stays(page: Page, view: BuildingView, own: list[Occupant]) -> Table:
    def edit(row: Occupant) -> Cell:
        return Cell(Text("Correct"), url("/manage/occupant/edit", id=row.id, row=row.first_day))

    rows: list[Row] = [
        [
            row.first_day,
            last,
            replace(buildings.place_cell(view, row.unit), badge=ROLE_BADGES.get(row.role)),
            row.persons,
            *buildings.editing_cell(page, edit(row)),
        ]
        for row, last in stays(own)
    ]
    columns = [Column(title) for title in (Text("From"), Text("To"), Text("Unit"))]
    columns += [Column(Text("Persons"), numeric=True), *buildings.editing_column(page)]
    return Table("stays", Text("Periods of occupancy"), columns, rows[::-1])
