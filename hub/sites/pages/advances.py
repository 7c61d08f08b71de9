"""One occupant's advances: their table, and the forms that add and delete them."""

from calendar import monthrange
from datetime import date
from decimal import Decimal

from hub.auth.building_view import BuildingView
from hub.auth.errors import not_found
from hub.model.periods import Period
from hub.model.places import LUMP_SUM, Advance
from hub.model.text import Fact, Text
from hub.sites.pages.row_editor import RowEditor
from hub.sites.rows import SiteRows, advance_row
from hub.sites.service import SiteService
from hub.web.routes import Reply
from hub.web.ui import buildings, dates
from hub.web.ui.fields import Field, Group, check_order, listed
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table
from hub.web.ui.urls import url

MAX_MONTHS = 120

KINDS: dict[str, Fact] = {"paid": Text("Paid"), "prescribed": Text("Prescribed")}
ONE_SUM = Text("One sum")


def new_advances(page: Page) -> Reply:
    occupant_id = page.query("id")
    view = page.access.holding("occupant", occupant_id)
    hint = Text("As in the billing plan. Empty is one sum for all services.")
    services = [(service, service) for service in advanced_services(view)]
    what = [
        Field("service", Text("Service id"), hint=hint, options=services),
        Field("amount", Text("Amount"), "number", True),
        Field("kind", Text("Kind"), "select", True, options=listed(KINDS), default="paid"),
    ]
    when = [
        Field("date", Text("Date"), "day", True),
        Field("until", Text("And each month until"), "day"),
        Field("replace", Text("Replace advances for this service on the same days"), "flag"),
    ]
    groups = [Group(None, what), Group(None, when)]
    editor = RowEditor(page, groups, defaults={"date": dates.today(view)})
    form, given = editor.form, editor.values
    check_order(form, given, "date", "until")
    days = _monthly(given["date"], given["until"] or given["date"]) if form.valid else []
    if len(days) > MAX_MONTHS:
        form.reject("until", Text("Enter at most ten years at once."))
    for one in view._all_advances.get(occupant_id, []):
        is_same = (one.service, one.kind) == (given["service"] or LUMP_SUM, given["kind"])
        if is_same and one.day in days and not given["replace"]:
            form.reject("replace", Text("There is one on {day} already.", day=one.day))
    same = {"occupant": occupant_id} | {name: given[name] for name in ("service", "amount", "kind")}
    here, row = url("/manage/occupant", id=occupant_id), view.occupants[occupant_id][-1]
    if editor.save(advances=[{**same, "date": day} for day in days]):
        return page.redirect(here, Text("Advances saved: {count}.", count=len(days)))
    return editor.render(
        Text("Add advances"), [*buildings.trail_to(view, row.unit), (row.name, here)]
    )


def remove_advance(page: Page) -> Reply:
    occupant_id = page.query("id")
    view = page.access.holding("occupant", occupant_id)
    sent = page.call.form
    asked = sent.get("service"), sent.get("date"), sent.get("kind", "paid")
    for one in view._all_advances.get(occupant_id, []):
        if (one.service, one.day.isoformat(), one.kind) == asked:
            gone = {"advances": [advance_row(one) | {"delete": True}]}
            SiteService(page.access).save(SiteRows.model_validate(gone))
            told = Text(
                "Deleted: {amount} for {service}, dated {day}.",
                amount=one.amount,
                service=one.service or Text("all services"),
                day=one.day,
            )
            return page.redirect(url("/manage/occupant", id=occupant_id), told)
    raise not_found("advance")


def advanced_services(view: BuildingView) -> list[str]:
    return sorted(
        {row.service for rows in view._all_advances.values() for row in rows} - {LUMP_SUM}
    )


def _monthly(first: date, last: date) -> list[date]:
    """The 31st becomes the last day of a shorter month."""
    months = (month.first for month in Period(first, last).months())
    days = (m.replace(day=min(first.day, monthrange(m.year, m.month)[1])) for m in months)
    return [day for day in days if day <= last]


def advances_table(page: Page, advances: list[Advance]) -> Table:
    def remove(row: Advance) -> Cell:
        fields = {"service": row.service, "date": row.day.isoformat(), "kind": row.kind}
        return Cell(Text("Delete"), url("/manage/advances/remove", id=row.occupant), post=fields)

    rows: list[Row] = [
        [
            row.day,
            row.service or ONE_SUM,
            *(row.amount if row.kind == kind else None for kind in KINDS),
            *buildings.editing_cell(page, remove(row)),
        ]
        for row in sorted(advances, key=lambda row: (-row.day.toordinal(), row.service, row.kind))
    ]
    sums = [sum((a.amount for a in advances if a.kind == kind), Decimal(0)) for kind in KINDS]
    columns = [Column(Text("Date")), Column(Text("Service"))]
    columns += [Column(title, True, 2) for title in KINDS.values()]
    total: Row = [Text("Total"), None, *sums, *buildings.editing_cell(page, Cell())]
    columns += buildings.editing_column(page)
    return Table("advances", Text("Advances"), columns, rows, total, page_size=24)
