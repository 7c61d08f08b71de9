"""Suppliers' invoices, from which a service can take its cost."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import PureWindowsPath

from hub.auth.building_view import BuildingView
from hub.billing.next_plan import plan_settings
from hub.billing.service import InvoiceService, WorkingPlan
from hub.model.invoices import MAX_DOCUMENT_BYTES, Invoice
from hub.model.text import Text
from hub.model.toml_tables import Settings, tables_in
from hub.sites.pages.advances import advanced_services
from hub.web.routes import Reply
from hub.web.ui import buildings
from hub.web.ui.editor import SAVED, Editor, ask_first
from hub.web.ui.fields import CURRENCY, Field, Group
from hub.web.ui.labels import DELETED, unit_name
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table
from hub.web.ui.urls import url

TITLE = Text("Suppliers' invoices")
# Room for a document that is too large, so that the form can say so.
MAX_FORM_BYTES = 3 * MAX_DOCUMENT_BYTES

_UNIT = Field(
    "unit", Text("Unit of measure"), options=[(unit, unit) for unit in ("GJ", "m3", "kWh", "MWh")]
)


@buildings.for_building
def invoices(page: Page, view: BuildingView) -> Reply:
    def row(invoice: Invoice) -> Row:
        scan = invoice.document_name and url("/manage/invoices/document", number=invoice.id)
        remove = Cell(Text("Delete"), url("/manage/invoices/remove", number=invoice.id), post={})
        edit = Cell(Text("Edit"), url("/manage/invoices/edit", number=invoice.id))
        part = invoice.building if invoice.building != view.building else None
        return [
            Cell(invoice.number, scan),
            invoice.supplier,
            Cell(invoice.service, badge=part),
            invoice.first_day,
            invoice.last_day,
            invoice.quantity,
            invoice.unit and unit_name(invoice.unit),
            Cell(invoice.amount, badge=None if invoice.currency == "CZK" else invoice.currency),
            *buildings.editing_cell(page, edit),
            *buildings.editing_cell(page, remove),
        ]

    titles = (Text("Invoice number"), Text("Supplier"), Text("Service"), Text("From"), Text("To"))
    columns = [
        *map(Column, titles),
        Column(Text("Quantity"), True),
        Column(Text("Unit of measure")),
    ]
    columns += [Column(Text("Amount with VAT"), True, 2), *buildings.editing_column(page) * 2]
    kept = sorted(
        InvoiceService(page.access).all(view.building), key=lambda one: one.days, reverse=True
    )
    table = Table("invoices", TITLE, columns, [row(invoice) for invoice in kept])
    return buildings.render_building(page, view, "billing/invoices.html", table=table)


def new_invoice(page: Page) -> Reply:
    return _form(page, page.access.building(page.query("building")), None)


def edit_invoice(page: Page) -> Reply:
    old = InvoiceService(page.access).find(page.number("number"))
    return _form(page, page.access.holding("place", old.building), old)


def _form(page: Page, view: BuildingView, old: Invoice | None) -> Reply:
    kept = InvoiceService(page.access).all(view.building)
    plan = plan_settings(WorkingPlan(page.access, view.building).text or "")
    groups = _groups(view, kept, tables_in(plan, "service"), old)
    initial = {"building": view.building, "currency": str(plan.get("currency", "CZK"))}
    editor = Editor(page, groups, asdict(old) if old else initial)
    form, given = editor.form, editor.values
    scan = next((sent for _, sent in page.call.files), None)
    back = url("/manage/invoices", building=view.building)
    if form.valid:
        with form.refusals(fields={"to": "last_day", "document": "document_name"}):
            stays = None if given.pop("drop_scan", False) else old and old.document_name
            given["document_name"] = PureWindowsPath(scan.filename).name if scan else stays
            given["currency"] = given["currency"] or "CZK"
            if old:
                InvoiceService(page.access).edit(old.id or 0, given, scan.content if scan else None)
            else:
                InvoiceService(page.access).add(Invoice(**given), scan.content if scan else None)
            return page.redirect(back, SAVED)
    trail = [(Text("Billing"), "/manage/billing"), (TITLE, back)]
    if old is None:
        return editor.render(Text("New invoice"), trail)
    lead = Text("Issued statements keep their figures. A draft has to be made again.")
    return editor.render(Text("Edit the invoice"), trail, lead=lead)


def _groups(
    view: BuildingView, kept: Sequence[Invoice], planned: Sequence[Settings], old: Invoice | None
) -> list[Group]:
    known = {
        *advanced_services(view),
        *(i.service for i in kept),
        *(str(s.get("id")) for s in planned),
    }
    suppliers = [(one, one) for one in sorted({invoice.supplier for invoice in kept})]
    places = buildings.place_options(view, "building", "section")
    scan = [Field("document_name", Text("Scanned invoice"), "file")]
    if old and old.building not in dict(places):
        places = [*places, (old.building, old.building)]
    if old and old.document_name:
        hint = Text("A new one replaces {name}.", name=old.document_name)
        scan = [replace(scan[0], hint=hint), Field("drop_scan", Text("Delete the scan"), "flag")]
    return [
        Group(
            None,
            [
                Field("supplier", Text("Supplier"), required=True, options=suppliers),
                Field("number", Text("Invoice number"), required=True),
            ],
        ),
        Group(
            None,
            [
                Field(
                    "service",
                    Text("Service id"),
                    required=True,
                    options=[(s, s) for s in sorted(known)],
                ),
                Field("building", Text("Place"), "select", True, options=places),
            ],
        ),
        Group(
            None,
            [
                Field("first_day", Text("From"), "day", True),
                Field("last_day", Text("To"), "day", True),
            ],
        ),
        Group(
            None,
            [
                Field(
                    "amount",
                    Text("Amount with VAT"),
                    "number",
                    True,
                    Text("A credit note is negative."),
                ),
                CURRENCY,
            ],
        ),
        Group(None, [Field("quantity", Text("Quantity"), "number"), _UNIT]),
        Group(None, scan),
    ]


def document(page: Page) -> Reply:
    name, content = InvoiceService(page.access).document(page.number("number"))
    return page.download(name, content, "application/octet-stream")


def remove_invoice(page: Page) -> Reply:
    number = page.number("number")
    invoice = InvoiceService(page.access).find(number)
    back = url("/manage/invoices", building=page.access.holding("place", invoice.building).building)
    if not page.call.form.get("confirm"):
        loss = Text(
            "Invoice {number} of {supplier} will be deleted with its scan. Issued statements keep"
            " their figures.",
            number=invoice.number,
            supplier=invoice.supplier,
        )
        return ask_first(page, Text("Delete the invoice"), loss, [(TITLE, back)])
    InvoiceService(page.access).remove(number)
    return page.redirect(back, DELETED)
