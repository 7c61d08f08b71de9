"""A heat supply contract for one calendar year, as its TOML file gives it."""

from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal, Self, TypeAlias, get_args

from pydantic import BeforeValidator, Field, model_validator

from hub import HubError, OptionError, Period, Settings, Text

from .terms import Amount, Celsius, Percent, Positive, Terms

MonthName = Literal[
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"
]
MONTH_NAMES: tuple[MonthName, ...] = get_args(MonthName)
Kind = Literal["heating", "mixed", "hot_water"]
KINDS: tuple[Kind, ...] = get_args(Kind)


def _time_of_day(moment: object) -> object:
    if not isinstance(moment, datetime) and ":" not in str(moment):
        raise ValueError(Text("it needs a day and a time, such as 2025-01-20 06:30:00"))
    return moment


Monthly: TypeAlias = dict[MonthName, Amount]
Day = Annotated[date, Field(gt=date(1970, 1, 1), lt=date(2190, 1, 1))]
Moment = Annotated[datetime, BeforeValidator(_time_of_day)]
Hours = Annotated[Amount, Field(le=24)]
Meters = Annotated[list[str], Field(default_factory=list, max_length=20)]


def name_of(month: Period) -> MonthName:
    return MONTH_NAMES[month.first.month - 1]


def month_id(month: Period) -> str:
    return f"{month.first:%Y-%m}"


class Prices(Settings):
    """Before VAT."""

    first: Day = Field(alias="from")
    band: Literal["A", "B", "C"] | None = None
    vat_percent: Percent
    per_gj: Amount | None = None
    hot_water_per_gj: Amount | None = None
    per_agreed_kw: Amount | None = None
    per_agreed_gj: Amount | None = None
    make_up_water_per_tonne: Amount | None = None
    lost_condensate_per_tonne: Amount | None = None

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.first.day != 1:
            cause = Text("heat is billed by months, so prices start on the first of one")
            raise OptionError("from", cause)
        if 0 < self.vat_percent < 1:
            cause = Text("`vat_percent` is in per cent: write 12, not 0.12")
            raise OptionError("vat_percent", cause)
        return self

    def of(self, name: str) -> Decimal:
        price: Decimal | None = getattr(self, name)
        if price is None:
            cause = Text("the prices from {day} need `{name}`", day=self.first, name=name)
            raise HubError(cause, field=name)
        return price


class Sample(Settings):
    """A time when the meter worked. Figures that are not given are measured over its days."""

    first: Day | None = Field(default=None, alias="from")
    last: Day | None = Field(default=None, alias="to")
    daily_gj: Amount | None = None
    outdoor: Celsius | None = None

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if bool(self.first) != bool(self.last) or (self.daily_gj is None and not self.first):
            raise OptionError("daily_gj", Text("it needs `from` and `to`, or `daily_gj`"))
        if self.first and self.last and self.last < self.first:
            raise OptionError("to", Text("`to` is before `from`"))
        return self

    @property
    def days(self) -> Period | None:
        return Period(self.first, self.last) if self.first and self.last else None


class MeterFailure(Settings):
    first: Day = Field(alias="from")
    last: Day = Field(alias="to")
    indoor: Celsius = Decimal(20)
    outdoor: Celsius | None = None
    later_daily_gj: Amount | None = None
    similar: Sample | None = None
    summer: Sample | None = None

    @property
    def days(self) -> Period:
        return Period(self.first, self.last)


class Supply(Settings):
    meters: Meters
    central: bool = False
    agreed_kw: Positive | None = None
    agreed_gj: Positive | None = None
    proposed_gj: Positive | None = None
    diagram_gj: Monthly | None = None
    drawn_gj: Monthly = Field(default_factory=dict)
    peak_kw: Monthly = Field(default_factory=dict)
    return_meter: str | None = None
    return_limit: Celsius | None = None
    too_warm_gj: Monthly = Field(default_factory=dict)
    connected_mw: Positive | None = None
    heating_mw: Positive | None = None
    heating_hours: Hours | None = None
    hot_water_hours: Hours | None = None
    failures: list[MeterFailure] = Field(
        default_factory=list, alias="meter_failure", max_length=100
    )

    @property
    def agreed(self) -> Decimal | None:
        return self.agreed_kw or self.agreed_gj

    @property
    def diagram_is_checked(self) -> bool:
        return bool(self.agreed_gj and self.proposed_gj and self.agreed_gj < self.proposed_gj)


class Fault(Settings):
    """A fault of the supply. Heating up after it is not held against the customer."""

    start: Moment = Field(alias="from")
    end: Moment = Field(alias="to")


class Weather(Settings):
    reference_outdoor: Celsius
    reference_heating_days: int = Field(ge=1, le=366)
    outdoor: Celsius | None = None
    heating_days: int | None = Field(default=None, ge=1, le=366)


class MakeUpWater(Settings):
    meters: Meters
    tonnes: Monthly = Field(default_factory=dict)
    kelvins: Amount = Field(le=200)


class Condensate(Settings):
    meters: Meters
    returned_m3: Monthly = Field(default_factory=dict)
    lost_tonnes: Monthly = Field(default_factory=dict)
    mj_per_m3: Amount | None = None


class Advances(Settings):
    by: Literal["month", "year"]
    paid: Monthly = Field(default_factory=dict)


class Contract(Settings):
    name: str = Field(min_length=1)
    year: int = Field(ge=1971, le=2180)
    currency: str = Field(default="CZK", pattern="^[A-Z]{3}$")
    building: str | None = None
    prices: list[Prices] = Field(min_length=1, max_length=500)
    heating: Supply | None = None
    mixed: Supply | None = None
    hot_water: Supply | None = None
    faults: list[Fault] = Field(default_factory=list, alias="fault", max_length=1000)
    weather: Weather | None = None
    make_up_water: MakeUpWater | None = None
    condensate: Condensate | None = None
    advances: Advances | None = None
    terms: Terms = Terms()

    @cached_property
    def supplies(self) -> dict[Kind, Supply]:
        """The contract's supplies.

        The first is the main one, which bears what belongs to no supply alone.
        """
        return {kind: supply for kind in KINDS if (supply := getattr(self, kind))}

    @property
    def days(self) -> Period:
        return Period(date(self.year, 1, 1), date(self.year, 12, 31))

    @property
    def agreed_kw(self) -> Decimal:
        return Decimal(sum(supply.agreed_kw or 0 for supply in self.supplies.values()))

    @property
    def band(self) -> str | None:
        """The price band, or None where nothing is agreed, as for hot water made centrally."""
        terms = self.terms
        agreed = sum(supply.agreed or 0 for supply in self.supplies.values())
        if self.agreed_kw:
            limits = {"A": terms.band_a_kw, "B": terms.band_b_kw}
        else:
            limits = {"A": terms.band_a_gj, "B": terms.band_b_gj}
        return next((b for b, most in limits.items() if agreed <= most), "C") if agreed else None

    def prices_in(self, month: Period) -> Prices:
        band = self.band
        begun = [
            row for row in self.prices if row.first <= month.first and row.band in (band, None)
        ]
        if not begun:
            cause = Text(
                "there are no prices for {month}{band}",
                month=month_id(month),
                band=Text(" in band {band}", band=band) if band else "",
            )
            raise HubError(cause, field="prices")
        return max(begun, key=lambda row: (row.first, row.band is not None))

    def peak_counts(self, kind: Kind, month: Period) -> bool:
        if not self.agreed_kw or self.supplies[kind].central:
            return False
        return kind == "hot_water" or month.first.month in self.terms.peak_months
