"""Occupants' own readings in all of a manager's buildings, and who has sent none."""

import re
from collections.abc import Sequence
from zoneinfo import ZoneInfo

from hub.model.messages import now
from hub.model.periods import local
from hub.model.places import DEFAULT_TIMEZONE
from hub.model.text import Text, joined
from hub.readings.pages.rounds import day_filter, tabs
from hub.readings.rounds.service import RoundService
from hub.store.dial_readings import DialReading
from hub.web.routes import Reply
from hub.web.ui.buildings import meter_cell
from hub.web.ui.forms import Form
from hub.web.ui.labels import medium_name
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table
from hub.web.ui.urls import url

MAX_LISTED = 300
# After the number of a reading that was shown with its doubt, so that ticking it confirms it.
SHOWN_ODD = "!"


def dial_readings(page: Page) -> Reply:
    service, form = RoundService(page.access), Form(page)
    waiting = service.waiting(page.query("building") or None)
    if page.posted and (decided := _decide(page, service, form, waiting)):
        return decided
    page.changed_nothing()
    listed = sorted(waiting, key=lambda sent: sent.building)[:MAX_LISTED]
    described = [service.described(sent) for sent in listed]
    return page.render(
        "readings/dial_readings.html",
        tabs=tabs(),
        form=form,
        # The odd ones first, as they are the ones to look at.
        rows=sorted(described, key=lambda one: one.doubt is None),
        total=len(waiting),
        newest=max((sent.number for sent in waiting), default=0),
        names=page.access._building_names(),
        local=local,
    )


def _decide(
    page: Page, service: RoundService, form: Form, waiting: Sequence[DialReading]
) -> Reply | None:
    action, ticked = form.typed("action"), form.all("chosen")
    numbers = {_number(one) for one in ticked}
    confirmed = {_number(one) for one in ticked if one.endswith(SHOWN_ODD)}
    if action == "accept-all":
        # Not those that have come since the page was drawn.
        numbers |= {one.number for one in waiting if one.number <= _number(form.typed("newest"))}
        numbers, confirmed = numbers - confirmed, set()
    elif action not in ("accept", "reject") or not numbers:
        form.reject(None, Text("Tick the readings, and choose what to do with them."))
    note = form.text("note") if form.given("note") else ""
    if action != "reject":
        form.unused("note")
    if not form.valid:
        return None
    if action == "reject":
        told = Text("Rejected: {count}.", count=len(service.reject(numbers, note)))
        return page.redirect(page.here(), told)
    results = service.accept(numbers, confirmed).values()
    left = sum(not result.is_stored for result in results)
    told = Text("Accepted: {count}.", count=len(results) - left)
    if left:
        more = Text("Still waiting, for the reasons shown below: {count}.", count=left)
        return page.redirect(page.here(), joined([told, more], " "), tone="warning")
    return page.redirect(page.here(), told)


def _number(text: str) -> int:
    found = re.match("[0-9]{1,15}", text)
    return int(found[0]) if found else 0


def unanswered(page: Page) -> Reply:
    filters, day = day_filter(page, local(now(), ZoneInfo(DEFAULT_TIMEZONE)).date())
    names = page.access._building_names()
    rows: list[Row] = [
        [
            Cell(
                f"{names[unit.building]}, {unit.location}",
                url("/manage/round", building=unit.building, day=day),
            ),
            ", ".join(row.name for row in unit.occupants) or None,
            ", ".join(row.email for row in unit.occupants if row.email) or None,
            ", ".join(row.phone for row in unit.occupants if row.phone) or None,
            joined([medium_name(meter.medium) for meter in unit.meters], ", "),
        ]
        for unit in RoundService(page.access).unanswered(day, page.query("building") or None)
    ]
    titles = (Text("Unit"), Text("Full name"), Text("E-mail"), Text("Phone"), Text("Meters"))
    empty = Text("Every water meter has a reading, or one that waits.")
    table = Table("unanswered", Text("Not answered"), [*map(Column, titles)], rows, empty=empty)
    return page.render("readings/unanswered.html", tabs=tabs(day=day), filters=filters, table=table)


def over_tolerance(page: Page, waiting: Sequence[DialReading], page_size: int) -> Table:
    """For the overview: those of the waiting readings that disagree with their meters."""
    names = page.access._building_names()
    rows: list[Row] = [
        [
            meter_cell(sent.meter),
            names[sent.building],
            sent.value,
            sent.remote,
            Cell(Text("Decide"), url("/manage/dial-readings", building=sent.building)),
        ]
        for sent in waiting
        if sent.agrees is False
    ]
    columns = [Column(Text("Meter")), Column(Text("Building"))]
    columns += [Column(Text("The dial shows"), True), Column(Text("Remote reading"), True)]
    columns.append(Column(Text("Actions"), numeric=True, exported=False))
    title = Text("Occupants' readings over the tolerance")
    return Table("dial-readings", title, columns, rows, page_size=page_size)
