"""Lays the rows of a table of invoices over the stored ones."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from hub.model.errors import FieldErrors, causes_by_field
from hub.model.invoices import Invoice, identity_of, normal_invoice
from hub.model.places import DEFAULT_TIMEZONE
from hub.model.site import Site
from hub.model.suggestions import suggestion
from hub.model.text import Text
from hub.sites.importing.report import Counts
from hub.sites.merging.field_changes import FieldChanges
from hub.sites.row_faults import FaultLog, RowFault
from hub.store.store import Store

if TYPE_CHECKING:
    from hub.sites.merging.merge import Row

_FIELDS = {name: name for name in ("amount", "quantity", "unit", "currency")}
_FIELDS |= {"from": "first_day", "to": "last_day"}


class InvoiceMerge:
    """An invoice is known by its building, service, supplier and number. Its scan stays."""

    def __init__(self, store: Store, log: FaultLog, changes: FieldChanges, author: str) -> None:
        self.counts, self._shown = Counts(), changes
        self._store, self._log, self._author = store, log, author
        self._rows: list[Row] = []

    def check(self, customer: int, site: Site, rows: "Sequence[Row]", rejected: set[str]) -> None:
        """`site` is as the import leaves it, as far as the user may change it."""
        seen: dict[tuple[str, ...], Row] = {}
        for row in rows:
            building = row.cells["building"]
            if building not in site.places:
                if building not in rejected:
                    hint = suggestion(building, [one.id for one in site.buildings()])
                    cause = Text("there is no building '{building}'", building=building)
                    self._refuse(row, "building", Text("{cause}{hint}", cause=cause, hint=hint))
            elif (first := seen.setdefault(identity_of(_given(row.cells)), row)) is not row:
                cause = Text(
                    "{where} has the same invoice for this building and service; add them up",
                    where=self._log.cite(first.number, row.number),
                )
                self._refuse(row, "number", cause)
        self._rows = list(seen.values())
        for old, new in self._changes(customer):
            self.counts.new += old is None and new is not None
            self.counts.deleted += old is not None and new is None
            self.counts.unchanged += old == new
            self.counts.updated += None not in (old, new) and old != new
            if old and old != new:
                self._shown.add("invoices", old, new, ZoneInfo(DEFAULT_TIMEZONE))

    def save(self, customer: int) -> None:
        """The stored ones are read anew, as a large import is checked without the lock."""
        invoices = self._store.invoices
        for old, new in self._changes(customer):
            if old and not new:
                invoices.remove(customer, old.id or 0)
            elif new and not old:
                added = replace(new, added_by=self._author, added_at=int(time.time()))
                invoices.add(customer, added, None)
            elif new and new != old:
                invoices.update(customer, new, invoices.document(customer, new.id or 0))

    def _changes(self, customer: int) -> list[tuple[Invoice | None, Invoice | None]]:
        """Each row's invoice before and after."""
        places = {row.cells["building"] for row in self._rows}
        stored = {identity_of(one): one for one in self._store.invoices.of(customer, places)}
        changes: list[tuple[Invoice | None, Invoice | None]] = []
        for row in self._rows:
            old = stored.get(identity_of(given := _given(row.cells)))
            cells = {name: row.cells[key] for key, name in _FIELDS.items() if key in row.cells}
            cells |= {} if cells.get("currency", "-") else {"currency": "CZK"}
            try:
                new = None if row.cells.get("delete") else _normal(replace(old or given, **cells))
                changes.append((old, new))
            except FieldErrors as error:
                for field, cause in causes_by_field(error):
                    self._refuse(row, field, cause)
        return changes

    def _refuse(self, row: "Row", column: str | None, cause: Text) -> None:
        self._log.add(RowFault(row.table, row.number, column, cause))


def _given(cells: Mapping[str, Any]) -> Invoice:
    names = ("building", "service", "supplier", "number", "from", "to", "amount")
    return Invoice(*(cells[name] for name in names))


def _normal(invoice: Invoice) -> Invoice:
    """A row says nothing of the scan, so that is not checked again."""
    checked = normal_invoice(replace(invoice, document_name=None), None)
    return replace(checked, document_name=invoice.document_name)
