"""The delivery of each payer's statement, and the objections to it."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import NamedTuple

from hub.model.deliveries import DeliveryRecord, DeliveryWay, Objection
from hub.model.notifications import STATEMENT, Queued
from hub.store.database import Database
from hub.store.outbox import Outbox
from hub.store.records import Table

DELIVERIES = Table("delivery", DeliveryRecord, ("customer",))
OBJECTIONS = Table("objection", Objection, ("customer",), key="number")


class DeliveryCount(NamedTuple):
    """How many payers got a run's statement in one way, and when the last of them did."""

    last: DeliveryRecord
    payers: int


class Deliveries:
    """Take a run from `Runs.of` before passing its number here."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def of(self, run: int) -> dict[str, DeliveryRecord]:
        return {one.payer: one for one in DELIVERIES.select(self._database, "run = ?", [run])}

    def counts(self, customer: int, since: date) -> list[DeliveryCount]:
        """For the runs whose period ends on a day or later. What was returned is left out."""
        rows = self._database.rows(
            "SELECT run, way, max(day), max(mailed_at), count(*) FROM delivery"
            " WHERE way <> 'returned'"
            " AND run IN (SELECT number FROM run WHERE customer = ? AND last_day >= ?)"
            " GROUP BY run, way",
            [customer, str(since)],
        )
        return [
            DeliveryCount(DeliveryRecord(run, "", way, day and date.fromisoformat(day), at), count)
            for run, way, day, at, count in rows
        ]

    def record(
        self,
        customer: int,
        run: int,
        payers: Iterable[str],
        way: DeliveryWay,
        day: date,
        author: str,
    ) -> None:
        """It replaces what was known of those payers."""
        self._database.execute_many(
            "INSERT INTO delivery (customer, run, payer, way, day, recorded_by)"
            " VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (run, payer) DO UPDATE SET way = excluded.way,"
            " day = excluded.day, recorded_by = excluded.recorded_by, mailed_at = NULL",
            [(customer, run, payer, way, str(day), author) for payer in payers],
        )

    def forget(self, run: int, payers: Iterable[str]) -> None:
        sql = "DELETE FROM delivery WHERE run = ? AND payer = ?"
        self._database.execute_many(sql, [(run, payer) for payer in payers])

    def note_sent(self, item: Queued) -> None:
        """Take a sent statement for its delivery, unless the payer has it already."""
        if item.purpose != STATEMENT or item.state != "sent" or not item.occupant:
            return
        self._database.execute(
            "INSERT INTO delivery (customer, run, payer, way, mailed_at)"
            " SELECT customer, number, CAST(? AS TEXT), 'mail', CAST(? AS BIGINT) FROM run"
            " WHERE number = ? AND issued_at IS NOT NULL"
            " AND customer = (SELECT number FROM customer WHERE id = ?)"
            " ON CONFLICT (run, payer) DO UPDATE SET way = 'mail', day = NULL, recorded_by = NULL,"
            " mailed_at = excluded.mailed_at WHERE delivery.way = 'returned'",
            [
                item.occupant,
                item.tried or item.queued,
                Outbox(self._database).run_of(item) or 0,
                item.customer,
            ],
        )


class Objections:
    def __init__(self, database: Database) -> None:
        self._database = database

    def of(self, customer: int, run: int | None = None) -> list[Objection]:
        """A customer's, or one run's. Oldest first."""
        if run is None:
            return OBJECTIONS.select(self._database, "customer = ? ORDER BY number", [customer])
        where = "customer = ? AND run = ? ORDER BY number"
        return OBJECTIONS.select(self._database, where, [customer, run])

    def find(self, customer: int, number: int) -> Objection | None:
        asked = [customer, number if 0 < number < 2**63 else 0]
        found = OBJECTIONS.select(self._database, "customer = ? AND number = ?", asked)
        return next(iter(found), None)

    def with_failed_mail(self, customer: int) -> Collection[int]:
        """The numbers of those whose answer could not be mailed."""
        rows = self._database.rows(
            "SELECT objection.number FROM objection JOIN outbox ON outbox.number = objection.mail"
            " WHERE objection.customer = ? AND outbox.state = 'failed'",
            [customer],
        )
        return {number for (number,) in rows}

    def add(self, customer: int, objection: Objection) -> int:
        with self._database.transaction():
            OBJECTIONS.insert(self._database, [((customer,), objection)])
            return int(self._database.value("SELECT max(number) FROM objection"))

    def update(self, objection: Objection) -> None:
        OBJECTIONS.update(self._database, objection, "number = ?", [objection.number])

    def remove(self, number: int) -> None:
        self._database.execute("DELETE FROM objection WHERE number = ?", [number])

    def erase(self, customer: int, payer: str, erased: str) -> None:
        """Overwrite all that a payer wrote and was told. The days stay."""
        self._database.execute(
            "UPDATE objection SET text = ?,"
            " answer = CASE WHEN answer IS NULL THEN NULL ELSE CAST(? AS TEXT) END"
            " WHERE customer = ? AND payer = ?",
            [erased, erased, customer, payer],
        )
