"""The devices that the hub has heard, and the meters that claim them."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields
from fractions import Fraction
from operator import attrgetter, itemgetter
from sys import intern
from zoneinfo import ZoneInfo

from hub.model.bindings import Binding, Claim
from hub.model.messages import DeviceState, Reception, now
from hub.model.numbers import MILLION
from hub.model.periods import END_OF_TIME, FIRST_INSTANT
from hub.model.places import DEFAULT_TIMEZONE
from hub.store.database import Database, Row
from hub.store.meter_notes import PENDING

INBOX_SIZE = 10_000
DEVICES_PER_MEGABYTE = 1500
MAX_CACHE_MEGABYTES = 128

_NAMES = [field.name for field in fields(DeviceState)]
_COLUMNS = ", ".join(_NAMES)
_SAVE = (
    f"INSERT INTO device ({_COLUMNS}) VALUES ... ON CONFLICT (device) DO UPDATE SET "
    + ", ".join(f"{name} = excluded.{name}" for name in _NAMES[1:])
)
_UNCLAIMED = "NOT EXISTS (SELECT 1 FROM meter WHERE meter.device = device.device)"


@dataclass(frozen=True, slots=True)
class HeardBy:
    reception: Reception
    last_heard: int


class Devices:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._megabytes = 0

    def make_room_for(self, devices: int) -> None:
        """Enlarge the cache to hold the rows that this many devices keep rewriting."""
        megabytes = min(devices // DEVICES_PER_MEGABYTE, MAX_CACHE_MEGABYTES)
        if megabytes > self._megabytes:
            self._megabytes = megabytes
            self._database.enlarge_cache(megabytes)

    def claims(self, device: str) -> tuple[Claim, ...]:
        return self.claims_on([device])[device]

    def claims_on(self, devices: Collection[str]) -> dict[str, tuple[Claim, ...]]:
        rows = self._database.in_bulk(
            "SELECT column1, customer.id, key, model, meter.number, meter.id, medium, unit, field,"
            " installed, removed, reset, pulse_weight, pulse_start,"
            " (SELECT max(timezone) FROM place"
            "  WHERE place.customer = meter.customer AND place.id = meter.in_building),"
            " (SELECT count(*) FROM meter_note WHERE meter_note.meter = meter.number"
            f"  AND code IN {PENDING})"
            " FROM (VALUES ...) AS asked CROSS JOIN meter CROSS JOIN customer"
            " WHERE device = column1 AND customer.number = meter.customer"
            " ORDER BY customer.id, meter.id",
            # In the index's order, so that each of its pages is visited once.
            [(device,) for device in sorted(devices)],
        )
        own: dict[str, list[Row]] = {device: [] for device in devices}
        for row in rows:
            own[row[0]].append(row)
        return {device: _claims(rows) for device, rows in own.items()}

    def in_service(self, transport: str, customer: str | None = None) -> dict[str, list[Claim]]:
        """A transport's devices that have a meter in service now. The claims have no bindings."""
        rows = self._database.rows(
            "SELECT device, customer.id, key, model, installed, removed"
            " FROM meter JOIN customer ON customer.number = meter.customer"
            " WHERE device LIKE ? AND customer.id = coalesce(?, customer.id)"
            " ORDER BY device, meter.number",
            [f"{transport}:%", customer],
        )
        time, found = now(), dict[str, list[Claim]]()
        for device, owner, key, model, installed, removed in rows:
            if (installed or FIRST_INSTANT) <= time <= (removed or END_OF_TIME):
                claim = Claim(owner, bytes.fromhex(key) if key else None, model)
                found.setdefault(device, []).append(claim)
        return found

    def of_meters(self, customer: int) -> list[Row]:
        """The id and the device of every meter that has one."""
        sql = "SELECT DISTINCT id, device FROM meter WHERE customer = ? AND device IS NOT NULL"
        return sorted(self._database.rows(sql, [customer]))

    def state(self, device: str) -> DeviceState | None:
        return self.states([device]).get(device)

    def states(self, devices: Collection[str]) -> dict[str, DeviceState]:
        keys = [(device,) for device in sorted(devices)]
        rows = self._database.look_up(_COLUMNS, keys, "device", "device = column1")
        return {row[0]: DeviceState(*row) for row in rows}

    def save(self, states: Iterable[DeviceState]) -> None:
        # In the table's order, so that each of its pages is visited once.
        self._database.in_bulk(_SAVE, sorted(map(attrgetter(*_NAMES), states), key=itemgetter(0)))

    def save_receptions(self, heard: Mapping[tuple[str, str], tuple[int, Reception]]) -> None:
        rows = [
            (device, gateway, time, how.rssi, how.snr)
            for (device, gateway), (time, how) in heard.items()
        ]
        self._database.in_bulk(
            "INSERT INTO reception (device, gateway, last_heard, rssi, snr) VALUES ..."
            " ON CONFLICT (device, gateway) DO UPDATE SET last_heard = excluded.last_heard,"
            " rssi = coalesce(excluded.rssi, reception.rssi),"
            " snr = coalesce(excluded.snr, reception.snr)",
            sorted(rows, key=itemgetter(0)),
        )

    def receptions(self, device: str) -> list[HeardBy]:
        sql = "SELECT last_heard, gateway, rssi, snr FROM reception WHERE device = ?"
        rows = self._database.rows(f"{sql} ORDER BY gateway", [device])
        return [HeardBy(Reception(*how), time) for time, *how in rows]

    def inbox(self) -> list[DeviceState]:
        """Devices that were heard but that no meter names, the most recent first."""
        sql = f"SELECT {_COLUMNS} FROM device WHERE {_UNCLAIMED} ORDER BY last_heard DESC, device"
        return [DeviceState(*row) for row in self._database.rows(sql)]

    def set_outcome(self, device: str, outcome: str, cause: str | None, heard_by: int) -> None:
        """What a replay made of its last message, unless it has been heard after that time."""
        sql = "UPDATE device SET outcome = ?, cause = ? WHERE device = ? AND last_heard <= ?"
        self._database.execute(sql, (outcome, cause, device, heard_by))

    def forget(self, device: str) -> None:
        """Take a device out of the inbox. One that a meter names stays."""
        sql = f"DELETE FROM device WHERE device = ? AND {_UNCLAIMED}"
        if self._database.execute(sql, [device]):
            self._database.execute("DELETE FROM reception WHERE device = ?", [device])

    def trim_inbox(self) -> list[str]:
        """Delete the unassigned devices that the inbox has no room for, and return their ids."""
        sql = f"SELECT device FROM device WHERE {_UNCLAIMED} ORDER BY last_heard DESC"
        oldest = self._database.rows(sql)[INBOX_SIZE:]
        for table in ("device", "reception"):
            self._database.execute_many(f"DELETE FROM {table} WHERE device = ?", oldest)
        return [device for (device,) in oldest]


