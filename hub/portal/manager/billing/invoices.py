"""Suppliers' invoices, from which a service can take its cost."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import PureWindowsPath

from hub.access.billing.plans import WorkingPlan
from hub.access.building.sight import Sight
from hub.model.invoices import Invoice
from hub.model.text import Text
from hub.portal.links import url
from hub.portal.manager import frame
from hub.portal.manager.billing.documents import Settings, tables_in
from hub.portal.manager.billing.plans import parsed
from hub.portal.manager.billing.services import QUANTITY, UNIT
from hub.portal.manager.editor import SAVED, Editor, ask_first
from hub.portal.manager.fields import CURRENCY, Field, Group, check_order
from hub.portal.manager.site.occupants import advanced_services
from hub.portal.manager.words import DELETED
from hub.portal.page import Page
from hub.portal.tables import Cell, Column, Row, Table
from hub.portal.words import unit_name
from hub.runtime.billing.invoices import MOST_DOCUMENT_BYTES
from hub.web.routes import Reply

TITLE = Text("Suppliers' invoices")
# Room for a document that is too large, so that the form can say so.
LARGEST_FORM = 3 * MOST_DOCUMENT_BYTES


@frame.for_building
def invoices(page: Page, sight: Sight) -> Reply:
    def row(invoice: Invoice) -> Row:
        scan = invoice.document_name and url("/manage/invoices/document", number=invoice.id)
        remove = Cell(Text("Delete"), url("/manage/invoices/remove", number=invoice.id), post={})
        edit = Cell(Text("Edit"), url("/manage/invoices/edit", number=invoice.id))
        part = invoice.building if invoice.building != sight.building else None
        return [
            Cell(invoice.number, scan),
            invoice.supplier,
            Cell(invoice.service, badge=part),
            invoice.first_day,
            invoice.last_day,
            invoice.quantity,
            invoice.unit and unit_name(invoice.unit),
            Cell(invoice.amount, badge=None if invoice.currency == "CZK" else invoice.currency),
            *frame.editing_cell(page, edit),
            *frame.editing_cell(page, remove),
        ]

    titles = (Text("Invoice number"), Text("Supplier"), Text("Service"), Text("From"), Text("To"))
    columns = [
        *map(Column, titles),
        Column(Text("Quantity"), True),
        Column(Text("Unit of measure")),
    ]
    columns += [Column(Text("Amount with VAT"), True, 2), *frame.editing_column(page) * 2]
    kept = sorted(page.access.invoices.all(sight.building), key=lambda one: one.days, reverse=True)
    table = Table("invoices", TITLE, columns, [row(invoice) for invoice in kept])
    return frame.render_building(page, sight, "manager/invoices.html", table=table)


def new_invoice(page: Page) -> Reply:
    return _form(page, page.access.building(page.query("building")), None)


def edit_invoice(page: Page) -> Reply:
    old = page.access.invoices.find(page.number("number"))
    return _form(page, page.access.holding("place", old.building), old)


def _form(page: Page, sight: Sight, old: Invoice | None) -> Reply:
    kept = page.access.invoices.all(sight.building)
    plan = parsed(WorkingPlan(page.access, sight.building).text or "")
    groups = _groups(sight, kept, tables_in(plan, "service"), old)
    initial = {"building": sight.building, "currency": str(plan.get("currency", "CZK"))}
    editor = Editor(page, groups, asdict(old) if old else initial)
    form, given = editor.form, editor.values
    check_order(form, given, "first_day", "last_day")
    if (given["quantity"] is None) != (given["unit"] is None):
        form.reject("quantity" if given["unit"] else "unit", Text("Fill this in."))
    scan = next((sent for _, sent in page.call.files), None)
    if scan and not 0 < len(scan.content) <= MOST_DOCUMENT_BYTES:
        form.reject(
            "document_name",
            Text("The file is empty or over {size} MB.", size=MOST_DOCUMENT_BYTES >> 20),
        )
    names = ("building", "service", "supplier", "number")
    if any(all(getattr(one, n) == given[n] for n in names) for one in kept if one != old):
        form.reject("number", Text("This invoice is here already."))
    back = url("/manage/invoices", building=sight.building)
    if form.valid:
        with form.refusals():
            stays = None if given.pop("drop_scan", False) else old and old.document_name
            given["document_name"] = PureWindowsPath(scan.filename).name if scan else stays
            given["currency"] = given["currency"] or "CZK"
            if old:
                page.access.invoices.edit(old.id or 0, given, scan.content if scan else None)
            else:
                page.access.invoices.add(Invoice(**given), scan.content if scan else None)
            return page.redirect(back, SAVED)
    trail = [(Text("Billing"), "/manage/billing"), (TITLE, back)]
    if old is None:
        return editor.render(Text("New invoice"), trail)
    lead = Text("Issued statements keep their figures. A draft has to be made again.")
    return editor.render(Text("Edit the invoice"), trail, lead=lead)


def _groups(
    sight: Sight, kept: Sequence[Invoice], planned: Sequence[Settings], old: Invoice | None
) -> list[Group]:
    known = {
        *advanced_services(sight),
        *(i.service for i in kept),
        *(str(s.get("id")) for s in planned),
    }
    suppliers = [(one, one) for one in sorted({invoice.supplier for invoice in kept})]
    places = frame.place_options(sight, "building", "section")
    scan = [Field("document_name", Text("A scan of it"), "file")]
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
                    Text("Id of the service"),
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
                    decimals=2,
                ),
                CURRENCY,
            ],
        ),
        Group(None, [QUANTITY, UNIT]),
        Group(None, scan),
    ]


def document(page: Page) -> Reply:
    name, content = page.access.invoices.document(page.number("number"))
    return page.download(name, content, "application/octet-stream")


def remove_invoice(page: Page) -> Reply:
    number = page.number("number")
    invoice = page.access.invoices.find(number)
    back = url("/manage/invoices", building=page.access.holding("place", invoice.building).building)
    if not page.call.form.get("confirm"):
        loss = Text(
            "Invoice {number} of {supplier} will be deleted with its scan. Issued statements keep"
            " their figures.",
            number=invoice.number,
            supplier=invoice.supplier,
        )
        return ask_first(page, Text("Delete the invoice"), loss, [(TITLE, back)])
    page.access.invoices.remove(number)
    return page.redirect(back, DELETED)
