"""One meter for its manager: what it is, what can be done about it, and its history of changes."""

from collections.abc import Sequence

from hub.alarms.service import AlarmService
from hub.auth.building_view import BuildingView
from hub.auth.errors import not_found
from hub.metering.damage import damage_notice
from hub.model.meters import Meter
from hub.model.periods import local
from hub.model.text import Text
from hub.readings.meter_change import Outcome
from hub.readings.pages.corrections import actions_for, change_title, open_fault, readings_table
from hub.readings.service import ReadingService
from hub.sites.pages.meter_forms import meter_trail
from hub.web.routes import Reply
from hub.web.ui import buildings
from hub.web.ui.labels import FAULT_STATES
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table
from hub.web.ui.urls import url


def meter(page: Page) -> Reply:
    meter_id = page.query("id")
    view = page.access.holding("meter", meter_id)
    shown, fault = view.meters[meter_id][-1], open_fault(page, view, meter_id)
    latest = view.latest(meter_id)
    return page.render(
        "energy/meter_details.html",
        meter=shown,
        latest=latest,
        damage=map(damage_notice, view._source.store.blocks.damaged(shown.number)),
        read_at=latest and local(latest.time, view.zone),
        no_reading=AlarmService(page.access).heard_without_reading(view.building).get(meter_id),
        fault=fault,
        fault_state=fault and FAULT_STATES[fault.state],
        trail=buildings.trail_to(view, shown.place),
        actions=actions_for(shown),
        tables=[
            _history(ReadingService(page.access).history(meter_id)),
            _placements(page, view, view.meters[meter_id]),
        ],
    )


def change(page: Page) -> Reply:
    meter_id = page.query("id")
    view = page.access.holding("meter", meter_id)
    history = ReadingService(page.access).history(meter_id)
    if (index := page.number("row")) >= len(history):
        raise not_found("change")
    outcome = history[index]
    made = outcome.change
    return page.render(
        "energy/change.html",
        outcome=outcome,
        title=change_title(outcome),
        made_at=local(made.made_at, view.zone),
        may_undo=made.number and not made.undone_by and made.kind != "undo",
        trail=meter_trail(view, view.meters[meter_id][-1]),
        readings=readings_table(outcome),
    )


def _history(history: Sequence[Outcome]) -> Table:
    def row(index: int, outcome: Outcome) -> Row:
        made, link = outcome.change, url("/manage/meter/change", id=outcome.meter.id, row=index)
        return [
            Cell(change_title(outcome), link, Text("undone") if made.undone_by else None),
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


def _placements(page: Page, view: BuildingView, placements: list[Meter]) -> Table:
    def row(one: Meter) -> Row:
        edit = Cell(Text("Correct"), url("/manage/meter/edit", id=one.id, row=one.start))
        return [
            buildings.place_cell(view, one.place),
            one.installed and local(one.installed, view.zone),
            one.initial,
            one.removed and local(one.removed, view.zone),
            one.final,
            one.factor,
            *buildings.editing_cell(page, edit),
        ]

    columns = [
        Column(Text("Place")),
        Column(Text("Installed")),
        Column(Text("First reading"), numeric=True),
        Column(Text("Removed")),
        Column(Text("Final reading"), numeric=True),
        Column(Text("Conversion factor"), numeric=True),
        *buildings.editing_column(page),
    ]
    rows = [row(one) for one in reversed(placements)]
    return Table("placements", Text("Installation history"), columns, rows)
