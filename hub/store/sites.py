"""Customers and their site tables."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

from hub.model.display_names import term
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.meters import Meter
from hub.model.periods import local
from hub.model.places import DEFAULT_TIMEZONE, Advance, HeatingDay, Occupant, Place
from hub.model.site import Site
from hub.model.suggestions import suggestion
from hub.model.text import Text
from hub.store.database import Database
from hub.store.former_ids import FormerIds, id_changes
from hub.store.records import R, Table
from hub.store.site_diff import Rows, SiteDiff, TableDiff, table_diff
from hub.store.site_revisions import SiteRevisions

DEFAULT_CUSTOMER = "default"
# The columns in which a building names a meter, which may be another building's.
SENSORS = ("outdoor", "outdoor_backup", "heating_meter")
# A misspelt id is compared with this many on each side of it, in the order of ids.
MAX_NEIGHBOURS = 250
# No stored id has these, and a database cannot be asked for them.
UNSTORABLE = re.compile("[\0\ud800-\udfff]")

# These are the expressions of the indexes `meter_by_serial` and `meter_by_address`.
_BARE = (
    "ltrim(replace(replace(replace(replace(replace({}, ' ', ''), '\u00a0', ''), '.', ''), ':', ''),"
    " '-', ''), '0')"
)
_BARE_NUMBERS = {
    "serial": _BARE.format("lower(serial)"),
    "device": _BARE.format("ltrim(lower(device), 'abcdefghijklmnopqrstuvwxyz0123456789_-')"),
}

_SCOPE = ("customer", "in_building")
PLACES = Table("place", Place, _SCOPE)
METERS = Table("meter", Meter, _SCOPE)
OCCUPANTS = Table("occupant", Occupant, _SCOPE)
HEATING_DAYS = Table("heating_day", HeatingDay, _SCOPE)
ADVANCES = Table("advance", Advance, _SCOPE)


@dataclass(frozen=True, slots=True)
class SensorUse:
    """A building names a meter in one of the columns `SENSORS`, which is its `role`."""

    meter: str
    building: str
    role: str


class Sites:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.revisions = SiteRevisions(database)
        self.former_ids = FormerIds(database)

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

    def customer_if_any(self, customer_id: str | None) -> int:
        """The number that `customer` with `create` would give, or 0 where it would make one."""
        if customer_id is None:
            return self.customer(None)
        return self.customers().get(customer_id or DEFAULT_CUSTOMER, 0)

    def revision(self, customer: int | None = None) -> int:
        """A number that rises whenever a customer's site changes; by default, any customer's."""
        sql = "SELECT coalesce(sum(revision), 0) FROM customer WHERE number = coalesce(?, number)"
        return int(self._database.value(sql, [customer]))

    def buildings_with(self, customer: int, table: str, row_id: str) -> list[str]:
        """The buildings that have rows of a "place", a "meter" or an "occupant"."""
        sql = f"SELECT in_building FROM {table} WHERE customer = ? AND id = ?"
        rows = [] if UNSTORABLE.search(row_id) else self._database.rows(sql, [customer, row_id])
        return sorted({building for (building,) in rows})

    def buildings_of(self, customer: int, table: str, row_ids: Iterable[str]) -> dict[str, str]:
        """The building of each such id that is stored."""
        keys = _keys(customer, row_ids)
        return dict(self._database.look_up("id, in_building", keys, table, _by("id")))

    def ids_near(
        self, customer: int, table: str, row_id: str, buildings: Collection[str] | None = None
    ) -> list[str]:
        """The stored ids among which to look for what a misspelt one meant.

        They are its neighbours in the order of ids, so in a small site all of them.
        """
        where, own = "customer = ?", list(buildings or ())
        if buildings is not None:
            where += f" AND in_building IN ({', '.join('?' * len(own)) or 'NULL'})"
        return [
            key
            for side in ("< ? ORDER BY id DESC", ">= ? ORDER BY id")
            for (key,) in self._database.rows(
                f"SELECT id FROM {table} WHERE {where} AND id {side} LIMIT {MAX_NEIGHBOURS}",
                [customer, *own, UNSTORABLE.sub("", row_id)],
            )
        ]

    def meters_on(self, device: str, home: tuple[int, str] | None = None) -> list[Meter]:
        """The rows that name a device: every customer's, or those of one customer's building."""
        where = "device = ? AND +customer = ? AND in_building = ?" if home else "device = ?"
        return METERS.select(self._database, where, [device, *(home or ())])

    def meters_on_any(self, devices: Collection[str]) -> list[Meter]:
        """Every customer's rows that name one of these devices."""
        keys = [(device,) for device in devices if not UNSTORABLE.search(device)]
        return METERS.look_up(self._database, keys, "device = column1")

    def is_used(self, customer: int, meter_id: str) -> bool:
        """Whether a meter has, or ever had, this id."""
        sql = "SELECT number FROM identity WHERE customer = ? AND kind = 'meter' AND id = ?"
        return self._database.value(sql, [customer, meter_id]) is not None

    def meter_sorts(self, customer: int) -> list[tuple[str, Meter, int]]:
        """The meters that are not removed, counted by building and by all that decides their dates.

        Each sort is a `Meter` that has only those columns.
        """
        columns = "in_building, medium, role, verified, construction, verified_until, battery_until"
        sql = f"SELECT {columns}, count(*) FROM meter WHERE customer = ? AND removed IS NULL"
        found = []
        for building, medium, role, verified, construction, *days, count in self._database.rows(
            f"{sql} GROUP BY {columns}", [customer]
        ):
            until, battery = (day and date.fromisoformat(day) for day in days)
            sort = Meter("", building, medium, "", "counter", role, battery_until=battery)
            sort = replace(sort, verified=verified, construction=construction, verified_until=until)
            found.append((building, sort, count))
        return found

    def meters_numbered(self, customer: int, numbers: Collection[str]) -> set[str]:
        """The ids of the meters whose serial or device's address is one of some bare numbers."""
        keys = _keys(customer, numbers)
        return {
            meter_id
            for column, bare in _BARE_NUMBERS.items()
            for (meter_id,) in self._database.look_up(
                "id", keys, "meter", f"{_by(bare)} AND {column} IS NOT NULL"
            )
        }

    def buildings_on(self, device: str) -> list[tuple[int, str]]:
        """Each customer's number and building that has a meter on a device."""
        sql = "SELECT DISTINCT customer, in_building FROM meter WHERE device = ?"
        return self._database.rows(sql, [device])

    def sensor_uses(self, customer: int, meter_ids: Collection[str]) -> list[SensorUse]:
        """Where buildings name these meters, whether or not the meters exist."""
        keys = _keys(customer, meter_ids)
        return [
            SensorUse(meter, building, role)
            for role in SENSORS
            for meter, building in self._database.look_up(
                f"{role}, in_building", keys, "place", _by(role)
            )
        ]

    def lenders(self, customer: int, buildings: Iterable[str]) -> set[str]:
        """The buildings of the sensors that these buildings name."""
        keys = [(customer, key) for key in buildings]
        rows = self._database.look_up(", ".join(SENSORS), keys, "place", _by("id"))
        sensors = {meter_id for row in rows for meter_id in row if meter_id}
        return set(self.buildings_of(customer, "meter", sensors).values())

    def revisions_around(self, customer: int, building: str) -> dict[str, int]:
        """The revision of each building that `load_around` gives for this one."""
        around = {building, *self.lenders(customer, [building])}
        return self.revisions.of_buildings(customer, around)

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
        sql = "SELECT DISTINCT id FROM place WHERE customer = ? AND kind = 'building' ORDER BY 1"
        return [building for (building,) in self._database.rows(sql, [customer])]

    def has_building(self, customer: int, building: str) -> bool:
        return self.buildings_with(customer, "place", building) == [building]

    def zone(self, customer: int, building: str) -> ZoneInfo | None:
        """A building's time zone. None if there is no such building."""
        sql = "SELECT timezone FROM place WHERE customer = ? AND id = ? LIMIT 1"
        rows = self._database.rows(sql, [customer, building])
        return ZoneInfo(rows[0][0] or DEFAULT_TIMEZONE) if rows else None

    def building_names(self, customer: int, only: str | None = None) -> dict[str, str]:
        """Each building's label today, in the order of ids."""
        names: dict[str, str] = {}
        one = "" if only is None else " AND id = ?"
        for key, valid_from, name, zone in self._database.rows(
            "SELECT id, valid_from, name, timezone FROM place"
            f" WHERE customer = ? AND kind = 'building'{one} ORDER BY id, valid_from NULLS FIRST",
            [customer, only] if one else [customer],
        ):
            if key not in names or valid_from <= str(
                local(now(), ZoneInfo(zone or DEFAULT_TIMEZONE)).date()
            ):
                names[key] = name or key
        return names

    def load(self, customer: int, *, advances: bool = True) -> Site:
        """The whole site, which may be millions of rows. One building's work has no need of it."""
        asked = self._database, "customer = ?", [customer]
        with self._database.snapshot():
            return Site(
                PLACES.select(*asked),
                METERS.select(*asked),
                OCCUPANTS.select(*asked),
                HEATING_DAYS.select(*asked),
                ADVANCES.select(*asked) if advances else (),
            )

    def occupants(self, customer: int, occupant_id: str | None = None) -> dict[str, list[Occupant]]:
        """Each occupant's rows in the order of time, or only one's."""
        where = "customer = ?" if occupant_id is None else "customer = ? AND id = ?"
        asked = [customer] if occupant_id is None else [customer, occupant_id]
        return Site(occupants=OCCUPANTS.select(self._database, where, asked)).occupants

    def building_rows(self, customer: int) -> list[Place]:
        """Each building's newest row."""
        where = "customer = ? AND kind = 'building'"
        return Site(PLACES.select(self._database, where, [customer])).buildings()

    def email_of(self, customer: int, occupant_id: str) -> str | None:
        """The e-mail address in an occupant's latest row."""
        email: str | None = self._database.value(
            "SELECT email FROM occupant WHERE customer = ? AND id = ?"
            " ORDER BY first_day DESC LIMIT 1",
            [customer, occupant_id],
        )
        return email

    def load_around(self, customer: int, table: str, *row_ids: str, advances: bool = True) -> Site:
        """The buildings that hold some "place" or "meter" ids, and those that lend them sensors."""
        with self._database.snapshot():
            homes = self.buildings_of(customer, table, row_ids)
            if unknown := [row_id for row_id in row_ids if row_id not in homes]:
                raise HubError(
                    Text(
                        "there is no {table} '{name}'{hint}",
                        table=term(table),
                        name=unknown[0],
                        hint=suggestion(unknown[0], self.ids_near(customer, table, unknown[0])),
                    )
                )
            wanted = {*homes.values(), *self.lenders(customer, set(homes.values()))}
            return self.load_buildings(customer, wanted, None if advances else ())

    def load_buildings(
        self, customer: int, buildings: Iterable[str], advances_of: Iterable[str] | None = None
    ) -> Site:
        """Whole buildings. With `advances_of`, they have only those occupants' advances."""
        database, keys = self._database, [(customer, key) for key in sorted(buildings)]
        with database.snapshot():
            if advances_of is None:
                advances = ADVANCES.look_up(database, keys, _by("in_building"))
            else:
                payers = [(customer, key) for key in advances_of]
                advances = ADVANCES.look_up(database, payers, _by("occupant"))
            return Site(
                PLACES.look_up(database, keys, _by("in_building")),
                METERS.look_up(database, keys, _by("in_building")),
                OCCUPANTS.look_up(database, keys, _by("in_building")),
                HEATING_DAYS.look_up(database, keys, _by("building")),
                advances,
            )

    def advances_of(self, customer: int, occupants: Iterable[str]) -> dict[str, list[Advance]]:
        keys = [(customer, key) for key in occupants]
        return Site(advances=ADVANCES.look_up(self._database, keys, _by("occupant"))).advances

    def occupants_by_id(self, customer: int, ids: Iterable[str]) -> dict[str, list[Occupant]]:
        rows = OCCUPANTS.look_up(self._database, _keys(customer, ids), _by("id"))
        return Site(occupants=rows).occupants

    def load_meters(self, customer: int, buildings: Iterable[str]) -> Site:
        """Only the places and the meters of some buildings."""
        asked = self._database, [(customer, key) for key in buildings], _by("in_building")
        with self._database.snapshot():
            return Site(PLACES.look_up(*asked), METERS.look_up(*asked))

    def load_people(self, customer: int, buildings: Iterable[str]) -> Site:
        """Only the occupants of some buildings, and their places down to the units."""
        asked, own = (self._database, [(customer, key) for key in buildings]), _by("in_building")
        with self._database.snapshot():
            places = PLACES.look_up(*asked, f"{own} AND kind <> 'room'")
            return Site(places, occupants=OCCUPANTS.look_up(*asked, own))

    def save(self, customer: int, old: Site, new: Site) -> None:
        """Write what differs between a site as it was loaded and as it should be, once checked.

        They may be a part of the site. Load it again to get the new meters' numbers.
        """
        self.write(customer, self.diff(customer, old, new))

    def diff(self, customer: int, old: Site, new: Site) -> SiteDiff:
        """The first half of `save`, which only reads, and so needs no write lock."""

        def building(place_id: str) -> str:
            return new.building_of(place_id).id

        def table(
            rows: Table[R], key: str, of: Callable[[Site], Rows[R]], home: Callable[[R], str]
        ) -> TableDiff:
            changes = table_diff(rows, key, of(old), of(new), home)
            keys = [(customer, one) for one in changes.deleted]
            homes = self._database.look_up("in_building", keys, rows.name, _by(key))
            changes.buildings.update(home for (home,) in homes)
            return changes

        tables = [
            table(PLACES, "id", lambda site: site.places, lambda row: building(row.id)),
            table(METERS, "id", lambda site: site.meters, lambda row: building(row.place)),
            table(OCCUPANTS, "id", lambda site: site.occupants, lambda row: building(row.unit)),
            table(HEATING_DAYS, "building", lambda s: s.heating_days, lambda row: row.building),
            table(
                ADVANCES,
                "occupant",
                lambda site: site.advances,
                lambda row: building(new.occupants[row.occupant][0].unit),
            ),
        ]
        return SiteDiff(
            tables,
            new_places=new.places.keys() - old.places.keys(),
            new_occupants=new.occupants.keys() - old.occupants.keys(),
            ids=id_changes(old, new),
            altered_meters=[old.meters[key][0].number for key in tables[1].deleted],
            devices=_rebound_devices(old, new),
        )

    def write(self, customer: int, diff: SiteDiff) -> None:
        """The second half of `save`. The customer may have been made since the first."""
        database = self._database
        with database.transaction():
            self.former_ids.release(customer, diff.ids)
            self._numbers(customer, "place", diff.new_places)
            self._numbers(customer, "occupant", diff.new_occupants)
            for changes in diff.tables:
                sql = f"DELETE FROM {changes.table.name} WHERE customer = ? AND {changes.key} = ?"
                database.execute_many(sql, [(customer, key) for key in changes.deleted])
                self.insert(customer, changes.table.name, changes.table.inserted, changes.rows)
            if buildings := set().union(*(changes.buildings for changes in diff.tables)):
                self.revisions.touch(customer, buildings, diff.devices)

    def insert(
        self, customer: int, table: str, columns: Sequence[str], rows: Sequence[list[Any]]
    ) -> None:
        """Add rows to a site table. Their `customer`, and a meter's `number`, are filled in."""
        if table == "meter":
            key, number = columns.index("id"), columns.index("number")
            numbers = self._numbers(customer, "meter", {row[key] for row in rows})
            for row in rows:
                row[number] = numbers[row[key]]
        owner = columns.index("customer")
        for row in rows:
            row[owner] = customer
        if rows:
            self._database.load(table, ", ".join(f'"{name}"' for name in columns), rows)
            self._database.grew(table, len(rows))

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
        new = self._database.in_bulk(sql, [key for key in keys if key[2] not in numbers])
        self._database.grew("identity", len(new))
        return numbers | dict(new)


def _keys(customer: int, cells: Iterable[str]) -> list[tuple[int, str]]:
    return [(customer, cell) for cell in cells if not UNSTORABLE.search(cell)]


def _by(column: str) -> str:
    """The condition of a look-up whose keys are a customer and a cell of this column."""
    return f"customer = column1 AND {column} = column2"


def _rebound_devices(old: Site, new: Site) -> set[str | None]:
    """The devices of the meters whose rows or whose time zone differ."""
    meters = {
        key for key in {**old.meters, **new.meters} if old.meters.get(key) != new.meters.get(key)
    }
    for building in new.buildings():
        before, after = old.places.get(building.id, []), new.places[building.id]
        if {row.timezone for row in before} != {row.timezone for row in after}:
            meters |= {row.id for key in new.ever_below(building.id) for row in new.meters_at(key)}
    return {row.device for site in (old, new) for key in meters for row in site.meters.get(key, ())}
