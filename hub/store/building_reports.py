"""The cached reports of each building's failed and unmoving meters, and what outdates them."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import orjson

from hub.store.database import Database
from hub.store.site_revisions import SiteRevisions


class FailedRow(NamedTuple):
    meter_id: str
    number: int
    # The time of its newest stored reading, or 0.
    newest: int
    last_report: int | None
    gateway: str | None


class StillRow(NamedTuple):
    meter_id: str
    millionths: int
    occupied: bool | None


class BuildingReport(NamedTuple):
    building: str
    checked_at: int
    expires_at: int
    site_revision: int
    last_correction: int
    # Each item has the fields of a `FailedRow` or a `StillRow`. Most are only ever counted.
    failed: Sequence[Sequence[Any]]
    still: Sequence[Sequence[Any]]


_COLUMNS = ", ".join(BuildingReport._fields)


class BuildingReports:
    def __init__(self, database: Database) -> None:
        self._database = database

    def site_revisions(self, customer: int, buildings: Collection[str]) -> dict[str, int]:
        return SiteRevisions(self._database).of_buildings(customer, buildings)

    def meters_with_faults(self) -> list[int]:
        """Of every customer, and whether or not they are repaired."""
        sql = (
            "SELECT DISTINCT (SELECT meter FROM meter_change WHERE number = change) FROM fault_step"
        )
        return [meter for (meter,) in self._database.rows(sql)]

    def last_correction(self) -> int:
        return int(self._database.value("SELECT coalesce(max(number), 0) FROM correction"))

    def valid(
        self, customer: int, buildings: Collection[str], now: int
    ) -> dict[str, BuildingReport]:
        """The reports that still hold. Use it within a snapshot.

        One does not once it has expired, its building's tables or readings have been changed by
        hand, or one of its failed meters has a newer reading.
        """
        revisions = self.site_revisions(customer, buildings)
        reports = {
            building: BuildingReport._make([building, *head, *map(orjson.loads, (failed, still))])
            for building, *head, failed, still in self._database.rows(
                f"SELECT {_COLUMNS} FROM building_report"
                " WHERE customer = ?1 AND checked_at <= ?2 AND expires_at > ?2",
                [customer, now],
            )
            if head[2] == revisions.get(building)
        }
        if not reports:
            return {}
        oldest = min(report.last_correction for report in reports.values())
        for building, number in self._corrected(customer, oldest):
            if building in reports and number > reports[building].last_correction:
                del reports[building]
        for building in self._heard_again(reports.values()):
            del reports[building]
        return reports

    def _corrected(self, customer: int, after: int) -> list[tuple[str, int]]:
        """The building and the number of each corrected meter's last correction."""
        # Without the sum, SQLite would read all of its index by meter.
        sql = "SELECT meter + 0, max(number) FROM correction WHERE number > ? GROUP BY 1"
        last: dict[int, int] = dict(self._database.rows(sql, [after]))
        return [(building, last[meter]) for meter, building, _ in self.located(customer, last)]

    def located(self, customer: int, meters: Iterable[int]) -> list[tuple[int, str, str]]:
        """Those of some meters' numbers that are a customer's, each with its building and id."""
        rows = self._database.look_up(
            "column1, (SELECT min(in_building) FROM meter AS own WHERE own.customer = column2"
            " AND own.id = (SELECT id FROM identity WHERE number = column1)"
            " AND own.number = column1), (SELECT id FROM identity WHERE number = column1)",
            [(meter, customer) for meter in meters],
        )
        return [row for row in rows if row[1] is not None]

    def _heard_again(self, reports: Iterable[BuildingReport]) -> set[str]:
        """The buildings in which a failed meter has another newest reading than it had."""
        failed = {row[1]: (one.building, row[2]) for one in reports for row in one.failed}
        rows = self._database.look_up(
            "column1, (SELECT max(time) FROM reading WHERE meter = column1),"
            " (SELECT last_time FROM block WHERE meter = column1 ORDER BY month DESC LIMIT 1)",
            [(meter,) for meter in failed],
        )
        return {
            failed[meter][0]
            for meter, fresh, sealed in rows
            if max(fresh or 0, sealed or 0) != failed[meter][1]
        }

    def save(self, customer: int, report: BuildingReport) -> None:
        *head, failed, still = report
        lists = (orjson.dumps(list(map(tuple, rows))).decode() for rows in (failed, still))
        updates = ", ".join(f"{name} = excluded.{name}" for name in report._fields[1:])
        self._database.execute(
            f"INSERT INTO building_report (customer, {_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
            f" ON CONFLICT (customer, building) DO UPDATE SET {updates}",
            [customer, *head, *lists],
        )

    def prune(self, now: int) -> None:
        """Delete the expired ones, so that none outlives its building."""
        if self._database.value("SELECT 1 FROM building_report WHERE expires_at <= ?", [now]):
            self._database.execute("DELETE FROM building_report WHERE expires_at <= ?", [now])
