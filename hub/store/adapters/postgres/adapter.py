"""The store's adapter to PostgreSQL.

The write lock is a lock on the empty table `write_lock`. Unlike an advisory lock, it is taken
before the transaction's snapshot is.
"""

import re
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import lru_cache
from itertools import count
from typing import Literal, TypeVar

import psycopg
from psycopg import errors

from hub.model.text import Text, worded
from hub.store import migrations
from hub.store.adapters.postgres import heartbeats, schema
from hub.store.adapters.postgres.pool import Connection, Pool, cause_of
from hub.store.database import LOCK_TIMEOUT_SECONDS, Database, DataRefused, Row, StoreError

T = TypeVar("T")
Mode = Literal["read", "write"]

MIN_ROWS_TO_ANALYSE = 200
# Fewer rows than this go quicker in one statement.
MIN_ROWS_FOR_COPY = 8
ANSWERS_KEPT, ROWS_KEPT = 256, 8
# Among concurrent transactions a longer wait is likely a deadlock, which the server sees later.
CONFLICT_TIMEOUT_MILLISECONDS = 250

_SHARE = "LOCK write_lock IN ROW SHARE MODE"
_TASK = "hashtextextended(current_schema() || ' ' || ?, 0)"


class _LockConflict(StoreError):
    pass


