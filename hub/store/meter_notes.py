"""Notes on meters: what the hub has repaired in their readings or rows, and what it doubts."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import orjson

from hub.model.messages import now
from hub.model.meters import Meter
from hub.model.text import Text
from hub.store.database import Database, Row
from hub.store.site_revisions import SiteRevisions
from hub.store.sites import METERS
from hub.store.texts import fact_as_json, fact_from_json

Code = Literal[
    # Its readings are from version 0.1.0: not yet looked at, or waiting for its next message.
    "repair-due",
    "repair-waiting",
    "repaired",
    # A cell of its row was changed. The detail has `column`, `old`, `new` and `device`.
    "row-repaired",
    # The right values are not known: they may be a little off, or far.
    "repair-approximate",
    "repair-incomplete",
    "closing-missing",
    "closing-conflict",
]
PENDING: tuple[Code, ...] = ("repair-due", "repair-waiting")
REPAIRED: tuple[Code, ...] = ("repaired", "row-repaired")

_COLUMNS = (
    "meter, code, first_time, last_time, text, detail, made_at, number,"
    " (SELECT count(*) FROM (SELECT meter AS own, time, number AS made FROM correction"
    " WHERE by_hand = 1) AS by_hand"
    " WHERE own = meter AND time BETWEEN first_time AND last_time AND made > after_correction)"
)


@dataclass(frozen=True, slots=True)
class MeterNote:
    """A note on a meter. It concerns the times from `first` to `last`, both included."""

    meter: int
    code: Code
    first: int
    last: int
    # None while there is nothing to tell.
    text: Text | None
    detail: Mapping[str, Any] = field(default_factory=dict)
    made_at: int = 0
    number: int = 0
    # Whether a person has set a reading within those times since.
    answered: bool = False


class MeterNotes:
    """The stored notes. Meters are named by their `number`."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, note: MeterNote) -> None:
        text = orjson.dumps(note.text and fact_as_json(note.text)).decode()
        detail = orjson.dumps(note.detail).decode()
        self._database.execute(
            "INSERT INTO meter_note (meter, code, first_time, last_time, text, detail, made_at,"
            " after_correction) VALUES (?, ?, ?, ?, ?, ?, ?,"
            " (SELECT coalesce(max(number), 0) FROM correction WHERE meter = ?))",
            (note.meter, note.code, note.first, note.last, text, detail, now(), note.meter),
        )

    def remove(self, note: MeterNote) -> None:
        self._database.execute("DELETE FROM meter_note WHERE number = ?", [note.number])

    def of_meters(self, meters: Collection[int]) -> list[MeterNote]:
        """The meters' notes, oldest first."""
        keys = [(meter,) for meter in set(meters)]
        rows = self._database.look_up(_COLUMNS, keys, "meter_note", "meter = column1")
        return sorted(map(_note, rows), key=lambda note: note.number)

    def with_code(self, code: Code) -> list[MeterNote]:
        sql = f"SELECT {_COLUMNS} FROM meter_note WHERE code = ? ORDER BY number"
        return [_note(row) for row in self._database.rows(sql, [code])]

    def any_due(self) -> bool:
        sql = "SELECT 1 FROM meter_note WHERE code = 'repair-due' LIMIT 1"
        return bool(self._database.value(sql))

    def mark_due(self, customer: int) -> None:
        """Mark a customer's meters for repair, after their readings came in an export of 0.1.0."""
        sql = (
            "SELECT DISTINCT number FROM meter"
            " WHERE customer = ? AND kind = 'counter' AND device IS NOT NULL ORDER BY 1"
        )
        for (meter,) in self._database.rows(sql, [customer]):
            self.add(MeterNote(meter, "repair-due", 0, 0, None))

    def placements(self, meter: int) -> list[Meter]:
        """A meter's placements, oldest first."""
        rows = METERS.select(self._database, "number = ?", [meter])
        return sorted(rows, key=lambda row: row.start)

    def set_cell(self, row: Meter, column: str, value: str | None) -> None:
        self._database.execute(
            f"UPDATE meter SET {column} = ? WHERE number = ? AND coalesce(installed, -1) = ?",
            (value, row.number, -1 if row.installed is None else row.installed),
        )
        self.touch(row.number)

    def touch(self, meter: int) -> None:
        """Make every running hub read the meter's row anew."""
        SiteRevisions(self._database).touch_meter(meter)


def _note(row: Row) -> MeterNote:
    meter, code, first, last, text, detail, made_at, number, answered = row
    said = fact_from_json(orjson.loads(text))
    return MeterNote(
        meter, code, first, last, said, orjson.loads(detail), made_at, number, bool(answered)
    )
