"""The connection, and the only code that knows it is SQLite."""

import shutil
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import sqlite_utils

from hub.model.errors import HubError
from hub.store.migrations import migrate, refuse_newer

LOCK_WAIT_SECONDS = 60
BULK_SIZES = (128, 16, 4, 1)
NEARLY_FULL = 1 << 20

Row = tuple[Any, ...]


class StoreError(HubError):
    """The database cannot be used just now: it is locked, full or damaged."""


class _Locked(StoreError):
    pass


class Database:
    """One thread at a time may use it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._open_transactions = 0
        self._polls_for = 0.0
        # It holds keys and personal data. SQLite gives its side files the same mode.
        if not path.exists():
            path.touch(mode=0o600)
        with self._explained():
            self._connection = sqlite3.connect(
                path, timeout=LOCK_WAIT_SECONDS, isolation_level=None, check_same_thread=False
            )
            try:
                self._prepare()
            except BaseException:
                self.close()
                raise

    def _prepare(self) -> None:
        self._utils = sqlite_utils.Database(self._connection, execute_plugins=False)
        outdated = refuse_newer(self._utils, self.path)
        if outdated:
            # These two take effect only on a new file. A 4 kB page would hold one block of
            # 2 to 3 kB and waste the rest.
            self.execute("PRAGMA page_size = 16384")
            self.execute("PRAGMA auto_vacuum = INCREMENTAL")
        self._enable_wal()
        self.execute("PRAGMA synchronous = FULL")
        self.execute("PRAGMA foreign_keys = ON")
        self.execute(f"PRAGMA journal_size_limit = {16 << 20}")
        if outdated:
            with self.transaction():
                migrate(self._utils)

    def _enable_wal(self) -> None:
        # Of two processes that switch a new file at once, one is refused without waiting.
        try:
            self._connection.execute("PRAGMA journal_mode = WAL")
        except sqlite3.OperationalError:
            with self.transaction():
                pass
            self._connection.execute("PRAGMA journal_mode = WAL")

    def close(self) -> None:
        self._connection.close()

    def wait_for_lock(self, seconds: float) -> None:
        """Wait no longer, but ask so often as to get in between another writer's steps."""
        if not self._polls_for:
            self.execute("PRAGMA busy_timeout = 2")
        self._polls_for = seconds

    def abandon(self) -> None:
        """Roll back, and write no more. Another thread may call it."""
        with self._explained():
            self._connection.execute("PRAGMA query_only = ON")
            self._connection.rollback()

    def execute(self, sql: str, parameters: Sequence[object] = ()) -> int:
        """Returns the number of rows changed."""
        try:
            return self._connection.execute(sql, parameters).rowcount
        except sqlite3.Error as error:
            raise self._explain(error) from error

    def execute_many(self, sql: str, rows: Iterable[Sequence[object]]) -> int:
        try:
            return self._connection.executemany(sql, rows).rowcount
        except sqlite3.Error as error:
            raise self._explain(error) from error

    def in_bulk(self, sql: str, rows: Sequence[Sequence[object]]) -> list[Row]:
        """Run a statement whose `VALUES ...` stands for the rows, and return what it gives.

        Many rows to a statement cost half as much as one. An upsert's rows must differ in key.
        """
        given: list[Row] = []
        done = 0
        # Few sizes, so that the statements stay compiled.
        for size in BULK_SIZES:
            while len(rows) - done >= size:
                values = list(chain.from_iterable(rows[done : done + size]))
                given += self.rows(_with_places(sql, size, len(rows[0])), values)
                done += size
        return given

    def rows(self, sql: str, parameters: Sequence[object] = ()) -> list[Row]:
        try:
            return self._connection.execute(sql, parameters).fetchall()
        except sqlite3.Error as error:
            raise self._explain(error) from error

    def value(self, sql: str, parameters: Sequence[object] = ()) -> Any:
        """The first column of the first row, or None."""
        rows = self.rows(sql, parameters)
        return rows[0][0] if rows else None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing. It takes the write lock at once, so what it reads stays true."""
        self._open_transactions += 1
        try:
            with self._begun("BEGIN IMMEDIATE"):
                yield
        finally:
            self._open_transactions -= 1

    def is_writing(self) -> bool:
        return self._open_transactions > 0

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Reads that see one state of the data, whatever other processes write meanwhile."""
        if self._connection.in_transaction:
            yield
            return
        with self._begun("BEGIN"):
            yield

    @contextmanager
    def _begun(self, begin: str) -> Iterator[None]:
        if self._connection.in_transaction:
            with self._explained(), self._utils.atomic():
                yield
            return
        self._begin(begin)
        try:
            yield
            self.execute("COMMIT")
        except BaseException:
            self._connection.rollback()
            raise

    def _begin(self, sql: str) -> None:
        deadline = time.monotonic() + self._polls_for
        while time.monotonic() < deadline:
            with suppress(_Locked):
                self.execute(sql)
                return
        self.execute(sql)

    def enlarge_cache(self, megabytes: int) -> None:
        """By this much over the usual two."""
        self.execute(f"PRAGMA cache_size = -{(2 + megabytes) * 1024}")

    def release_space(self) -> None:
        """Give free pages back to the file system."""
        with self._explained():
            self._connection.executescript("PRAGMA incremental_vacuum")
        self.rows("PRAGMA wal_checkpoint(PASSIVE)")

    def copy_to(self, path: Path) -> None:
        """One state of the data, whatever is written meanwhile."""
        path.touch(mode=0o600)
        self.execute("VACUUM INTO ?", [str(path)])

    def empty_log(self) -> None:
        """Move the write-ahead log into the file and cut it to nothing. It waits for readers."""
        if self.value("PRAGMA wal_checkpoint(TRUNCATE)"):
            raise StoreError(f"{self.path} is busy: another program is still reading it")

    def size(self) -> int:
        return int(self.value("PRAGMA page_count") * self.value("PRAGMA page_size"))

    def damage(self) -> list[str]:
        return [text for (text,) in self.rows("PRAGMA integrity_check") if text != "ok"]

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise self._explain(error) from error

    def _explain(self, error: sqlite3.Error) -> StoreError:
        if "locked" in str(error):
            return _Locked(f"{self.path} is locked: another program is writing to it")
        # Where SQLite cannot make its side files, it says no more than "disk I/O error".
        with suppress(OSError):
            if "I/O" in str(error) and shutil.disk_usage(self.path.parent).free < NEARLY_FULL:
                return StoreError(f"{self.path}: the disk is full")
        return StoreError(f"{self.path}: {error}")


@cache
def _with_places(sql: str, rows: int, columns: int) -> str:
    row = f"({', '.join('?' * columns)})"
    return sql.replace("VALUES ...", f"VALUES {', '.join([row] * rows)}")
