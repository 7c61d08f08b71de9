"""Typing in what a water meter's dial shows, to check the value that it sends."""

from hub.energy.pages.place_context import PlaceContext
from hub.model.messages import now
from hub.model.meters import Meter
from hub.model.periods import local
from hub.model.text import Text, joined
from hub.readings.meter_change import Outcome
from hub.readings.rounds.service import RoundService
from hub.readings.service import ReadingService
from hub.store.dial_readings import DialState
from hub.web.routes import Reply
from hub.web.ui.forms import Form
from hub.web.ui.labels import medium_name, unit_name
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table, Tone
from hub.web.ui.urls import url

REASON = "read from the dial"

_STATES: dict[DialState, tuple[Text, Tone]] = {
    "waiting": (Text("waits for the manager"), "plain"),
    "accepted": (Text("accepted"), "good"),
    "rejected": (Text("rejected"), "bad"),
    "replaced": (Text("replaced by a later one"), "plain"),
}


def may_read_dial(page: Page, meter: Meter) -> bool:
    has_dial = meter.medium in ("cold_water", "hot_water") and meter.kind == "counter"
    return has_dial and (page.user.role == "occupant" or page.access.may_edit)


def dial(page: Page) -> Reply:
    seen = PlaceContext.asked(page)
    meters = {m.id: m for m in seen.own_meters if may_read_dial(page, m) and seen.is_fitted(m)}
    only = next(iter(meters)) if len(meters) == 1 else None
    proposed = {"meter": page.query("meter") or only, "at": local(now(), seen.view.zone)}
    form = Form(page, defaults=proposed)
    meter_id, value = form.choice("meter", meters), form.number("value")
    instant = form.moment("at", seen.view.zone)
    if form.valid:
        with form.refusals(fields={"time": "at"}):
            at = local(instant, seen.view.zone)
            return _checked(page, ReadingService(page.access).dial(meter_id, at, value, REASON))
    units = {meter.unit for meter in meters.values()}
    return page.render(
        "energy/dial.html",
        seen=seen,
        form=form,
        meters=[(meter.id, _described(seen, meter)) for meter in meters.values()],
        unit=unit_name(units.pop()) if len(units) == 1 else None,
        sent=_sent_before(page),
    )


def _sent_before(page: Page) -> Table:
    rows: list[Row] = [
        [
            local(sent.time, view.zone),
            joined([medium_name(meter.medium), meter.serial or meter.id], ", "),
            Cell(sent.value, unit=unit_name(meter.unit)),
            Cell(sent.note or None, None, *_STATES[sent.state]),
        ]
        for sent, view in RoundService(page.access).own_readings()
        for meter in view.meters[sent.meter][-1:]
    ]
    columns = [Column(Text("Time")), Column(Text("Meter")), Column(Text("The dial shows"), True)]
    columns.append(Column(Text("State")))
    return Table("sent", Text("Readings that you have sent"), columns, rows, page_size=12)


def _described(seen: PlaceContext, meter: Meter) -> Text:
    return Text(
        "{medium}, {place}, no. {number}",
        medium=medium_name(meter.medium),
        place=seen.row(meter.place).label,
        number=meter.serial or meter.id,
    )


def _checked(page: Page, outcome: Outcome) -> Reply:
    back = url("/meter", id=outcome.meter.id)
    if page.user.role == "occupant":
        # For the next meter, and to see what becomes of this one.
        back = page.here(meter=None)
    if outcome.dial is None and page.user.role == "occupant":
        return page.redirect(back, Text("Thank you. Your reading now waits for the manager."))
    if outcome.dial is None:
        text = Text(
            "Your reading is kept in the meter's history for the building's manager. The meter"
            " sent nothing within a day to compare it with."
        )
        return page.redirect(back, text)
    facts = {"dial": outcome.dial.dial, "remote": outcome.dial.remote}
    if outcome.dial.agrees:
        text = Text(
            "Thank you. Your reading of {dial} agrees with the {remote} that the meter sent.",
            **facts,
        )
        return page.redirect(back, text)
    text = Text(
        "Your reading of {dial} is kept, but the meter sent {remote}. Check the digits, and if they"
        " are right, tell the building's manager.",
        **facts,
    )
    return page.redirect(back, text, tone="warning")
