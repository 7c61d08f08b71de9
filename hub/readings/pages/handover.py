"""The handover readings of a move, and a building's list of moves."""

from collections.abc import Iterable
from datetime import timedelta
from functools import partial

from hub.auth.building_view import BuildingView
from hub.model.text import Text
from hub.readings.pages.entry_grid import EntryGrid, answer_script, is_from_script
from hub.readings.pages.rounds import day_asked, tabs
from hub.readings.rounds.handover import HandoverRecord, Move
from hub.readings.rounds.service import RoundService
from hub.web.routes import Reply
from hub.web.ui import buildings, dates
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table
from hub.web.ui.urls import url

# Back to the start of the year that is being billed.
LISTED_DAYS = 550


def handover(page: Page) -> Reply:
    unit, day, service = page.query("unit"), day_asked(page), RoundService(page.access)
    saver = partial(service.enter_handover, unit, day)
    if is_from_script(page):
        return answer_script(page, saver)
    record, here = service.handover(unit, day), url("/manage/handover", unit=unit, day=day)
    grid = EntryGrid(page, record.sheet, here)
    if page.posted and (saved := grid.save(saver, here)):
        return saved
    view = page.access.holding("place", unit)
    return page.render(
        "readings/handover.html",
        trail=buildings.trail_to(view, unit),
        other_units=[
            (buildings.name_of(view, other), url("/manage/handover", unit=other, day=day))
            for other in _other_units(service.moves(view.building, day), record)
        ],
        record=record,
        grid=grid,
        printout=url("/manage/handover/record", unit=unit, day=day),
    )


def _other_units(moves: Iterable[Move], record: HandoverRecord) -> list[str]:
    """Those that its people leave or enter on the same day, when they move within the house."""
    people = {row.id for row in (*record.leavers, *record.newcomers)}
    units = {row.unit for row in (*record.leavers, *record.newcomers)}
    return [
        move.unit
        for move in moves
        if move.day == record.sheet.day and move.unit not in units
        if any(row.id in people for row in (*move.leavers, *move.newcomers))
    ]


def print_record(page: Page) -> Reply:
    unit, day = page.query("unit"), day_asked(page)
    content = RoundService(page.access).handover_pdf(unit, day, page.language.code)
    return page.download(f"{page.say(Text('Handover record'))} {unit} {day}.pdf", content)


@buildings.for_building
def handovers(page: Page, view: BuildingView) -> Reply:
    since = dates.today(view) - timedelta(LISTED_DAYS)
    rows: list[Row] = [
        [
            Cell(buildings.name_of(view, move.unit), link),
            move.day,
            ", ".join(row.name for row in move.leavers) or None,
            ", ".join(row.name for row in move.newcomers) or None,
            Cell(None, None, Text("read"), "good")
            if move.is_read
            else Cell(None, None, Text("not read"), "warning"),
        ]
        for move in RoundService(page.access).moves(view.building, since)
        for link in [url("/manage/handover", unit=move.unit, day=move.day)]
    ]
    titles = (
        Text("Unit"),
        Text("From"),
        Text("Handed over by"),
        Text("Taken over by"),
        Text("Meters"),
    )
    empty = Text("Nobody has moved in or out lately.")
    table = Table("handovers", Text("Handovers"), [*map(Column, titles)], rows, empty=empty)
    return buildings.render_building(
        page, view, "readings/handovers.html", tabs=tabs(view.building), table=table
    )
