"""The monthly information: the occupant's own, and the manager's with its record of delivery."""

from collections.abc import Sequence
from datetime import datetime

from babel.dates import format_date

from hub.auth.errors import HttpError
from hub.energy.monthly.publishing import first_day, latest_month
from hub.energy.monthly.service import MonthlyDelivery, MonthlySchedule, MonthlyService
from hub.model.errors import HubError
from hub.model.monthly import MonthlyUse
from hub.model.rounding import rounded
from hub.model.text import Text, joined
from hub.web.routes import Reply
from hub.web.ui.buildings import one_or_all_buildings
from hub.web.ui.forms import Form
from hub.web.ui.labels import unit_name
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table, in_order
from hub.web.ui.urls import url

PATH = "/manage/monthly"
# How far back the manager's list of months goes, besides the published ones.
OFFERED_MONTHS = 13

_CHANNELS = {
    "email": Text("by e-mail"),
    "paper": Text("by letter"),
    "portal": Text("made an account"),
}


def _month_name(page: Page, month: str) -> str:
    return format_date(first_day(month), "LLLL y", locale=page.language.code).capitalize()


def own_months(page: Page) -> Reply:
    service = MonthlyService(page.access)
    published = {m: at for one in service.schedules() for m, at in one.published.items()}
    months = sorted(published, reverse=True)
    month = page.query("month") if page.query("month") in months else next(iter(months), None)
    return page.render(
        "energy/own_months.html",
        form=Form(page, defaults={"month": month}, query=True),
        months=[(one, _month_name(page, one)) for one in months],
        published=month and published[month].date(),
        reports=[one.report for one in service.deliveries(month)] if month else [],
        cell=_figure,
    )


def manage(page: Page) -> Reply:
    service, (building, names) = MonthlyService(page.access), one_or_all_buildings(page)
    month = page.query("month") or latest_month()
    first_day(month)
    if page.posted:
        try:
            return _act(page, service, building, month)
        except HubError as error:
            if isinstance(error, HttpError) and error.status != 409:
                raise
            return page.redirect(page.here(), page.explain(error.text), tone="warning")
    schedules = service.schedules(building)
    months = {month, *_recent_months(), *(m for one in schedules for m in one.published)}
    fault = None
    if building:
        tables = [_record(page, schedules[0])]
        try:
            tables.insert(0, _people(service.deliveries(month, building)))
        except HubError as error:
            fault = page.explain(error.text)
    else:
        tables = [_houses(page, names, schedules, month)]
    return page.render(
        "energy/monthly.html",
        form=Form(page, defaults={"month": month}, query=True),
        building=building,
        house=building and names[building],
        has_several=len(names) > 1,
        started=sum(one.started for one in schedules),
        published=sum(month in one.published for one in schedules),
        count=len(schedules),
        month=month,
        months=[(one, _month_name(page, one)) for one in sorted(months, reverse=True)],
        tables=tables,
        fault=fault,
    )


def _act(page: Page, service: MonthlyService, building: str | None, month: str) -> Reply:
    match page.call.form.get("do"):
        case "start":
            service.start(building)
            told = Text("It is started. Last month is published, and each new one will be.")
        case "stop":
            service.stop(building)
            told = Text("No more months will be published.")
        case "publish":
            count = service.publish(month, building)
            told = Text("The month is published. Mails on their way: {count}.", count=count)
        case "print":
            name = f"{page.say(Text('monthly-information'))}-{month}.pdf"
            return page.download(name, service.letters(month, building))
        case _:
            return page.redirect(page.here())
    return page.redirect(page.here(), told)


def _recent_months() -> list[str]:
    last = first_day(latest_month())
    counts = (last.year * 12 + last.month - 1 - back for back in range(OFFERED_MONTHS))
    return [f"{count // 12}-{count % 12 + 1:02}" for count in counts]


def _told_columns() -> list[Column]:
    counted = (Text("Mailed"), Text("Printed"))
    return [Column(Text("Published")), *(Column(title, numeric=True) for title in counted)]


def _told(page: Page, months: Sequence[tuple[MonthlySchedule, str]]) -> list[Row]:
    """For each building's month: when it was published, and how many were told by each channel."""
    asked = [(one.building, month) for one, month in months if month in one.published]
    counts = MonthlyService(page.access)._notice_counts(asked)
    return [
        [
            one.published[month],
            *(counts.get((one.building, month, by), 0) for by in ("email", "paper")),
        ]
        if month in one.published
        else [Cell(badge=Text("not published"), tone="warning"), None, None]
        for one, month in months
    ]


def _houses(
    page: Page, names: dict[str, str], schedules: Sequence[MonthlySchedule], month: str
) -> Table:
    rows: list[Row] = [
        [
            Cell(names[one.building], url(PATH, building=one.building, month=month)),
            Cell(badge=Text("running"), tone="good") if one.started else Cell(badge=Text("off")),
            *told,
        ]
        for one, told in zip(schedules, _told(page, [(s, month) for s in schedules]), strict=True)
    ]
    columns = [Column(Text("Building")), Column(Text("Each month")), *_told_columns()]
    return Table("houses", Text("Buildings"), columns, rows)


def _record(page: Page, schedule: MonthlySchedule) -> Table:
    told = _told(page, [(schedule, month) for month in schedule.published])
    rows: list[Row] = [
        [Cell(_month_name(page, month), url(PATH, building=schedule.building, month=month)), *row]
        for month, row in zip(schedule.published, told, strict=True)
    ]
    columns = [Column(Text("Month")), *_told_columns()]
    return Table("months", Text("Published months"), columns, rows, page_size=24)


def _people(deliveries: Sequence[MonthlyDelivery]) -> Table:
    names = list(dict.fromkeys(use.name for one in deliveries for use in one.report.uses))
    rows: list[Row] = []
    for one in sorted(deliveries, key=lambda one: in_order(one.report.unit_name)):
        report, uses = one.report, {use.name: _figure(use) for use in one.report.uses}
        who = Cell(report.name, url("/manage/occupant", id=report.occupant))
        told = _notices(one.portal_notices)
        rows.append([who, report.unit_name, *map(uses.get, names), _delivery(one), told])
    columns = [
        Column(Text("Occupant")),
        Column(Text("Unit")),
        *(Column(name, numeric=True) for name in names),
        Column(Text("Told of this month")),
        Column(Text("Told of the portal")),
    ]
    empty = Text("Nobody had heat or hot water measured in this month.")
    return Table("delivery", Text("Figures and their delivery"), columns, rows, empty=empty)


def _figure(use: MonthlyUse) -> Cell:
    if use.amount is None:
        return Cell(badge=Text("a reading is missing"), tone="warning")
    doubt = Text("incomplete") if use.incomplete else Text("estimate") if use.estimated else None
    return Cell(rounded(use.amount, 3), badge=doubt, tone="warning", unit=unit_name(use.unit))


def _notices(notices: Sequence[tuple[str, datetime]]) -> Text | None:
    days = dict.fromkeys((by, time.date()) for by, time in notices)
    said = [Text("{day} {channel}", day=day, channel=_CHANNELS[by]) for by, day in days]
    return joined(said, ", ") if said else None


def _delivery(one: MonthlyDelivery) -> Cell:
    if one.mail == "waiting":
        return Cell(_notices(one.notices), badge=Text("The mail is on its way"))
    if one.notices:
        return Cell(_notices(one.notices))
    if one.mail == "failed":
        return Cell(badge=Text("The mail was not delivered"), tone="bad")
    return Cell(badge=Text("not told"), tone="warning")
