"""A whole house's advances: the overview, the grid of monthly amounts, and the payments."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from hub.auth.building_view import BuildingView
from hub.billing.advances.house import HouseAdvances, PayerAdvances, Rows
from hub.billing.advances.service import AdvanceService
from hub.model.periods import ONE_DAY, Period, next_month
from hub.model.places import ADVANCE_KINDS, LUMP_SUM, AdvanceKind
from hub.model.text import Fact, Text
from hub.sites.pages.advances import KINDS, ONE_SUM, advanced_services
from hub.sites.pages.row_editor import RowEditor
from hub.sites.rows import site_rows
from hub.sites.service import SiteService
from hub.web.routes import Reply
from hub.web.ui import buildings, dates
from hub.web.ui.fields import Field, Group
from hub.web.ui.forms import Form
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table
from hub.web.ui.urls import url

TITLE = Text("Advances")
# A form holds no more fields, so a larger house shows fewer services at a time.
MAX_CELLS = 4000


class MonthChoice:
    """The months that a page is about, from its address. By default they are this year's."""

    def __init__(self, page: Page, view: BuildingView, *, until_today: bool = False) -> None:
        today = dates.today(view)
        years = {*range(today.year - 5, today.year + 3)}
        asked = (page.query(name)[:4] for name in ("from", "to"))
        years |= {int(year) for year in asked if re.fullmatch("(19|20|21)[0-9]{2}", year)}
        firsts = {f"{y}-{m:02}": date(y, m, 1) for y in sorted(years) for m in range(1, 13)}
        self.options = [(key, f"{day.month}/{day.year}") for key, day in firsts.items()]
        first = firsts.get(page.query("from"), date(today.year, 1, 1))
        usual = today if until_today and first.year == today.year else date(first.year, 12, 1)
        last = max(firsts.get(page.query("to"), usual), first)
        self.period = Period(first, next_month(last) - ONE_DAY)
        self.query = {"building": view.building, "from": f"{first:%Y-%m}", "to": f"{last:%Y-%m}"}
        self.form = Form(page, self.query | {"kind": "prescribed"}, query=True)

    def at(self, path: str = "/manage/advances") -> str:
        return url(path, **self.query)


def _money(*titles: Fact) -> list[Column]:
    return [Column(title, numeric=True, places=2) for title in titles]


def _label(payer: PayerAdvances) -> str:
    return " · ".join(filter(None, (", ".join(payer.units), payer.name)))


@buildings.for_building
def overview(page: Page, view: BuildingView) -> Reply:
    months = MonthChoice(page, view)
    table = _sums_table(AdvanceService(page.access).by_payer(view.building, months.period))
    own = list(page.access._building_names())
    later = own[own.index(view.building) + 1 :]
    onward = page.here(building=later[0]) if later else None
    return buildings.render_building(
        page, view, "billing/advances.html", months=months, table=table, next_building=onward
    )


def _sums_table(payers: Sequence[PayerAdvances]) -> Table:
    sums = [(one.total("prescribed"), one.total("paid")) for one in payers]
    figures = [(due, paid, due - paid if due else None) for due, paid in sums]
    rows: list[Row] = [
        [Cell(one.name, url("/manage/occupant", id=one.id)), ", ".join(one.units), *own]
        for one, own in zip(payers, figures, strict=True)
    ]
    totals = [sum((own[at] or 0 for own in figures), Decimal(0)) for at in range(3)]
    columns = [Column(Text("Payer")), Column(Text("Unit"))]
    columns += _money(Text("Prescribed"), Text("Paid"), Text("Unpaid"))
    return Table("advances", TITLE, columns, rows, [Text("Total"), None, *totals])


def _service_names(page: Page, view: BuildingView, house: HouseAdvances) -> dict[str, Fact]:
    """One sum, then the plan's services and contributions, then any others that advances name."""
    names = {key: one.name for key, one in house.planned.items()}
    asked = [one for one in [page.query("add").strip()[:200]] if one and one.isprintable()]
    others = {one: one for one in (*advanced_services(view), *asked) if one not in names}
    return {LUMP_SUM: ONE_SUM, **names, **others}


