"""Occupants' own readings, which wait for a manager to accept or reject them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import Literal
from zoneinfo import ZoneInfo

from hub.model.json import Json
from hub.model.periods import local
from hub.store.database import Database

# One is "replaced" when its occupant sends another for that day before it is decided.
DialState = Literal["waiting", "accepted", "rejected", "replaced"]

_SELECT = (
    "SELECT dial_reading.change, (SELECT min(in_building) FROM meter"
    " WHERE meter.customer = identity.customer AND meter.id = identity.id),"
    " identity.id, occupant, sent.first_time, value, state, remote, agrees, decided.reason"
    " FROM dial_reading JOIN meter_change sent ON sent.number = dial_reading.change"
    " JOIN identity ON identity.number = sent.meter"
    " LEFT JOIN dial_check ON dial_check.change = dial_reading.change"
    " LEFT JOIN meter_change decided ON decided.number = decision"
    " WHERE dial_reading.customer = ? AND sent.undone_by IS NULL"
)


@dataclass(frozen=True, slots=True)
class DialReading:
    """A reading that an occupant has sent."""

    # That of the change which recorded it.
    number: int
    # These are ids. The occupant's is empty once they are deleted.
    building: str
    meter: str
    occupant: str
    time: int
    value: Decimal
    state: DialState
    # What the meter sent at that time, and whether the two are within the tolerance.
    remote: Decimal | None
    agrees: bool | None
    # The manager's word to the occupant.
    note: str

    def as_json(self, zone: ZoneInfo) -> Json:
        return asdict(self) | {"time": local(self.time, zone).isoformat()}


class DialReadings:
    """Lists are in the order of reading, and leave out those of deleted meters."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, customer: int, change: int, occupant: str, value: Decimal) -> None:
        self._database.execute(
            "INSERT INTO dial_reading (change, customer, occupant, value, state, decision)"
            " VALUES (?, ?, ?, ?, 'waiting', 0)",
            (change, customer, occupant, f"{value:f}"),
        )

    def settle(self, change: int, state: DialState, decision: int = 0) -> None:
        sql = "UPDATE dial_reading SET state = ?, decision = ? WHERE change = ?"
        self._database.execute(sql, (state, decision, change))

    def reopen(self, decision: int) -> None:
        """The reading that this change decided, if any, waits again."""
        sql = "UPDATE dial_reading SET state = 'waiting', decision = 0 WHERE decision = ?"
        self._database.execute(sql, [decision])

    def waiting(self, customer: int) -> list[DialReading]:
        return self._select("state = 'waiting'", [customer])

    def of_occupant(self, customer: int, occupant: str) -> list[DialReading]:
        return self._select("occupant = ?", [customer, occupant])

    def _select(self, where: str, parameters: Sequence[object]) -> list[DialReading]:
        rows = self._database.rows(f"{_SELECT} AND {where} ORDER BY 5, 1", parameters)
        return [
            DialReading(
                number,
                building,
                meter,
                occupant,
                time,
                Decimal(value),
                state,
                None if remote is None else Decimal(remote),
                None if agrees is None else bool(agrees),
                note or "",
            )
            for number, building, meter, occupant, time, value, state, remote, agrees, note in rows
            if building is not None
        ]
