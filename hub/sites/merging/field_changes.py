"""The stored values that an import or an edit replaces, field by field."""

from collections.abc import Iterator
from dataclasses import fields
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

from hub.model.invoices import Invoice
from hub.model.meters import Meter
from hub.model.periods import local
from hub.model.places import Advance, HeatingDay, Occupant, Place
from hub.model.text import Fact
from hub.sites.importing.report import MAX_CHANGES, FieldChange
from hub.sites.row_faults import without_keys
from hub.sites.validation.faults import Record

_COLUMNS = {"first_day": "from", "last_day": "to"}


class FieldChanges:
    """It keeps the first MAX_CHANGES, and counts the rest."""

    def __init__(self) -> None:
        self.shown: list[FieldChange] = []
        self.unshown = 0

    def add(
        self, table: str, before: Record | Invoice, after: Record | Invoice | None, zone: ZoneInfo
    ) -> None:
        """`after` is None for a deleted row."""
        row_id, since = _name(after or before, zone)
        for field, old, new in _differences(before, after, zone):
            if len(self.shown) < MAX_CHANGES:
                self.shown.append(FieldChange(table, row_id, since, field, old, new))
            else:
                self.unshown += 1


def _name(row: Record | Invoice, zone: ZoneInfo) -> tuple[str, date | None]:
    if isinstance(row, Place):
        return row.id, row.valid_from
    if isinstance(row, Occupant):
        return row.id, row.first_day
    if isinstance(row, Meter):
        return row.id, None if row.installed is None else local(row.installed, zone).date()
    if isinstance(row, Advance):
        return ", ".join(filter(None, (row.occupant, row.service))), row.day
    if isinstance(row, Invoice):
        return f"{row.building}, {row.service}, {row.number}", row.first_day
    return row.building, row.day


def _differences(
    before: Record | Invoice, after: Record | Invoice | None, zone: ZoneInfo
) -> Iterator[tuple[str, "Fact | None", "Fact | None"]]:
    if after is None:
        yield "delete", None, "yes"
        return
    old, new = _cells(before, zone), _cells(after, zone)
    for name in {**old, **new}:
        if old.get(name) != new.get(name):
            yield name, _shown(name, old.get(name)), _shown(name, new.get(name))


def _cells(row: Record | Invoice, zone: ZoneInfo) -> dict[str, Any]:
    cells = {_COLUMNS.get(f.name, f.name): getattr(row, f.name) for f in fields(row)}
    if isinstance(row, Meter):
        del cells["number"]
        for name in ("installed", "removed"):
            cells[name] = None if cells[name] is None else local(cells[name], zone)
    if isinstance(row, HeatingDay):
        cells["heating"] = "yes" if row.heating else "no"
    numbers = cells.pop("numbers", {})
    return {**cells, **numbers}


def _shown(name: str, value: Any) -> "Fact | None":
    if name == "key" and value is not None:
        return "(hidden)"
    # A key may have slipped into another column.
    return str(without_keys(value)) if isinstance(value, str) else value
