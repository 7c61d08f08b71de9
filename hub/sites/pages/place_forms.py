"""Adding a place, changing it from some day on, and correcting a row of its past."""

from dataclasses import asdict
from typing import Any

from hub.auth.building_view import BuildingView
from hub.auth.errors import not_found
from hub.model.display_names import key_name
from hub.model.places import Place
from hub.model.text import Text
from hub.model.units import MEDIA
from hub.sites.pages.places import INSIDE
from hub.sites.pages.row_editor import RowEditor
from hub.sites.rows import PlaceRow, cells_of
from hub.web.routes import Reply
from hub.web.ui import buildings, dates
from hub.web.ui.editor import SAVED
from hub.web.ui.fields import Field, Group, listed
from hub.web.ui.labels import DELETED, ID_HINT, ID_TAKEN, PLACE_KINDS, UNIT_USE_NAMES
from hub.web.ui.page import Page
from hub.web.ui.tables import in_order
from hub.web.ui.urls import url

NUMBER = "number:"


def new_place(page: Page) -> Reply:
    parent = page.query("parent") or None
    view = page.access.holding("place", parent) if parent else None
    kinds = INSIDE[view.places[parent][0].kind] if view and parent else ("building",)
    if not kinds:
        raise not_found("place")
    usual = "unit" if "unit" in kinds else kinds[0]
    kind = page.query("kind") if page.query("kind") in kinds else usual
    own = [Field("id", Text("Id"), required=True, hint=ID_HINT)]
    if view:
        hint = Text("Leave it empty unless the place is newly built.")
        own.append(Field("valid_from", Text("Valid from"), "day", hint=hint))
    editor = RowEditor(page, [Group(None, own), *_groups(kind, None, None)])
    if buildings.is_taken(page, "place", place_id := editor.values["id"]):
        editor.form.reject("id", ID_TAKEN)
    if editor.save(
        _fields(editor, None), places=[{**_cells(editor, None), "kind": kind, "parent": parent}]
    ):
        return page.redirect(url("/manage/place", id=place_id), SAVED)
    trail = (
        buildings.trail_to(view, parent)
        if view
        else [(Text("Buildings and units"), "/manage/places")]
    )
    links = [(PLACE_KINDS[one], page.here(kind=one)) for one in kinds]
    title = Text("New unit or part") if view else Text("New building")
    return editor.render(title, trail, tabs=len(links) > 1 and (links, page.here(kind=kind)))


def edit_place(page: Page) -> Reply:
    """The form that changes or corrects a place.

    With `row` it corrects that row. Without, it adds one and leaves the past alone.
    """
    place_id = page.query("id")
    view = page.access.holding("place", place_id)
    rows, correcting = view.places[place_id], bool(page.query("row"))
    old = buildings.row_named(page, rows, lambda row: row.valid_from or "first") or rows[-1]
    groups = _groups(old.kind, view, old)
    is_first = correcting and old is rows[0]
    hint = Text("Leave it empty unless the place is newly built.") if is_first else None
    valid_from = Field("valid_from", Text("Valid from"), "day", not is_first, hint=hint)
    groups.insert(0, Group(None, [valid_from]))
    day = max(dates.today(view), old.valid_from or dates.today(view))
    proposed = {} if correcting else {"valid_from": day}
    editor = RowEditor(page, groups, _initial(old), defaults=proposed)
    named = {"id": old.id, "kind": old.kind, "valid_from": old.valid_from}
    here = url("/manage/place", id=place_id)
    if correcting and editor.removes(places=[named]):
        return page.redirect(here if len(rows) > 1 else "/manage/places", DELETED)
    if not correcting and old.valid_from and editor.values["valid_from"] < old.valid_from:
        why = Text("There is a later change, from {day}. Correct that one.", day=old.valid_from)
        editor.form.reject("valid_from", why)
    cells = {**named, **_cells(editor, old)}
    # A script written for a form without the field leaves it out.
    if correcting and "valid_from" not in page.call.form:
        cells["valid_from"] = old.valid_from
        editor.form.mistakes.pop("valid_from", None)
    changed = _corrected(editor, rows, old, cells) if correcting else [cells]
    past = _first_sensor(rows, old if correcting else None, cells)
    if editor.save(_fields(editor, old), places=[*past, *changed]):
        told = Text("Saved. As the first outdoor sensor here, it counts for the past too.")
        return page.redirect(here, told if past else SAVED)
    trail = buildings.trail_to(view, place_id)
    if correcting:
        lead = Text(
            "This mends a mistake, so it changes the past. Issued statements stay as they are."
        )
        return editor.render(
            Text("Correct the place"), trail, lead=lead, removal=Text("Delete this row")
        )
    lead = Text("The days before the change stay as they were.")
    return editor.render(Text("Change the place"), trail, lead=lead)


def _corrected(
    editor: RowEditor, rows: list[Place], old: Place, cells: dict[str, Any]
) -> list[dict[str, Any]]:
    """A row is known by its day, so one whose day changes has to be replaced."""
    if cells["valid_from"] == old.valid_from:
        return [cells]
    if any(row.valid_from == cells["valid_from"] for row in rows):
        editor.form.reject("valid_from", Text("Another row starts on that day."))
        return [{**cells, "valid_from": old.valid_from}]
    # A new row would otherwise take these from the one before it.
    numbers = {name: None for row in rows for name in row.numbers} | cells["numbers"]
    return [{**cells_of(old), "delete": True}, {**cells_of(old), **cells, "numbers": numbers}]


