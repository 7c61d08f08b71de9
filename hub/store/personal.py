"""Erasing personal data from every column outside the site tables and the bills."""

from collections.abc import Callable, Collection
from itertools import groupby
from operator import itemgetter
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
    ("delivery", "customer = ?", ("recorded_by",), ()),
    ("objection", "customer = ?", ("recorded_by", "answered_by"), ("text", "answer")),
    ("invoice", "customer = ?", ("added_by",), ()),
)
_STATE_KEYS = "customer, occupant, owner, key FROM customer_state WHERE customer = ?"
_ONE_STATE = "customer = ? AND occupant = ? AND owner = ? AND key = ?"
_OWN_OR_NOBODYS = "(customer = ? OR customer IS NULL)"
# Large tables that never hold what an erasure takes out, so that a wipe passes over them.
_IMPERSONAL = (
    *("reading", "block", "staged_chunk", "feed", "journal", "archive", "device", "reception"),
    *("identity", "meter", "advance", "heating_day", "summary", "site_revision"),
)

Rewrite = Callable[[str], str]


class Personal:
    """The erasure's SQL. It writes in short transactions, and each step is safe to repeat."""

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

    def occupants_by_building(self, customer: int) -> list[list[str]]:
        sql = "SELECT DISTINCT in_building, id FROM occupant WHERE customer = ? ORDER BY 1, 2"
        by_building = groupby(self._database.rows(sql, [customer]), itemgetter(0))
        return [[occupant for _, occupant in own] for _, own in by_building]

    def remove_users(self, accounts: Collection[int]) -> None:
        """Remove accounts with their mail."""
        if accounts:
            listed = ", ".join(str(int(number)) for number in accounts)
            self._database.delete_in_batches(
                "outbox", f"channel = ? AND account IN ({listed})", [MAIL]
            )
            sql = "DELETE FROM account WHERE number = ?"
            self._database.execute_in_batches(sql, [(number,) for number in accounts])

    def forget_failed_logins(self, logins: Collection[str]) -> None:
        failed = self._database.rows("SELECT DISTINCT time, login FROM failed_login")
        sql = "DELETE FROM failed_login WHERE time = ? AND login = ?"
        self._database.execute_in_batches(sql, [row for row in failed if row[1] in logins])

    def rewrite_records(self, customer: int, author: Rewrite, text: Rewrite) -> None:
        def in_pairs(stored: str) -> str:
            pairs = [(author(name), text(reason)) for name, reason in orjson.loads(stored)]
            return orjson.dumps(pairs).decode()

        # First, as its authors are copied to corrections.
        self._rewrite("staged_import", "authors", "customer = ?", customer, in_pairs)
        for table, where, authors, texts in _RECORDS:
            for column in (*authors, *texts):
                self._rewrite(table, column, where, customer, author if column in authors else text)

    def rewrite_plans(self, customer: int, text: Rewrite) -> None:
        self._rewrite("run", "plan_text", "customer = ?", customer, text)
        working = Runs(self._database).working_plans(customer)
        for building in [key for key, plan in working.items() if text(plan) != plan]:
            with self._database.short_transaction():
                if building in working:
                    working[building] = text(working[building])

    def rewrite_logs(self, customer_id: str, author: Rewrite, text: Rewrite) -> None:
        """Rewrite the names in the logs.

        An actor who is rewritten loses their address too, and a caller their usage.
        """
        own = _OWN_OR_NOBODYS
        self._rewrite("audit", "actor", own, customer_id, author, also=", address = NULL")
        callers = self._changes("api_use", "caller", own, customer_id, author)
        days = self._database.rows("SELECT DISTINCT day FROM api_use")
        self._database.execute_in_batches(
            "DELETE FROM api_use WHERE day = ? AND caller = ?",
            [(day, caller) for caller in callers for (day,) in days],
        )
        self._rewrite("audit", "subject", own, customer_id, text)
        self._rewrite("event", "subject", own, customer_id, text)
        self._rewrite("event", "data", own, customer_id, lambda data: _in_json(data, text))
        # This one is unique, so it cannot be rewritten.
        keys = self._changes("event", "once", own, customer_id, lambda key: _in_json(key, text))
        self._database.execute_in_batches(
            "UPDATE event SET once = NULL WHERE once = ?", [(key,) for key in keys]
        )

    def rewrite_alarms(self, customer_id: str, author: Rewrite, login: Rewrite) -> None:
        """Rewrite the names in alarms.

        An alarm about a user whose `login` is rewritten is dropped.
        """
        self._rewrite("alarm", "acknowledged_by", "customer = ?", customer_id, author)
        own = f"{_OWN_OR_NOBODYS} AND building IS NULL"
        self._drop("alarm", "subject", own, customer_id, login)

    def rewrite_mail(self, customer_id: str, text: Rewrite) -> None:
        """Rewrite the outbox.

        Mail to a rewritten address is dropped, unless it is for someone who remains.
        """
        own = _OWN_OR_NOBODYS
        nobodys = "occupant IS NULL AND coalesce(account, 0) NOT IN (SELECT number FROM account)"
        self._drop("outbox", "recipient", f"{own} AND {nobodys}", customer_id, text)
        for column in ("subject", "body", "cause"):
            self._rewrite("outbox", column, f"{own} AND channel = '{MAIL}'", customer_id, text)

    def erase_state_about(self, customer: int, occupant: str, text: Rewrite) -> None:
        """Erase what plugins keep about an occupant, their details, and any key that holds one."""
        found = self._database.rows(f"SELECT {_STATE_KEYS}", [customer])
        gone = [row for row in found if row[1] == occupant or text(row[3]) != row[3]]
        self._database.execute_in_batches(f"DELETE FROM customer_state WHERE {_ONE_STATE}", gone)
        for value, *key in self._database.rows(f"SELECT value, {_STATE_KEYS}", [customer]):
            if _in_json(value, text, keys_too=True) != value:
                self._rewrite_state(key, text)

    def _rewrite_state(self, key: list[object], text: Rewrite) -> None:
        # It is read again, as its plugin may have changed it.
        with self._database.short_transaction():
            if value := self._database.value(
                f"SELECT value FROM customer_state WHERE {_ONE_STATE}", key
            ):
                sql = f"UPDATE customer_state SET value = ? WHERE {_ONE_STATE}"
                self._database.execute(sql, [_in_json(value, text, keys_too=True), *key])

    def drop_state(self, customer: int) -> None:
        """Drop all that plugins keep for a customer, since the hub cannot tell what is personal."""
        rows, delete = self._database.rows, self._database.execute_in_batches
        keys = rows(f"SELECT {_STATE_KEYS}", [customer])
        delete(f"DELETE FROM customer_state WHERE {_ONE_STATE}", keys)
        sql = f"SELECT owner, key FROM state WHERE device IN ({DEVICES_OF_CUSTOMER})"
        delete("DELETE FROM state WHERE owner = ? AND key = ?", rows(sql, [customer]))

    def drop_logs(self, customer_id: str) -> None:
        for table in ("audit", "event", "outbox"):
            self._database.delete_in_batches(table, "customer = ?", [customer_id])
        self._database.execute("DELETE FROM api_use WHERE customer = ?", [customer_id])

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
        self._database.wipe(_IMPERSONAL)

    def empty_log(self) -> None:
        self._database.empty_log()

    def _changes(
        self, table: str, column: str, where: str, whose: object, rewrite: Rewrite
    ) -> dict[str, str]:
        sql = f"SELECT DISTINCT {column} FROM {table} WHERE {where} AND {column} IS NOT NULL"
        found = self._database.rows(sql, [whose])
        return {old: new for (old,) in found if (new := rewrite(old)) != old}

    def _changed_rows(
        self, table: str, column: str, where: str, whose: object, rewrite: Rewrite
    ) -> list[tuple[str, int, str]]:
        """The new text, the key and the old text of each row that `rewrite` changes."""
        with self._database.snapshot():
            changes = self._changes(table, column, where, whose, rewrite)
            sql = f"SELECT {_key(table)}, {column} FROM {table} WHERE {where}"
            rows = self._database.rows(sql, [whose]) if changes else []
        return [(changes[old], key, old) for key, old in rows if old in changes]

    def _rewrite(
        self, table: str, column: str, where: str, whose: object, how: Rewrite, also: str = ""
    ) -> None:
        self._database.execute_in_batches(
            f"UPDATE {table} SET {column} = ?{also} WHERE {_key(table)} = ? AND {column} = ?",
            self._changed_rows(table, column, where, whose, how),
        )

    def _drop(self, table: str, column: str, where: str, whose: object, how: Rewrite) -> None:
        rows = self._changed_rows(table, column, where, whose, how)
        sql = f"DELETE FROM {table} WHERE number = ? AND {column} = ?"
        self._database.execute_in_batches(sql, [row[1:] for row in rows])


def _key(table: str) -> str:
    return "id" if table == "invoice" else "number"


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
