"""Wiping old copies of rows from SQLite's file, without the long lock of a VACUUM.

With `secure_delete`, SQLite zeroes deleted rows and freed pages. But as it moves rows between a
table's pages it leaves copies in their unused space. So each table is copied in short
transactions, indexes and all, while triggers keep the copy current. The copy then takes its name,
and all the old pages are freed.
"""

import re
import secrets
from contextlib import nullcontext
from itertools import accumulate

from hub.model.text import Text
from hub.store.database import MAX_BATCH_ROWS, Database, Row, StoreError

MAX_BATCH_BYTES = 4 << 20
# It begins the names of a wipe's own tables and triggers.
PREFIX = "_wipe_"

_EVENTS = ("INSERT", "UPDATE", "DELETE")


def tables(database: Database) -> list[str]:
    sql = "SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY name"
    return [name for (name,) in database.rows(sql) if not name.startswith(("sqlite_", "_"))]


def drop_leftovers(database: Database) -> None:
    """Drop what a killed wipe has left. One that still runs fails, as its triggers are gone."""
    with database.transaction():
        sql = "SELECT type, name FROM sqlite_master WHERE name GLOB ?"
        found = database.rows(sql, [f"{PREFIX}*"])
        for name in (name for kind, name in found if kind == "trigger"):
            database.execute(f"DROP TRIGGER {name}")
    for name in (name for kind, name in found if kind == "table"):
        Table(database, name).drop()


def _index_as(definition: str, name: str, table: str) -> str:
    return re.sub(r'INDEX "?\w+"?\s+ON "?\w+"?', f"INDEX {name} ON {table}", definition, count=1)


