"""How occupants' stays in a unit follow one another. Only stays of one role do."""

from collections.abc import Mapping, Sequence
from datetime import date

from hub.model.periods import ONE_DAY
from hub.model.places import Occupant

# Each occupant's rows, in the order of time.
Occupants = Mapping[str, Sequence[Occupant]]


def holds_on(occupants: Occupants, unit: str, role: str, day: date) -> bool:
    """Whether anybody has that role in a unit on a day."""
    for rows in occupants.values():
        row = next((row for row in reversed(rows) if row.first_day <= day), None)
        if row and (row.unit, row.role) == (unit, role) and day <= (row.last_day or day):
            return True
    return False


def stays_ended_by(occupants: Occupants, move_in: Occupant) -> list[Occupant]:
    """The rows of others whose last day is the one before a move-in. Residents end nobody's."""
    return [
        row
        for key, rows in occupants.items()
        if key != move_in.id and move_in.role != "resident"
        for row in rows
        if (row.unit, row.role) == (move_in.unit, move_in.role)
        and row.last_day == move_in.first_day - ONE_DAY
    ]


def end_without(occupants: Occupants, stay: Occupant, move_in: Occupant) -> date | None:
    """The last day of a stay once the move-in that ended it is gone: the eve of the next one."""
    starts = [
        row.first_day
        for rows in occupants.values()
        for row in rows
        if row is not move_in and row.first_day > stay.first_day
        if row.id == stay.id or (row.unit, row.role) == (stay.unit, stay.role)
    ]
    return min(starts) - ONE_DAY if starts else None
