"""Adding a meter, correcting its details, and moving or recalibrating it from some time on."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import datetime
from typing import Any

from hub.auth.building_view import BuildingView
from hub.model.meters import Meter
from hub.model.periods import local
from hub.model.swaps import Pair, swapped_pairs
from hub.model.text import Fact, Text
from hub.model.units import MEDIA, UNITS
from hub.model.verification import VERIFIED_MEDIA
from hub.sites.device_addresses import examples
from hub.sites.pages.row_editor import RowEditor
from hub.web.routes import Reply
from hub.web.ui import buildings
from hub.web.ui.editor import SAVED
from hub.web.ui.fields import Field, Group, listed
from hub.web.ui.labels import DELETED, ID_HINT, ID_TAKEN, medium_name, unit_name
from hub.web.ui.page import Page
from hub.web.ui.urls import url

SERIAL = Field("serial", Text("Serial number"))
DEVICE = Field(
    "device", Text("Device address"), hint=Text("Such as {examples}.", examples=examples())
)
KEY = Field("key", Text("Encryption key"), hint=Text("Empty keeps the stored one."))
MODEL = Field("model", Text("Model"))

_ROLES: dict[str, Fact] = {"sub": Text("Sub-meter"), "main": Text("Main meter")}
_KINDS: dict[str, Fact] = {
    "counter": Text("Cumulative reading"),
    "interval": Text("Consumption per interval"),
    "gauge": Text("Instantaneous value"),
}
_FACTOR = Field("factor", Text("Conversion factor"), "number")
_CONSTRUCTIONS: dict[str, Fact] = {
    "mechanical": Text("Mechanical"),
    "static": Text("Static, such as ultrasonic"),
}
VERIFIED = Field(
    "verified",
    Text("Year of verification"),
    hint=Text("Such as 2022 or M22. For 2024 write the day, if you know it: 2024-09-15."),
)
CONSTRUCTION = Field("construction", Text("Construction"), "select", options=listed(_CONSTRUCTIONS))
_ALONE = Field(
    "alone",
    Text("Change the time for this meter only"),
    "flag",
    hint=Text("Otherwise the other meter of its swap follows."),
)
_DATES = [
    Field(
        "verified_until",
        Text("Verified until"),
        "day",
        hint=Text("Empty follows from the year of verification."),
    ),
    Field("battery_until", Text("Battery until"), "day"),
    Field("warranty_until", Text("Warranty until"), "day"),
]


def verification_fields(meter: Meter) -> list[Field]:
    """The fields for a meter's verification and seals, as far as it has any."""
    seal = [Field("seal", Text("Seal numbers"))] if meter.kind in ("counter", "interval") else []
    return [VERIFIED, CONSTRUCTION, *seal] if meter.medium in VERIFIED_MEDIA else seal


def meter_trail(view: BuildingView, meter: Meter) -> buildings.Trail:
    return [*buildings.trail_to(view, meter.place), (meter.id, url("/manage/meter", id=meter.id))]


def new_meter(page: Page) -> Reply:
    place = page.query("place")
    view = page.access.holding("place", place)
    medium = page.query("medium") if page.query("medium") in MEDIA else "cold_water"
    usual = MEDIA[medium]
    own = [Field("id", Text("Id"), required=True, hint=ID_HINT)]
    units = [(unit, unit_name(unit)) for unit in UNITS if unit and usual.accepts(unit)]
    if units:
        own.append(Field("unit", Text("Unit of measure"), "select", True, options=units))
    if usual.kind == "counter":
        own.append(Field("kind", Text("Type of reading"), "select", True, options=listed(_KINDS)))
    blank = Meter("", place, medium, "", usual.kind)
    initial = {"unit": usual.unit, "kind": usual.kind, "role": "sub", "place": place}
    editor = RowEditor(page, [Group(None, own), *_groups(view, blank)], initial, view.zone)
    cells = _cells(editor)
    if buildings.is_taken(page, "meter", cells["id"]):
        editor.form.reject("id", ID_TAKEN)
    if cells.get("kind") == "gauge":
        editor.form.unused("factor")
    if editor.save(meters=[{**cells, "medium": medium}]):
        return page.redirect(url("/manage/meter", id=cells["id"]), SAVED)
    links = [(medium_name(one), page.here(medium=one)) for one in MEDIA]
    tabs = links, page.here(medium=medium)
    return editor.render(
        Text("New meter"),
        buildings.trail_to(view, place),
        tabs=tabs,
        lead=Text("First choose what it measures."),
    )


