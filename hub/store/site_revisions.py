"""The revisions of the site tables, by which a running hub knows what to read anew."""

from collections.abc import Collection, Iterable, Mapping

from hub.store.database import Database


class SiteRevisions:
    """A customer's revision rises with each change. What it touched is stamped with it."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def touch(
        self, customer: int, buildings: Iterable[str], devices: Iterable[str | None] = ()
    ) -> None:
        """Record a change of some buildings' rows, and of what some devices are bound to."""
        sql = "UPDATE customer SET revision = revision + 1 WHERE number = ? RETURNING revision"
        touched = {("building", key) for key in buildings}
        touched |= {("device", key) for key in devices if key}
        with self._database.transaction():
            revision = self._database.value(sql, [customer])
            self._database.in_bulk(
                "INSERT INTO site_revision (customer, kind, id, revision) VALUES ..."
                " ON CONFLICT (customer, kind, id) DO UPDATE SET revision = excluded.revision",
                [(customer, *key, revision) for key in sorted(touched)],
            )

    def touch_meter(self, meter: int) -> None:
        sql = "SELECT customer, in_building, device FROM meter WHERE number = ?"
        if rows := self._database.rows(sql, [meter]):
            customers, buildings, devices = zip(*rows, strict=True)
            self.touch(customers[0], buildings, devices)

    def touch_all(self, customer: int) -> None:
        def distinct(column: str, table: str) -> list[str]:
            sql = f"SELECT DISTINCT {column} FROM {table} WHERE customer = ?"
            return [cell for (cell,) in self._database.rows(sql, [customer])]

        self.touch(customer, distinct("in_building", "place"), distinct("device", "meter"))

    def touch_history(self, meters: Iterable[int]) -> None:
        """Record that meters have got readings of the past, if degree-days may rest on them.

        It is counted for each building apart from its revision, as no row of the site has changed.
        """
        homes = self._database.look_up(
            "customer, in_building",
            [(meter,) for meter in meters],
            "meter",
            "number = column1 AND (medium = 'temperature' OR EXISTS (SELECT 1 FROM place"
            " WHERE place.customer = meter.customer AND heating_meter = meter.id))",
        )
        self._database.in_bulk(
            "INSERT INTO site_revision (customer, kind, id, revision) VALUES ..."
            " ON CONFLICT (customer, kind, id) DO UPDATE SET revision = site_revision.revision + 1",
            [(customer, "history", building, 1) for customer, building in sorted(set(homes))],
        )

    def of_history(self, customer: int, buildings: Collection[str]) -> int:
        """A number that rises with each `touch_history` in these buildings."""
        counts = self._database.look_up(
            "revision",
            [(customer, building) for building in buildings],
            "site_revision",
            "customer = column1 AND kind = 'history' AND id = column2",
        )
        return sum(count for (count,) in counts)

    def of_customers(self) -> dict[int, int]:
        return dict(self._database.rows("SELECT number, revision FROM customer"))

    def of_buildings(self, customer: int, buildings: Collection[str]) -> dict[str, int]:
        stamped = self._database.look_up(
            "id, revision",
            [(customer, building) for building in buildings],
            "site_revision",
            "customer = column1 AND kind = 'building' AND id = column2",
        )
        return dict.fromkeys(sorted(buildings), 0) | dict(stamped)

    def devices_changed(self, before: Mapping[int, int], after: Mapping[int, int]) -> set[str]:
        """The devices that were touched between two results of `of_customers`."""
        rows = self._database.look_up(
            "id",
            [(own, before.get(own, 0)) for own in after if after[own] != before.get(own, 0)],
            "site_revision",
            "customer = column1 AND kind = 'device' AND revision > column2",
        )
        return {device for (device,) in rows}
