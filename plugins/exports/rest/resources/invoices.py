"""Suppliers' invoices."""

from datetime import date, datetime
from typing import Self

from pydantic import Base64Bytes, Field, model_validator

from hub import STAFF, Access, Reply, inputs
from hub.inputs import Day, Name, Quantity, Typed

from ..endpoints import FILE, MEGABYTE, Resource, download
from ..pagination import InBuildings, as_json, page_of
from ..schemas import Ask, Days, Json, Money, Serial, Shape

resource = Resource("Invoices")

_OPTIONAL = {"quantity", "unit", "document_name", "document"}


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


class InvoiceChanges(Typed):
    """What is left out stays. Null removes the quantity, its unit or the document."""

    building: Name | None = None
    service: Name | None = None
    supplier: Name | None = None
    number: Name | None = None
    first_day: Day | None = Field(default=None, alias="from")
    last_day: Day | None = Field(default=None, alias="to")
    amount: Quantity | None = None
    currency: Name | None = None
    quantity: Quantity | None = None
    unit: Name | None = None
    document_name: Name | None = None
    document: Base64Bytes | None = None
    """Up to 10 MB, in place of the stored one."""

    @model_validator(mode="after")
    def _keeps_what_is_required(self) -> Self:
        for name in sorted(self.model_fields_set - _OPTIONAL):
            if getattr(self, name) is None:
                raise ValueError(f"`{type(self).model_fields[name].alias or name}` cannot be null")
        return self


class OneInvoice(Ask):
    invoice: Serial


@resource.on("GET /invoices", STAFF, page_of(Invoice), cost=2)
def list_invoices(access: Access, ask: InBuildings) -> Json:
    """The invoices, in the order in which they were added."""
    found = {("", "", kept.id or 0): kept for kept in access.invoices.all(ask.building)}
    return ask.page(sorted(found.items()), as_json)


@resource.on("GET /invoices/{invoice}/document", STAFF, FILE, cost=5)
def download_invoice(access: Access, ask: OneInvoice) -> Reply:
    """An invoice's file."""
    return download(*access.invoices.document(ask.invoice))


@resource.on("POST /invoices", STAFF, Invoice, status=201, heavy=True, largest_body=15 * MEGABYTE)
def add_invoice(access: Access, body: NewInvoice) -> Json:
    """Keep an invoice, from which a plan can take a service's cost."""
    fields = body.model_dump(exclude={"first", "last", "document"})
    invoice = inputs.Invoice(first_day=body.first, last_day=body.last, **fields)
    return access.invoices.add(invoice, body.document).as_json()


@resource.on("PATCH /invoices/{invoice}", STAFF, Invoice, heavy=True, largest_body=15 * MEGABYTE)
def edit_invoice(access: Access, ask: OneInvoice, body: InvoiceChanges) -> Json:
    """Change an invoice. Runs keep the figures that they took from it."""
    changes = {name: getattr(body, name) for name in body.model_fields_set - {"document"}}
    if "document" in body.model_fields_set and body.document is None:
        changes["document_name"] = None
    return access.invoices.edit(ask.invoice, changes, body.document).as_json()


@resource.on("DELETE /invoices/{invoice}", STAFF, None, heavy=True)
def remove_invoice(access: Access, ask: OneInvoice) -> None:
    """Remove an invoice. Runs keep the figures that they took from it."""
    access.invoices.remove(ask.invoice)
