"""Tables whose columns mirror a dataclass's fields."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import islice
from typing import TYPE_CHECKING, Any, Generic, TypeVar, get_args, get_type_hints

import orjson

from hub.store.database import Database

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

BATCH_SIZE = 4096

R = TypeVar("R", bound="DataclassInstance")


class Table(Generic[R]):
    """Rows of one dataclass, each beside the `scope` columns that say whose it is."""

    def __init__(
        self, name: str, row_type: type[R], scope: Sequence[str] = (), key: str = ""
    ) -> None:
        """`key` is a field that the database numbers."""
        self.name = name
        self._row_type = row_type
        self._fields = [field.name for field in fields(row_type)]
        hints = get_type_hints(row_type)
        readers = (_reader(hints[name]) for name in self._fields)
        self._readers = [(column, read) for column, read in enumerate(readers) if read]
        self._columns = ", ".join(f'"{name}"' for name in self._fields)
        self._written = [name for name in self._fields if name != key]
        # The columns of `cells`.
        self.inserted = [*scope, *self._written]
        self._inserted = ", ".join(f'"{name}"' for name in self.inserted)

    def select(self, database: Database, where: str, parameters: Sequence[object]) -> list[R]:
        rows = database.rows(f"SELECT {self._columns} FROM {self.name} WHERE {where}", parameters)
        return [self._record(list(row)) for row in rows]

    def look_up(
        self, database: Database, keys: Sequence[Sequence[int | str]], where: str
    ) -> list[R]:
        """The rows that meet `where` for any of the keys, as in `Database.look_up`."""
        rows = database.look_up(self._columns, keys, self.name, where)
        return [self._record(list(row)) for row in rows]

    def _record(self, cells: list[Any]) -> R:
        for column, read in self._readers:
            if cells[column] is not None:
                cells[column] = read(cells[column])
        return self._row_type(*cells)

    def cells(self, scope: Sequence[object], row: R) -> list[Any]:
        """A row as it is stored."""
        return [*scope, *(_stored(getattr(row, name)) for name in self._written)]

    def from_cells(self, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> list[R]:
        """As `select` would give some rows that are not stored yet."""
        order = [columns.index(name) for name in self._fields]
        return [self._record([row[at] for at in order]) for row in rows]

    def insert(self, database: Database, rows: Iterable[tuple[Sequence[object], R]]) -> None:
        remaining = (self.cells(scope, row) for scope, row in rows)
        while some := list(islice(remaining, BATCH_SIZE)):
            database.load(self.name, self._inserted, some)

    def update(self, database: Database, row: R, where: str, parameters: Sequence[object]) -> None:
        """Write a row's fields over those of the stored one."""
        columns = ", ".join(f'"{name}" = ?' for name in self._written)
        cells = [_stored(getattr(row, name)) for name in self._written]
        database.execute(f"UPDATE {self.name} SET {columns} WHERE {where}", [*cells, *parameters])


def _stored(value: object) -> object:
    if isinstance(value, Decimal | date):
        return str(value)
    if isinstance(value, dict):
        return orjson.dumps(value, default=str).decode()
    return int(value) if isinstance(value, bool) else value


@lru_cache(maxsize=1024)
def _number_or_word(text: str) -> Decimal | str:
    return text if text.isalpha() else Decimal(text)


def _reader(hint: Any) -> Callable[[Any], object] | None:
    options = get_args(hint) or (hint,)
    if options == (str, Decimal):
        return lambda text: {name: Decimal(number) for name, number in orjson.loads(text).items()}
    if Decimal in options:
        return _number_or_word
    if date in options:
        return date.fromisoformat
    return bool if bool in options else None
