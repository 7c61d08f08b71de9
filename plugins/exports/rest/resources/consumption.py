"""Consumption, degree-days and the water balance."""

from collections.abc import Callable
from datetime import datetime
from typing import Any, Literal, Self

from pydantic import model_validator

from hub import EVERY_ROLE, STAFF, Access, HttpError, PartlyDamaged

from ..endpoints import Resource
from ..pagination import as_json
from ..schemas import Ask, Days, Finding, Id, Json, Medium, Shape

resource = Resource("Consumption")

MAX_DAYS_BY_HOUR = 366
MAX_DEGREE_DAYS = 1100


class Doubts(Shape):
    estimated: bool = False
    partial: bool = False
    """Incomplete: a meter is unknown here, or has no reading near the start or the end."""
    damaged: bool = False
    """The value is unknown because readings are damaged. A warning names the meter and month."""


class Details(Doubts):
    mean: float | None = None
    """Of a sensor, as are `min` and `max`."""
    min: float | None = None
    max: float | None = None
    seconds_on: float | None = None
    """Of a contact, as is `switches`."""
    switches: int | None = None


class Step(Details):
    start: datetime
    end: datetime
    value: float | None
    """Null where it is unknown."""


class Consumption(Details):
    unit: str
    total: float | None
    rows: list[Step]
    warnings: list[Finding]


class Balance(Doubts):
    main: float | None
    subs: float | None
    difference: float | None
    percent: float | None
    """Null where it is `partial`."""


class BalanceStep(Balance):
    start: datetime
    end: datetime


class WaterBalance(Balance):
    unit: str
    rows: list[BalanceStep]
    warnings: list[Finding]


class Weighted(Shape):
    pds: float
    """Degree-days, weighted by volume and coefficients."""
    estimated: bool = False


class RoomDegreeDays(Weighted):
    ds: float


class DegreeDays(Shape):
    heating_days: int
    rooms: dict[str, RoomDegreeDays]
    units: dict[str, Weighted]
    places: dict[str, Weighted]
    warnings: list[Finding]


class Steps(Days, Ask):
    by: Literal["hour", "day", "month"] | None = None
    """Adds a row for each step. By the hour, the range is at most 366 days."""
    interpolate: bool = False
    """Share use between readings in proportion to time."""

    @model_validator(mode="after")
    def _few_enough(self) -> Self:
        if self.by == "hour" and len(self.period) > MAX_DAYS_BY_HOUR:
            raise ValueError(f"by the hour, the range is at most {MAX_DAYS_BY_HOUR} days")
        return self


class OfMeter(Steps):
    meter: Id


class OfPlace(Steps):
    place: Id
    medium: Medium


class OfWater(Steps):
    place: Id
    medium: Literal["cold_water", "hot_water"] = "cold_water"


class OfBuilding(Days, Ask):
    building: Id


def _marked(compute: Callable[..., Any], ask: Steps, *subject: str) -> Json:
    """Where readings are damaged, its rows and its warnings say so."""
    try:
        return as_json(compute(*subject, ask.period, ask.by, interpolate=ask.interpolate))
    except PartlyDamaged as damaged:
        return as_json(damaged.partial)


@resource.on("GET /meters/{meter}/consumption", EVERY_ROLE, Consumption)
def get_meter_consumption(access: Access, ask: OfMeter) -> Json:
    """What a meter measured; of a sensor, its mean and extremes."""
    view = access.holding("meter", ask.meter)
    return _marked(view.consumption, ask, ask.meter)


@resource.on("GET /places/{place}/consumption", EVERY_ROLE, Consumption, heavy=True, cost=2)
def get_place_consumption(access: Access, ask: OfPlace) -> Json:
    """The sum of the sub-meters at and below a place."""
    return _marked(access.holding("place", ask.place).place_consumption, ask, ask.place, ask.medium)


@resource.on("GET /places/{place}/water-balance", STAFF, WaterBalance, heavy=True, cost=5)
def get_water_balance(access: Access, ask: OfWater) -> Json:
    """A place's main meters against the sum of its sub-meters."""
    return _marked(access.holding("place", ask.place).water_balance, ask, ask.place, ask.medium)


@resource.on("GET /buildings/{building}/degree-days", EVERY_ROLE, DegreeDays, heavy=True, cost=10)
def get_degree_days(access: Access, ask: OfBuilding) -> Json:
    """The degree-days of rooms and flats.

    The range is at most 1,100 days. An occupant gets their own rooms, on their own days.
    """
    view = access.building(ask.building)
    if len(ask.period) > MAX_DEGREE_DAYS:
        raise HttpError(400, f"the range of degree-days is at most {MAX_DEGREE_DAYS} days")
    return view.degree_days(ask.period).as_json()
