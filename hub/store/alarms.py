"""Alarms and thresholds, and the few facts that a round of checks starts from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import orjson

from hub.model.alarms import Alarm, AlarmFilter, Threshold
from hub.model.meters import Meter
from hub.model.site import Site
from hub.store.database import Database, Row
from hub.store.records import Table
from hub.store.sites import METERS, OCCUPANTS, PLACES
from hub.store.texts import fact_as_json, fact_from_json

THRESHOLDS = Table("threshold", Threshold, ["customer"])

_NAMES = [field.name for field in fields(Alarm)]
_WRITTEN = [name for name in _NAMES if name != "number"]
_STATES = {
    "active": "closed IS NULL",
    "open": "closed IS NULL AND acknowledged IS NULL",
    "acknowledged": "closed IS NULL AND acknowledged IS NOT NULL",
    "closed": "closed IS NOT NULL",
    "all": "1 = 1",
}
_PAGE = 500


@dataclass(frozen=True, slots=True)
class Latest:
    """The newest that came from a meter, and what is known of its device."""

    reading: int | None
    entered_by_hand: int | None
    first_heard: int | None
    last_heard: int | None
    messages: int | None
    flags: str | None
    outcome: str | None
    cause: str | None


class Alarms:
    def __init__(self, database: Database) -> None:
        self._database = database

    def newest(
        self, state: AlarmFilter, customer: str | None, building: str | None, before: int
    ) -> Iterator[Alarm]:
        """The alarms with a number below `before`, newest first. A filter of None matches any."""
        asked = {"customer": customer, "building": building}
        asked = {name: value for name, value in asked.items() if value is not None}
        where = " AND ".join([_STATES[state], "waiting = 0", *(f"{name} = ?" for name in asked)])
        sql = f"{where} AND number < ? ORDER BY number DESC LIMIT {_PAGE}"
        while page := self._select(sql, [*asked.values(), before]):
            yield from page
            before = page[-1].number

    def active(self, customer: str | None) -> list[tuple[int, str | None, str, bool]]:
        """Each one's number, building and severity, and whether it is acknowledged."""
        where, asked = ("AND customer = ?", [customer]) if customer else ("", [])
        return self._database.rows(
            "SELECT number, building, severity, acknowledged IS NOT NULL FROM alarm"
            f" WHERE closed IS NULL AND waiting = 0 {where}",
            asked,
        )

    def numbered(self, number: int) -> Alarm | None:
        found = self._select("number = ? AND waiting = 0", [number]) if 0 < number < 2**62 else []
        return next(iter(found), None)

    def unclosed(self, customer: str | None, key: tuple[str, str, str]) -> Alarm | None:
        where = "kind = ? AND subject = ? AND detail = ? AND closed IS NULL"
        return next((a for a in self._select(where, key) if a.customer == customer), None)

    def unclosed_in(self, customer: str, building: str) -> list[Alarm]:
        where = "customer = ? AND building = ? AND closed IS NULL"
        return self._select(where, [customer, building])

    def closed_since(self, customer: str, building: str, time: int) -> list[Alarm]:
        where = "customer = ? AND building = ? AND closed >= ? ORDER BY number"
        return self._select(where, [customer, building, time])

    def unclosed_of(self, *kinds: str) -> list[Alarm]:
        return self._select(f"closed IS NULL AND kind IN ({', '.join('?' * len(kinds))})", kinds)

    def due(self, now: int) -> list[Alarm]:
        """The alarms whose time to open or to close has come."""
        opening = self._select("waiting = 1 AND opened <= ?", [now])
        return opening + self._select("closed IS NULL AND closes <= ? AND waiting = 0", [now])

    def unannounced(self) -> list[tuple[Alarm, bool]]:
        """Some of them, each with whether its opening has been announced."""
        rows = self._database.rows(
            "SELECT number, announced FROM alarm WHERE waiting = 0 AND (announced = 0"
            f" OR (announced = 1 AND closed IS NOT NULL)) ORDER BY number LIMIT {_PAGE}"
        )
        return [(alarm, bool(told)) for number, told in rows if (alarm := self.numbered(number))]

    def mark_announced(self, alarm: Alarm) -> None:
        sql = "UPDATE alarm SET announced = ? WHERE number = ?"
        self._database.execute(sql, [2 if alarm.closed else 1, alarm.number])

    def save(self, alarm: Alarm) -> Alarm:
        """Save an alarm. One without a number is added, and gets one."""
        own = {"text": orjson.dumps(fact_as_json(alarm.text)).decode()}
        cells = [own.get(name, getattr(alarm, name)) for name in _WRITTEN]
        columns, marks = ", ".join(_WRITTEN), ", ".join("?" * len(cells))
        if alarm.number:
            sql = f"UPDATE alarm SET ({columns}) = ({marks}) WHERE number = ?"
            self._database.execute(sql, [*cells, alarm.number])
            return alarm
        sql = f"INSERT INTO alarm ({columns}) VALUES ({marks}) RETURNING number"
        return replace(alarm, number=self._database.value(sql, cells))

    def remove(self, alarm: Alarm) -> None:
        self._database.execute("DELETE FROM alarm WHERE number = ?", [alarm.number])

    def prune(self, closed_before: int) -> None:
        self._database.delete_in_batches("alarm", "closed < ?", [closed_before])

    def _select(self, where: str, parameters: Sequence[object]) -> list[Alarm]:
        sql = f"SELECT {', '.join(_NAMES)} FROM alarm WHERE {where}"
        return [_alarm(row) for row in self._database.rows(sql, parameters)]

    def thresholds(self, customer: int) -> list[Threshold]:
        where = "customer = ? ORDER BY building, meter, medium"
        return THRESHOLDS.select(self._database, where, [customer])

    def set_threshold(self, customer: int, threshold: Threshold) -> None:
        self.remove_threshold(customer, threshold)
        THRESHOLDS.insert(self._database, [([customer], threshold)])

    def remove_threshold(self, customer: int, threshold: Threshold) -> bool:
        return bool(
            self._database.execute(
                "DELETE FROM threshold"
                " WHERE customer = ? AND building = ? AND meter = ? AND medium = ?",
                [customer, threshold.building, threshold.meter, threshold.medium],
            )
        )

    def site(self, customer: int, building: str) -> Site:
        """One building's places, meters and occupants."""
        asked = self._database, "customer = ? AND in_building = ?", [customer, building]
        return Site(PLACES.select(*asked), METERS.select(*asked), OCCUPANTS.select(*asked))

    def building_name(self, customer: str, building: str) -> str:
        name: str | None = self._database.value(
            "SELECT name FROM place JOIN customer ON customer.number = place.customer"
            " WHERE customer.id = ? AND place.id = ? ORDER BY valid_from DESC NULLS LAST LIMIT 1",
            [customer, building],
        )
        return name or building

    def occupants_in(self, customer: str | None, building: str | None) -> set[str]:
        rows = self._database.rows(
            "SELECT occupant.id FROM occupant JOIN customer ON customer.number = occupant.customer"
            " WHERE customer.id = ? AND in_building = ?",
            [customer, building],
        )
        return {occupant for (occupant,) in rows}

    def outdoor_sensors(self, customer: int) -> set[str]:
        sql = "SELECT outdoor, outdoor_backup FROM place WHERE customer = ? AND kind = 'building'"
        return {sensor for row in self._database.rows(sql, [customer]) for sensor in row if sensor}

    def buildings_of_device(self, customer: int, device: str) -> list[str]:
        sql = "SELECT DISTINCT in_building FROM meter WHERE device = ? AND +customer = ?"
        return [building for (building,) in self._database.rows(sql, [device, customer])]

    def latest(self, meters: Sequence[Meter]) -> dict[int, Latest]:
        """The newest from each meter, by its number, without unpacking a block."""
        rows = self._database.in_bulk(
            "SELECT column1, (SELECT max(time) FROM reading WHERE meter = column1),"
            " (SELECT last_time FROM block WHERE meter = column1 ORDER BY month DESC LIMIT 1),"
            " (SELECT max(time) FROM correction WHERE meter = column1 AND old_value IS NULL),"
            " first_heard, last_heard, messages, flags, outcome, cause"
            " FROM (VALUES ...) AS asked LEFT JOIN device ON device.device = column2",
            [(meter.number, meter.device) for meter in meters],
        )
        return {
            number: Latest(max(row or 0, block or 0) or None, *rest)
            for number, row, block, *rest in rows
        }

    def entered_by_hand(self, meter: int, first: int) -> list[int]:
        sql = "SELECT time FROM correction WHERE meter = ? AND time >= ? AND old_value IS NULL"
        return [time for (time,) in self._database.rows(sql, [meter, first])]

    def gateways(self) -> dict[str, int]:
        """The time at which each gateway last heard anything."""
        return dict(
            self._database.rows("SELECT gateway, max(last_heard) FROM reception GROUP BY 1")
        )


def _alarm(row: Row) -> Alarm:
    cells = dict(zip(_NAMES, row, strict=True))
    cells.update(text=fact_from_json(orjson.loads(cells["text"])), waiting=bool(cells["waiting"]))
    return Alarm(**cells)
