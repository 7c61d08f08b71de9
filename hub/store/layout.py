"""The schema's tables, found by running its steps, so that none can be forgotten."""

import sqlite3
from contextlib import closing
from dataclasses import dataclass
from graphlib import TopologicalSorter

from hub.store import migrations


@dataclass(frozen=True, slots=True)
class Layout:
    name: str
    # SQLite's type of each column.
    types: dict[str, str]
    # The column that the database numbers by itself.
    numbered: str | None
    # Whether a number stays used up after its row has gone.
    remembers: bool

    @property
    def columns(self) -> str:
        return ", ".join(f'"{column}"' for column in self.types)


def layouts() -> list[Layout]:
    """The tables' layouts. Each table comes after those that it refers to."""
    with closing(sqlite3.connect(":memory:")) as model:
        for step in migrations.MIGRATIONS:
            for statement in migrations.statements(step):
                model.execute(statement)
        own = "SELECT name, sql FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
        definitions = dict(model.execute(own))
        refers = 'SELECT "table" FROM pragma_foreign_key_list(:name) WHERE "table" != :name'
        parents = {
            name: [parent for (parent,) in model.execute(refers, {"name": name})]
            for name in definitions
        }
        order = TopologicalSorter(parents).static_order()
        return [_layout(model, name, definitions[name]) for name in order]


def _layout(model: sqlite3.Connection, name: str, definition: str) -> Layout:
    columns = model.execute("SELECT name, type, pk FROM pragma_table_info(?)", [name]).fetchall()
    keys = [column for column, _, in_key in columns if in_key]
    return Layout(
        name,
        {column: kind for column, kind, _ in columns},
        keys[0] if "INTEGER PRIMARY KEY" in definition else None,
        "AUTOINCREMENT" in definition,
    )
