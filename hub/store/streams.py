"""Events and new readings in the order of their storing, and how far each follower has got."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from hashlib import sha256
from typing import Any, Literal

import orjson

from hub.model.messages import Event, now
from hub.model.meters import Meter, Reading, Status
from hub.model.numbers import from_millionths
from hub.model.periods import DAY
from hub.store.database import Database
from hub.store.sites import METERS
from hub.store.state import MAX_KEY_LENGTH

Stream = Literal["event", "feed"]

# A follower that has not been started for this long no longer holds readings back.
FOLLOWER_TTL_SECONDS = 30 * DAY


@dataclass(frozen=True, slots=True)
class NewReading:
    """A reading as it was stored: without its meter's offset, and not yet judged."""

    # It rises with each reading.
    number: int
    # Both tell whose it is.
    customer: str
    meter: Meter
    # Its time, value and status.
    reading: Reading


class Streams:
    def __init__(self, database: Database) -> None:
        self._database = database

    def raise_event(
        self,
        kind: str,
        subject: str,
        data: Mapping[str, Any] | None = None,
        *,
        customer: str | None = None,
        once: str | None = None,
    ) -> None:
        """Store an event. Of those with the same kind, subject and `once`, only the first."""
        key = None if once is None else orjson.dumps([customer, kind, subject, once]).decode()
        if key and len(key.encode()) > MAX_KEY_LENGTH:
            key = f'"{sha256(key.encode()).hexdigest()}"'
        cells = (now(), kind, subject, customer, orjson.dumps(data or {}).decode(), key)
        with self._database.in_order():
            self._database.execute(
                "INSERT INTO event (time, kind, subject, customer, data, once)"
                " VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (once) DO NOTHING",
                cells,
            )

    def events_after(self, position: int, limit: int) -> list[Event]:
        return self._events("number > ? ORDER BY number LIMIT ?", [position, limit])

    def last_events(self, customer: str | None, limit: int) -> list[Event]:
        where = "customer = ? OR CAST(? AS TEXT) IS NULL ORDER BY number DESC LIMIT ?"
        return self._events(where, [customer, customer, limit])[::-1]

    def _events(self, where: str, parameters: list[object]) -> list[Event]:
        sql = f"SELECT number, time, kind, subject, customer, data FROM event WHERE {where}"
        return [
            Event(number, time, kind, subject, customer, orjson.loads(data))
            for number, time, kind, subject, customer, data in self._database.rows(sql, parameters)
        ]

    def feed(self, readings: Iterable[tuple[int, int, int, int]]) -> None:
        """Pass on (meter, time, value, status), if anyone follows readings."""
        if self._database.value("SELECT 1 FROM follower WHERE stream = 'feed' LIMIT 1"):
            rows = list(readings)
            with self._database.in_order():
                self._database.load("feed", "meter, time, value, status", rows)

    def readings_after(self, position: int, limit: int) -> list[NewReading]:
        rows = self._database.rows(
            "SELECT feed.number, customer.id, meter, time, value, status FROM feed"
            " JOIN identity ON identity.number = feed.meter"
            " JOIN customer ON customer.number = identity.customer"
            " WHERE feed.number > ? AND EXISTS (SELECT 1 FROM meter WHERE number = feed.meter)"
            " ORDER BY feed.number LIMIT ?",
            (position, limit),
        )
        placements = {
            meter: METERS.select(self._database, "number = ?", [meter])
            for meter in {row[2] for row in rows}
        }
        return [
            NewReading(
                number,
                customer,
                max(placements[meter], key=lambda row: (row.start <= time, row.start)),
                Reading(time, from_millionths(value), Status(status)),
            )
            for number, customer, meter, time, value, status in rows
        ]

    def position(self, stream: Stream, name: str) -> int:
        """Where a follower stands. A new one starts with whatever is stored next."""
        return int(
            self._database.value(
                "INSERT INTO follower (stream, name, position, last_seen)"
                f" VALUES (?, ?, (SELECT coalesce(max(number), 0) FROM {stream}), ?)"
                " ON CONFLICT (stream, name) DO UPDATE SET last_seen = excluded.last_seen"
                " RETURNING position",
                (stream, name, now()),
            )
        )

    def advance(self, stream: Stream, name: str, position: int) -> None:
        self._database.execute(
            "UPDATE follower SET position = ?, last_seen = ? WHERE stream = ? AND name = ?",
            (position, now(), stream, name),
        )

    def prune(self, events_before: int, present: int | None = None) -> None:
        """Drop the readings that all followers have had, and old events that all have had."""
        forgotten = (present or now()) - FOLLOWER_TTL_SECONDS
        self._database.execute("DELETE FROM follower WHERE last_seen < ?", [forgotten])
        passed = "number <= coalesce((SELECT min(position) FROM follower WHERE stream = ?), number)"
        self._database.delete_in_batches("feed", passed, ["feed"])
        self._database.delete_in_batches(
            "event", f"{passed} AND time < ?", ["event", events_before]
        )
