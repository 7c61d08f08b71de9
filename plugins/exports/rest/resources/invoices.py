"""Suppliers' invoices."""

from datetime import date, datetime

from pydantic import Base64Bytes, Field

from hub import STAFF, Access, Reply, unstable
from hub.unstable import Name, Quantity, invoice_json

from ..endpoints import FILE, MEGABYTE, Resource, download
from ..paging import InBuildings, page_of
from ..shapes import Ask, Days, Json, Money, Serial, Shape

resource = Resource("Invoices")


class Invoice(Shape):
    id: int
    building: str
    service: str
    supplier: str
    number: str
    first: date = Field(alias="from")
    last: date = Field(alias="to")
    amount: Money
    currency: str
    quantity: float | None
    unit: str | None
    document: str | None
    """The name of its file."""
    added_by: str
    added_at: datetime


class NewInvoice(Days):
    building: Name
    """A building, or a part of one that is billed on its own."""
    service: Name
    supplier: Name
    number: Name
    amount: Quantity
    currency: Name = "CZK"
    quantity: Quantity | None = None
    unit: Name | None = None
    document_name: Name | None = None
    document: Base64Bytes | None = None
    """Up to 10 MB."""


class OneInvoice(Ask):
    invoice: Serial


@resource.on("GET /invoices", STAFF, page_of(Invoice), cost=2)
def list_invoices(access: Access, ask: InBuildings) -> Json:
    """The invoices, in the order in which they were added."""
    found = {("", "", kept.id or 0): kept for kept in access.invoices.all(ask.building)}
    return ask.page(sorted(found.items()), invoice_json)


@resource.on("GET /invoices/{invoice}/document", STAFF, FILE, cost=5)
def download_invoice(access: Access, ask: OneInvoice) -> Reply:
    """An invoice's file."""
    return download(*access.invoices.document(ask.invoice))


@resource.on("POST /invoices", STAFF, Invoice, status=201, heavy=True, largest_body=15 * MEGABYTE)
def add_invoice(access: Access, body: NewInvoice) -> Json:
    """Keep an invoice, from which a plan can take a service's cost."""
    fields = body.model_dump(exclude={"first", "last", "document"})
    invoice = unstable.Invoice(first_day=body.first, last_day=body.last, **fields)
    return invoice_json(access.invoices.add(invoice, body.document))


@resource.on("DELETE /invoices/{invoice}", STAFF, None, heavy=True)
def remove_invoice(access: Access, ask: OneInvoice) -> None:
    """Remove an invoice. Runs keep the figures that they took from it."""
    access.invoices.remove(ask.invoice)
