"""Keeping a customer's supplier invoices."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hub.app.data_folder import DataFolder
from hub.model.changes import Author
from hub.model.errors import HubError
from hub.model.invoices import Invoice, identity_of, normal_invoice
from hub.model.text import Text


def add_invoice(
    hub: DataFolder, invoice: Invoice, document: bytes | None = None, *, author: str | None = None
) -> Invoice:
    """Returns it as stored. A document goes with the invoice's `document_name`."""
    invoice = replace(
        normal_invoice(invoice, document),
        added_by=author or Author.system_user("").name,
        added_at=int(time.time()),
        id=None,
    )
    with hub.transaction():
        _refuse_duplicate(hub, invoice)
        return hub.store.invoices.add(hub.customer, invoice, document)


def edit_invoice(
    hub: DataFolder, invoice_id: int, changes: Mapping[str, Any], document: bytes | None = None
) -> Invoice:
    """Change some of its fields. Runs keep the figures that they took from it.

    Its document stays, unless another is given or `document_name` becomes None.
    """
    with hub.transaction():
        invoice = replace(find_invoice(hub, invoice_id), **changes)
        if document is None and invoice.document_name is not None:
            document = hub.store.invoices.document(hub.customer, invoice_id)
        invoice = normal_invoice(invoice, document)
        _refuse_duplicate(hub, invoice)
        hub.store.invoices.update(hub.customer, invoice, document)
    return invoice


def _refuse_duplicate(hub: DataFolder, invoice: Invoice) -> None:
    for other in list_invoices(hub, invoice.building):
        if other.id != invoice.id and identity_of(other) == identity_of(invoice):
            cause = Text(
                "invoice {number} of {supplier} is already kept for '{service}', with the id {id};"
                " edit that one",
                number=other.number,
                supplier=other.supplier,
                service=other.service,
                id=str(other.id),
            )
            raise HubError(cause, field="number")


def list_invoices(hub: DataFolder, building: str | None = None) -> list[Invoice]:
    """Those of a building include those of its parts."""
    if building is None:
        return hub.store.invoices.of(hub.customer)
    site = hub.store.sites.load_around(hub.customer, "place", building, advances=False)
    return hub.store.invoices.of(hub.customer, site.ever_below(building))


def find_invoice(hub: DataFolder, invoice_id: int) -> Invoice:
    if invoice := hub.store.invoices.find(hub.customer, invoice_id):
        return invoice
    raise HubError(Text("there is no invoice with the id {id}", id=str(invoice_id)))


def remove_invoice(hub: DataFolder, invoice_id: int) -> Invoice:
    """Runs keep the figures that they took from it."""
    with hub.transaction():
        invoice = find_invoice(hub, invoice_id)
        hub.store.invoices.remove(hub.customer, invoice_id)
    return invoice


def invoice_document(hub: DataFolder, invoice_id: int) -> tuple[str, bytes]:
    """The file name and the content of an invoice's document."""
    name = find_invoice(hub, invoice_id).document_name
    content = hub.store.invoices.document(hub.customer, invoice_id)
    if name is None or content is None:
        raise HubError(Text("the invoice with the id {id} has no document", id=str(invoice_id)))
    return name, content
