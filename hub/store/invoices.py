"""Suppliers' invoices and their documents."""

from collections.abc import Iterable
from operator import attrgetter

from hub.model.invoices import Invoice
from hub.model.periods import Period
from hub.store.database import Database
from hub.store.records import Table

INVOICES = Table("invoice", Invoice, ("customer", "document"), key="id")


class Invoices:
    def __init__(self, database: Database) -> None:
        self._database = database

    def of(self, customer: int, places: Iterable[str] | None = None) -> list[Invoice]:
        """All of a customer's, or those that are kept at some places."""
        if places is None:
            found = INVOICES.select(self._database, "customer = ?", [customer])
        else:
            keys = [(customer, place) for place in places]
            found = INVOICES.look_up(
                self._database, keys, "customer = column1 AND building = column2"
            )
        return sorted(
            found, key=attrgetter("building", "service", "first_day", "supplier", "number")
        )

    def counts(self, customer: int, days: Period) -> dict[str, int]:
        """By building, how many of its own and its parts' invoices touch some days."""
        rows = self._database.rows(
            "SELECT (SELECT min(in_building) FROM place"
            " WHERE place.customer = invoice.customer AND place.id = invoice.building), count(*)"
            " FROM invoice WHERE customer = ? AND last_day >= ? AND first_day <= ? GROUP BY 1",
            [customer, str(days.first), str(days.last)],
        )
        return dict(rows)

    def find(self, customer: int, invoice_id: int) -> Invoice | None:
        asked = [customer, invoice_id if 0 < invoice_id < 2**63 else 0]
        return next(iter(INVOICES.select(self._database, "customer = ? AND id = ?", asked)), None)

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
