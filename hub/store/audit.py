"""The audit log, and each caller's load on the APIs."""

import re
from collections.abc import Iterable

from hub.model.accounts import Actor, AuditEntry, Use
from hub.model.messages import now
from hub.model.periods import DAY
from hub.store.database import Database

MAX_SUBJECT_LENGTH = 500

_SEARCHED = "actor || ' ' || action || ' ' || subject || ' ' || coalesce(address, '')"


class Audit:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, actor: Actor, customer: str | None, action: str, subject: str) -> None:
        self._database.execute(
            "INSERT INTO audit (time, actor, customer, address, action, subject)"
            " VALUES (?, ?, ?, ?, ?, ?)",
            (now(), actor.name, customer, actor.address, action, subject[:MAX_SUBJECT_LENGTH]),
        )

    def last(
        self, limit: int, customer: str | None = None, before: int = 2**62, holding: str = ""
    ) -> list[AuditEntry]:
        """The newest entries with a number below `before`, newest first."""
        literal = re.sub("[!%_]", r"!\g<0>", holding)
        own = "" if customer is None else " AND customer = ?"
        rows = self._database.rows(
            "SELECT number, time, actor, customer, address, action, subject FROM audit"
            f" WHERE number < ?{own} AND lower({_SEARCHED}) LIKE lower(?) ESCAPE '!'"
            " ORDER BY number DESC LIMIT ?",
            [before, *([customer] if own else []), f"%{literal}%", limit],
        )
        return [AuditEntry(*row) for row in rows]

    def add_use(self, uses: Iterable[Use]) -> None:
        self._database.execute_many(
            "INSERT INTO api_use (day, caller, customer, calls, points, refused)"
            " VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (day, caller) DO UPDATE SET"
            " calls = api_use.calls + excluded.calls, points = api_use.points + excluded.points,"
            " refused = api_use.refused + excluded.refused",
            ((now() // DAY, u.caller, u.customer, u.calls, u.points, u.refused) for u in uses),
        )

    def heaviest_callers(self, days: int, limit: int) -> list[Use]:
        rows = self._database.rows(
            "SELECT caller, max(customer), CAST(sum(calls) AS BIGINT), sum(points),"
            " CAST(sum(refused) AS BIGINT) FROM api_use"
            " WHERE day > ? GROUP BY caller ORDER BY 4 DESC, 1 LIMIT ?",
            (now() // DAY - days, limit),
        )
        return [Use(*row) for row in rows]

    def prune(self, audit_before: int, use_before: int) -> None:
        self._database.delete_in_batches("audit", "time < ?", [audit_before])
        self._database.execute("DELETE FROM api_use WHERE day < ?", [use_before // DAY])