def _first_sensor(
    rows: list[Place], corrected: Place | None, cells: dict[str, Any]
) -> list[dict[str, Any]]:
    """A building's other rows, with the first outdoor sensor that it has ever had."""
    if not cells.get("outdoor") or any(row.outdoor or row.outdoor_backup for row in rows):
        return []
    sensors = {name: cells[name] for name in ("outdoor", "outdoor_backup")}
    return [
        {"id": row.id, "kind": row.kind, "valid_from": row.valid_from, **sensors}
        for row in rows
        if row is not corrected and row.valid_from != cells["valid_from"]
    ]


def _initial(place: Place) -> dict[str, Any]:
    figures = {NUMBER + name: number for name, number in place.numbers.items()}
    automatic = place.unmeasured == "auto"
    given = {"unmeasured": None if automatic else place.unmeasured, "automatic": automatic}
    return {**{k: v for k, v in asdict(place).items() if k != "numbers"}, **given, **figures}


def _cells(editor: RowEditor, old: Place | None) -> dict[str, Any]:
    cells, form = dict(editor.values), editor.form
    numbers = {name: cells.pop(NUMBER + name) for name in (old.numbers if old else ())}
    name, number = cells.pop("number_name"), cells.pop("number_value")
    if (name is None) != (number is None):
        form.reject("number_value" if name else "number_name", Text("Fill this in."))
    elif name in PlaceRow.model_fields or name in MEDIA or (name and key_name(name) != name):
        form.reject("number_name", Text("The hub uses this name itself. Choose another."))
    elif name:
        numbers[name] = number
    if cells.pop("automatic", False):
        if cells["unmeasured"] is not None:
            form.reject("unmeasured", Text("Either write a number or tick the box, not both."))
        cells["unmeasured"] = "auto"
    return {**cells, "numbers": numbers}


def _fields(editor: RowEditor, old: Place | None) -> dict[str, str]:
    stored = {f"numbers.{name}": NUMBER + name for name in (old.numbers if old else ())}
    return stored | {f"numbers.{editor.values['number_name']}": "number_value"}


def _groups(kind: str, view: BuildingView | None, old: Place | None) -> list[Group]:
    basics = [Field("name", Text("Name"), longest=1000)]
    if view and old and old.parent:
        holders = [holder for holder, kinds in INSIDE.items() if kind in kinds]
        options = [one for one in buildings.place_options(view, *holders) if one[0] != old.id]
        basics.append(Field("parent", Text("Part of"), "select", True, options=options))
    if kind == "unit":
        hint, uses = Text("Empty is a flat."), listed(UNIT_USE_NAMES)
        basics.append(Field("use", Text("Used as"), "select", hint=hint, options=uses))
    if kind in ("building", "section"):
        basics.append(Field("address", Text("Postal address"), longest=1000))
    reference = Text("Its id in your accounts. A unit's goes on payments if it is 1 to 10 digits.")
    basics.append(Field("external_id", Text("Variable symbol"), hint=reference))
    groups = [Group(None, basics)]
    if kind in ("unit", "room"):
        groups += _sizes(kind)
    if view and old and kind == "building":
        groups.append(_sensors(view, old))
    numbers = [Field(NUMBER + name, name, "number") for name in (old.numbers if old else ())]
    numbers += [
        Field("number_name", Text("Name of a new key")),
        Field("number_value", Text("Its value"), "number"),
    ]
    hint = Text("Any figure that a cost can be split by, such as the share of ownership.")
    return [*groups, Group(Text("Custom allocation keys"), numbers, hint, folded=True)]


def _sizes(kind: str) -> list[Group]:
    sizes = [
        Field("area", Text("Floor area"), "number", unit="m²"),
        Field("chargeable_area", Text("Chargeable area"), "number", unit="m²"),
        Field("height", Text("Height"), "number", unit="m"),
    ]
    coefficients = [
        Field("coef_use", Text("Coefficient for use"), "number"),
        Field("coef_position", Text("Coefficient for position"), "number"),
        Field("coef_individual", Text("Individual coefficient"), "number"),
    ]
    if kind == "unit":
        coefficients += [
            Field("unmeasured", Text("For rooms with no thermometer"), "number"),
            Field("automatic", Text("Work out the one for rooms with no thermometer"), "flag"),
        ]
    hint = Text("An empty coefficient counts as 1.")
    return [Group(None, sizes), Group(Text("Coefficients for heating"), coefficients, hint, True)]


def _sensors(view: BuildingView, old: Place) -> Group:
    def choice(name: str, label: Text, *media: str) -> Field:
        own = [key for key, rows in view.meters.items() if rows[0].medium in media]
        ids = dict.fromkeys(filter(None, [getattr(old, name), *sorted(own, key=in_order)]))
        return Field(name, label, "select", options=[(key, key) for key in ids])

    fields = [
        choice("outdoor", Text("Outdoor sensor"), "temperature"),
        choice("outdoor_backup", Text("Backup outdoor sensor"), "temperature"),
        choice("heating_meter", Text("Heating meter"), "heat", "gas", "electricity"),
    ]
    hint = Text(
        "A building's first outdoor sensor counts for the past too. Any other change here holds"
        " only from the row's day."
    )
    return Group(Text("Weather and heating days"), fields, hint)
