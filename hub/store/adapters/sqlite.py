"""The store's adapter to SQLite."""

import shutil
import sqlite3
import time
from collections.abc import Collection, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import partial
from pathlib import Path

import sqlite_utils

from hub.model.text import Text, worded
from hub.store import migrations
from hub.store.adapters import sqlite_wipe
from hub.store.database import LOCK_TIMEOUT_SECONDS, Database, Row, StoreError

NEARLY_FULL = 1 << 20
# Each row of a batch may touch another page of an index.
WIPE_CACHE_MEGABYTES = 32
MAX_PAGES_RELEASED = 250
MAX_CHECKPOINT_PAGES, CHECKPOINT_WAIT_MILLISECONDS = 1000, 200
# The `application_id` of a file in which every freed page has been zeroed. In version 0.1.0, that
# depended on how SQLite was built.
ALWAYS_ZEROED = 0x43454D48
# SQLite has no queue for its write lock. The server's writer asks for it every 2 ms, and other
# connections at least every 100 ms. So a long work pauses briefly after each transaction, and
# for longer whenever it has held the lock for so many seconds without such a pause.
SHORT_PAUSE, LONG_PAUSE, MAX_HELD_SECONDS = 0.005, 0.11, 0.3

# These change nothing. Without them, sqlite3 raises and drops an error for each such parameter.
sqlite3.register_adapter(bytes, bytes)
sqlite3.register_adapter(type(None), dict[None, None]().get)


class _Locked(StoreError):
    pass


