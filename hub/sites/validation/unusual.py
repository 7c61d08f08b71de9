"""Warnings about values that are allowed, but more likely mistyped.

A warning is a `Fault` with `warning=True`, here or in any other check of a site. A form then asks
before it saves, an import and its preview list it, and the REST API returns it in `warnings`.

To add one, write a `Check` and put it in `CHECKS`. It sees only the rows that a change adds or
alters, and what a stored row of the same id already drew is not asked again.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any

from hub.model.messages import now
from hub.model.meters import Meter
from hub.model.places import Advance, Occupant, Place
from hub.model.site import Site
from hub.model.text import Text
from hub.sites.columns import column
from hub.sites.validation.faults import Fault, Record
from hub.sites.validation.meters import Causes

# Gives the column and the cause of each doubt about one row.
Check = Callable[[Any], Causes]

# The lowest and the highest value that draws no question. Each is wide of any ordinary house.
USUAL_FIGURES = {
    "height": (Decimal("1.5"), Decimal(10)),
    "coef_use": (Decimal("0.2"), Decimal(3)),
    "coef_position": (Decimal("0.2"), Decimal(3)),
    "coef_individual": (Decimal("0.1"), Decimal(10)),
    "unmeasured": (Decimal("0.2"), Decimal(5)),
}
MAX_USUAL_AREA = {"unit": 1000, "room": 500}
MAX_USUAL_PERSONS = 15
MAX_CHARGEABLE_RATIO = Decimal("1.75")
# A slipped decimal point changes a figure ten times.
SLIP_RATIO = 5
# Tables write such a year for "no end".
OPEN_END_YEAR = 2099


def _place_figures(row: Place) -> Causes:
    for name, (low, high) in USUAL_FIGURES.items():
        value = getattr(row, name)
        if isinstance(value, Decimal) and not low <= value <= high:
            cause = Text(
                "{column} is {value}, but is usually between {low} and {high}",
                column=column(name),
                value=value,
                low=low,
                high=high,
            )
            yield name, cause


def _areas(row: Place) -> Causes:
    area, chargeable = row.area, row.chargeable_area
    if area is not None and area > MAX_USUAL_AREA.get(row.kind, area):
        yield "area", _unusually_high("area", area)
    elif area and chargeable:
        # An unheated room or a garage rightly counts for a tenth of its area.
        is_low = row.kind == "unit" and row.used_as == "flat" and chargeable * SLIP_RATIO < area
        if is_low or chargeable > area * MAX_CHARGEABLE_RATIO:
            cause = Text(
                "the chargeable area of {chargeable} m² is far from the floor area of {area} m²",
                chargeable=chargeable,
                area=area,
            )
            yield "chargeable_area", cause


def _persons(row: Occupant) -> Causes:
    if row.persons is not None and row.persons > MAX_USUAL_PERSONS:
        yield "persons", _unusually_high("persons", row.persons)


def _unusually_high(name: str, value: Decimal) -> Text:
    return Text("{column} is {value}, which is unusually high", column=column(name), value=value)


def _year(name: str, attribute: str, *, since: int, years_ahead: int) -> Check:
    """The check that a date is neither before the year `since` nor too far ahead."""

    def check(row: Record) -> Causes:
        if (value := getattr(row, attribute)) is None:
            return
        day = value if isinstance(value, date) else _day_of(value)
        if name == "to" and day.year >= OPEN_END_YEAR:
            return
        if day.year < since or day > _day_of(now()) + timedelta(days=366 * years_ahead):
            cause = Text(
                "{column} is in the year {year}; check that it is not mistyped",
                column=column(name),
                year=str(day.year),
            )
            yield name, cause

    return check


def _negative_advance(row: Advance) -> Causes:
    if row.amount < 0:
        cause = Text(
            "an advance of {amount} for '{occupant}' is negative, which means money paid back to"
            " them",
            amount=row.amount,
            occupant=row.occupant,
        )
        yield "amount", cause


def _day_of(instant: int) -> date:
    # Half a day on, so that a local New Year's midnight keeps its year east of Greenwich.
    return (datetime.fromtimestamp(instant, UTC) + timedelta(hours=12)).date()


CHECKS: dict[type, list[Check]] = {
    Place: [
        _place_figures,
        _areas,
        _year("valid_from", "valid_from", since=1950, years_ahead=1),
    ],
    Meter: [
        _year("installed", "installed", since=1980, years_ahead=1),
        _year("removed", "removed", since=1980, years_ahead=1),
        _year("verified_until", "verified_until", since=1990, years_ahead=17),
    ],
    Occupant: [
        _persons,
        _year("from", "first_day", since=1940, years_ahead=1),
        _year("to", "last_day", since=1990, years_ahead=15),
    ],
    Advance: [
        _negative_advance,
        _year("date", "day", since=2000, years_ahead=3),
    ],
}


def unusual_values(old: Site, new: Site) -> Iterator[Fault]:
    """The warnings about the rows of `new` that `old` lacks."""
    yield from _warnings(old.places, new.places)
    yield from _warnings(old.meters, new.meters)
    yield from _warnings(old.occupants, new.occupants)
    yield from _warnings(old.advances, new.advances)
    yield from _slipped_areas(old, new)


def _warnings(
    old: Mapping[str, Sequence[Record]], new: Mapping[str, Sequence[Record]]
) -> Iterator[Fault]:
    for key, rows in new.items():
        if rows == (stored := old.get(key, ())):
            continue
        known = set(stored)
        asked = {doubt for row in stored if not isinstance(row, Advance) for doubt in _doubts(row)}
        for row in rows:
            if row not in known:
                fresh = (doubt for doubt in _doubts(row) if doubt not in asked)
                yield from (Fault(row, *doubt, warning=True) for doubt in fresh)


def _doubts(row: Record) -> Causes:
    for check in CHECKS[type(row)]:
        yield from check(row)


def _slipped_areas(old: Site, new: Site) -> Iterator[Fault]:
    for key, stored in old.places.items():
        for row in new.places.get(key, ()):
            if row.area is None or any(row.area == other.area for other in stored):
                continue
            before = old.place_near(key, row.valid_from or date.min).area
            if before and not before / SLIP_RATIO < row.area < before * SLIP_RATIO:
                cause = Text(
                    "its floor area changes from {before} m² to {area} m²",
                    before=before,
                    area=row.area,
                )
                yield Fault(row, "area", cause, warning=True)
