"""The water balance: the main meter against the sub-meters."""

from dataclasses import replace
from datetime import date, timedelta

from babel.dates import format_skeleton

from hub.access.building.sight import Sight
from hub.metering.consumption import is_summed
from hub.metering.water_balance import BalanceRow, WaterBalance
from hub.model.messages import now
from hub.model.meters import Meter
from hub.model.periods import ONE_DAY, Period, Step, local
from hub.model.text import Fact, Text
from hub.model.units import WATER
from hub.portal.charts import Chart, Point, Trace
from hub.portal.forms import Form
from hub.portal.manager import frame
from hub.portal.manager.fields import check_order
from hub.portal.page import Page
from hub.portal.tables import Cell, Column, Row, Table
from hub.portal.words import medium_name, unit_name
from hub.web.routes import Reply

LONGEST_BALANCE_DAYS, MOST_BARS = 3660, 400

_STEPS: dict[Step, Text] = {"month": Text("By months"), "day": Text("By days")}


@frame.for_building
def balance(page: Page, sight: Sight) -> Reply:
    mains = [m for rows in sight.meters.values() for m in rows if m.role == "main" and is_summed(m)]
    media = [(one, medium_name(one)) for one in WATER if any(m.medium == one for m in mains)]
    if not media:
        return frame.render_building(page, sight, "manager/balance.html", form=None, result=None)
    places = frame.place_options(sight, "building", "section")
    initial = {
        **_usual_days(sight, mains),
        "medium": media[0][0],
        "place": sight.building,
        "by": "month",
    }
    form, result = Form(page, initial, query=True), None
    medium, place = form.choice("medium", dict(media)), form.choice("place", dict(places))
    by, days = form.choice("by", _STEPS), {name: form.day(name) for name in ("from", "to")}
    check_order(form, days, "from", "to")
    if form.valid and (days["to"] - days["from"]).days >= LONGEST_BALANCE_DAYS:
        form.reject("to", Text("Enter at most ten years at once."))
    if form.valid:
        with form.refusals():
            # The totals are those of a bill, and the rows those of a chart.
            period = Period(*days.values())
            rows = sight.water_balance(place, medium, period, by, interpolate=True).rows
            result = replace(sight.water_balance(place, medium, period), rows=rows)
    return frame.render_building(
        page,
        sight,
        "manager/balance.html",
        form=form,
        media=media,
        places=places,
        steps=list(_STEPS.items()),
        result=result,
        table=result and _balance_table(result),
        chart=_chart(page, result, by) if result and 1 < len(result.rows) <= MOST_BARS else None,
        findings=result
        and frame.findings_table("findings", Text("Doubts"), result.findings, sight),
    )


def _usual_days(sight: Sight, mains: list[Meter]) -> dict[str, Fact]:
    """The twelve months up to the last day that a main meter has read through."""
    read = [latest.time for meter in mains if (latest := sight.latest(meter.id))]
    last = local(min(max(read, default=now()), now()), sight.zone).date() - ONE_DAY
    first = date(last.year - 1, last.month, 1) + timedelta(31)
    return {"from": first.replace(day=1), "to": last}


def _chart(page: Page, result: WaterBalance, by: Step) -> Chart:
    days = [local(row.main.start, result.zone).date() for row in result.rows]
    short = "MMM" if by == "month" else "Md"
    ticks = [format_skeleton(short, day, locale=page.language.locale) for day in days]
    points = [
        Point(r.difference, r.main.estimated or r.subs.estimated, r.main.partial or r.subs.partial)
        for r in result.rows
    ]
    title, bars = Text("Common use and losses"), [Trace(Text("Difference"), points, "bars")]
    return Chart("difference", title, unit_name(result.unit), 2, Text("From"), days, ticks, bars)


def _balance_table(result: WaterBalance) -> Table:
    def figures(row: BalanceRow) -> Row:
        sides = [
            Cell(side.value, None, Text("incomplete"), "warning")
            if side.partial
            else Cell(side.value, badge=Text("estimate") if side.estimated else None)
            for side in (row.main, row.subs)
        ]
        return [*sides, row.difference, row.percent]

    unit = unit_name(result.unit)
    columns = [
        Column(Text("From")),
        Column(Text("Main meter, {unit}", unit=unit), True, 2),
        Column(Text("Sub-meters, {unit}", unit=unit), True, 2),
        Column(Text("Difference, {unit}", unit=unit), True, 2),
        Column(Text("Difference, %"), True, 1),
    ]
    rows: list[Row] = [[local(r.main.start, result.zone).date(), *figures(r)] for r in result.rows]
    return Table(
        "balance", Text("Water balance"), columns, rows, [Text("Total"), *figures(result.total)]
    )
