"""The water balance: the main meter against the sub-meters."""

from dataclasses import replace
from datetime import date, timedelta
from functools import partial

from babel.dates import format_skeleton

from hub.auth.building_view import BuildingView
from hub.metering.consumption import is_summed
from hub.metering.damage import partial_result
from hub.metering.water_balance import BalanceRow, WaterBalance
from hub.model.messages import now
from hub.model.meters import Meter
from hub.model.periods import ONE_DAY, Period, Step, local
from hub.model.text import Fact, Text
from hub.model.units import WATER
from hub.web.routes import Reply
from hub.web.ui import buildings
from hub.web.ui.charts import Chart, Point, Trace
from hub.web.ui.fields import check_order
from hub.web.ui.forms import Form
from hub.web.ui.labels import medium_name, unit_name
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table

MAX_BALANCE_DAYS, MAX_BARS = 3660, 400

_STEPS: dict[Step, Text] = {"month": Text("By months"), "day": Text("By days")}


@buildings.for_building
def balance(page: Page, view: BuildingView) -> Reply:
    mains = [m for rows in view.meters.values() for m in rows if m.role == "main" and is_summed(m)]
    media = [(one, medium_name(one)) for one in WATER if any(m.medium == one for m in mains)]
    if not media:
        return buildings.render_building(
            page, view, "energy/water_balance.html", form=None, result=None
        )
    places = buildings.place_options(view, "building", "section")
    initial = {
        **_usual_days(view, mains),
        "medium": media[0][0],
        "place": view.building,
        "by": "month",
    }
    form, result = Form(page, initial, query=True), None
    medium, place = form.choice("medium", dict(media)), form.choice("place", dict(places))
    by, days = form.choice("by", _STEPS), {name: form.day(name) for name in ("from", "to")}
    check_order(form, days, "from", "to")
    if form.valid and (days["to"] - days["from"]).days >= MAX_BALANCE_DAYS:
        form.reject("to", Text("Enter at most ten years at once."))
    if form.valid:
        with form.refusals():
            # The totals are those of a bill, and the rows those of a chart.
            period = Period(*days.values())
            balance = partial(view.water_balance, place, medium, period)
            rows = partial_result(partial(balance, by, interpolate=True))[0].rows
            result = replace(partial_result(balance)[0], rows=rows)
    return buildings.render_building(
        page,
        view,
        "energy/water_balance.html",
        form=form,
        media=media,
        places=places,
        steps=list(_STEPS.items()),
        result=result,
        table=result and _balance_table(result),
        chart=_chart(page, result, by) if result and 1 < len(result.rows) <= MAX_BARS else None,
        findings=result
        and buildings.findings_table("findings", Text("Warnings"), result.findings, view),
    )


def _usual_days(view: BuildingView, mains: list[Meter]) -> dict[str, Fact]:
    """The twelve months up to the last day that a main meter has read through."""
    read = [latest.time for meter in mains if (latest := view.latest(meter.id))]
    last = local(min(max(read, default=now()), now()), view.zone).date() - ONE_DAY
    first = date(last.year - 1, last.month, 1) + timedelta(31)
    return {"from": first.replace(day=1), "to": last}


def _chart(page: Page, result: WaterBalance, by: Step) -> Chart:
    days = [local(row.main.start, result.zone).date() for row in result.rows]
    short = "MMM" if by == "month" else "Md"
    ticks = [format_skeleton(short, day, locale=page.language.locale) for day in days]
    points = [
        Point(r.difference, r.main.estimated or r.subs.estimated, r.partial) for r in result.rows
    ]
    title, bars = Text("Common use and losses"), [Trace(Text("Difference"), points, "bars")]
    return Chart("difference", title, unit_name(result.unit), 2, Text("From"), days, ticks, bars)


def _balance_table(result: WaterBalance) -> Table:
    def figures(row: BalanceRow) -> Row:
        sides = [
            Cell(
                side.value, None, Text("damaged") if side.damaged else Text("incomplete"), "warning"
            )
            if side.partial or side.damaged
            else Cell(side.value, badge=Text("estimate") if side.estimated else None)
            for side in (row.main, row.subs)
        ]
        remark = Text("incomplete") if row.partial and row.difference is not None else None
        return [*sides, Cell(row.difference, None, remark, "warning"), row.percent]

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
