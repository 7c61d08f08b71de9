"""The `Database` interface, which the adapters `sqlite` and `postgres` implement.

SQL is written once, in what both accept, with `?` or `?1` for parameters.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache, reduce
from operator import iadd
from typing import Any, TypeVar

from hub.model.errors import HubError

LOCK_TIMEOUT_SECONDS = 60
MAX_BATCH_ROWS = 2000
BULK_SIZES = (128, 16, 4, 1)

Row = tuple[Any, ...]
T = TypeVar("T")


class StoreError(HubError):
    """The database cannot be used just now: it is away, locked, full or damaged."""


class Unreachable(StoreError):
    """The database server does not answer, or is not ready. That may pass by itself."""


class DataRefused(StoreError):
    """The database has no room for a value, and would refuse it every time."""


class Database(ABC):
    """A connection to the database. One thread at a time may use it."""

    # For messages. It holds no password.
    name: str
    # Whether other servers may be storing messages in it.
    is_shared: bool

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def execute(self, sql: str, parameters: Sequence[object] = ()) -> int:
        """Run a statement, and return the number of rows changed."""

    @abstractmethod
    def execute_many(self, sql: str, rows: Iterable[Sequence[object]]) -> int: ...

    @abstractmethod
    def rows(self, sql: str, parameters: Sequence[object] = ()) -> list[Row]: ...

    def value(self, sql: str, parameters: Sequence[object] = ()) -> Any:
        """The first column of the first row, or None."""
        rows = self.rows(sql, parameters)
        return rows[0][0] if rows else None

    def execute_unsynced(self, sql: str, parameters: Sequence[object] = ()) -> list[Row]:
        """A write with RETURNING that a crash may lose, to a table that no transaction writes.

        Outside a transaction, a shared database waits neither for the write lock nor for the disk.
        """
        return self.rows(sql, parameters)

    def in_bulk(self, sql: str, rows: Sequence[Sequence[object]]) -> list[Row]:
        """Run a statement whose `VALUES ...` stands for the rows, and return what it gives.

        Many rows to a statement cost half as much as one. An upsert's rows must differ in key.
        """
        given: list[Row] = []
        done = 0
        # Few sizes, so that the statements stay compiled.
        for size in BULK_SIZES:
            while len(rows) - done >= size:
                values: list[object] = reduce(iadd, rows[done : done + size], [])
                given += self.rows(_with_places(sql, size, len(rows[0])), values)
                done += size
        return given

    def look_up(
        self, columns: str, keys: Sequence[Sequence[int | str]], table: str = "", where: str = ""
    ) -> list[Row]:
        """Select for each key, whose parts are `column1`, `column2` and so on, in any order.

        With a table, a key gives its rows that meet `where`, which must suit one of its indexes.
        """
        joined = f" CROSS JOIN {table} WHERE {where}" if table else ""
        return self.in_bulk(f"SELECT {columns} FROM (VALUES ...) AS asked{joined}", keys)

    def load(self, table: str, columns: str, rows: Sequence[Sequence[object]]) -> None:
        """Add rows that are known to be new, in the quickest way."""
        self.in_bulk(f"INSERT INTO {table} ({columns}) VALUES ...", rows)

    @abstractmethod
    def stream(self, sql: str) -> Generator[Row, None, None]:
        """Stream a query's rows, within a transaction or snapshot. Close it before asking more."""

    @abstractmethod
    def bulk_load(self, table: str, columns: str, rows: Iterable[Sequence[object]]) -> None:
        """As `load`, for any number of rows. Making them must not use this database."""

    @abstractmethod
    def transaction(self) -> AbstractContextManager[None]:
        """A write transaction. It takes the write lock at once, so what it reads stays true."""

    @contextmanager
    def short_transaction(self) -> Iterator[None]:
        """One of the many transactions of a long work. Waiting writers get their turn after it."""
        with self.transaction():
            yield
        self.give_way()

    def execute_in_batches(self, sql: str, rows: Sequence[Sequence[object]]) -> None:
        """As `execute_many`, in short transactions."""
        for start in range(0, len(rows), MAX_BATCH_ROWS):
            with self.short_transaction():
                self.execute_many(sql, rows[start : start + MAX_BATCH_ROWS])

    def delete_in_batches(self, table: str, where: str, parameters: Sequence[object] = ()) -> int:
        """Delete from a table whose key is `number`, in short transactions. Returns how many."""
        count = last = 0
        while found := self.rows(
            f"SELECT number FROM {table} WHERE ({where}) AND number > ? ORDER BY number LIMIT ?",
            [*parameters, last, MAX_BATCH_ROWS],
        ):
            numbers, last = ", ".join(str(int(number)) for (number,) in found), found[-1][0]
            with self.short_transaction():
                sql = f"DELETE FROM {table} WHERE number IN ({numbers}) AND ({where})"
                count += self.execute(sql, parameters)
        return count

    def give_way(self) -> None:  # noqa: B027
        """Let waiting writers in. A database server queues them by itself."""

    def concurrent_transaction(self, work: Callable[[], T]) -> T:
        """Run work in a transaction that other servers' such transactions may overlap.

        If two write the same row, one is undone and run again alone. So the work must write
        every row whose change would matter to it.
        """
        with self.transaction():
            return work()

    @abstractmethod
    def snapshot(self) -> AbstractContextManager[None]:
        """Reads that see one state of the data, whatever other processes write meanwhile."""

    @abstractmethod
    def is_writing(self) -> bool: ...

    def is_waiting(self) -> bool:
        """Whether it waits for a server's answer. Another thread may ask."""
        return False

    def in_order(self) -> AbstractContextManager[None]:
        """Rows numbered within it appear in the order of their numbers, as a follower needs."""
        return nullcontext()

    @contextmanager
    def advisory_lock(self, task: str) -> Iterator[bool]:
        """Try to lock a task against other servers until the block ends. Yields whether it did."""
        yield True

    def heartbeat(self) -> None:  # noqa: B027
        """Renew an `advisory_lock`, which then lasts only while heartbeats go on.

        Raises if it is lost.

        If they cease, the next process to beat undoes all that this one has begun.
        """

    @abstractmethod
    def wait_for_lock(self, seconds: float) -> None:
        """Set the lock timeout: from now on, wait no longer than this for another writer."""

    @abstractmethod
    def abandon(self) -> None:
        """Roll back, and write no more. Another thread may call it."""

    @abstractmethod
    def upgraded_at(self) -> int:
        """When the schema's last step was applied."""

    @abstractmethod
    def size(self) -> int:
        """The database's size in bytes."""

    @abstractmethod
    def wipe(self, impersonal: Collection[str]) -> None:
        """Clear away what is left of deleted and changed rows, at least outside these tables."""

    def grew(self, table: str, rows: int) -> None:  # noqa: B027
        """Tell the query planner that a table has got so many new rows."""

    # A database server sees to the rest by itself.

    def empty_log(self) -> None:  # noqa: B027
        """Empty the write-ahead log, which holds old pages. Raises if a reader prevents that."""

    def enlarge_cache(self, megabytes: int) -> None:  # noqa: B027
        """Enlarge the page cache by this many megabytes over the usual size."""

    def release_space(self) -> None:  # noqa: B027
        """Give free pages back to the file system."""

    def damage(self) -> list[str]:
        return []


@cache
def _with_places(sql: str, rows: int, columns: int) -> str:
    row = f"({', '.join('?' * columns)})"
    return sql.replace("VALUES ...", f"VALUES {', '.join([row] * rows)}")