class Table:
    """A table to rebuild or drop. Foreign keys must be off, and `legacy_alter_table` on."""

    def __init__(self, database: Database, name: str) -> None:
        self._database, self._name = database, name
        with database.snapshot():
            sql = "SELECT sql FROM sqlite_master WHERE name = ?"
            self._definition: str = database.value(sql, [name]) or ""
            columns = database.rows("SELECT name, pk FROM pragma_table_info(?) ORDER BY pk", [name])
            self._indexes = self._attached("index")
        self._columns = [f'"{column}"' for column, _ in columns]
        self._key = [f'"{column}"' for column, in_key in columns if in_key]
        if "WITHOUT ROWID" not in self._definition:
            self._columns, self._key = ["rowid", *self._columns], ["rowid"]

    def rebuild(self) -> None:
        database, copy = self._database, f"{PREFIX}{secrets.token_hex(8)}"
        is_small = (end := self._end_of_batch(None)) is None or not self._end_of_batch(end)
        with database.short_transaction() if is_small else nullcontext():
            with database.short_transaction():
                self._start_copy(copy)
                # The triggers see to the rows that come after it.
                highest = self._highest_key()
            last: Row | None = None
            while highest and (not last or last < highest) and (end := self._end_of_batch(last)):
                columns, after = ", ".join(self._columns), self._key_is(">") if last else "1"
                with database.short_transaction():
                    database.execute(
                        f"INSERT INTO {copy} ({columns}) SELECT {columns} FROM {self._name}"
                        f" WHERE {after} AND {self._key_is('<=')} ON CONFLICT DO NOTHING",
                        [*(last or ()), *end],
                    )
                last = end
            self._verify(copy)
            with database.short_transaction():
                self._swap(copy, f"{copy}_old")
            Table(database, f"{copy}_old").drop()

    def drop(self) -> None:
        while end := self._end_of_batch(None):
            with self._database.short_transaction():
                self._database.execute(f"DELETE FROM {self._name} WHERE {self._key_is('<=')}", end)
        self._database.execute(f"DROP TABLE {self._name}")

    def _start_copy(self, copy: str) -> None:
        execute = self._database.execute
        execute(re.sub(r'^CREATE TABLE "?\w+"?', f"CREATE TABLE {copy}", self._definition))
        for index, definition in self._indexes:
            execute(_index_as(definition, f"{copy}_{index}", copy))
        same = " AND ".join(f"{column} = old.{column}" for column in self._key)
        new = ", ".join(f"new.{column}" for column in self._columns)
        delete = f"DELETE FROM {copy} WHERE {same};"
        insert = f"INSERT INTO {copy} ({', '.join(self._columns)}) VALUES ({new});"
        for event, body in zip(_EVENTS, (insert, delete + insert, delete), strict=True):
            execute(f"CREATE TRIGGER {copy}_{event} AFTER {event} ON {self._name} BEGIN {body} END")

    def _verify(self, copy: str) -> None:
        sql = f"SELECT (SELECT count(*) FROM {copy}), (SELECT count(*) FROM {self._name})"
        [(read, sent)] = self._database.rows(sql)
        if read != sent:
            raise StoreError(
                Text(
                    "the table {name} was read back otherwise than {other} holds it"
                    " ({read:,} rows for {sent:,}), so nothing was copied",
                    name=self._name,
                    other=self._database.name,
                    read=read,
                    sent=sent,
                )
            )

    def _swap(self, copy: str, old: str) -> None:
        execute, name = self._database.execute, self._name
        # This fails if another wipe has begun to drop the copy.
        for event in _EVENTS:
            execute(f"DROP TRIGGER {copy}_{event}")
        triggers = self._attached("trigger")
        for trigger, _ in triggers:
            execute(f"DROP TRIGGER {trigger}")
        self._swap_index_names(copy, old)
        execute(f"ALTER TABLE {name} RENAME TO {old}")
        execute(f"ALTER TABLE {copy} RENAME TO {name}")
        for _, definition in triggers:
            execute(definition)
        # The numbers of deleted rows stay used up.
        execute("DELETE FROM sqlite_sequence WHERE name = ?", [name])
        execute("UPDATE sqlite_sequence SET name = ? WHERE name = ?", [name, old])

    def _swap_index_names(self, copy: str, old: str) -> None:
        """SQLite has no statement that renames an index, and building one takes one long lock.

        So the schema is edited, as https://sqlite.org/lang_altertable.html describes for changes
        that touch no stored row. Renaming the tables then makes other connections read it anew.
        """
        sql = "UPDATE sqlite_master SET name = ?, sql = ? WHERE type = 'index' AND name = ?"
        self._database.execute("PRAGMA writable_schema = ON")
        try:
            for index, definition in self._indexes:
                retired = f"{old}_{index}"
                for row in (
                    (retired, _index_as(definition, retired, self._name), index),
                    (index, _index_as(definition, index, copy), f"{copy}_{index}"),
                ):
                    self._database.execute(sql, row)
        finally:
            self._database.execute("PRAGMA writable_schema = RESET")

    def _attached(self, kind: str) -> list[Row]:
        """The names and definitions of the table's indexes or triggers."""
        sql = "SELECT name, sql FROM sqlite_master WHERE tbl_name = ? AND type = ? AND sql NOT NULL"
        return self._database.rows(sql, [self._name, kind])

    def _end_of_batch(self, last: Row | None) -> Row | None:
        """The key at which one transaction's worth of rows ends, if any come after `last`."""
        key, after = ", ".join(self._key), self._key_is(">") if last else "1"
        size = " + ".join(f"coalesce(length({column}), 0)" for column in self._columns)
        rows = self._database.rows(
            f"SELECT {size}, {key} FROM {self._name} WHERE {after} ORDER BY {key} LIMIT ?",
            [*(last or ()), MAX_BATCH_ROWS],
        )
        fitting = sum(total <= MAX_BATCH_BYTES for total in accumulate(row[0] for row in rows))
        return rows[max(fitting, 1) - 1][1:] if rows else None

    def _highest_key(self) -> Row | None:
        order = ", ".join(f"{column} DESC" for column in self._key)
        sql = f"SELECT {', '.join(self._key)} FROM {self._name} ORDER BY {order} LIMIT 1"
        return next(iter(self._database.rows(sql)), None)

    def _key_is(self, comparison: str) -> str:
        return f"({', '.join(self._key)}) {comparison} ({', '.join('?' * len(self._key))})"
