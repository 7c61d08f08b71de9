"""The difference between two versions of a site, as rows that are ready to be written."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from hub.store.former_ids import IdChanges
from hub.store.records import R, Table

Rows = Mapping[str, list[R]]


@dataclass(frozen=True, slots=True)
class TableDiff:
    table: Table[Any]
    # The column by which rows are grouped, and the groups to delete before `rows` are added.
    key: str
    deleted: list[str] = field(default_factory=list)
    rows: list[list[Any]] = field(default_factory=list)
    buildings: set[str] = field(default_factory=set)


@dataclass(frozen=True, slots=True)
class SiteDiff:
    tables: list[TableDiff]
    new_places: Collection[str]
    new_occupants: Collection[str]
    ids: IdChanges
    # The numbers of the stored meters that are changed or deleted.
    altered_meters: list[int]
    # Those whose binding changes.
    devices: set[str | None]


def table_diff(
    table: Table[R], key: str, old: Rows[R], new: Rows[R], building_of: Callable[[R], str]
) -> TableDiff:
    """A group of rows that differs is written anew, unless it has only grown, as advances do."""
    diff = TableDiff(table, key)
    for group in sorted({*old, *new}):
        before, rows = old.get(group, []), new.get(group, [])
        if before == rows:
            continue
        # An id's rows are checked together, and there are few.
        if key != "id" and (kept := set(before)) <= set(rows):
            rows = [row for row in rows if row not in kept]
        elif before:
            diff.deleted.append(group)
        for row in rows:
            diff.buildings.add(building := building_of(row))
            diff.rows.append(table.cells((0, building), row))
    return diff
