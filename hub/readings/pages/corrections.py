"""Swaps, corrections, voids, estimates and faults. Each is shown first, and made once confirmed."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any

from hub.auth.building_view import BuildingView
from hub.auth.errors import not_found
from hub.model.errors import in_field
from hub.model.meters import Meter, Reading, Status
from hub.model.periods import Period, local
from hub.model.text import Fact, Text
from hub.readings.dial import has_display
from hub.readings.faults import MeterFault
from hub.readings.meter_change import Outcome
from hub.readings.service import ReadingService
from hub.readings.swaps import NewMeter
from hub.sites.pages.meter_forms import DEVICE, KEY, MODEL, SERIAL, meter_trail, verification_fields
from hub.web.routes import Reply
from hub.web.ui import dates
from hub.web.ui.editor import Editor
from hub.web.ui.fields import Field, Group, listed
from hub.web.ui.labels import FAULT_STATES, ID_HINT, status_name, unit_name
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table, Tone
from hub.web.ui.urls import url

PREVIEWED_READINGS = 12

# The forms' names for the arguments that the core's refusals name.
_FIELDS = {"time": "at", "from": "first", "to": "last", "offset": "value"}
_FIELDS |= {"stuck": "failure", "like": "like_last"}
_METHODS: dict[str, Fact] = {
    "periods": Text("By the same days of the two years before"),
    "average": Text("By the average of the other flats"),
    "degree-days": Text("By degree-days"),
}
_FAILURES: dict[str, Fact] = {
    "auto": Text("Let the readings tell"),
    "silent": Text("It went on counting, but sent nothing"),
    "stuck": Text("It did not count"),
}
_NEXT_STEPS = {
    None: ("reported",),
    "reported": ("repaired", "refused"),
    "refused": ("repaired", "refused", "no-access"),
    "no-access": ("repaired",),
}


@dataclass(frozen=True, slots=True)
class CorrectionContext:
    """The meter that is being changed, and the makings of the form for it."""

    page: Page
    view: BuildingView
    meter: Meter

    def ask(
        self, *groups: Group, initial: dict[str, Any] | None = None, needs_reason: bool = True
    ) -> Editor:
        hint = Text("It stays on record with your name.")
        if not needs_reason:
            hint = Text("Only an estimate, or a change of a stored reading, needs one.")
        reason = Field("reason", Text("Reason"), required=needs_reason, hint=hint, longest=1000)
        return Editor(
            self.page, [*groups, Group(None, [reason])], zone=self.view.zone, defaults=initial
        )

    def value(
        self, name: str, label: Text, *, required: bool = True, hint: Text | None = None
    ) -> Field:
        unit = unit_name(self.meter.unit)
        return Field(name, label, "number", required, hint, unit, decimals=6)

    def range(self, editor: Editor) -> tuple[datetime, datetime]:
        """A day alone at the end is all of that day, and a minute all of its seconds."""
        end = "last" if editor.values["last"] else "first"
        last, colons = editor.values[end], editor.form.typed(end).count(":")
        if colons == 0:
            last = last.replace(hour=23, minute=59)
        if colons < 2:
            last = last.replace(second=59)
        return editor.values["first"], last


# The form, and the change that its values ask for. The change takes a reason and `dry_run`.
Asked = tuple[Editor, Callable[..., Outcome]]

_AT = Field("at", Text("Time"), "moment", True, Text("A date alone is the start of that day."))
_RANGE = Group(
    None,
    [Field("first", Text("From"), "moment", True), Field("last", Text("To"), "moment")],
    Text("A date alone is that whole day. Without an end, it is that one day or minute."),
)


def _reading(case: CorrectionContext) -> Asked:
    flag = Field("estimated", Text("It is an estimate, not a value that was read"), "flag")
    editor = case.ask(
        Group(None, [_AT, case.value("value", Text("Value")), flag]), needs_reason=False
    )
    given, change = editor.values, ReadingService(case.page.access).set_reading
    return editor, partial(
        change, case.meter.id, given["at"], given["value"], estimated=given["estimated"]
    )


def _range(case: CorrectionContext) -> Asked:
    ways = [("shift", Text("Add this to each reading")), ("set", Text("Set each reading to this"))]
    how = Field("how", Text("What to do"), "radio", True, options=ways)
    value = Field(
        "value", Text("Value"), "number", True, unit=unit_name(case.meter.unit), decimals=6
    )
    editor = case.ask(_RANGE, Group(None, [how, value]), initial={"how": "shift"})
    changes = ReadingService(case.page.access)
    change = changes.shift_readings if editor.values["how"] == "shift" else changes.set_readings
    return editor, partial(change, case.meter.id, *case.range(editor), editor.values["value"])


def _void(case: CorrectionContext) -> Asked:
    editor = case.ask(_RANGE)
    return editor, partial(
        ReadingService(case.page.access).void, case.meter.id, *case.range(editor)
    )


def _estimate(case: CorrectionContext) -> Asked:
    days = [
        Field("first", Text("First day of the failure"), "day", True),
        Field("last", Text("Last day of the failure"), "day", True),
    ]
    methods = [m for m in listed(_METHODS) if case.meter.kind != "gauge" or m[0] != "degree-days"]
    ways = [Field("method", Text("How to estimate"), "radio", True, options=methods)]
    if case.meter.kind == "counter":
        ways.append(
            Field("failure", Text("What the meter did"), "radio", True, options=listed(_FAILURES))
        )
    like = [Field("like_first", Text("From"), "day"), Field("like_last", Text("To"), "day")]
    groups = (
        Group(None, days),
        Group(None, ways),
        Group(Text("Compare with other days"), like, folded=True),
    )
    editor = case.ask(*groups, initial={"method": "periods", "failure": "auto"})
    form, given = editor.form, editor.values
    if bool(given["like_first"]) != bool(given["like_last"]):
        form.reject("like_last" if given["like_first"] else "like_first", Text("Fill this in."))

    def change(reason: str, *, dry_run: bool) -> Outcome:
        with in_field("to"):
            days = Period(given["first"], given["last"])
        with in_field("like"):
            like = [Period(given["like_first"], given["like_last"])] if given["like_first"] else []
        return ReadingService(case.page.access).estimate(
            case.meter.id,
            days,
            given["method"],
            reason,
            like=like,
            stuck={"silent": False, "stuck": True}.get(given.get("failure", "")),
            dry_run=dry_run,
        )

    return editor, change


def _swap(case: CorrectionContext) -> Asked:
    old, new = [_AT], [Field("id", Text("Id"), required=True, hint=ID_HINT), SERIAL]
    if case.meter.kind == "counter":
        hint = Text("If it cannot be read, leave this empty and estimate its last days.")
        old.append(case.value("final", Text("Final reading"), required=False, hint=hint))
        new.append(case.value("initial", Text("First reading")))
    keeps = Text("Leave these empty if the radio module moves to the new meter.")
    editor = case.ask(
        Group(Text("The old meter"), old),
        Group(Text("The new meter"), [*new, *verification_fields(case.meter)]),
        Group(Text("Remote reading"), [DEVICE, KEY, MODEL], keeps, folded=True),
    )
    given = dict(editor.values)
    at, final = given.pop("at"), given.pop("final", None)
    del given["reason"]
    return editor, partial(
        ReadingService(case.page.access).swap, case.meter.id, at, final, NewMeter(**given)
    )


def _dial(case: CorrectionContext) -> Asked:
    editor = case.ask(Group(None, [_AT, case.value("value", Text("The dial shows"))]))
    given = editor.values
    return editor, partial(
        ReadingService(case.page.access).dial, case.meter.id, given["at"], given["value"]
    )


def _fault(case: CorrectionContext) -> Asked:
    fault, today = open_fault(case.page, case.view, case.meter.id), dates.today(case.view)
    steps = [(step, FAULT_STATES[step]) for step in _NEXT_STEPS[fault.state if fault else None]]
    fields = [
        Field("state", Text("What happened"), "radio", True, options=steps),
        Field("day", Text("On the day"), "day", True),
    ]
    editor = case.ask(Group(None, fields), initial={"state": steps[0][0], "day": today})
    state, day = editor.values["state"], editor.values["day"]
    return editor, partial(ReadingService(case.page.access).fault, case.meter.id, state, day=day)


def _undo(case: CorrectionContext) -> Asked:
    number = case.page.number("change")
    return case.ask(), partial(ReadingService(case.page.access).undo, case.meter.id, number)


_ACTIONS: dict[str, tuple[Text, Callable[[CorrectionContext], Asked]]] = {
    "reading": (Text("Enter or correct a reading"), _reading),
    "range": (Text("Correct a range of readings"), _range),
    "void": (Text("Void readings"), _void),
    "estimate": (Text("Estimate a failure"), _estimate),
    "swap": (Text("Swap the meter"), _swap),
    "dial": (Text("Check the dial"), _dial),
    "fault": (Text("Record a fault or its repair"), _fault),
    "undo": (Text("Undo the change"), _undo),
}


def actions_for(meter: Meter) -> list[tuple[Text, str]]:
    unfit = {
        "undo": True,
        "swap": meter.removed is not None,
        "dial": not has_display(meter),
        "estimate": meter.kind not in ("counter", "interval") and meter.medium != "temperature",
    }
    return [
        (title, url("/manage/meter/correct", id=meter.id, action=name))
        for name, (title, _) in _ACTIONS.items()
        if not unfit.get(name)
    ]


def open_fault(page: Page, view: BuildingView, meter_id: str) -> MeterFault | None:
    own = [f for f in ReadingService(page.access).faults(view.building) if f.meter.id == meter_id]
    return own[-1] if own and own[-1].state != "repaired" else None


def correct(page: Page) -> Reply:
    meter_id = page.query("id")
    view = page.access.holding("meter", meter_id)
    if page.query("action") not in _ACTIONS:
        raise not_found("page")
    title, ask = _ACTIONS[page.query("action")]
    meter, outcome = view.meters[meter_id][-1], None
    editor, change = ask(CorrectionContext(page, view, meter))
    if editor.form.valid:
        with editor.form.refusals(within="new.", fields=_FIELDS):
            outcome = change(editor.values["reason"] or "", dry_run=not editor.confirmed)
    if outcome and editor.confirmed:
        # A swap leads on to its new meter, and its undoing back to the old one.
        shown = editor.values["id"] if outcome.change.kind == "swap" else outcome.meter.id
        return page.redirect(url("/manage/meter", id=shown), Text("The change has been made."))
    page.changed_nothing()
    return editor.render(
        title,
        meter_trail(view, meter),
        "readings/correct.html",
        submit=Text("Show a preview"),
        outcome=outcome,
        readings=outcome and readings_table(outcome, PREVIEWED_READINGS),
    )


KINDS = {
    "correct": Text("Correction"),
    "void": Text("Voiding"),
    "estimate": Text("Estimate"),
    "undo": Text("Undo"),
    "swap": Text("Meter swap"),
    "dial": Text("Dial check"),
    "fault": Text("Fault"),
    "delivery": Text("Import"),
}


def change_title(outcome: Outcome) -> Text:
    is_first = outcome.change.kind == "correct" and not any(row.old for row in outcome.readings)
    return Text("Reading entered") if is_first else KINDS[outcome.change.kind]


def readings_table(outcome: Outcome, most: int | None = None) -> Table:
    def value(reading: Reading | None) -> Cell:
        if reading is None:
            return Cell()
        tone: Tone = "warning" if reading.status == Status.VOID else "plain"
        return Cell(reading.value + outcome.meter.offset, None, status_name(reading.status), tone)

    rows: list[Row] = [
        [local(row.new.time, outcome.zone), value(row.old), value(row.new)]
        for row in outcome.readings[:most]
    ]
    columns = [Column(Text("Time")), Column(Text("Before"), True), Column(Text("After"), True)]
    return Table("readings", Text("Readings that change"), columns, rows)