class Sqlite(Database):
    """The `Database` on SQLite."""

    is_shared = False

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, str(path)
        self._open_transactions = 0
        self._polls_for = 0.0
        # For how long it has held the write lock since the last long pause, and until when.
        self._held_for = self._held_until = 0.0
        # It holds keys and personal data. SQLite gives its side files the same mode.
        if not path.exists():
            path.touch(mode=0o600)
        with self._explained():
            self._connection = sqlite3.connect(
                path, timeout=LOCK_TIMEOUT_SECONDS, isolation_level=None, check_same_thread=False
            )
            try:
                self._prepare()
            except BaseException:
                self.close()
                raise

    def _prepare(self) -> None:
        self._utils = sqlite_utils.Database(self._connection, execute_plugins=False)
        steps = sqlite_utils.Migrations("cemhub")
        for step in migrations.MIGRATIONS:
            steps(name=step.stem)(partial(_run, step))  # type: ignore[type-var]
        applied = {step.name for step in steps.applied(self._utils)}
        outdated = migrations.pending_migrations(
            applied, self.name, self.value("PRAGMA user_version")
        )
        if outdated:
            # These two take effect only on a new file. A 4 kB page would hold one block of
            # 2 to 3 kB and waste the rest.
            self.execute("PRAGMA page_size = 16384")
            self.execute("PRAGMA auto_vacuum = INCREMENTAL")
        self._enable_wal()
        self.execute("PRAGMA synchronous = FULL")
        self.execute("PRAGMA secure_delete = ON")
        self.execute("PRAGMA foreign_keys = ON")
        self.execute(f"PRAGMA journal_size_limit = {16 << 20}")
        if outdated:
            with self.transaction():
                if not self.value("PRAGMA user_version"):
                    self.execute(f"PRAGMA application_id = {ALWAYS_ZEROED}")
                steps.apply(self._utils)
                self.execute(f"PRAGMA user_version = {len(migrations.MIGRATIONS)}")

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
        """Set the lock timeout. It polls so often as to get in between another writer's steps."""
        if not self._polls_for:
            self.execute("PRAGMA busy_timeout = 2")
        self._polls_for = seconds

    def abandon(self) -> None:
        with self._explained():
            self._connection.execute("PRAGMA query_only = ON")
            self._connection.rollback()

    def execute(self, sql: str, parameters: Sequence[object] = ()) -> int:
        try:
            return self._connection.execute(sql, parameters).rowcount
        except sqlite3.Error as error:
            raise self._explain(error) from error

    def execute_many(self, sql: str, rows: Iterable[Sequence[object]]) -> int:
        try:
            return self._connection.executemany(sql, rows).rowcount
        except sqlite3.Error as error:
            raise self._explain(error) from error

    def rows(self, sql: str, parameters: Sequence[object] = ()) -> list[Row]:
        try:
            return self._connection.execute(sql, parameters).fetchall()
        except sqlite3.Error as error:
            raise self._explain(error) from error

    def stream(self, sql: str) -> Generator[Row, None, None]:
        with self._explained():
            yield from self._connection.execute(sql)

    def bulk_load(self, table: str, columns: str, rows: Iterable[Sequence[object]]) -> None:
        places = ", ".join("?" for _ in columns.split(","))
        self.execute_many(f"INSERT INTO {table} ({columns}) VALUES ({places})", rows)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self._open_transactions += 1
        try:
            with self._begun("BEGIN IMMEDIATE"):
                began = time.monotonic()
                yield
        finally:
            self._open_transactions -= 1
        if not self._open_transactions:
            self._note_held(began)

    def _note_held(self, began: float) -> None:
        if began - self._held_until >= LONG_PAUSE:
            self._held_for = 0
        self._held_until = time.monotonic()
        self._held_for += self._held_until - began

    def give_way(self) -> None:
        if not self._connection.in_transaction:
            time.sleep(LONG_PAUSE if self._held_for >= MAX_HELD_SECONDS else SHORT_PAUSE)

    def is_writing(self) -> bool:
        return self._open_transactions > 0

    @contextmanager
    def snapshot(self) -> Iterator[None]:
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
        """Enlarge the page cache by this many megabytes over the usual two."""
        self.execute(f"PRAGMA cache_size = -{(2 + megabytes) * 1024}")

    def release_space(self) -> None:
        for _ in range(0, self.value("PRAGMA freelist_count"), MAX_PAGES_RELEASED):
            began = time.monotonic()
            with self._explained():
                self._connection.executescript(f"PRAGMA incremental_vacuum({MAX_PAGES_RELEASED})")
            self._note_held(began)
            self.give_way()
        self.rows("PRAGMA wal_checkpoint(PASSIVE)")

    def copy_to(self, path: Path) -> None:
        """Copy one state of the data to a new file, whatever is written meanwhile."""
        path.touch(mode=0o600)
        self.execute("VACUUM INTO ?", [str(path)])

    def wipe(self, impersonal: Collection[str]) -> None:
        """Rebuild the tables, so that no copy of an old row is left in the file."""
        is_zeroed = self.value("PRAGMA application_id") == ALWAYS_ZEROED
        usual_cache = self.value("PRAGMA cache_size")
        self.enlarge_cache(WIPE_CACHE_MEGABYTES)
        self.execute("PRAGMA foreign_keys = OFF")
        self.execute("PRAGMA legacy_alter_table = ON")
        try:
            sqlite_wipe.drop_leftovers(self)
            # In an older file, a free page or any table's may have been another table's.
            self.release_space()
            for name in sqlite_wipe.tables(self):
                if not is_zeroed or name not in impersonal:
                    sqlite_wipe.Table(self, name).rebuild()
            self.execute(f"PRAGMA application_id = {ALWAYS_ZEROED}")
            self.release_space()
        finally:
            self.execute(f"PRAGMA cache_size = {usual_cache}")
            self.execute("PRAGMA legacy_alter_table = OFF")
            self.execute("PRAGMA foreign_keys = ON")

    def empty_log(self) -> None:
        deadline, patience = (
            time.monotonic() + LOCK_TIMEOUT_SECONDS,
            self.value("PRAGMA busy_timeout"),
        )
        # It holds the write lock while it waits for readers.
        self.execute(f"PRAGMA busy_timeout = {CHECKPOINT_WAIT_MILLISECONDS}")
        try:
            while not self._try_to_empty_log():
                if time.monotonic() > deadline:
                    raise StoreError(
                        Text("{path} is busy: another program is still reading it", path=self.name)
                    )
                time.sleep(LONG_PAUSE)
        finally:
            self.execute(f"PRAGMA busy_timeout = {patience}")

    def _try_to_empty_log(self) -> bool:
        """SQLite refuses at once while another connection makes a checkpoint of its own."""
        [(busy, pages, copied)] = self.rows("PRAGMA wal_checkpoint(PASSIVE)")
        if busy or pages - copied > MAX_CHECKPOINT_PAGES:
            return False
        return not self.value("PRAGMA wal_checkpoint(TRUNCATE)")

    def upgraded_at(self) -> int:
        applied = self.value("SELECT max(applied_at) FROM _sqlite_migrations")
        return int(datetime.fromisoformat(applied).timestamp())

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
            return _Locked(
                Text("{path} is locked: another program is writing to it", path=str(self.path))
            )
        # Where SQLite cannot make its side files, it says no more than "disk I/O error".
        with suppress(OSError):
            if "I/O" in str(error) and shutil.disk_usage(self.path.parent).free < NEARLY_FULL:
                return StoreError(Text("{path}: the disk is full", path=str(self.path)))
        return StoreError(Text("{name}: {cause}", name=str(self.path), cause=worded(error)))


def _run(step: Path, database: sqlite_utils.Database) -> None:
    # One statement at a time, because running a whole script would commit the transaction.
    for statement in migrations.statements(step):
        database.execute(statement)
