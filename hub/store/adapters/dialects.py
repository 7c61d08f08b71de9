"""The SQL that copying a whole store needs, in SQLite's and PostgreSQL's dialects."""

from collections.abc import Sequence

from hub.store.database import Database
from hub.store.layout import Layout

_FROZEN = "this copy is out of date, as the store has been moved"
_CHANGES = ("INSERT", "UPDATE", "DELETE")


class SqliteDialect:
    def __init__(self, database: Database) -> None:
        self._database = database

    def is_served(self) -> bool:
        """Always False: on SQLite the data folder's lock tells whether a server runs."""
        return False

    def clear(self, tables: Sequence[Layout]) -> None:
        # A row may refer to a later one of its own table.
        self._database.execute("PRAGMA defer_foreign_keys = ON")
        for table in reversed(tables):
            self._database.execute(f"DELETE FROM {table.name}")

    def last_number(self, table: Layout) -> int:
        sql = "SELECT seq FROM sqlite_sequence WHERE name = ?"
        return self._database.value(sql, [table.name]) or 0

    def number_after(self, table: Layout, number: int) -> None:
        if table.remembers:
            self._database.execute("DELETE FROM sqlite_sequence WHERE name = ?", [table.name])
            self._database.execute(
                "INSERT INTO sqlite_sequence VALUES (?, ?)", [table.name, number]
            )

    def analyse(self, tables: Sequence[Layout]) -> None:
        """Do nothing, as SQLite's query plans here do not depend on statistics."""

    def freeze(self, tables: Sequence[Layout]) -> None:
        for table in tables:
            for change in _CHANGES:
                self._database.execute(
                    f"CREATE TRIGGER moved_{change}_{table.name} BEFORE {change} ON {table.name}"
                    f" BEGIN SELECT RAISE(ABORT, '{_FROZEN}'); END"
                )

    def thaw(self) -> None:
        sql = "SELECT name FROM sqlite_master WHERE type = 'trigger' AND name GLOB 'moved_*'"
        for (name,) in self._database.rows(sql):
            self._database.execute(f"DROP TRIGGER {name}")


class PostgresDialect:
    def __init__(self, database: Database) -> None:
        self._database = database

    def is_served(self) -> bool:
        """Whether a server runs on it. Each holds an advisory lock for as long as it does."""
        return bool(
            self._database.value(
                "SELECT count(*) FROM pg_locks JOIN pg_database ON pg_database.oid = database"
                " WHERE locktype = 'advisory' AND datname = current_database()"
                " AND pid != pg_backend_pid()"
            )
        )

    def clear(self, tables: Sequence[Layout]) -> None:
        self._database.execute(f"TRUNCATE {_names(tables)}")

    def last_number(self, table: Layout) -> int:
        sql = f"SELECT last_value, is_called FROM {self._sequence(table)}"
        [(number, is_used)] = self._database.rows(sql)
        return int(number if is_used else number - 1)

    def number_after(self, table: Layout, number: int) -> None:
        # Unlike setval, this is undone with its transaction.
        self._database.execute(f"ALTER SEQUENCE {self._sequence(table)} RESTART {number + 1}")

    def _sequence(self, table: Layout) -> str:
        sql = "SELECT pg_get_serial_sequence(?, ?)"
        return str(self._database.value(sql, [table.name, table.numbered]))

    def analyse(self, tables: Sequence[Layout]) -> None:
        self._database.execute(f"ANALYZE {_names(tables)}")

    def freeze(self, tables: Sequence[Layout]) -> None:
        self._database.execute(
            "CREATE FUNCTION moved() RETURNS trigger LANGUAGE plpgsql"
            f" AS $$ BEGIN RAISE '{_FROZEN}'; END $$"
        )
        for table in tables:
            self._database.execute(
                f"CREATE TRIGGER moved BEFORE {' OR '.join(_CHANGES)} ON {table.name}"
                " EXECUTE FUNCTION moved()"
            )

    def thaw(self) -> None:
        self._database.execute("DROP FUNCTION IF EXISTS moved CASCADE")


def dialect_of(database: Database) -> SqliteDialect | PostgresDialect:
    return PostgresDialect(database) if database.is_shared else SqliteDialect(database)


def _names(tables: Sequence[Layout]) -> str:
    return ", ".join(table.name for table in tables)
