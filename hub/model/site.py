"""A customer's buildings with all that is in them, through time."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import cached_property
from typing import TypeVar
from zoneinfo import ZoneInfo

from hub.model.errors import HubError
from hub.model.meters import Meter
from hub.model.periods import ONE_DAY, Period
from hub.model.places import (
    DEFAULT_TIMEZONE,
    Advance,
    HeatingDay,
    Household,
    Occupant,
    OccupantRole,
    Place,
)
from hub.model.suggestions import suggestion
from hub.model.text import Text

T = TypeVar("T")


class Site:
    """The five site tables. Rows that share an id are kept in the order of time."""

    def __init__(
        self,
        places: Iterable[Place] = (),
        meters: Iterable[Meter] = (),
        occupants: Iterable[Occupant] = (),
        heating_days: Iterable[HeatingDay] = (),
        advances: Iterable[Advance] = (),
    ) -> None:
        places = sorted(places, key=lambda row: (row.id, row.valid_from or date.min))
        meters = sorted(meters, key=lambda row: (row.id, row.start))
        occupants = sorted(occupants, key=lambda row: (row.id, row.first_day))
        self.places = _grouped(places, lambda row: row.id)
        # Each meter's placements, by its id.
        self.meters = _grouped(meters, lambda row: row.id)
        self.occupants = _grouped(occupants, lambda row: row.id)
        self.heating_days = _grouped(heating_days, lambda row: row.building)
        self.advances = _grouped(advances, lambda row: row.occupant)
        self._buildings: dict[str, Place] = {}
        self._children = _grouped(places, lambda row: row.parent or "")
        self._meters_at = _grouped(meters, lambda row: row.place)
        self._occupants_of = _grouped(occupants, lambda row: row.unit)

    def place(self, place_id: str) -> Place:
        """The newest row of a place."""
        if place_id not in self.places:
            raise HubError(
                Text(
                    "there is no place '{id}'{hint}",
                    id=place_id,
                    hint=suggestion(place_id, self.places),
                )
            )
        return self.places[place_id][-1]

    def place_on(self, place_id: str, day: date) -> Place | None:
        """The row in force on a day; None before the place's first."""
        for row in reversed(self.places[place_id]):
            if row.valid_from is None or row.valid_from <= day:
                return row
        return None

    def place_near(self, place_id: str, day: date) -> Place:
        """The row in force on a day, or else the place's first."""
        return self.place_on(place_id, day) or self.places[place_id][0]

    def building(self, building_id: str) -> Place:
        """A building's newest row. Raises HubError unless the place is a building."""
        buildings = [row.id for row in self._children.get("", [])]
        if building_id not in buildings:
            raise HubError(
                Text(
                    "there is no building '{id}'{hint}",
                    id=building_id,
                    hint=suggestion(building_id, buildings),
                )
            )
        return self.place(building_id)

    def buildings(self) -> list[Place]:
        return [rows[-1] for rows in self.places.values() if rows[-1].kind == "building"]

    @cached_property
    def outdoor_sensors(self) -> frozenset[str]:
        """The ids of the meters that any of the buildings ever names as its outdoor sensor."""
        rows = self._children.get("", [])
        return frozenset(name for row in rows for name in (row.outdoor, row.outdoor_backup) if name)

    def lineage(self, place_id: str, day: date = date.max) -> list[Place]:
        """The place, its parent and so on up to its building, as they stand on a day."""
        chain = [self.place_near(place_id, day)]
        while (parent := chain[-1].parent) is not None:
            chain.append(self.place_near(parent, day))
        return chain

    def building_of(self, place_id: str) -> Place:
        """The building that a place is in."""
        if place_id not in self._buildings:
            self._buildings[place_id] = self.lineage(place_id)[-1]
        return self._buildings[place_id]

    def zone(self, place_id: str) -> ZoneInfo:
        """The time zone of a place's building."""
        return ZoneInfo(self.building_of(place_id).timezone or DEFAULT_TIMEZONE)

    def below(self, place_id: str, day: date) -> list[Place]:
        """The place and all under it on a day, parents first."""
        found = [row] if (row := self.place_on(place_id, day)) else []
        for parent in found:
            children = self._children.get(parent.id, [])
            found += [child for child in children if self.place_on(child.id, day) is child]
        return found

    def ever_below(self, place_id: str) -> list[str]:
        """The ids of the place and of all that are under it at any time."""
        found, seen = [place_id], {place_id}
        for parent in found:
            for child in self._children.get(parent, []):
                if child.id not in seen:
                    seen.add(child.id)
                    found.append(child.id)
        return found

    def row_spans(self, place_id: str, period: Period) -> list[Period]:
        """The period, cut wherever the place itself gets a new row."""
        return period.cut_at([row.valid_from for row in self.places[place_id] if row.valid_from])

    def unchanged_spans(self, place_id: str, period: Period) -> list[Period]:
        """The period, cut wherever the place or one under it gets a new row."""
        rows = [row for below in self.ever_below(place_id) for row in self.places[below]]
        return period.cut_at({row.valid_from for row in rows if row.valid_from})

    def meter(self, meter_id: str) -> Meter:
        """The newest placement of a meter."""
        return self.placements(meter_id)[-1]

    def placements(self, meter_id: str) -> list[Meter]:
        """A meter's rows, oldest first. Raises HubError for an unknown id."""
        if meter_id not in self.meters:
            raise HubError(
                Text(
                    "there is no meter '{id}'{hint}",
                    id=meter_id,
                    hint=suggestion(meter_id, self.meters),
                )
            )
        return self.meters[meter_id]

    def meters_at(self, place_id: str) -> list[Meter]:
        """Every placement at this very place, past ones too."""
        return self._meters_at.get(place_id, [])

    def meters_below(self, place_id: str, day: date) -> list[Meter]:
        """Every placement, past ones too, at the places that are under this one on a day."""
        return [meter for place in self.below(place_id, day) for meter in self.meters_at(place.id)]

    def stays(
        self, unit_id: str, period: Period, role: OccupantRole | None = None
    ) -> Iterator[tuple[Occupant, Period]]:
        """A unit's people, or those of one role, each with their days within the period."""
        for row in self._occupants_of.get(unit_id, []):
            if role in (None, row.role):
                later = [other.first_day for other in self.occupants[row.id]]
                ends = [day - ONE_DAY for day in later if day > row.first_day]
                if days := period.clipped(row.first_day, min([*ends, row.last_day or date.max])):
                    yield row, days

    def occupancy(self, unit_id: str, period: Period) -> Iterator[tuple[Occupant, Period]]:
        """Who pays for a unit on which days of the period: its payers, and between them owners."""
        paid = list(self.stays(unit_id, period, "payer"))
        yield from paid
        for row, owned in self.stays(unit_id, period, "owner"):
            for days in owned.cut_at(_edges(paid)):
                if not any(days.first in held for _, held in paid):
                    yield row, days

    def households(self, unit_id: str, period: Period) -> list[Household]:
        """The period, cut wherever a unit's payer or residents change."""
        # Where nobody entered the day on which one left, the next one's first day holds.
        paid = sorted(self.occupancy(unit_id, period), key=lambda pair: pair[0].first_day)
        living = list(self.stays(unit_id, period, "resident"))
        return [
            Household(
                days,
                next((row for row, held in reversed(paid) if days.first in held), None),
                tuple(row for row, held in living if days.first in held),
            )
            for days in period.cut_at(_edges([*paid, *living]))
        ]

    def billed_to(self, occupant_id: str, day: date) -> str:
        """The id on an occupant's statement for a period that ends on a day."""
        row = self.occupant_near(occupant_id, day)
        return (row and row.billed_with) or occupant_id

    def occupant_near(self, occupant_id: str, day: date) -> Occupant | None:
        """An occupant's last row to begin by a day, or else their first. None for `UNIT:owner`."""
        rows = self.occupants.get(occupant_id, [])
        return next((row for row in reversed(rows) if row.first_day <= day), next(iter(rows), None))


def _edges(stays: Iterable[tuple[Occupant, Period]]) -> set[date]:
    return {day for _, days in stays for day in (days.first, days.last + ONE_DAY)}


def _grouped(rows: Iterable[T], key: Callable[[T], str]) -> dict[str, list[T]]:
    groups: defaultdict[str, list[T]] = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(groups)