def _month_and_day(reset: str) -> tuple[int, int]:
    month, day = reset.split("-")
    return int(month), int(day)


def _claims(rows: list[Row]) -> tuple[Claim, ...]:
    """A device's meter rows as one claim for each customer.

    Rows of one customer share a device's key and model, so one of them may give these.
    """
    if len(rows) == 1:
        _, customer, key, model, *meter = rows[0]
        return (_claim(customer, key, model, (_binding(*meter),)),)
    grouped: dict[tuple[str, str | None, str | None], list[Binding]] = {}
    for _, customer, key, model, *meter in rows:
        own = [row for row in rows if row[1] == customer]
        key = key or next((row[2] for row in own if row[2]), None)
        model = model or next((row[3] for row in own if row[3]), None)
        grouped.setdefault((customer, key, model), []).append(_binding(*meter))
    return tuple(_claim(*whose, tuple(bindings)) for whose, bindings in grouped.items())


def _claim(
    customer: str, key: str | None, model: str | None, bindings: tuple[Binding, ...]
) -> Claim:
    return Claim(intern(customer), bytes.fromhex(key) if key else None, model or None, bindings)


def _binding(
    number: int,
    meter_id: str,
    medium: str,
    unit: str,
    field: str | None,
    installed: int | None,
    removed: int | None,
    reset: str | None,
    weight: str | None,
    start: str | None,
    zone: str | None,
    pending: int,
) -> Binding:
    # Interned, because every meter's binding stays in memory and is read for each message.
    return Binding(
        number,
        meter_id,
        intern(medium),
        intern(unit),
        field,
        FIRST_INSTANT if installed is None else installed,
        END_OF_TIME if removed is None else removed,
        _month_and_day(reset) if reset else None,
        Fraction(weight) if weight else None,
        round(Fraction(start) * MILLION) if start else 0,
        ZoneInfo(zone or DEFAULT_TIMEZONE),
        bool(pending),
    )