def _cell_name(payer: str, service: str) -> str:
    """The length keeps two ids from running into each other."""
    return f"a{len(payer)}:{payer}:{service}".replace("%", "%25").replace(" ", "%20")


def monthly(page: Page) -> Reply:
    view = page.access.building(page.query("building"))
    months = MonthChoice(page, view)
    kind: AdvanceKind = next((k for k in ADVANCE_KINDS if k == page.query("kind")), "prescribed")
    house = AdvanceService(page.access).house(view.building, months.period)
    names = _service_names(page, view, house)
    payers = [one for one in house.payers.values() if one.days or one.owned_days]
    shown = list(names)
    if len(payers) * len(shown) > MAX_CELLS:
        shown = [page.query("add").strip() if page.query("add").strip() in names else LUMP_SUM]
    cells = {
        _cell_name(payer.id, service): (payer, service) for payer in payers for service in shown
    }
    stored = {
        name: house.monthly_amount(payer, service, kind) if payer.days_for(service) else None
        for name, (payer, service) in cells.items()
    }
    varying = {
        n for n, (p, service) in cells.items() if stored[n] is None and p.of(kind, [service])
    }
    for_all = {_cell_name("", service): service for service in shown}
    fields = [
        *(_amount(name, Text("Everyone else"), names[key]) for name, key in for_all.items()),
        *(_amount(name, _label(payer), names[key]) for name, (payer, key) in cells.items()),
    ]
    carried = _month_before(page, view, house, shown) if kind == "prescribed" else {}
    editor = RowEditor(page, [Group(None, fields)], stored, defaults=carried)
    editor.form.watch(TITLE, ascii([cells[n][0].of(kind, [cells[n][1]]) for n in sorted(varying)]))
    amounts: dict[str, dict[str, Decimal]] = {}
    for name, (payer, service) in cells.items():
        typed, usual = editor.values[name], editor.values[_cell_name("", service)]
        if typed is None and name not in varying:
            typed = usual if usual and payer.owes(service) else Decimal(0)
        if typed is not None:
            amounts.setdefault(payer.id, {})[service] = typed
    rows: Rows = []
    if editor.form.valid:
        with editor.form.refusals():
            rows = house.set_monthly(amounts, kind)
    if _saves(editor, rows, [*house.warnings, *_overwritten_payments(house, rows)]):
        return page.redirect(months.at(), _saved(rows))
    return editor.render(
        Text("Monthly advances"),
        [(TITLE, months.at())],
        "billing/advances_monthly.html",
        building=buildings.name_of(view, view.building),
        months=months,
        kinds=list(KINDS.items()),
        headings=[names[service] for service in shown],
        lines=[
            (label, [_cell_name(key, service) for service in shown])
            for key, label in [("", Text("Everyone else")), *((p.id, _label(p)) for p in payers)]
        ],
        varying=varying,
        # For the download.
        table=Table(
            "monthly-advances",
            TITLE,
            [Column(Text("Payer")), *_money(*(names[service] for service in shown))],
            [
                [_label(p), *(Text("varies") if n in varying else stored[n] for n in own)]
                for p in payers
                for own in [[_cell_name(p.id, service) for service in shown]]
            ],
        ),
        kind=KINDS[kind],
        is_carried=bool(carried),
    )


def _month_before(
    page: Page, view: BuildingView, house: HouseAdvances, services: Sequence[str]
) -> dict[str, Decimal]:
    """The last month's amounts by cell, for a house that has no prescription in these months."""
    if any(payer.due for payer in house.payers.values()):
        return {}
    eve = house.months.first - ONE_DAY
    before = AdvanceService(page.access).house(view.building, Period(eve.replace(day=1), eve))
    return {
        _cell_name(payer.id, service): amount
        for payer in before.payers.values()
        if payer.id in house.payers
        for service in services
        if len(payer.days_for(service)) == eve.day and house.payers[payer.id].days_for(service)
        if (amount := sum((one.amount for one in payer.of("prescribed", [service])), Decimal(0)))
    }


def _amount(name: str, payer: Fact, what: Fact) -> Field:
    return Field(name, Text("{field}: {cause}", field=payer, cause=what), "number", decimals=2)


