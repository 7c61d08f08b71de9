"""Suppliers' invoices and their documents."""

from hub.model.invoices import Invoice
from hub.store.database import Database
from hub.store.records import Table

INVOICES = Table("invoice", Invoice, ("customer", "document"), key="id")


class Invoices:
    def __init__(self, database: Database) -> None:
        self._database = database

    def of(self, customer: int) -> list[Invoice]:
        where = "customer = ? ORDER BY building, service, first_day, supplier, number"
        return INVOICES.select(self._database, where, [customer])

    def add(self, customer: int, invoice: Invoice, document: bytes | None) -> Invoice:
        """Add an invoice, and return it with its id."""
        with self._database.transaction():
            INVOICES.insert(self._database, [((customer, document), invoice)])
            return INVOICES.select(self._database, "id = (SELECT max(id) FROM invoice)", [])[0]

    def update(self, customer: int, invoice: Invoice, document: bytes | None) -> None:
        where, own = "customer = ? AND id = ?", [customer, invoice.id]
        with self._database.transaction():
            INVOICES.update(self._database, invoice, where, own)
            self._database.execute(
                f"UPDATE invoice SET document = ? WHERE {where}", [document, *own]
            )

    def remove(self, customer: int, invoice_id: int) -> None:
        sql = "DELETE FROM invoice WHERE customer = ? AND id = ?"
        self._database.execute(sql, [customer, invoice_id])

    def document(self, customer: int, invoice_id: int) -> bytes | None:
        sql = "SELECT document FROM invoice WHERE customer = ? AND id = ?"
        content = self._database.value(sql, [customer, invoice_id])
        return None if content is None else bytes(content)
