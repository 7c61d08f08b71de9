"""Occupants' open invitations to the portal."""

from collections.abc import Collection
from typing import NamedTuple

from hub.model.notifications import INVITATION
from hub.model.places import Delivery
from hub.store.database import Database

_OWN_MAIL = f"customer = ? AND purpose = '{INVITATION}' AND account IS NULL"


class Invitation(NamedTuple):
    customer: int
    occupant: str
    channel: Delivery
    # Of its code. A mail has none until it leaves.
    digest: str | None
    created: int
    expires: int


_COLUMNS = ", ".join(Invitation._fields)


class Invitations:
    def __init__(self, database: Database) -> None:
        self._database = database

    def of(self, customer: int, occupants: Collection[str]) -> dict[str, Invitation]:
        keys = [(customer, key) for key in occupants]
        where = "customer = column1 AND occupant = column2"
        rows = self._database.look_up(_COLUMNS, keys, "invitation", where)
        return {row[1]: Invitation(*row) for row in rows}

    def with_digest(self, digest: str) -> Invitation | None:
        rows = self._database.rows(f"SELECT {_COLUMNS} FROM invitation WHERE digest = ?", [digest])
        return Invitation(*rows[0]) if rows else None

    def awaiting_mail(self, customer_id: str) -> set[str]:
        """The occupants whose invitation waits in the outbox."""
        sql = f"SELECT occupant FROM outbox WHERE {_OWN_MAIL} AND state = 'waiting'"
        return {occupant for (occupant,) in self._database.rows(sql, [customer_id])}

    def save(self, invitation: Invitation) -> None:
        """Store it in place of the occupant's earlier one, whose code then opens nothing."""
        updates = ", ".join(f"{name} = excluded.{name}" for name in Invitation._fields[2:])
        self._database.execute(
            f"INSERT INTO invitation ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?)"
            f" ON CONFLICT (customer, occupant) DO UPDATE SET {updates}",
            invitation,
        )

    def drop_code(self, digest: str) -> None:
        self._database.execute("UPDATE invitation SET digest = NULL WHERE digest = ?", [digest])

    def cancel(self, customer: int, occupant: str | None = None) -> None:
        """Drop an occupant's invitation with its unsent mail; by default, everybody's."""
        whose = "AND occupant = ?" if occupant else ""
        asked = [occupant] if occupant else []
        database = self._database
        database.execute(f"DELETE FROM invitation WHERE customer = ? {whose}", [customer, *asked])
        customer_id = database.value("SELECT id FROM customer WHERE number = ?", [customer])
        sql = f"DELETE FROM outbox WHERE {_OWN_MAIL} {whose} AND state <> 'sent'"
        database.execute(sql, [customer_id, *asked])