class Postgres(Database):
    """The `Database` on PostgreSQL."""

    is_shared = True

    def __init__(self, address: str, connections: int) -> None:
        self._pool = Pool.to(address, connections)
        self.name = self._pool.name
        self._lock_timeout: float = LOCK_TIMEOUT_SECONDS
        # Taken from the pool for as long as a transaction or a task needs the same one.
        self._connection: Connection | None = None
        self._mode: Mode | None = None
        self._answers: dict[Row, list[Row]] = {}
        self._may_clash = self._closed = self._abandoned = False
        try:
            if not self._pool.is_prepared:
                self._prepare()
        except BaseException:
            self.close()
            raise

    def _prepare(self) -> None:
        if migrations.pending_migrations(schema.applied_steps(self), self.name):
            with self._begun("write", "BEGIN"):
                self.rows(f"SELECT pg_advisory_xact_lock({_TASK})", ["migration"])
                self._command("; ".join(schema.upgrade(self)))
        self._pool.is_prepared = True

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._pool.leave()

    def wait_for_lock(self, seconds: float) -> None:
        self._lock_timeout = seconds

    def abandon(self) -> None:
        self._abandoned = True
        if connection := self._connection:
            with connection.lock:
                self._connection = None
                connection.close()
            self._pool.release(connection)

    def execute(self, sql: str, parameters: Sequence[object] = ()) -> int:
        with self._writing():
            return self._run(sql, parameters).rowcount

    def execute_many(self, sql: str, rows: Iterable[Sequence[object]]) -> int:
        # Making the rows may query the database, which cannot be done in mid-statement.
        if not (listed := list(rows)):
            return 0
        with self._writing(), self._cursor() as cursor:
            cursor.executemany(_numbered(sql), listed)
            return cursor.rowcount

    def rows(self, sql: str, parameters: Sequence[object] = ()) -> list[Row]:
        def fetch() -> list[Row]:
            cursor = self._run(sql, parameters)
            return cursor.fetchall() if cursor.rownumber is not None else []

        if self._mode is None and sql.startswith("SELECT"):
            with self._connected(fetch) as rows:
                return rows
        if self._mode == "read":
            asked = (tuple(one) if isinstance(one, list) else one for one in parameters)
            return self._cached((sql, *asked), fetch)
        with self._writing():
            return fetch()

    def _cached(self, question: Row, fetch: Callable[[], list[Row]]) -> list[Row]:
        """Cache a query's rows within a snapshot, as a page asks the same things many times."""
        if question in self._answers:
            return list(self._answers[question])
        rows = fetch()
        if len(self._answers) < ANSWERS_KEPT and len(rows) <= ROWS_KEPT and not _has_bytes(rows):
            self._answers[question] = list(rows)
        return rows

    def execute_unsynced(self, sql: str, parameters: Sequence[object] = ()) -> list[Row]:
        # One statement, so that a hub that freezes holds no row.
        unsynced = "set_config('synchronous_commit', 'off', true)"
        whole = f"WITH done AS ({sql}) SELECT done.* FROM done, {unsynced}"
        with self._connected(lambda: self._run(whole, parameters).fetchall()) as rows:
            return rows

    def look_up(
        self, columns: str, keys: Sequence[Sequence[int | str]], table: str = "", where: str = ""
    ) -> list[Row]:
        if not keys:
            return []
        types, parts = zip(*map(_array, zip(*keys, strict=True)), strict=True)
        # The SELECT hides an array's length, so that one plan serves for all.
        arrays = ", ".join(f"(SELECT CAST(? AS {kind}[]))" for kind in types)
        names = ", ".join(f"column{number + 1}" for number in range(len(parts)))
        # Without OFFSET, the planner would make a join of it and read every partition whole.
        found = (
            f", LATERAL (SELECT * FROM {table} WHERE {where} OFFSET 0) AS found" if table else ""
        )
        return self.rows(f"SELECT {columns} FROM unnest({arrays}) AS asked ({names}){found}", parts)

    def load(self, table: str, columns: str, rows: Sequence[Sequence[object]]) -> None:
        if len(rows) < MIN_ROWS_FOR_COPY:
            return super().load(table, columns, rows)
        return self.bulk_load(table, columns, rows)

    def bulk_load(self, table: str, columns: str, rows: Iterable[Sequence[object]]) -> None:
        sql = f"COPY {table} ({columns}) FROM STDIN"
        with self._writing(), self._cursor() as cursor, cursor.copy(sql.encode()) as copy:
            for row in rows:
                copy.write_row(row)

    def stream(self, sql: str) -> Generator[Row, None, None]:
        with self._cursor() as cursor:
            yield from cursor.stream(sql.encode(), binary=True)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        if self._mode is None:
            with self._begun("write", self._begin("", "LOCK write_lock IN EXCLUSIVE MODE")):
                yield
            return
        self._command("SAVEPOINT inner_work")
        try:
            yield
        except BaseException:
            with suppress(StoreError):
                self._command("ROLLBACK TO inner_work; RELEASE inner_work")
            raise
        self._command("RELEASE inner_work")

    def concurrent_transaction(self, work: Callable[[], T]) -> T:
        if self._mode is None:
            begin = self._begin(
                "ISOLATION LEVEL REPEATABLE READ",
                f"{_SHARE}; SET LOCAL lock_timeout = {CONFLICT_TIMEOUT_MILLISECONDS}",
            )
            try:
                with suppress(_LockConflict), self._begun("write", begin):
                    self._may_clash = True
                    return work()
            finally:
                self._may_clash = False
        return super().concurrent_transaction(work)

    def snapshot(self) -> AbstractContextManager[None]:
        if self._mode:
            return nullcontext()
        return self._begun("read", "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")

    def is_writing(self) -> bool:
        return self._mode == "write"

    def is_waiting(self) -> bool:
        return bool((connection := self._connection) and connection.lock.locked())

    @contextmanager
    def in_order(self) -> Iterator[None]:
        with self._writing():
            self.rows(f"SELECT pg_advisory_xact_lock({_TASK})", ["order"])
            yield

    @contextmanager
    def advisory_lock(self, task: str) -> Iterator[bool]:
        """Try to take an advisory lock.

        The lock ends with its connection, and then all that is asked within the block fails.
        """

        def lock() -> bool:
            return bool(self._run(f"SELECT pg_try_advisory_lock({_TASK})", [task]).fetchall()[0][0])

        with self._connected(lock) as locked:
            try:
                yield locked
            finally:
                if locked:
                    with suppress(StoreError):
                        self._run(f"SELECT pg_advisory_unlock({_TASK})", [task])

    def heartbeat(self) -> None:
        self._command(heartbeats.heartbeat(self._pool.hub_number()))

    def upgraded_at(self) -> int:
        return int(self.value("SELECT max(applied_at) FROM schema_step"))

    def size(self) -> int:
        return int(self.value("SELECT pg_database_size(current_database())"))

    def grew(self, table: str, rows: int) -> None:
        """Analyse a table that has doubled.

        Until autovacuum came by, a look-up by customer and id might read all the customer's rows.
        """
        known = "SELECT reltuples FROM pg_class WHERE oid = to_regclass(?)"
        if rows >= MIN_ROWS_TO_ANALYSE and rows > self.value(known, [table]):
            self.execute(f"ANALYZE {table}")

    def wipe(self, impersonal: Collection[str]) -> None:
        """Clear away what is left of deleted rows.

        The planner's statistics hold sample values, so they are made anew too.
        """
        with self._connected(lambda: self._command("VACUUM ANALYZE")):
            pass

    def _writing(self) -> AbstractContextManager[None]:
        """The transaction for one write.

        A statement on its own waits for transactions, but not for other such statements.
        """
        return nullcontext() if self._mode else self._begun("write", self._begin("", _SHARE))

    def _begin(self, options: str, lock: str) -> str:
        return (
            f"BEGIN {options}; SET LOCAL lock_timeout = {round(self._lock_timeout * 1000)}; {lock}"
        )

    @contextmanager
    def _begun(self, mode: Mode, begin: str) -> Iterator[None]:
        def start() -> None:
            with self._rollback_on_failure():
                self._command(begin)

        with self._connected(start), self._rollback_on_failure():
            self._mode = mode
            try:
                yield
            finally:
                self._mode = None
                self._answers.clear()
            # After a failed statement, COMMIT rolls back and calls that success.
            if self._command("COMMIT") != "COMMIT" and mode == "write":
                raise StoreError(
                    Text("{name}: a statement failed, so nothing was stored", name=self.name)
                )

    @contextmanager
    def _rollback_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            with suppress(StoreError):
                self._command("ROLLBACK")
            raise

    @contextmanager
    def _connected(self, first: Callable[[], T]) -> Iterator[T]:
        """Hold a connection from the pool.

        `first` must be safe to repeat: it finds out whether the server has restarted.
        """
        if self._connection or self._abandoned:
            yield first()
            return
        try:
            self._connection = connection = self._pool.take()
            try:
                result = first()
            except StoreError:
                if not connection.broken:
                    raise
                self._release()
                self._connection = self._pool.take()
                result = first()
            yield result
        finally:
            self._release()

    def _release(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            self._pool.release(connection)

    def _command(self, sql: str) -> str | None:
        with self._cursor() as cursor:
            return cursor.execute(sql.encode(), prepare=False).statusmessage

    def _run(self, sql: str, parameters: Sequence[object]) -> psycopg.RawCursor[Row]:
        with self._cursor() as cursor:
            return cursor.execute(_numbered(sql), parameters, binary=True)

    @contextmanager
    def _cursor(self) -> Iterator[psycopg.RawCursor[Row]]:
        if self._abandoned or self._connection is None:
            raise StoreError(Text("{name}: this work was given up", name=self.name))
        try:
            yield psycopg.RawCursor(self._connection)
        except psycopg.Error as error:
            raise self._explain(error) from error

    def _explain(self, error: psycopg.Error) -> StoreError:
        clashes = (errors.SerializationFailure, errors.DeadlockDetected, errors.LockNotAvailable)
        # COPY cannot say ON CONFLICT. A key that is taken for another reason fails again alone.
        if self._may_clash and isinstance(error, (*clashes, errors.UniqueViolation)):
            return _LockConflict(
                Text("{name}: another hub is writing the same rows", name=self.name)
            )
        if isinstance(error, errors.LockNotAvailable):
            return StoreError(
                Text("{name} is locked: another program is writing to it", name=self.name)
            )
        is_data = isinstance(error, errors.DataError | errors.ProgramLimitExceeded)
        kind = DataRefused if is_data else StoreError
        return kind(Text("{name}: {cause}", name=self.name, cause=worded(cause_of(error))))


def _array(items: Sequence[int | str]) -> tuple[str, object]:
    """The type of its items, and the parameter."""
    if isinstance(items[0], str):
        return "TEXT", list(items)
    # As text, because psycopg takes several times as long over a list.
    return "BIGINT", f"{{{','.join(map(str, items))}}}"


def _has_bytes(rows: list[Row]) -> bool:
    return any(isinstance(cell, bytes) for row in rows for cell in row)


@lru_cache(maxsize=1024)
def _numbered(sql: str) -> bytes:
    """SQL with PostgreSQL's numbered placeholders.

    `?` means the next parameter and `?2` the second. Quoted text is left alone.
    """
    numbers = count(1)

    def place(match: re.Match[str]) -> str:
        return match[0] if match[1] is None else f"${match[1] or next(numbers)}"

    return re.sub(r"'[^']*'|\?(\d*)", place, sql).encode()
