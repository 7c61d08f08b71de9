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
from hub.sites.rows import PlaceRow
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
    if not correcting:
        groups.insert(0, Group(None, [Field("valid_from", Text("Valid from"), "day", True)]))
    day = max(dates.today(view), old.valid_from or dates.today(view))
    editor = RowEditor(page, groups, _initial(old), defaults={"valid_from": day})
    named = {"id": old.id, "kind": old.kind, "valid_from": old.valid_from}
    here = url("/manage/place", id=place_id)
    if correcting and editor.removes(places=[named]):
        return page.redirect(here if len(rows) > 1 else "/manage/places", DELETED)
    if not correcting and old.valid_from and editor.values["valid_from"] < old.valid_from:
        why = Text("There is a later change, from {day}. Correct that one.", day=old.valid_from)
        editor.form.reject("valid_from", why)
    if editor.save(_fields(editor, old), places=[{**named, **_cells(editor, old)}]):
        return page.redirect(here, SAVED)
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
    return Group(Text("Weather and heating days"), fields)