def edit_meter(page: Page) -> Reply:
    meter_id = page.query("id")
    view = page.access.holding("meter", meter_id)
    rows = view.meters[meter_id]
    old = buildings.row_named(page, rows, lambda row: row.start) or rows[-1]
    named = row_key(view, old)
    initial = {**asdict(old), **named, "removed": _time(view, old.removed)}
    initial |= {"factor": None if old.factor == 1 else old.factor, "offset": old.offset or None}
    swaps = swapped_pairs(view.meters, page.access._hub.store.changes.predecessors)
    pairs = [pair for pair in swaps if _is_in(old, pair)]
    editor = RowEditor(page, _groups(view, old, [_ALONE] if pairs else []), initial, view.zone)
    here = url("/manage/meter", id=meter_id)
    if undoing := _undoing(editor, old, pairs):
        told = Text("This meter is part of a swap. Undo the swap here, and both meters follow.")
        return page.redirect(undoing, told, tone="warning")
    if editor.removes(meters=[named]):
        return page.redirect(here if len(rows) > 1 else url("/manage/place", id=old.place), DELETED)
    cells = _cells(editor)
    if cells["place"] != old.place and cells["installed"] != named["installed"]:
        editor.form.reject("place", Text("Save the place and the time of installing one by one."))
    others = [_partner_row(view, old, pair) for pair in pairs] if cells.pop("alone", None) else []
    if editor.save(meters=[*others, {**named, **cells}]):
        return page.redirect(here, SAVED)
    return editor.render(
        Text("Details of the meter"),
        meter_trail(view, old),
        lead=Text(
            "A new place or factor here holds for past readings too. To keep the past,"
            " change it from a date."
        ),
        removal=Text("Delete this row"),
    )


def _is_in(meter: Meter, pair: Pair) -> bool:
    return (meter.id, meter.start) in ((one.id, one.start) for one in (pair.old, pair.new))


def _partner_row(view: BuildingView, meter: Meter, pair: Pair) -> dict[str, Any]:
    """A row that keeps the times of a swap's other meter as they are."""
    other = pair.new if pair.old.id == meter.id else pair.old
    return row_key(view, other) | {"removed": _time(view, other.removed)}


def _undoing(editor: RowEditor, meter: Meter, pairs: list[Pair]) -> str | None:
    """The page that undoes a swap, if the form deletes its new meter or clears its time."""
    form, changes = editor.form, editor.page.access._hub.store.changes
    for pair in pairs if form.sent else ():
        if pair.old.id == meter.id:
            is_undone = not form.given("removed") and not form.given("delete")
        else:
            is_undone = form.given("delete") or not form.given("installed")
        swaps = (c for c in changes.of_meter(pair.old.number) if c.kind == "swap")
        for number in (c.number for c in swaps if is_undone and c.number and not c.undone_by):
            if changes.swapped(number) == (pair.old.number, pair.new.number):
                return url("/manage/meter/correct", id=pair.old.id, action="undo", change=number)
    return None


