"""The cost so far, as an estimate beside the advances paid."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache

from hub.auth.building_view import BuildingView
from hub.billing.forecast.cost_so_far import Forecast, Forecaster
from hub.billing.forecast.last_prices import runs_by_service
from hub.billing.service import IssuedStatement, issued_to, payer_views, share_of
from hub.energy.pages.place_context import payer_asked
from hub.model.periods import ONE_DAY, Period
from hub.model.places import LUMP_SUM, Advance
from hub.model.text import Text
from hub.web.routes import Reply
from hub.web.ui import dates
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table


@dataclass(frozen=True, slots=True)
class Totals:
    # None while any service's is unknown.
    cost: Decimal | None
    advances: Decimal


def costs(page: Page) -> Reply:
    payer = payer_asked(page)
    view = max(payer_views(page.access, payer), key=_last_day)
    issued = [run for run in issued_to(page.access, payer, view.places) if not run.superseded]
    today = dates.today(view)
    # The view is the payer's own, with whoever is billed with them.
    advances = [one for own in view.advances.values() for one in own if one.day <= today]
    runs = runs_by_service(issued, advances, today)
    last_day = min(today, _last_day(view))
    forecasts = _billed(page, view, payer, runs, last_day, advances)
    since = issued[0].period.last + ONE_DAY if issued else date.min
    # A quarter's statement for water has not settled that quarter's advances for heating.
    new_year = date(since.year, 1, 1)
    # Contributions buy no service, and the last statements tell which they are.
    last = (run.number for run in issued if run.period.last + ONE_DAY == since)
    apart = {c.id for run in last for c in share_of(page.access, run, payer).payer.contributions}
    apart |= {LUMP_SUM, *runs}
    unbilled = [one for one in advances if one.service not in apart and one.day >= new_year]
    lump_sum = _paid(advances, LUMP_SUM, since)
    for service in dict.fromkeys(one.service for one in unbilled if one.day >= since):
        days = Period(min(one.day for one in unbilled if one.service == service), today)
        why = Text("It has not been billed to you yet, so there is no price to go by.")
        forecasts.append(Forecast(service, days, _paid(unbilled, service, new_year), None, [why]))
    known = [one.cost for one in forecasts if one.cost is not None]
    totals = Totals(
        sum(known, Decimal(0)) if known and len(known) == len(forecasts) else None,
        sum((one.advances for one in forecasts), lump_sum),
    )
    return page.render(
        "billing/cost_so_far.html",
        name=view.occupants[payer][-1].name,
        last=issued[0] if issued else None,
        since=min((one.days.first for one in forecasts), default=None),
        until=last_day,
        forecasts=forecasts,
        totals=totals,
        table=_table(forecasts, totals),
    )


def _last_day(view: BuildingView) -> date:
    spans = (days for place in view.places for days in view.days_at(place))
    return max((days.last for days in spans), default=date.min)


def _billed(
    page: Page,
    view: BuildingView,
    payer: str,
    runs: dict[str, list[IssuedStatement]],
    last_day: date,
    advances: list[Advance],
) -> list[Forecast]:
    shares = cache(lambda number: share_of(page.access, number, payer))

    @cache
    def forecaster(run: IssuedStatement, days: Period) -> Forecaster:
        return Forecaster(view, run, shares(run.number), days)

    forecasts = []
    for service, own in runs.items():
        if own[0].period.last < last_day:
            days = Period(own[0].period.last + ONE_DAY, last_day)
            sources = (forecaster(run, days) for run in own if run.currency == own[0].currency)
            source = next((s for s in sources if s.has_prices(service)), forecaster(own[0], days))
            forecasts.append(source.forecast(service, _paid(advances, service, days.first)))
    return forecasts


def _paid(advances: list[Advance], service: str, since: date) -> Decimal:
    own = (one.amount for one in advances if one.service == service and one.day >= since)
    return sum(own, Decimal(0))


def _table(forecasts: list[Forecast], totals: Totals) -> Table:
    def cost(amount: Decimal | None) -> Cell:
        return Cell(amount, badge=Text("not known") if amount is None else None, tone="warning")

    columns = [
        Column(Text("Service")),
        Column(Text("Estimated cost"), numeric=True, places=0),
        Column(Text("Advances paid"), numeric=True, places=2),
    ]
    rows: list[Row] = [[one.name, cost(one.cost), one.advances] for one in forecasts]
    if lump_sum := totals.advances - sum(one.advances for one in forecasts):
        rows.append([Text("Advances paid as one sum"), None, lump_sum])
    total: Row = [Text("Total"), cost(totals.cost), totals.advances]
    return Table("costs", Text("By service"), columns, rows, total)
