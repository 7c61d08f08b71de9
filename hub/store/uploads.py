"""Each user's last upload for a customer, until it is imported, grows old or is pushed out."""

import secrets
from collections.abc import Sequence
from typing import Any

import orjson

from hub.model.messages import now
from hub.model.periods import HOUR
from hub.store.database import Database

MOST_BYTES, KEPT_SECONDS = 256 << 20, HOUR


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
                [(ticket, position, content) for position, content in enumerate(files)],
            )

    def of(self, account: int, customer_id: str) -> tuple[str, Any] | None:
        """Its ticket and its preview."""
        rows = self._database.rows(
            "SELECT ticket, preview FROM upload WHERE account = ? AND customer = ? AND made_at > ?",
            (account, customer_id, now() - KEPT_SECONDS),
        )
        return next(((ticket, orjson.loads(preview)) for ticket, preview in rows), None)

    def files(self, ticket: str) -> list[bytes]:
        sql = "SELECT content FROM upload_file WHERE ticket = ? ORDER BY position"
        return [bytes(content) for (content,) in self._database.rows(sql, [ticket])]

    def remove(self, account: int, customer_id: str) -> None:
        sql = "DELETE FROM upload WHERE account = ? AND customer = ?"
        self._database.execute(sql, (account, customer_id))

    def forget(self, customer_id: str) -> None:
        """Also those from before the hub had a customer."""
        self._database.execute("DELETE FROM upload WHERE customer IN (?, '')", [customer_id])

    def forget_old(self) -> None:
        self._make_room(0)

    def _make_room(self, size: int) -> None:
        sql = "SELECT ticket, made_at, size FROM upload ORDER BY made_at DESC"
        for ticket, made_at, own_size in self._database.rows(sql):
            if (size := size + own_size) > MOST_BYTES or made_at <= now() - KEPT_SECONDS:
                self._database.execute("DELETE FROM upload WHERE ticket = ?", [ticket])
