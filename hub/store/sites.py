"""Customers and their site tables."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace

from hub.model.display_names import term
from hub.model.errors import HubError
from hub.model.meters import Meter
from hub.model.places import Advance, HeatingDay, Occupant, Place
from hub.model.site import Site
from hub.model.suggestions import suggestion
from hub.model.text import Text
from hub.store.database import Database
from hub.store.records import R, Table

DEFAULT_CUSTOMER = "default"

_SCOPE = ("customer", "in_building")
PLACES = Table("place", Place, _SCOPE)
METERS = Table("meter", Meter, _SCOPE)
OCCUPANTS = Table("occupant", Occupant, _SCOPE)
HEATING_DAYS = Table("heating_day", HeatingDay, _SCOPE)
ADVANCES = Table("advance", Advance, _SCOPE)


class Sites:
    def __init__(self, database: Database) -> None:
        self._database = database

    def customers(self) -> dict[str, int]:
        return dict(self._database.rows("SELECT id, number FROM customer ORDER BY id"))

    def customer(self, customer_id: str | None, *, create: bool = False) -> int:
        """A customer's number. With no id it is the only customer; 0 while there is none."""
        known = self.customers()
        if customer_id is None and len(known) > 1:
            raise HubError(
                Text(
                    "this hub has several customers ({names}); pick one with --customer",
                    names=", ".join(known),
                ),
                field="customer",
            )
        if customer_id is None and (known or not create):
            return next(iter(known.values()), 0)
        customer_id = customer_id or DEFAULT_CUSTOMER
        if customer_id in known:
            return known[customer_id]
        if not create:
            raise HubError(
                Text(
                    "there is no customer '{id}'{hint}",
                    id=customer_id,
                    hint=suggestion(customer_id, known),
                ),
                field="customer",
            )
        sql = "INSERT INTO customer (id) VALUES (?) RETURNING number"
        return int(self._database.value(sql, [customer_id]))

    def revision(self, customer: int | None = None) -> int:
        """A number that rises whenever a customer's site changes; by default, any customer's."""
        sql = "SELECT coalesce(sum(revision), 0) FROM customer WHERE number = coalesce(?, number)"
        return int(self._database.value(sql, [customer]))

    def buildings_with(self, customer: int, table: str, row_id: str) -> list[str]:
        """The buildings that have rows of a "place", a "meter" or an "occupant"."""
        sql = f"SELECT in_building FROM {table} WHERE customer = ? AND id = ?"
        return sorted({building for (building,) in self._database.rows(sql, [customer, row_id])})

    def meters_on(self, device: str) -> list[Meter]:
        """Every customer's rows that name a device."""
        return METERS.select(self._database, "device = ?", [device])

    def place_numbers(self, customer: int, building: str) -> dict[str, int]:
        return dict(
            self._database.rows(
                "SELECT place.id, number FROM place JOIN identity ON identity.kind = 'place'"
                " AND identity.customer = place.customer AND identity.id = place.id"
                " WHERE place.customer = ? AND in_building = ?",
                (customer, building),
            )
        )

    def identify(self, kind: str, number: int) -> tuple[str, str] | None:
        """The customer and the id behind a lasting number."""
        rows = self._database.rows(
            "SELECT customer.id, identity.id FROM identity JOIN customer"
            " ON customer.number = identity.customer WHERE identity.number = ? AND kind = ?",
            (number, kind),
        )
        return rows[0] if rows else None

    def buildings(self, customer: int) -> list[str]:
        sql = "SELECT DISTINCT in_building FROM place WHERE customer = ? ORDER BY 1"
        return [building for (building,) in self._database.rows(sql, [customer])]

    def load(self, customer: int) -> Site:
        with self._database.snapshot():
            return self._load("customer = ?", [customer])

    def email_of(self, customer: int, occupant_id: str) -> str | None:
        """The e-mail address in an occupant's latest row."""
        email: str | None = self._database.value(
            "SELECT email FROM occupant WHERE customer = ? AND id = ?"
            " ORDER BY first_day DESC LIMIT 1",
            [customer, occupant_id],
        )
        return email

    def load_around(self, customer: int, table: str, *row_ids: str) -> Site:
        """The buildings that hold some "place" or "meter" ids, and those that lend them sensors."""
        with self._database.snapshot():
            buildings = self._buildings_of(customer, table, row_ids)
            if unknown := [row_id for row_id in row_ids if row_id not in buildings]:
                sql = f"SELECT DISTINCT id FROM {table} WHERE customer = ?"
                known = [known_id for (known_id,) in self._database.rows(sql, [customer])]
                raise HubError(
                    Text(
                        "there is no {table} '{name}'{hint}",
                        table=term(table),
                        name=unknown[0],
                        hint=suggestion(unknown[0], known),
                    )
                )
            sensors = {
                meter_id
                for building in set(buildings.values())
                for row in PLACES.select(
                    self._database, "customer = ? AND id = ?", [customer, building]
                )
                for meter_id in (row.outdoor, row.outdoor_backup, row.heating_meter)
                if meter_id
            }
            wanted = {*buildings.values(), *self._buildings_of(customer, "meter", sensors).values()}
            marks = ", ".join("?" * len(wanted))
            return self._load(f"customer = ? AND in_building IN ({marks})", [customer, *wanted])

    def _buildings_of(self, customer: int, table: str, row_ids: Iterable[str]) -> dict[str, str]:
        sql = f"SELECT id, in_building FROM {table} WHERE customer = ? AND id = ? LIMIT 1"
        return dict(row for key in row_ids for row in self._database.rows(sql, [customer, key]))

    def _load(self, where: str, parameters: list[object]) -> Site:
        return Site(
            PLACES.select(self._database, where, parameters),
            METERS.select(self._database, where, parameters),
            OCCUPANTS.select(self._database, where, parameters),
            HEATING_DAYS.select(self._database, where, parameters),
            ADVANCES.select(self._database, where, parameters),
        )

    def save(self, customer: int, old: Site, new: Site) -> None:
        """Write what differs between a site as it was loaded and as it should be, once checked.

        Load it again to get the new meters' numbers.
        """

        def building(place_id: str) -> str:
            return new.building_of(place_id).id

        with self._database.transaction():
            self._numbers(customer, "place", new.places.keys() - old.places.keys())
            self._numbers(customer, "occupant", new.occupants.keys() - old.occupants.keys())
            changed = [key for key, rows in new.meters.items() if rows != old.meters.get(key)]
            meters = new.meters | {
                key: [replace(row, number=number) for row in new.meters[key]]
                for key, number in self._numbers(customer, "meter", changed).items()
            }
            rewrite = self._rewrite
            changes = [
                rewrite(customer, PLACES, "id", old.places, new.places, lambda r: building(r.id)),
                rewrite(customer, METERS, "id", old.meters, meters, lambda r: building(r.place)),
                rewrite(
                    customer,
                    OCCUPANTS,
                    "id",
                    old.occupants,
                    new.occupants,
                    lambda row: building(row.unit),
                ),
                rewrite(
                    customer,
                    HEATING_DAYS,
                    "building",
                    old.heating_days,
                    new.heating_days,
                    lambda row: row.building,
                ),
                rewrite(
                    customer,
                    ADVANCES,
                    "occupant",
                    old.advances,
                    new.advances,
                    lambda row: building(new.occupants[row.occupant][0].unit),
                ),
            ]
            # The id may be given to somebody else.
            self._database.execute_many(
                "DELETE FROM customer_state WHERE customer = ? AND occupant = ?",
                [(customer, key) for key in old.occupants.keys() - new.occupants.keys()],
            )
            if any(changes):
                sql = "UPDATE customer SET revision = revision + 1 WHERE number = ?"
                self._database.execute(sql, [customer])

    def _rewrite(
        self,
        customer: int,
        table: Table[R],
        column: str,
        old: Mapping[str, list[R]],
        new: Mapping[str, list[R]],
        building_of: Callable[[R], str],
    ) -> bool:
        changed = [key for key in {**old, **new} if old.get(key) != new.get(key)]
        self._database.execute_many(
            f"DELETE FROM {table.name} WHERE customer = ? AND {column} = ?",
            [(customer, key) for key in changed if key in old],
        )
        table.insert(
            self._database,
            [((customer, building_of(row)), row) for key in changed for row in new.get(key, [])],
        )
        return bool(changed)

    def number(self, customer: int, kind: str, row_id: str) -> int:
        """The lasting number of a "place", a "meter" or an "occupant", given on first use."""
        return self._numbers(customer, kind, [row_id])[row_id]

    def _numbers(self, customer: int, kind: str, row_ids: Collection[str]) -> dict[str, int]:
        keys = [(customer, kind, row_id) for row_id in sorted(row_ids)]
        numbers: dict[str, int] = dict(
            self._database.in_bulk(
                "SELECT id, number FROM (VALUES ...) AS asked CROSS JOIN identity"
                " WHERE customer = column1 AND kind = column2 AND id = column3",
                keys,
            )
        )
        sql = "INSERT INTO identity (customer, kind, id) VALUES ... RETURNING id, number"
        return numbers | dict(self._database.in_bulk(sql, [k for k in keys if k[2] not in numbers]))
