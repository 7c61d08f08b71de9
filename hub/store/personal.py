"""Erasing personal data from every column outside the site tables and the bills."""

from collections.abc import Callable, Collection
from typing import Any

import orjson

from hub.model.notifications import MAIL
from hub.store.database import Database, Row
from hub.store.runs import Runs
from hub.store.state import DEVICES_OF_CUSTOMER
from hub.store.transfer import Transfer

PAGE = 2000

_OF_METERS = "meter IN (SELECT number FROM identity WHERE customer = ?)"
# A table, which of its rows are a customer's, its columns of authors, and of free text.
_RECORDS = (
    ("correction", _OF_METERS, ("author",), ("reason",)),
    ("meter_change", _OF_METERS, ("author",), ("reason",)),
    ("run", "customer = ?", ("made_by", "issued_by"), ("plan_name",)),
    ("invoice", "customer = ?", ("added_by",), ()),
)
# These name the customer by its id.
_LOGS = ("audit", "api_use", "event", "outbox")
_OWN_OR_NOBODYS = "(customer = ? OR customer IS NULL)"

Rewrite = Callable[[str], str]


class Personal:
    """The erasure's SQL. Call what changes rows within a transaction, and `wipe` after it."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def transfer(self, customer: int, customer_id: str) -> Transfer:
        return Transfer(self._database, customer, customer_id)

    def meters_on_record(self, customer: int, meter_ids: Collection[str]) -> set[str]:
        """Those of the ids that have a history of changes, which outlives a deleted meter."""
        rows = self._database.look_up(
            "id",
            [(customer, meter_id) for meter_id in meter_ids],
            "identity",
            "customer = column1 AND kind = 'meter' AND id = column2"
            " AND EXISTS (SELECT 1 FROM meter_change WHERE meter = identity.number)",
        )
        return {meter_id for (meter_id,) in rows}

    def rewrite_records(self, customer: int, author: Rewrite, text: Rewrite) -> None:
        for table, where, authors, texts in _RECORDS:
            for column in (*authors, *texts):
                self._rewrite(table, column, where, customer, author if column in authors else text)

    def rewrite_plans(self, customer: int, text: Rewrite) -> None:
        self._rewrite("run", "plan_text", "customer = ?", customer, text)
        working = Runs(self._database).working_plans(customer)
        working.update({building: text(plan) for building, plan in working.items()})

    def rewrite_logs(self, customer_id: str, author: Rewrite, text: Rewrite) -> None:
        """Rewrite the names in the logs.

        An actor who is rewritten loses their address too, and a caller their usage.
        """
        own, execute = _OWN_OR_NOBODYS, self._database.execute
        for actor, new in self._changes("audit", "actor", own, customer_id, author):
            sql = f"UPDATE audit SET actor = ?, address = NULL WHERE {own} AND actor = ?"
            execute(sql, (new, customer_id, actor))
        for caller, _ in self._changes("api_use", "caller", own, customer_id, author):
            execute("DELETE FROM api_use WHERE caller = ?", [caller])
        self._rewrite("audit", "subject", own, customer_id, text)
        self._rewrite("event", "subject", own, customer_id, text)
        self._rewrite("event", "data", own, customer_id, lambda data: _in_json(data, text))
        # This one is unique, so it cannot be rewritten.
        keys = self._changes("event", "once", own, customer_id, lambda key: _in_json(key, text))
        self._database.execute_many(
            "UPDATE event SET once = NULL WHERE once = ?", [(key,) for key, _ in keys]
        )

    def rewrite_alarms(self, customer_id: str, author: Rewrite, login: Rewrite) -> None:
        """Rewrite the names in alarms.

        An alarm about a user whose `login` is rewritten is dropped.
        """
        self._rewrite("alarm", "acknowledged_by", "customer = ?", customer_id, author)
        own = f"{_OWN_OR_NOBODYS} AND building IS NULL"
        self._database.execute_many(
            f"DELETE FROM alarm WHERE {own} AND subject = ?",
            [
                (customer_id, old)
                for old, _ in self._changes("alarm", "subject", own, customer_id, login)
            ],
        )

    def rewrite_mail(self, customer_id: str, text: Rewrite) -> None:
        """Rewrite the outbox.

        Mail to a rewritten address is dropped, unless it is for someone who remains.
        """
        own = _OWN_OR_NOBODYS
        nobodys = "occupant IS NULL AND coalesce(account, 0) NOT IN (SELECT number FROM account)"
        self._database.execute_many(
            f"DELETE FROM outbox WHERE {own} AND recipient = ? AND {nobodys}",
            [
                (customer_id, old)
                for old, _ in self._changes("outbox", "recipient", own, customer_id, text)
            ],
        )
        for column in ("subject", "body", "cause"):
            self._rewrite("outbox", column, f"{own} AND channel = '{MAIL}'", customer_id, text)

    def erase_state_about(self, customer: int, occupant: str, text: Rewrite) -> None:
        """Erase what plugins keep about an occupant, their details, and any key that holds one."""
        execute, own = self._database.execute, "customer = ? AND occupant = ?"
        execute(f"DELETE FROM customer_state WHERE {own}", (customer, occupant))
        sql = "SELECT occupant, owner, key, value FROM customer_state WHERE customer = ?"
        one = f"WHERE {own} AND owner = ? AND key = ?"
        for about, owner, key, value in self._database.rows(sql, [customer]):
            if text(key) != key:
                execute(f"DELETE FROM customer_state {one}", (customer, about, owner, key))
            elif (new := _in_json(value, text, keys_too=True)) != value:
                execute(
                    f"UPDATE customer_state SET value = ? {one}", (new, customer, about, owner, key)
                )

    def drop_state(self, customer: int) -> None:
        """Drop all that plugins keep for a customer, since the hub cannot tell what is personal."""
        execute = self._database.execute
        execute("DELETE FROM customer_state WHERE customer = ?", [customer])
        execute(f"DELETE FROM state WHERE device IN ({DEVICES_OF_CUSTOMER})", [customer])

    def drop_logs(self, customer_id: str) -> None:
        for table in _LOGS:
            self._database.execute(f"DELETE FROM {table} WHERE customer = ?", [customer_id])

    def accounts_on_record(self, customer_id: str) -> list[str]:
        """How the audit log describes the customer's users, removed ones too."""
        sql = (
            "SELECT DISTINCT subject FROM audit"
            " WHERE customer = ? AND action IN ('user.add', 'user.change')"
        )
        return [subject for (subject,) in self._database.rows(sql, [customer_id])]

    def log_after(
        self, table: str, columns: Collection[str], customer_id: str, row: int
    ) -> list[Row]:
        """A page of a customer's "audit" or "event" rows, each with its number first."""
        return self._database.rows(
            f"SELECT number, {', '.join(columns)} FROM {table}"
            " WHERE customer = ? AND number > ? ORDER BY number LIMIT ?",
            (customer_id, row, PAGE),
        )

    def wipe(self) -> None:
        self._database.wipe()

    def _changes(
        self, table: str, column: str, where: str, whose: object, rewrite: Rewrite
    ) -> list[tuple[str, str]]:
        sql = f"SELECT DISTINCT {column} FROM {table} WHERE {where} AND {column} IS NOT NULL"
        found = self._database.rows(sql, [whose])
        return [(old, new) for (old,) in found if (new := rewrite(old)) != old]

    def _rewrite(self, table: str, column: str, where: str, whose: object, how: Rewrite) -> None:
        if changes := dict(self._changes(table, column, where, whose, how)):
            key = "id" if table == "invoice" else "number"
            rows = self._database.rows(
                f"SELECT {key}, {column} FROM {table} WHERE {where}", [whose]
            )
            self._database.execute_many(
                f"UPDATE {table} SET {column} = ? WHERE {key} = ?",
                ((changes[old], row) for row, old in rows if old in changes),
            )


def _in_json(stored: str, rewrite: Rewrite, *, keys_too: bool = False) -> str:
    def rewritten(value: Any) -> Any:
        if isinstance(value, dict):
            return {
                rewrite(key) if keys_too else key: rewritten(item) for key, item in value.items()
            }
        if isinstance(value, list):
            return list(map(rewritten, value))
        return rewrite(value) if isinstance(value, str) else value

    return orjson.dumps(rewritten(orjson.loads(stored))).decode()
