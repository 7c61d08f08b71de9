"""Who may see and keep suppliers' invoices."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hub.access.refusals import forbidden, not_found
from hub.model.invoices import Invoice
from hub.model.text import Text
from hub.runtime.billing import invoices
from hub.runtime.hub import Hub

if TYPE_CHECKING:
    from hub.access.access import Access


class Invoices:
    """Managers see those of their buildings. Occupants see none."""

    def __init__(self, access: "Access", hub: Hub) -> None:
        if access.user.role == "occupant":
            raise forbidden(Text("see invoices"))
        self._access, self._hub = access, hub

    def all(self, building: str | None = None) -> list[Invoice]:
        if building is not None:
            self._access.building(building)
        kept = invoices.list_invoices(self._hub, building)
        if self._access.user.buildings is None:
            return kept
        return [invoice for invoice in kept if self._access.manages_place(invoice.building)]

    def find(self, invoice_id: int) -> Invoice:
        for invoice in self.all():
            if invoice.id == invoice_id:
                return invoice
        raise not_found("invoice")

    def document(self, invoice_id: int) -> tuple[str, bytes]:
        """Its file name and content."""
        if self.find(invoice_id).document_name is None:
            raise not_found("document")
        return invoices.invoice_document(self._hub, invoice_id)

    def add(self, invoice: Invoice, document: bytes | None = None) -> Invoice:
        hub = self._access._editing()
        if not self._access.manages_place(invoice.building):
            raise not_found("building")
        return invoices.add_invoice(hub, invoice, document, author=self._access.user.name)

    def edit(
        self, invoice_id: int, changes: Mapping[str, Any], document: bytes | None = None
    ) -> Invoice:
        """`changes` has some of its fields. A `document` replaces the stored one."""
        building = changes.get("building", self.find(invoice_id).building)
        hub = self._access._editing()
        if not self._access.manages_place(building):
            raise not_found("building")
        return invoices.edit_invoice(hub, invoice_id, changes, document)

    def remove(self, invoice_id: int) -> Invoice:
        self.find(invoice_id)
        return invoices.remove_invoice(self._access._editing(), invoice_id)
