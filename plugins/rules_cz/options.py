"""What a plan and hub.toml may set. Where the law is silent or ambiguous, the choice is here.

The marks on the options make the portal's forms, and say what next year's plan leaves out.
"""

from collections.abc import Mapping
from decimal import Decimal
from itertools import combinations
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from hub import (
    ONE_BUILDING,
    ONE_PERIOD,
    FieldName,
    FormField,
    OptionError,
    PlanId,
    PlanNumber,
    Settings,
    Text,
)

from . import forms

Percent = Annotated[PlanNumber, Field(ge=0, le=100)]
Amount = Annotated[PlanNumber, Field(ge=0)]
Positive = Annotated[PlanNumber, Field(gt=0)]
Wording = Annotated[str, Field(min_length=1, max_length=4000)]


def setting(name: str) -> FieldName:
    return FieldName(name, f"`{name}`")


BASIC_PERCENT = FieldName("basic_percent", "basic_percent")


def refuse_flats_listed_twice(lists: Mapping[str, set[str]]) -> None:
    for (one, these), (other, those) in combinations(lists.items(), 2):
        if both := these & those:
            cause = Text(
                "flat {id} is both {one} and {other}, but can be in only one of these lists",
                id=min(both),
                one=setting(one),
                other=setting(other),
            )
            raise OptionError(other, cause)


class NoticeSettings(Settings):
    advice_centre: Wording | None = None
    """The contact details of an EKIS energy advice centre, for plans that name none."""

    advice_notice: Wording | None = None
    """Your own wording of the notice on free advice (annex 5 A)."""

    efficiency_notice: Wording | None = None
    """Your own wording of the links on energy efficiency (annex 5 B)."""

    disputes_notice: Wording | None = None
    """Your own wording of the notice on disputes (annex 5 C)."""

    objections_notice: Wording | None = None
    """Your own wording of the notice on documents and objections."""


class Supplier(Settings):
    """What the heat supplier's bill says, for § 6 h to j."""

    energy_mix: Annotated[Wording | None, FormField(Text("Energy mix"))] = None
    emissions: Annotated[Wording | None, FormField(Text("Yearly greenhouse-gas emissions"))] = None
    network_performance: Annotated[
        Wording | None, FormField(Text("Energy performance of the heat network"))
    ] = None
    renewable_percent: Annotated[Percent | None, FormField(Text("Renewable share"), unit="%")] = (
        None
    )
    taxes: Annotated[Wording | None, FormField(Text("Taxes and fees in the price"))] = None


class SharedSupply(Settings):
    late: Annotated[list[PlanId], forms.LATE, ONE_PERIOD] = Field(default_factory=list)
    delivered: Annotated[Positive | None, forms.DELIVERED, ONE_PERIOD] = None
    excess_of: Annotated[Literal["delivered", "readings"], forms.EXCESS_OF] = "delivered"


class Weather(Settings):
    now: Annotated[Positive, FormField(Text("In this period"))]
    before: Annotated[Positive, FormField(Text("In the period before"))]


def _average(value: object) -> object:
    if isinstance(value, str) and value not in ("unread_period", "current_period"):
        raise ValueError(Text('it should be a number, "unread_period" or "current_period"'))
    return value


Average = Annotated[
    Amount | Literal["unread_period", "current_period"], BeforeValidator(_average), forms.AVERAGE
]
Switch = BeforeValidator(lambda on: ({} if on else None) if isinstance(on, bool) else on)


class CommonOptions(Settings):
    basic_percent: Percent | None = None
    refused: Annotated[list[PlanId], forms.REFUSED, ONE_PERIOD] = Field(default_factory=list)
    unfitted: Annotated[list[PlanId], forms.UNFITTED] = Field(default_factory=list)
    disconnected: Annotated[list[PlanId], forms.DISCONNECTED] = Field(default_factory=list)
    resumed: Annotated[dict[str, Average], forms.RESUMED, ONE_PERIOD] = Field(default_factory=dict)
    advice_centre: Annotated[Wording | None, forms.OTHER_ADVICE_CENTRE] = None
    supplier: Annotated[Supplier, forms.SUPPLIER, ONE_PERIOD] = Supplier()
    shared_supply: Annotated[SharedSupply | None, Switch, forms.SHARED_SUPPLY, ONE_BUILDING] = None

    penalty_wording: Annotated[Literal["period_start", "from_2023"], forms.PENALTY_WORDING] = (
        "period_start"
    )
    penalty_average: Annotated[Literal["others", "unit"], forms.PENALTY_AVERAGE] = "others"
    first_out: Annotated[Literal["unfitted", "refused"], forms.FIRST_OUT] = "unfitted"
    zero_readings: Annotated[Literal["area", "refuse"], forms.ZERO_READINGS] = "area"
    unread_change: Annotated[Literal["estimate", "last_reading"], forms.UNREAD_CHANGE] = "estimate"

    @model_validator(mode="after")
    def _one_list_each(self) -> Self:
        names = ("refused", "unfitted", "disconnected", "resumed")
        refuse_flats_listed_twice({name: set(getattr(self, name)) for name in names})
        return self


