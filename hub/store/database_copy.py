"""A store as a whole: copied to another database, verified there, and retired."""

import marshal
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b
from math import isnan
from pathlib import Path

from hub.model.errors import HubError
from hub.model.text import Text, worded
from hub.store.adapters.dialects import dialect_of
from hub.store.archive import archive_files
from hub.store.database import Database, Row, StoreError
from hub.store.layout import Layout, layouts
from hub.store.state import State

CHECKSUM_BYTES = 16
# A server that is merely started writes to other tables too.
_DATA = ("customer", "account", "journal", "archive", "device")
_MOVED = "core.moved"


@dataclass(slots=True)
class Contents:
    """A table's row count and checksum.

    The checksum is a sum, so the rows' order does not matter.
    """

    rows: int = 0
    total: int = 0
    # The highest that was ever given out, where the table remembers that.
    last_number: int | None = None

    @property
    def checksum(self) -> str:
        return f"{self.total % 256**CHECKSUM_BYTES:0{2 * CHECKSUM_BYTES}x}"

    def counting(self, rows: Iterable[Row]) -> Iterator[Row]:
        for row in rows:
            # In its version 2, equal values of one type always give the same bytes.
            digest = blake2b(marshal.dumps(row, 2), digest_size=CHECKSUM_BYTES).digest()
            self.total += int.from_bytes(digest)
            self.rows += 1
            yield row


@dataclass(frozen=True, slots=True)
class Compared:
    table: str
    source: Contents
    target: Contents


class DatabaseCopy:
    """One side of a copy between databases.

    Its methods are to be called within a transaction, or a snapshot if they only read.
    """

    def __init__(self, database: Database, journal: Path | None = None) -> None:
        """The files in the folder `journal` count as rows of the table `archive`."""
        self.name = database.name
        self.transaction, self.snapshot = database.transaction, database.snapshot
        # The tables in which text held a NUL, for which PostgreSQL has no room.
        self.with_nul: set[str] = set()
        self._database, self._journal = database, journal
        self._dialect = dialect_of(database)
        self._mark = State(database, _MOVED)

    @cached_property
    def _tables(self) -> list[Layout]:
        return layouts()

    def holds_data(self) -> bool:
        tests = " OR ".join(f"EXISTS (SELECT 1 FROM {table})" for table in _DATA)
        return bool(self._database.value(f"SELECT {tests}"))

    def refuse_if_served(self) -> None:
        if self._dialect.is_served():
            raise HubError(
                Text(
                    "a hub is already running on {name}; stop every `cemhub serve` first",
                    name=self.name,
                )
            )

    def moved_to(self) -> str | None:
        return self._mark.get("to")

    def retire(self, successor: str) -> None:
        """Make it read-only for good, also for a process that has it open already."""
        self._mark["to"] = successor
        self._dialect.freeze(self._tables)

    def revive(self) -> None:
        self._dialect.thaw()
        self._mark.clear()

    def fill_from(self, source: "DatabaseCopy") -> list[Compared]:
        """Replace all that it holds, read it back, and raise unless it is the source's."""
        self.revive()
        self._dialect.clear(self._tables)
        compared = []
        for table in self._tables:
            sent = Contents()
            try:
                with closing(source._rows(table)) as rows:
                    self._database.bulk_load(table.name, table.columns, sent.counting(rows))
            except StoreError as error:
                raise StoreError(
                    Text(
                        "the table {name} could not be copied: {cause}",
                        name=table.name,
                        cause=worded(error),
                    )
                ) from error
            if table.numbered:
                self._dialect.number_after(table, last := source._last_number(table))
                sent.last_number = last if table.remembers else None
            if (read := self._contents(table)) != sent:
                raise StoreError(
                    Text(
                        "the table {name} was read back otherwise than {other} holds it"
                        " ({read:,} rows for {sent:,}), so nothing was copied",
                        name=table.name,
                        other=source.name,
                        read=read.rows,
                        sent=sent.rows,
                    )
                )
            compared.append(Compared(table.name, sent, read))
        self._dialect.analyse(self._tables)
        return compared

    def same_as(self, source: "DatabaseCopy") -> list[Compared] | None:
        compared = []
        for table in self._tables:
            if (theirs := source._contents(table)) != (own := self._contents(table)):
                return None
            compared.append(Compared(table.name, theirs, own))
        return compared

    def _contents(self, table: Layout) -> Contents:
        contents = Contents(last_number=self._last_number(table) if table.remembers else None)
        with closing(self._rows(table)) as rows:
            for _ in contents.counting(rows):
                pass
        return contents

    def _last_number(self, table: Layout) -> int:
        highest = self._database.value(f"SELECT max({table.numbered}) FROM {table.name}")
        return max(highest or 0, self._dialect.last_number(table))

    def _rows(self, table: Layout) -> Generator[Row, None, None]:
        """A table's rows, in a form that both databases can hold."""
        where = f" WHERE owner != '{_MOVED}'" if table.name == "state" else ""
        sql = f"SELECT {table.columns} FROM {table.name}{where}"
        is_plain = {"TEXT", "REAL"}.isdisjoint(table.types.values())
        with closing(self._database.stream(sql)) as rows:
            yield from rows if is_plain else (self._portable(table, row) for row in rows)
        if table.name == "archive" and self._journal:
            held = {name for (name,) in self._database.rows("SELECT name FROM archive")}
            files = (path for path in archive_files(self._journal) if path.name not in held)
            yield from ((path.name, path.read_bytes()) for path in files)

    def _portable(self, table: Layout, row: Row) -> Row:
        cells = list(row)
        for index, cell in enumerate(row):
            if type(cell) is str and "\0" in cell:
                self.with_nul.add(table.name)
                cells[index] = cell.replace("\0", "\ufffd")
            elif type(cell) is float:
                # SQLite keeps neither NaN nor the sign of a zero.
                cells[index] = None if isnan(cell) else cell + 0.0
        return tuple(cells)
