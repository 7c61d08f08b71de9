"""Which of a place's or an occupant's dated rows holds on a day."""

from datetime import date

from hub.auth.building_view import BuildingView
from hub.model.messages import now
from hub.model.periods import ONE_DAY, local
from hub.model.places import Occupant, Place


def today(view: BuildingView) -> date:
    return local(now(), view.zone).date()


def place_on(view: BuildingView, place_id: str, day: date) -> Place:
    """Before the place's first day, its first row."""
    rows = view.places[place_id]
    return next((row for row in reversed(rows) if (row.valid_from or day) <= day), rows[0])


def stays(rows: list[Occupant]) -> list[tuple[Occupant, date | None]]:
    """One occupant's rows, each with the last day on which it holds."""
    following = [row.first_day - ONE_DAY for row in rows[1:]]
    return [
        (row, min(filter(None, (row.last_day, end)), default=None))
        for row, end in zip(rows, [*following, None], strict=True)
    ]


def stays_in(view: BuildingView, flat_id: str) -> list[tuple[Occupant, date | None]]:
    """The same for all who have had a flat, the latest first."""
    everywhere = [stay for rows in view.occupants.values() for stay in stays(rows)]
    here = [(row, last) for row, last in everywhere if row.unit == flat_id]
    return sorted(here, key=lambda stay: stay[0].first_day, reverse=True)