class _BuildingClass(Settings):
    """A base of its own, so that it comes first in the form."""

    uem_class: Annotated[
        Literal["A", "B", "C", "D", "E", "F", "G"] | None, forms.UEM_CLASS, ONE_BUILDING
    ] = None


class HeatingOptions(CommonOptions, _BuildingClass):
    basic_percent: Annotated[Percent | None, forms.HEATING_BASIC] = None
    advice_centre: Annotated[Wording | None, forms.ADVICE_CENTRE] = None
    uem_ratio: Annotated[Positive | None, forms.UEM_RATIO, ONE_BUILDING] = None
    basic_percent_2023: Annotated[Percent | None, forms.BASIC_PERCENT_2023, ONE_BUILDING] = None
    season_temperature: Annotated[
        Annotated[PlanNumber, Field(ge=-20, le=15)] | None, forms.SEASON_TEMPERATURE
    ] = None
    degree_days: Annotated[Weather | None, forms.DEGREE_DAYS, ONE_PERIOD] = None
    previous_units: Annotated[dict[str, Amount], forms.PREVIOUS_UNITS, ONE_PERIOD] = Field(
        default_factory=dict
    )

    areas: Annotated[Literal["auto", "rooms", "floor"], forms.AREAS] = "auto"
    five_walls: Annotated[PlanNumber, Field(ge=Decimal("0.75"), le=1), forms.FIVE_WALLS] = Decimal(
        "0.75"
    )
    basic_shift: Annotated[Literal["beyond_range", "within_range"], forms.BASIC_SHIFT] = (
        "beyond_range"
    )
    limit_method: Annotated[Literal["resplit", "split_once"] | None, forms.LIMIT_METHOD] = None
    pinning: Annotated[
        Literal["together", "lower_first", "upper_first", "released"], forms.PINNING
    ] = "together"
    limit_fallback: Annotated[Literal["one_price", "refuse"], forms.LIMIT_FALLBACK] = "one_price"
    limit_average: Annotated[Literal["all", "measured"], forms.LIMIT_AVERAGE] = "all"
    limits_for: Annotated[Literal["flat", "payer"], forms.LIMITS_FOR] = "flat"
    penalty_cap: Annotated[Literal["none", "upper_limit"], forms.PENALTY_CAP] = "none"
    climate: Annotated[Literal["measured", "annex_3"], forms.CLIMATE] = "measured"
    part_months: Annotated[Literal["by_days", "whole"], forms.PART_MONTHS] = "by_days"


class HotWaterOptions(CommonOptions):
    basic_percent: Annotated[Percent | None, forms.HOT_WATER_BASIC] = None
    common_rooms: Annotated[dict[str, Amount], forms.COMMON_ROOMS, ONE_PERIOD] = Field(
        default_factory=dict
    )


class WaterHeatingOptions(HotWaterOptions):
    """Of a combined cost, which is always heat and never the water itself."""

    basic_percent: Annotated[Percent | None, FormField(hidden=True)] = None


class ColdWaterOptions(Settings):
    fittings: Annotated[Literal["hot_water", "cold_only", "tap_outside"], forms.FITTINGS] = (
        "hot_water"
    )
    guide_figure: Annotated[Positive | None, forms.GUIDE_FIGURE] = None


class OffSeason(Settings):
    quantity: Annotated[Positive, FormField(Text("Heat used"), hint=Text("In the cost's unit."))]
    days: Annotated[int, FormField(Text("In how many days"))] = Field(gt=0, le=366)


class CombinedOptions(Settings):
    hot_water_key: Annotated[Literal["hot_water", "persons", "area"], forms.HOT_WATER_KEY] = (
        "hot_water"
    )
    source: Annotated[Literal["boiler", "substation"], forms.SOURCE] = "boiler"
    hot_water_percent: Annotated[Percent | None, forms.HOT_WATER_PERCENT, ONE_BUILDING] = None
    off_season: Annotated[OffSeason | None, forms.OFF_SEASON, ONE_PERIOD] = None
    heating: Annotated[HeatingOptions, FormField(Text("Heating"))] = HeatingOptions()
    hot_water: Annotated[WaterHeatingOptions, FormField(Text("Hot water"))] = WaterHeatingOptions()


class PluginSettings(NoticeSettings):
    mail_monthly: bool = False
    """Whether `cemhub serve` mails each occupant the monthly information."""

    monthly_since: int | None = Field(default=None, ge=1, le=12)
    """The billing year's first month, if the monthly information is to give totals to date."""