def _overwritten_payments(house: HouseAdvances, rows: Rows) -> Iterator[Text]:
    """A question for each payer who would lose payments that are on record."""
    changed = {(r["occupant"], r["service"] or LUMP_SUM, r["date"], r["kind"]) for r in rows}
    for payer in house.payers.values():
        paid = (one for one in payer.of("paid") if one.amount)
        if any((one.occupant, one.service, one.day, one.kind) in changed for one in paid):
            yield Text(
                "This changes payments that are on record for {payer}, who has paid {amount} so"
                " far.",
                payer=_label(payer),
                amount=payer.total("paid"),
            )


def _saves(editor: RowEditor, rows: Rows, questions: Sequence[Text]) -> bool:
    """As `RowEditor.save`, with further questions, and each question asked once."""
    if editor.form.valid and not editor.confirmed:
        negative = {(row["occupant"], row["amount"]): row for row in rows if row["amount"] < 0}
        if questions:
            editor.warnings = [*map(editor.page.say, questions)]
            editor.warnings += _warnings_of(editor.page, list(negative.values()))
            return False
    is_saved = editor.save(advances=rows)
    editor.warnings = list(dict.fromkeys(editor.warnings))
    return is_saved


def _warnings_of(page: Page, rows: Rows) -> list[str]:
    found = SiteService(page.access).warnings(site_rows({"advances": rows}))
    return [page.explain(one.text) for one in found]


def _saved(rows: Sequence[Mapping[str, Any]]) -> Text:
    return (
        Text("Advances saved: {count}.", count=len(rows))
        if rows
        else Text("Nothing has been changed.")
    )


def payments(page: Page) -> Reply:
    view = page.access.building(page.query("building"))
    months = MonthChoice(page, view, until_today=True)
    house = AdvanceService(page.access).house(view.building, months.period)
    payers = {_cell_name(key, ""): one for key, one in house.payers.items()}
    fields = [_amount(name, _label(one), Text("Paid in all")) for name, one in payers.items()]
    editor = RowEditor(page, [Group(None, fields)])
    editor.form.watch(Text("Prescribed"), ascii([one.of("prescribed") for one in payers.values()]))
    typed = {payers[name].id: one for name, one in editor.values.items() if one is not None}
    rows = house.pay_as_prescribed(typed) if editor.form.valid else []
    if _saves(editor, rows, [*house.warnings, *_overwritten_payments(house, rows)]):
        return page.redirect(months.at(), _saved(rows))
    return editor.render(
        Text("Record payments"),
        [(TITLE, months.at())],
        "billing/advances_paid.html",
        table=_sums_table(list(payers.values())),
        building=buildings.name_of(view, view.building),
        months=months,
        lines=[
            (name, _label(one), one, sum((paid.amount for paid in house.payments(one)), Decimal(0)))
            for name, one in payers.items()
        ],
    )


def adopt(page: Page) -> Reply:
    number, service = page.number("number"), AdvanceService(page.access)
    bill, year = service.proposal(number)
    until = Field("to", Text("Until"), "day", True, Text("The last day of a month."))
    editor = RowEditor(page, [Group(None, [until])], defaults={"to": year.last})
    if editor.form.valid:
        with editor.form.refusals("to"):
            service.adopt(number, last := editor.values["to"])
            shown = {"from": f"{year.first:%Y-%m}", "to": f"{last:%Y-%m}"}
            there = url("/manage/advances", building=bill.building, **shown)
            return page.redirect(there, Text("The proposed advances are now prescribed."))
    proposals = [payer.new_advances.values() for payer in bill.payers if payer.new_advances]
    lead = Text(
        "From {day}, the advances that the statements propose replace those prescribed for the"
        " services. Contributions stay. Payers: {count}, with {amount} a month in all.",
        day=year.first,
        count=len(proposals),
        amount=sum((amount for own in proposals for amount in own), Decimal(0)),
    )
    trail = [(bill.building_name, url("/manage/run", number=number))]
    return editor.render(Text("Prescribe the proposed advances"), trail, lead=lead)
