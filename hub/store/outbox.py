"""The outbox: the queue of mail and notifications, and the record of what was sent."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import astuple, fields
from typing import Any

import orjson

from hub.model.notifications import MAIL, MONTHLY, STATEMENT, OutboxState, Queued
from hub.store.database import Database

_NAMES = [field.name for field in fields(Queued)]
_PAGE = 500


class Outbox:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(
        self,
        item: Queued,
        body: str,
        file: tuple[str, bytes] | None,
        once: str | None,
        copy: int = 0,
    ) -> bool:
        """Queue an item. False if an item for the same recipient has the same `once` and `copy`."""
        # The key, which exports carry, ends with `once`: for a statement, the number of its run.
        whose = [item.customer, item.purpose, item.recipient, item.account, item.occupant]
        key = None if once is None else _key([*whose, *([copy] if copy else []), once])
        cells = [*astuple(item)[:-2], int(item.own_address), key, body, *(file or (None, None))]
        return bool(
            self._database.execute(
                f"INSERT INTO outbox ({', '.join(_NAMES[:-1])}, once, body, file_name, file)"
                f" VALUES ({', '.join('?' * len(cells))}) ON CONFLICT (once) DO NOTHING",
                cells,
            )
        )

    def newest_number(self) -> int:
        """That of the item that the open transaction has just added."""
        return int(self._database.value("SELECT max(number) FROM outbox"))

    def content(self, number: int) -> tuple[str, tuple[str, bytes] | None]:
        sql = "SELECT body, file_name, file FROM outbox WHERE number = ?"
        ((body, name, file),) = self._database.rows(sql, [number])
        return body, None if name is None else (name, file)

    def newest(self, state: OutboxState | None, customer: str | None) -> Iterator[Queued]:
        """The items, newest first. A filter of None matches any."""
        where = "state = coalesce(?, state) AND (customer = ? OR CAST(? AS TEXT) IS NULL)"
        sql, before = f"{where} AND number < ? ORDER BY number DESC LIMIT {_PAGE}", 2**62
        while page := self._select(sql, [state, customer, customer, before]):
            yield from page
            before = page[-1].number

    def of_run(self, customer: str, run: int, occupant: str | None = None) -> list[Queued]:
        """The mail of one run's statements, oldest first."""
        where = "customer = ? AND purpose = ? AND once LIKE ?"
        parameters = [customer, STATEMENT, f'%,"{run}"]']
        if occupant is not None:
            where, parameters = f"{where} AND occupant = ?", [*parameters, occupant]
        return self._select(f"{where} ORDER BY number", parameters)

    def run_of(self, statement: Queued) -> int | None:
        """The run that a statement is from. 0.1.0 did not keep it for one that was mailed again."""
        key = self._key_of(statement)
        return int(key[-1]) if key and re.fullmatch("[0-9]{1,18}", key[-1]) else None

    def of_month(self, customer: str, month: str, occupants: Collection[str]) -> list[Queued]:
        """The mail of some occupants' monthly information for a YYYY-MM, oldest first."""
        rows = self._database.look_up(
            ", ".join(_NAMES),
            [(customer, occupant, f'% {month}"]') for occupant in occupants],
            "outbox",
            f"customer = column1 AND occupant = column2 AND purpose = '{MONTHLY}'"
            " AND once LIKE column3",
        )
        return sorted((Queued(*row) for row in rows), key=lambda item: item.number)

    def month_of(self, item: Queued) -> str | None:
        """The YYYY-MM that a mail of monthly information is about."""
        key = self._key_of(item) if item.purpose == MONTHLY else None
        found = re.search(r" (\d{4}-\d\d)$", key[-1]) if key else None
        return found[1] if found else None

    def readdress(self, item: Queued, recipient: str) -> bool:
        """Change an item's recipient.

        False if the same mail has been queued for that recipient too.
        """
        key = None
        if parts := self._key_of(item):
            key = _key([*parts[:2], recipient, *parts[3:]])
            if self._database.value("SELECT 1 FROM outbox WHERE once = ?", [key]):
                return False
        sql = "UPDATE outbox SET recipient = ?, once = ? WHERE number = ?"
        self._database.execute(sql, [recipient, key, item.number])
        return True

    def _key_of(self, item: Queued) -> list[Any]:
        key = self._database.value("SELECT once FROM outbox WHERE number = ?", [item.number])
        return list(orjson.loads(key)) if key else []

    def numbered(self, number: int) -> Queued | None:
        return next(iter(self._select("number = ?", [number] if 0 < number < 2**62 else [0])), None)

    def next_due(self, channel: str, now: int) -> Queued | None:
        """The next item that is due. Alarms and links go before a run's many statements."""
        where = "state = 'waiting' AND channel = ? AND due <= ?"
        order = "purpose NOT IN ('alarm', 'invitation', 'reset'), due, number"
        return next(iter(self._select(f"{where} ORDER BY {order} LIMIT 1", [channel, now])), None)

    def waiting_with(self, item: Queued, most: int) -> list[Queued]:
        """The oldest that wait for the same recipient with the same purpose."""
        return self._select(
            "recipient = ? AND channel = ? AND purpose = ? AND state = 'waiting'"
            " AND coalesce(account, 0) = ? ORDER BY number LIMIT ?",
            [item.recipient, item.channel, item.purpose, item.account or 0, most],
        )

    def last_sent(self, channel: str, recipient: str, purpose: str) -> int | None:
        sent: int | None = self._database.value(
            "SELECT max(tried) FROM outbox"
            " WHERE recipient = ? AND channel = ? AND purpose = ? AND state = 'sent'",
            [recipient, channel, purpose],
        )
        return sent

    def update(self, item: Queued) -> None:
        """Record how it stands. The content of what was sent is dropped."""
        dropped = ", body = '', file_name = NULL, file = NULL" if item.state == "sent" else ""
        self._database.execute(
            "UPDATE outbox SET state = ?, attempts = ?, tried = ?, due = ?, cause = ?"
            f"{dropped} WHERE number = ?",
            [item.state, item.attempts, item.tried, item.due, item.cause, item.number],
        )

    def fail_all_but(self, channels: Sequence[str], cause: str) -> None:
        self._database.execute(
            "UPDATE outbox SET state = 'failed', cause = ? WHERE state = 'waiting'"
            + " AND channel <> ?" * len(channels),
            [cause, *channels],
        )

    def forget(self, customer: str | None, occupant: str | None, account: int | None) -> int:
        """Drop the mail of an occupant and of an account."""
        return self._database.execute(
            "DELETE FROM outbox WHERE channel = ?"
            " AND ((customer = ? AND occupant = ?) OR account = ?)",
            [MAIL, customer, occupant, account],
        )

    def prune(self, queued_before: int) -> None:
        where = "queued < ? AND state != 'waiting'"
        self._database.delete_in_batches("outbox", where, [queued_before])

    def _select(self, where: str, parameters: Sequence[object]) -> list[Queued]:
        sql = f"SELECT {', '.join(_NAMES)} FROM outbox WHERE {where}"
        return [Queued(*row) for row in self._database.rows(sql, parameters)]


def _key(parts: Sequence[object]) -> str:
    return orjson.dumps(parts).decode()
