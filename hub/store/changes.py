"""The history of manual changes to meters: corrections, faults, dial checks and swaps."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

import orjson

from hub.model.changes import Author, Correction
from hub.model.messages import now
from hub.model.meters import Status
from hub.model.series import Series
from hub.model.text import Text
from hub.store.blocks import unpack
from hub.store.database import Database
from hub.store.records import Table
from hub.store.staged_readings import StagedReadings
from hub.store.texts import fact_as_json, fact_from_json

Kind = Literal["correct", "void", "estimate", "undo", "swap", "dial", "fault", "delivery"]
FaultState = Literal["reported", "refused", "repaired", "no-access"]


@dataclass(frozen=True, slots=True)
class Change:
    """One manual change. It concerns the times from `first` to `last`, both included."""

    # None for what an import or a replay corrected, and in a dry run.
    number: int | None
    kind: Kind
    first: int
    last: int
    working: tuple[Text, ...]
    author: Author
    made_at: int
    undone_by: int | None = None


@dataclass(frozen=True, slots=True)
class DialCheck:
    """A comparison of a meter's dial with its remote value.

    `difference` is the dial less the remote value: in m3 for water, else in the meter's unit.
    """

    time: int
    dial: Decimal
    remote_time: int
    remote: Decimal
    difference: Decimal
    agrees: bool


_DIAL_CHECKS = Table("dial_check", DialCheck, ["change"])
_CORRECTION = "time, old_value, old_status, new_value, new_status, author, reason, made_at"
_IN_CHANGE = (
    "correction.meter = act.meter AND correction.number > act.after_correction"
    " AND correction.number <= act.last_correction"
)


class Changes:
    """The stored changes. Meters are named by their `number`."""

    def __init__(self, database: Database, readings: StagedReadings) -> None:
        self._database = database
        self._readings = readings

    def record(
        self,
        meter: int,
        kind: Kind,
        span: tuple[int, int],
        working: Sequence[Text],
        author: Author,
        readings: Series | None = None,
    ) -> int:
        """Keep an act, set the readings that it changes, and return its number."""
        newest = "SELECT coalesce(max(number), 0) FROM correction"
        with self._database.transaction():
            self._readings.apply_staged_of(meter)
            before = self._database.value(newest)
            if readings is not None:
                self._readings.change(meter, readings, author)
            packed = orjson.dumps([fact_as_json(line) for line in working]).decode()
            what = (meter, kind, *span, before, self._database.value(newest), packed)
            number = self._database.value(
                "INSERT INTO meter_change (meter, kind, first_time, last_time, after_correction,"
                " last_correction, working, author, reason, made_at)"
                " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING number",
                (*what, author.name, author.reason, now()),
            )
        return int(number)

    def of_meter(self, meter: int) -> list[Change]:
        """A meter's changes, oldest first. A swap belongs to both its meters."""
        rows = self._database.rows(
            "SELECT number, kind, first_time, last_time, working, author, reason, made_at,"
            " undone_by FROM meter_change WHERE number IN (SELECT number FROM meter_change"
            " WHERE meter = ? UNION SELECT change FROM swap WHERE new_meter = ?) ORDER BY number",
            (meter, meter),
        )
        return [
            Change(number, kind, first, last, _texts(working), Author(name, why), made_at, undone)
            for number, kind, first, last, working, name, why, made_at, undone in rows
        ]

    def corrections(self, change: int) -> list[Correction]:
        where = f"SELECT correction.number FROM meter_change act, correction WHERE {_IN_CHANGE}"
        return self._corrections(f"number IN ({where} AND act.number = ?)", change)

    def delivered(self, meter: int) -> list[Correction]:
        """The corrections that came as another value for a stored time."""
        with self._database.snapshot():
            staged = self._readings.staged_corrections(meter, by_hand_too=False)
            return self._corrections("meter = ? AND by_hand = 0", meter) + staged

    def _corrections(self, where: str, parameter: int) -> list[Correction]:
        sql = f"SELECT {_CORRECTION} FROM correction WHERE {where} ORDER BY number"
        return [Correction.from_stored(*row) for row in self._database.rows(sql, [parameter])]

    def entered(self, meter: int, first: int, last: int) -> list[int]:
        """The times in a range at which a person typed a reading where there was none.

        One that was since voided, undone or replaced by a delivered value is left out.
        """
        return self.entered_all({meter: (first, last)}).get(meter, [])

    def entered_all(self, ranges: Mapping[int, tuple[int, int]]) -> dict[int, list[int]]:
        """As `entered`, for each meter's range. A meter that has none is left out."""
        rows = self._database.look_up(
            "meter, time",
            [(meter, *span) for meter, span in ranges.items()],
            "correction AS typed",
            "meter = column1 AND time BETWEEN column2 AND column3 AND old_value IS NULL AND"
            f" (SELECT by_hand = 1 AND new_status <> {Status.VOID:d} FROM correction"
            " WHERE meter = typed.meter AND time = typed.time ORDER BY number DESC LIMIT 1)",
        )
        found: dict[int, list[int]] = {}
        for meter, time in sorted(set(rows)):
            found.setdefault(meter, []).append(time)
        return found

    def overruled(self, meter: int, first: int, last: int) -> list[int]:
        """The times in a range whose reading a person has changed, unless that was undone."""
        sql = (
            f"SELECT time FROM meter_change act, correction WHERE {_IN_CHANGE} AND act.meter = ?"
            " AND time BETWEEN ? AND ? AND old_value IS NOT NULL"
            " AND undone_by IS NULL AND kind <> 'undo'"
        )
        return [time for (time,) in self._database.rows(sql, (meter, first, last))]

    def mark_undone(self, change: int, by: int) -> None:
        sql = "UPDATE meter_change SET undone_by = ? WHERE number = ?"
        self._database.execute(sql, (by, change))

    def withdraw(self, meter: int, times: Sequence[int]) -> None:
        """Free the times of readings that a person entered, so that real ones can take them.

        One that has been sealed keeps its void row, without which the block's value would be back.
        """
        if not times:
            return
        blocks = self._readings.blocks.load(meter, min(times), max(times))
        free = set(times).difference(unpack(blocks).times.tolist())
        sql = "DELETE FROM reading WHERE meter = ? AND time = ?"
        self._database.execute_many(sql, ((meter, time) for time in sorted(free)))

    def revision(self, customer: int, buildings: Collection[str]) -> int:
        """A number that rises whenever a reading in these buildings is corrected."""
        marks = ", ".join("?" * len(buildings))
        sql = (
            "SELECT coalesce(max(number), 0) FROM correction WHERE meter IN"
            f" (SELECT number FROM meter WHERE customer = ? AND in_building IN ({marks}))"
        )
        return int(self._database.value(sql, [customer, *buildings]))

    def add_fault_step(self, change: int, state: FaultState, day: date) -> None:
        sql = "INSERT INTO fault_step (change, state, day) VALUES (?, ?, ?)"
        self._database.execute(sql, (change, state, str(day)))

    def fault_steps(self, meters: Collection[int]) -> dict[int, list[tuple[FaultState, date, str]]]:
        """Each meter's steps that stand, oldest first, with their reasons."""
        steps: dict[int, list[tuple[FaultState, date, str]]] = {}
        rows = self._database.look_up(
            "number, meter, (SELECT state FROM fault_step WHERE change = number),"
            " (SELECT day FROM fault_step WHERE change = number), reason",
            [(meter,) for meter in meters],
            "meter_change",
            "meter = column1 AND undone_by IS NULL",
        )
        for _, meter, state, day, reason in sorted(rows):
            if state is not None:
                steps.setdefault(meter, []).append((state, date.fromisoformat(day), reason))
        return steps

    def add_dial_check(self, change: int, check: DialCheck) -> None:
        _DIAL_CHECKS.insert(self._database, [([change], check)])

    def dial_check(self, change: int) -> DialCheck | None:
        return next(iter(_DIAL_CHECKS.select(self._database, "change = ?", [change])), None)

    def agreeing_dials(self, customer: int) -> list[tuple[str | None, str, Decimal]]:
        """Each comparison that stands and agrees: its meter's model and medium, and the dial."""
        rows = self._database.rows(
            "SELECT coalesce(device.model, meter.model), meter.medium, dial FROM dial_check"
            " JOIN meter_change ON meter_change.number = change"
            " JOIN meter ON meter.number = meter_change.meter"
            " LEFT JOIN device ON device.device = meter.device"
            " WHERE meter.customer = ? AND agrees = 1 AND undone_by IS NULL",
            [customer],
        )
        return [(model, medium, Decimal(dial)) for model, medium, dial in rows]

    def add_swap(self, change: int, old_meter: int, new_meter: int) -> None:
        sql = "INSERT INTO swap (change, old_meter, new_meter) VALUES (?, ?, ?)"
        self._database.execute(sql, (change, old_meter, new_meter))

    def replaced_by(self, new_meter: int) -> int | None:
        return self.predecessors([new_meter]).get(new_meter)

    def predecessors(self, new_meters: Collection[int]) -> dict[int, int]:
        """The meter that each of these replaced, by a swap that has not been undone."""
        keys = [(meter,) for meter in new_meters]
        stands = "(SELECT undone_by FROM meter_change WHERE number = change) IS NULL"
        where = f"new_meter = column1 AND {stands}"
        return dict(self._database.look_up("new_meter, old_meter", keys, "swap", where))

    def swapped(self, change: int) -> tuple[int, int]:
        """A swap's old and new meter."""
        sql = "SELECT old_meter, new_meter FROM swap WHERE change = ?"
        [(old, new)] = self._database.rows(sql, [change])
        return old, new


def _texts(stored: str) -> tuple[Text, ...]:
    return tuple(map(fact_from_json, orjson.loads(stored)))
