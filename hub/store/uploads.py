"""Each user's last upload for a customer, until it is imported, grows old or is pushed out."""

import secrets
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import orjson

from hub.model.messages import now
from hub.model.periods import HOUR
from hub.store.database import Database

MAX_BYTES, KEPT_SECONDS = 256 << 20, HOUR
# The database copies a row twice over, so a file is kept in pieces, at a range of positions.
PIECE, POSITIONS_A_FILE = 1 << 20, 10_000


class Uploads:
    def __init__(self, database: Database) -> None:
        self._database = database

    def put(self, account: int, customer_id: str, preview: Any, files: Sequence[bytes]) -> None:
        ticket, told = secrets.token_urlsafe(), orjson.dumps(preview)
        size = len(told) + sum(map(len, files))
        with self._database.transaction():
            self.remove(account, customer_id)
            self._make_room(size)
            self._database.execute(
                "INSERT INTO upload (ticket, account, customer, made_at, size, preview)"
                " VALUES (?, ?, ?, ?, ?, ?)",
                (ticket, account, customer_id, now(), size, told),
            )
            self._database.execute_many(
                "INSERT INTO upload_file (ticket, position, content) VALUES (?, ?, ?)",
                ((ticket, *piece) for piece in _pieces(files)),
            )

    def of(self, account: int, customer_id: str) -> tuple[str, Any] | None:
        """The ticket and the preview of a user's upload."""
        rows = self._database.rows(
            "SELECT ticket, preview FROM upload WHERE account = ? AND customer = ? AND made_at > ?",
            (account, customer_id, now() - KEPT_SECONDS),
        )
        return next(((ticket, orjson.loads(preview)) for ticket, preview in rows), None)

    def files(self, ticket: str) -> list[bytes]:
        sql = "SELECT position, content FROM upload_file WHERE ticket = ? ORDER BY position"
        files = groupby(self._database.rows(sql, [ticket]), lambda row: row[0] // POSITIONS_A_FILE)
        return [b"".join(piece for _, piece in rows) for _, rows in files]

    def remove(self, account: int, customer_id: str) -> None:
        sql = "DELETE FROM upload WHERE account = ? AND customer = ?"
        self._database.execute(sql, (account, customer_id))

    def forget(self, customer_id: str) -> None:
        """Drop a customer's uploads, and those from before the hub had a customer."""
        self._database.execute("DELETE FROM upload WHERE customer IN (?, '')", [customer_id])

    def forget_old(self) -> None:
        self._make_room(0)

    def _make_room(self, size: int) -> None:
        sql = "SELECT ticket, made_at, size FROM upload ORDER BY made_at DESC"
        for ticket, made_at, own_size in self._database.rows(sql):
            if (size := size + own_size) > MAX_BYTES or made_at <= now() - KEPT_SECONDS:
                self._database.execute("DELETE FROM upload WHERE ticket = ?", [ticket])


def _pieces(files: Sequence[bytes]) -> Iterator[tuple[int, bytes]]:
    for index, content in enumerate(files):
        for start in range(0, len(content) or 1, PIECE):
            yield index * POSITIONS_A_FILE + start // PIECE, content[start : start + PIECE]
