"""What ends with a deleted occupant or building, so that the next to get its id inherits none."""

from collections.abc import Collection
from dataclasses import dataclass

from hub.model.accounts import Actor, Grant
from hub.model.places import Occupant
from hub.model.site import Site
from hub.store.accounts import Accounts
from hub.store.audit import Audit
from hub.store.database import Database


@dataclass(frozen=True, slots=True)
class IdChanges:
    """The ids that a change of a site frees or takes."""

    gone_occupants: set[str]
    new_occupants: set[str]
    gone_buildings: set[str]
    new_buildings: set[str]
    # The occupants whose e-mail address changes.
    readdressed: set[str]


def id_changes(old: Site, new: Site) -> IdChanges:
    was, now = old.occupants, new.occupants
    stayed = {key for key in was.keys() & now.keys() if not _is_another(was[key], now[key])}
    before, after = ({place.id for place in site.buildings()} for site in (old, new))
    readdressed = {key for key in stayed if was[key][-1].email != now[key][-1].email}
    return IdChanges(
        was.keys() - stayed, now.keys() - stayed, before - after, after - before, readdressed
    )


class FormerIds:
    def __init__(self, database: Database) -> None:
        self._database = database

    def release(self, customer: int, ids: IdChanges) -> None:
        """Cut all ties to the ids that a change of the site frees. Call it before that is saved.

        So too for ids that come back, as version 0.1.0 cut none when it deleted them.
        """
        occupants = ids.gone_occupants | self._used_before(customer, "occupant", ids.new_occupants)
        buildings = ids.gone_buildings | self._used_before(customer, "place", ids.new_buildings)
        if occupants or buildings:
            name = self._database.value("SELECT id FROM customer WHERE number = ?", [customer])
            self._release_occupants(customer, name, occupants)
            self._release_rights(name, occupants, buildings)
            for table in ("monthly_schedule", "monthly_publication"):
                sql = f"DELETE FROM {table} WHERE customer = ? AND building = ?"
                self._database.execute_many(sql, [(customer, key) for key in buildings])
        # A code that was mailed to a mistyped address must not outlive its correction.
        self._database.execute_many(
            "DELETE FROM invitation WHERE customer = ? AND occupant = ? AND channel = 'email'"
            " AND digest IS NOT NULL",
            [(customer, key) for key in ids.readdressed],
        )

    def last_runs(self, customer: int, occupants: Collection[str]) -> dict[str, int]:
        """For those ids that somebody else had before: the last run of that person's time."""
        keys = [(customer, key) for key in occupants]
        where = "customer = column1 AND id = column2"
        return dict(self._database.look_up("id, run", keys, "former_occupant", where))

    def _used_before(self, customer: int, kind: str, ids: Collection[str]) -> set[str]:
        where = "customer = column1 AND kind = column2 AND id = column3"
        keys = [(customer, kind, key) for key in ids]
        return {key for (key,) in self._database.look_up("id", keys, "identity", where)}

    def _release_occupants(self, customer: int, customer_id: str, ids: Collection[str]) -> None:
        database, keys = self._database, [(customer, key) for key in ids]
        for table in ("customer_state", "invitation", "occupant_notice"):
            database.execute_many(f"DELETE FROM {table} WHERE customer = ? AND occupant = ?", keys)
        sql = "UPDATE dial_reading SET occupant = '' WHERE customer = ? AND occupant = ?"
        database.execute_many(sql, keys)
        database.execute_many(
            "DELETE FROM outbox WHERE customer = ? AND occupant = ? AND state <> 'sent'",
            [(customer_id, key) for key in ids],
        )
        if last := database.value("SELECT max(number) FROM run WHERE customer = ?", [customer]):
            database.execute_many(
                "INSERT INTO former_occupant (customer, id, run) VALUES (?, ?, ?)"
                " ON CONFLICT (customer, id) DO UPDATE SET run = excluded.run",
                [(*key, last) for key in keys],
            )

    def _release_rights(self, customer_id: str, occupants: set[str], buildings: set[str]) -> None:
        accounts, audit = Accounts(self._database), Audit(self._database)
        for user in accounts.of_customer(customer_id):
            if user.occupant in occupants:
                action = "user.remove" if accounts.revoke_grant(user) else "user.revoke"
                audit.add(Actor("cemhub"), customer_id, action, user.name)
            elif user.buildings and not buildings.isdisjoint(user.buildings):
                left = tuple(key for key in user.buildings if key not in buildings)
                whole = accounts.numbered(user.number)
                assert whole is not None
                accounts.add_grant(whole, Grant(customer_id, left, None, user.can_edit))


def _is_another(old: list[Occupant], new: list[Occupant]) -> bool:
    """One import can delete an occupant and add another. Then no name and no first day is left."""
    names, days = {row.name for row in old}, {row.first_day for row in old}
    return not any(row.name in names or row.first_day in days for row in new)
