"""Raw messages: recent ones in the database, older ones in compressed files."""

import gzip
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from typing import Any

import orjson

from hub.model.errors import HubError
from hub.model.messages import GOOD_OUTCOMES, JournalEntry, Message
from hub.model.periods import DAY
from hub.model.text import Text, worded
from hub.store.archive import Archive
from hub.store.database import Database

ENTRIES_PER_FILE = 20_000
PAGE = 2000

_NAMES = "received source customer format payload meta trusted stamp device outcome cause number"
_FIELDS = _NAMES.split()
_COLUMNS = ", ".join(_FIELDS)


class Journal:
    def __init__(self, database: Database, archive: Archive) -> None:
        self._database = database
        self._archive = archive

    def append(self, entries: Iterable[JournalEntry]) -> None:
        self._database.load("journal", ", ".join(_FIELDS[:-1]), list(map(_row, entries)))

    def last_number(self) -> int:
        return self._database.value("SELECT max(number) FROM journal") or 0

    def update_outcomes(self, entries: Iterable[JournalEntry]) -> None:
        self._database.execute_many(
            "UPDATE journal SET outcome = ?, cause = ?, device = ? WHERE number = ?",
            ((entry.outcome, entry.cause, entry.device, entry.number) for entry in entries),
        )

    def last(self, limit: int, device: str | None, failed: bool) -> list[JournalEntry]:
        """The newest entries in the database, oldest first."""
        where = ["device = ?" if device else "CAST(? AS TEXT) IS NULL"]
        where += [f"outcome NOT IN {GOOD_OUTCOMES}"] if failed else []
        rows = self._database.rows(
            f"SELECT {_COLUMNS} FROM journal WHERE {' AND '.join(where)}"
            " ORDER BY number DESC LIMIT ?",
            (device, limit),
        )
        return [_entry(row) for row in reversed(rows)]

    def entries(self, first: int, last: int) -> Iterator[JournalEntry]:
        """The entries received in a range, from the files and then from the database."""
        for day, name in self._files():
            if first - DAY < day <= last and not self._is_unfinished(day, name):
                yield from (e for e in self._read(name) if first <= e.message.received <= last)
        position, newest = 0, self._database.value("SELECT max(number) FROM journal")
        while rows := self._database.rows(
            f"SELECT {_COLUMNS} FROM journal WHERE number > ? AND number <= ?"
            " AND received + 0 BETWEEN ? AND ? ORDER BY number LIMIT ?",
            (position, newest, first, last, PAGE),
        ):
            yield from map(_entry, rows)
            position = rows[-1][-1]

    def archive_some(self, before: int) -> int:
        """Move one file's worth of the UTC days that ended by `before`. Returns how many."""
        oldest = self._database.value("SELECT min(received) FROM journal")
        if oldest is None or (day := oldest - oldest % DAY) + DAY > before:
            return 0
        rows = self._database.rows(
            f"SELECT {_COLUMNS} FROM journal WHERE received < ? ORDER BY received, number LIMIT ?",
            (day + DAY, ENTRIES_PER_FILE),
        )
        if not rows:
            return 0
        start = f"{datetime.fromtimestamp(day, UTC).date()}.{rows[0][-1]:012}"
        name = f"{start}.{len(rows)}.jsonl.gz"
        with self._archive.prepared(name, _packed(rows)) as keep, self._database.transaction():
            # Unless another process has moved them meanwhile.
            if self._is_unfinished(day, name):
                for earlier_attempt in self._archive.names():
                    if earlier_attempt.startswith(f"{start}."):
                        self._archive.remove(earlier_attempt)
                keep()
                sql = "DELETE FROM journal WHERE number IN (VALUES ...)"
                self._database.in_bulk(sql, [row[-1:] for row in rows])
        return len(rows)

    def _is_unfinished(self, day: int, name: str) -> bool:
        """Whether a file's archiving was cut short.

        A file is named after its first entry, and counts once that has left the database.
        """
        sql = "SELECT 1 FROM journal WHERE number = ? AND received BETWEEN ? AND ?"
        return bool(self._database.value(sql, (int(name.split(".")[1]), day, day + DAY - 1)))

    def expire(self, before: int) -> int:
        """Delete the UTC days that ended by `before`. Returns how many messages went."""
        before -= before % DAY
        count = self._database.delete_in_batches("journal", "received < ?", [before])
        self._archive.remove_leftovers()
        for day, name in self._files():
            if day < before:
                count += int(name.split(".")[2])
                self._archive.remove(name)
        return count

    def damage(self) -> Iterator[str]:
        """Read every file, and name each one that is not whole."""
        for _, name in self._files():
            try:
                self._read(name)
            except HubError as error:
                # One that has expired meanwhile is no damage.
                yield from [str(error)] if name in self._archive.names() else []

    def _files(self) -> Iterator[tuple[int, str]]:
        for name in self._archive.names():
            yield (date.fromisoformat(name[:10]) - date(1970, 1, 1)).days * DAY, name

    def _read(self, name: str) -> list[JournalEntry]:
        try:
            records = map(orjson.loads, gzip.decompress(self._archive.read(name)).splitlines())
            rows = [{**record, "payload": b64decode(record["payload"])} for record in records]
            return [_entry([row[field] for field in _FIELDS]) for row in rows]
        except (OSError, EOFError, zlib.error, ValueError, KeyError) as error:
            place = self._archive.place(name)
            raise HubError(
                Text(
                    "{place} is damaged ({cause}); move it away to go on",
                    place=place,
                    cause=worded(error),
                )
            ) from error


def _packed(rows: Sequence[Sequence[Any]]) -> bytes:
    records = (dict(zip(_FIELDS, row, strict=True)) for row in rows)
    lines = (orjson.dumps(record, default=_base64) + b"\n" for record in records)
    return gzip.compress(b"".join(lines), compresslevel=6)


def _base64(payload: bytes) -> str:
    return b64encode(payload).decode()


def _row(entry: JournalEntry) -> tuple[object, ...]:
    message = entry.message
    return (
        message.received,
        message.source,
        message.customer,
        message.format,
        message.payload,
        orjson.dumps(message.meta).decode() if message.meta else None,
        int(message.trusted),
        entry.stamp,
        entry.device,
        entry.outcome,
        entry.cause,
    )


def _entry(row: Sequence[Any]) -> JournalEntry:
    received, source, customer, form, payload, meta, trusted, *rest = row
    meta = orjson.loads(meta) if meta else None
    message = Message(form, payload, meta, bool(trusted), received, False, source, customer)
    return JournalEntry(message, *rest)
