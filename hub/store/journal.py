"""Raw messages: recent ones in the database, older ones in compressed files."""

import gzip
import os
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import orjson

from hub.model.errors import HubError
from hub.model.messages import GOOD_OUTCOMES, JournalEntry, Message
from hub.model.periods import DAY
from hub.store.database import Database
from hub.store.files import made_durable, remove_leftovers

ENTRIES_IN_A_FILE = 50_000
PAGE = 2000

_NAMES = "received source customer format payload meta trusted stamp device outcome cause number"
_FIELDS = _NAMES.split()
_COLUMNS = ", ".join(_FIELDS)


class Journal:
    def __init__(self, database: Database, archive: Path) -> None:
        self._database = database
        self._archive = archive

    def append(self, entries: Iterable[JournalEntry]) -> None:
        sql = f"INSERT INTO journal ({', '.join(_FIELDS[:-1])}) VALUES ..."
        self._database.in_bulk(sql, list(map(_row, entries)))

    def last_number(self) -> int:
        return self._database.value("SELECT max(number) FROM journal") or 0

    def update_outcomes(self, entries: Iterable[JournalEntry]) -> None:
        self._database.execute_many(
            "UPDATE journal SET outcome = ?, cause = ?, device = ? WHERE number = ?",
            ((entry.outcome, entry.cause, entry.device, entry.number) for entry in entries),
        )

    def last(self, limit: int, device: str | None, failed: bool) -> list[JournalEntry]:
        """The newest entries in the database, oldest first."""
        where = ["device = ?" if device else "? IS NULL"]
        where += [f"outcome NOT IN {GOOD_OUTCOMES}"] if failed else []
        rows = self._database.rows(
            f"SELECT {_COLUMNS} FROM journal WHERE {' AND '.join(where)}"
            " ORDER BY number DESC LIMIT ?",
            (device, limit),
        )
        return [_entry(row) for row in reversed(rows)]

    def entries(self, first: int, last: int) -> Iterator[JournalEntry]:
        """All that were received in a range, from the files and then from the database."""
        for day, path in self._files():
            if first - DAY < day <= last and not self._is_unfinished(day, path):
                yield from (e for e in self._read(path) if first <= e.message.received <= last)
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
            (day + DAY, ENTRIES_IN_A_FILE),
        )
        if not rows:
            return 0
        start = f"{datetime.fromtimestamp(day, UTC).date()}.{rows[0][-1]:012}"
        path = self._archive / f"{start}.{len(rows)}.jsonl.gz"
        with self._written(path, rows) as partial, self._database.transaction():
            # Unless another process has moved them meanwhile.
            if self._is_unfinished(day, path):
                for earlier_attempt in self._archive.glob(f"{start}.*.jsonl.gz"):
                    earlier_attempt.unlink()
                made_durable(partial, path)
                sql = "DELETE FROM journal WHERE number = ?"
                self._database.execute_many(sql, [row[-1:] for row in rows])
        return len(rows)

    def _is_unfinished(self, day: int, path: Path) -> bool:
        """A file is named after its first entry, and counts once that has left the database."""
        sql = "SELECT 1 FROM journal WHERE number = ? AND received BETWEEN ? AND ?"
        return bool(self._database.value(sql, (int(path.name.split(".")[1]), day, day + DAY - 1)))

    def expire(self, before: int) -> int:
        """Delete the UTC days that ended by `before`. Returns how many messages went."""
        before -= before % DAY
        count = self._database.execute("DELETE FROM journal WHERE received < ?", [before])
        remove_leftovers(self._archive, ".*.jsonl.gz.*")
        for day, path in self._files():
            if day < before:
                count += int(path.name.split(".")[2])
                path.unlink(missing_ok=True)
        return count

    def damage(self) -> Iterator[str]:
        """Read every file, and name each one that is not whole."""
        for _, path in self._files():
            try:
                self._read(path)
            except HubError as error:
                # One that has expired meanwhile is no damage.
                yield from [str(error)] if path.exists() else []

    def _files(self) -> Iterator[tuple[int, Path]]:
        for path in sorted(self._archive.glob("[12]???-??-??.*.*.jsonl.gz")):
            yield (date.fromisoformat(path.name[:10]) - date(1970, 1, 1)).days * DAY, path

    @contextmanager
    def _written(self, path: Path, rows: Sequence[Sequence[Any]]) -> Iterator[Path]:
        records = (dict(zip(_FIELDS, row, strict=True)) for row in rows)
        lines = (orjson.dumps(record, default=_base64) + b"\n" for record in records)
        partial = path.with_name(f".{path.name}.{os.getpid()}")
        try:
            self._archive.mkdir(mode=0o700, exist_ok=True)
            partial.touch(mode=0o600)
            partial.write_bytes(gzip.compress(b"".join(lines), compresslevel=6))
            yield partial
        except OSError as error:
            raise HubError(f"{path} cannot be written: {error.strerror}") from error
        finally:
            partial.unlink(missing_ok=True)

    def _read(self, path: Path) -> list[JournalEntry]:
        try:
            records = map(orjson.loads, gzip.decompress(path.read_bytes()).splitlines())
            rows = [{**record, "payload": b64decode(record["payload"])} for record in records]
            return [_entry([row[name] for name in _FIELDS]) for row in rows]
        except (OSError, EOFError, zlib.error, ValueError, KeyError) as error:
            raise HubError(f"{path} is damaged ({error}); move it away to go on") from error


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