def move_meter(page: Page) -> Reply:
    """End the present placement and start another, so the past stays as it was."""
    meter_id = page.query("id")
    view = page.access.holding("meter", meter_id)
    old = view.meters[meter_id][-1]
    when = [Field("installed", Text("Valid from"), "moment", True)]
    if old.kind == "counter":
        when.append(_value("initial", Text("Its reading at that time"), old, required=True))
    what = [_place(view)]
    if old.kind != "binary":
        what.append(_offset(old) if old.kind == "gauge" else _FACTOR)
    initial = {"place": old.place, "factor": old.factor, "offset": old.offset}
    editor = RowEditor(page, [Group(None, when), Group(None, what)], initial, view.zone)
    cells, named = editor.values, row_key(view, old)
    # An earlier time would not add a row, but correct the present one.
    earliest = old.removed or (old.installed and old.installed + 1)
    if earliest and cells["installed"].timestamp() < earliest:
        why = Text("Write a time after {time}.", time=local(earliest, view.zone))
        editor.form.reject("installed", why)
    ended = {**named, "removed": cells["installed"], "final": cells.get("initial")}
    started = {**named, **cells}
    rows = [ended, started] if old.removed is None else [started]
    if editor.save({"removed": "installed", "final": "initial"}, meters=rows):
        return page.redirect(url("/manage/meter", id=meter_id), SAVED)
    lead = Text("The days before the change stay as they were.")
    return editor.render(Text("Change from a date"), meter_trail(view, old), lead=lead)


def _time(view: BuildingView, instant: int | None) -> datetime | None:
    return None if instant is None else local(instant, view.zone)


def row_key(view: BuildingView, meter: Meter) -> dict[str, Any]:
    """The cells that say which row of meters is meant."""
    installed = _time(view, meter.installed)
    return {"id": meter.id, "place": meter.place, "medium": meter.medium, "installed": installed}


def _cells(editor: RowEditor) -> dict[str, Any]:
    cells = dict(editor.values)
    if cells["key"] is None:
        del cells["key"]
    return cells


def _place(view: BuildingView) -> Field:
    return Field("place", Text("Place"), "select", True, options=buildings.place_options(view))


def _offset(meter: Meter) -> Field:
    return Field("offset", Text("Offset"), "number", unit=unit_name(meter.unit))


def _value(name: str, label: Text, meter: Meter, *, required: bool = False) -> Field:
    return Field(name, label, "number", required, unit=unit_name(meter.unit), decimals=6)


def _bounds(meter: Meter) -> list[Field]:
    unit, is_gauge = unit_name(meter.unit), meter.kind == "gauge"
    hint = Text("Empty takes the wide bounds of its medium and place.")
    if not is_gauge:
        hint = Text("Use in an hour, before the factor. {rest}", rest=hint)
    low = Field("plausible_min", Text("Plausible minimum"), "number", hint=hint, unit=unit)
    high = replace(low, name="plausible_max", label=Text("Plausible maximum"))
    return [low, high] if meter.kind in ("gauge", "interval") else [high]


def _groups(view: BuildingView, meter: Meter, swap: Sequence[Field] = ()) -> list[Group]:
    basics = [_place(view), SERIAL]
    start = [Field("installed", Text("Installed"), "moment")]
    end = [Field("removed", Text("Removed"), "moment")]
    figures = [_offset(meter)] if meter.kind == "gauge" else []
    if meter.kind in ("counter", "interval"):
        basics.append(Field("role", Text("Role"), "select", True, options=listed(_ROLES)))
        figures.append(_FACTOR)
    if meter.kind == "counter":
        start.append(_value("initial", Text("First reading"), meter))
        end.append(_value("final", Text("Final reading"), meter))
        figures += [
            Field("rollover", Text("Rolls over at"), "number"),
            Field("reset", Text("Annual reset date"), hint=Text("The month and the day: 07-01.")),
            Field("pulse_weight", Text("Pulse weight"), "number"),
            Field("pulse_start", Text("Reading at zero pulses"), "number"),
        ]
    remote = [DEVICE, KEY, MODEL, Field("field", Text("Message field"))]
    return [
        Group(None, basics),
        Group(None, start),
        Group(None, [*end, *swap]),
        Group(Text("Remote reading"), remote, folded=True),
        *([Group(Text("Conversion"), figures, folded=True)] if figures else []),
        *([Group(Text("Plausible readings"), _bounds(meter), folded=True)] if figures else []),
        Group(
            Text("Verification, battery and warranty"),
            [*verification_fields(meter), *_DATES],
            folded=True,
        ),
    ]
