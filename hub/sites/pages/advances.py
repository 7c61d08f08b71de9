"""One occupant's advances: their table, and the forms that add and delete them."""

from calendar import monthrange
from datetime import date
from decimal import Decimal
from typing import Any
from hub.auth.building_view import BuildingView
from hub.auth.errors import not_found
from hub.model.periods import ONE_DAY, Period
from hub.model.places import Advance, Occupant
from hub.model.text import Text
from hub.sites.pages.places import living
from hub.sites.pages.row_editor import RowEditor
from hub.sites.rows import SiteRows
from hub.sites.service import SiteService
from hub.web.routes import Reply
from hub.web.ui import buildings, dates
from hub.web.ui.dates import stays
from hub.web.ui.editor import SAVED
from hub.web.ui.fields import Field, Group, check_order
from hub.web.ui.labels import DELETED, ID_HINT, ID_TAKEN
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table
from hub.web.ui.urls import url
from hub.sites.pages.occupants import occupant


MAX_MONTHS = 120


def new_advances(page: Page) -> Reply:
    occupant_id = page.query("id")
    view = page.access.holding("occupant", occupant_id)
    hint = Text("As in the billing plan. An advance for any other service is not counted.")
    services = [(service, service) for service in advanced_services(view)]
    what = [
        Field("service", Text("Service id"), required=True, hint=hint, options=services),
        Field("amount", Text("Amount"), "number", True),
    ]
    when = [
        Field("date", Text("Paid on"), "day", True),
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
    for paid in view.advances.get(occupant_id, []):
        if paid.service == given["service"] and paid.day in days and not given["replace"]:
            form.reject("replace", Text("There is one on {day} already.", day=paid.day))
    same = {"occupant": occupant_id, "service": given["service"], "amount": given["amount"]}
    here, row = url("/manage/occupant", id=occupant_id), view.occupants[occupant_id][-1]
    if editor.save(advances=[{**same, "date": day} for day in days]):
        return page.redirect(here, Text("Advances saved: {count}.", count=len(days)))
    return editor.render(
        Text("Add advances"), [*buildings.trail_to(view, row.unit), (row.name, here)]
    )


def remove_advance(page: Page) -> Reply:
    occupant_id = page.query("id")
    view = page.access.holding("occupant", occupant_id)
    asked = page.call.form.get("service"), page.call.form.get("date")
    for paid in view.advances.get(occupant_id, []):
        if (paid.service, paid.day.isoformat()) == asked:
            row = {"occupant": occupant_id, "service": paid.service, "date": paid.day}
            gone = {"advances": [{**row, "amount": paid.amount, "delete": True}]}
            SiteService(page.access).save(SiteRows.model_validate(gone))
            told = Text(
                "Deleted: {amount} for {service}, paid on {day}.",
                amount=paid.amount,
                service=paid.service,
                day=paid.day,
            )
            return page.redirect(url("/manage/occupant", id=occupant_id), told)
    raise not_found("advance")


def advanced_services(view: BuildingView) -> list[str]:
    return sorted({row.service for rows in view.advances.values() for row in rows})


def _monthly(first: date, last: date) -> list[date]:
    """The 31st becomes the last day of a shorter month."""
    months = (month.first for month in Period(first, last).months())
    days = (m.replace(day=min(first.day, monthrange(m.year, m.month)[1])) for m in months)
    return [day for day in days if day <= last]


def _advances(page: Page, advances: list[Advance]) -> Table:
    def remove(row: Advance) -> Cell:
        fields = {"service": row.service, "date": row.day.isoformat()}
        return Cell(Text("Delete"), url("/manage/advances/remove", id=row.occupant), post=fields)

    rows: list[Row] = [
        [row.day, row.service, row.amount, *buildings.editing_cell(page, remove(row))]
        for row in sorted(advances, key=lambda row: (-row.day.toordinal(), row.service))
    ]
    paid = sum((row.amount for row in advances), Decimal(0))
    columns = [Column(Text("Paid on")), Column(Text("Service")), Column(Text("Amount"), True, 2)]
    total: Row = [Text("Total"), None, paid, *buildings.editing_cell(page, Cell())]
    columns += buildings.editing_column(page)
    return Table("advances", Text("Advances"), columns, rows, total, page_size=24)
