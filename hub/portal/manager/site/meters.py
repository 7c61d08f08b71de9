"""One meter for its manager: what it is, what can be done about it, and its history of changes."""

from collections.abc import Sequence

from hub.access.building.sight import Sight
from hub.access.refusals import not_found
from hub.corrections.subject import Outcome
from hub.model.meters import Meter
from hub.model.periods import local
from hub.model.text import Text
from hub.portal.links import url
from hub.portal.manager import frame
from hub.portal.manager.site.corrections import actions_for, open_fault
from hub.portal.manager.site.meter_forms import meter_trail
from hub.portal.manager.site.outcomes import KINDS, readings_table
from hub.portal.manager.words import FAULT_STATES
from hub.portal.page import Page
from hub.portal.tables import Cell, Column, Row, Table
from hub.web.routes import Reply


def meter(page: Page) -> Reply:
    meter_id = page.query("id")
    sight = page.access.holding("meter", meter_id)
    shown, fault = sight.meters[meter_id][-1], open_fault(page, sight, meter_id)
    latest = sight.latest(meter_id)
    return page.render(
        "manager/meter.html",
        meter=shown,
        latest=latest,
        read_at=latest and local(latest.time, sight.zone),
        no_reading=page.access.alarms.heard_without_reading(sight.building).get(meter_id),
        fault=fault,
        fault_state=fault and FAULT_STATES[fault.state],
        trail=frame.trail_to(sight, shown.place),
        actions=actions_for(shown),
        tables=[
            _history(page.access.changes.history(meter_id)),
            _placements(page, sight, sight.meters[meter_id]),
        ],
    )


def change(page: Page) -> Reply:
    meter_id = page.query("id")
    sight = page.access.holding("meter", meter_id)
    history = page.access.changes.history(meter_id)
    if (index := page.number("row")) >= len(history):
        raise not_found("change")
    outcome = history[index]
    made = outcome.change
    return page.render(
        "manager/change.html",
        outcome=outcome,
        title=KINDS[made.kind],
        made_at=local(made.made_at, sight.zone),
        may_undo=made.number and not made.undone_by and made.kind not in ("undo", "swap"),
        trail=meter_trail(sight, sight.meters[meter_id][-1]),
        readings=readings_table(outcome),
    )


def _history(history: Sequence[Outcome]) -> Table:
    def row(index: int, outcome: Outcome) -> Row:
        made, link = outcome.change, url("/manage/meter/change", id=outcome.meter.id, row=index)
        return [
            Cell(KINDS[made.kind], link, Text("undone") if made.undone_by else None),
            made.working[-1 if made.kind == "estimate" else 0] if made.working else None,
            made.author.reason or None,
            made.author.name,
            local(made.made_at, outcome.zone),
        ]

    titles = (
        Text("Kind of change"),
        Text("What changed"),
        Text("Reason"),
        Text("Who"),
        Text("When"),
    )
    rows = [row(index, outcome) for index, outcome in enumerate(history)][::-1]
    empty = Text("Nothing has been changed on this meter.")
    return Table("changes", Text("History of changes"), [*map(Column, titles)], rows, empty=empty)


def _placements(page: Page, sight: Sight, placements: list[Meter]) -> Table:
    def row(one: Meter) -> Row:
        edit = Cell(Text("Correct"), url("/manage/meter/edit", id=one.id, row=one.start))
        return [
            frame.place_cell(sight, one.place),
            one.installed and local(one.installed, sight.zone),
            one.initial,
            one.removed and local(one.removed, sight.zone),
            one.final,
            one.factor,
            *frame.editing_cell(page, edit),
        ]

    columns = [
        Column(Text("Place")),
        Column(Text("Installed")),
        Column(Text("First reading"), numeric=True),
        Column(Text("Removed")),
        Column(Text("Final reading"), numeric=True),
        Column(Text("Conversion factor"), numeric=True),
        *frame.editing_column(page),
    ]
    rows = [row(one) for one in reversed(placements)]
    return Table("placements", Text("The meter through time"), columns, rows)
