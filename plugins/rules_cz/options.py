"""What a plan and hub.toml may set. Where the law is silent or ambiguous, the choice is here."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from hub import PlanId, PlanNumber, Settings

Percent = Annotated[PlanNumber, Field(ge=0, le=100)]
Amount = Annotated[PlanNumber, Field(ge=0)]
Positive = Annotated[PlanNumber, Field(gt=0)]
Wording = Annotated[str, Field(min_length=1, max_length=4000)]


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

    energy_mix: Wording | None = None
    emissions: Wording | None = None
    network_performance: Wording | None = None
    renewable_percent: Percent | None = None
    taxes: Wording | None = None


class SharedSupply(Settings):
    late: list[PlanId] = Field(default_factory=list)
    delivered: Positive | None = None
    excess_of: Literal["delivered", "readings"] = "delivered"


class Weather(Settings):
    now: Positive
    before: Positive


def _average(value: object) -> object:
    if isinstance(value, str) and value not in ("unread_period", "current_period"):
        raise ValueError('it should be a number, "unread_period" or "current_period"')
    return value


Average = Annotated[Amount | Literal["unread_period", "current_period"], BeforeValidator(_average)]
Switch = BeforeValidator(lambda on: ({} if on else None) if isinstance(on, bool) else on)


class CommonOptions(Settings):
    basic_percent: Percent | None = None
    refused: list[PlanId] = Field(default_factory=list)
    unfitted: list[PlanId] = Field(default_factory=list)
    disconnected: list[PlanId] = Field(default_factory=list)
    resumed: dict[str, Average] = Field(default_factory=dict)
    shared_supply: Annotated[SharedSupply | None, Switch] = None
    advice_centre: Wording | None = None
    supplier: Supplier = Supplier()

    penalty_wording: Literal["period_start", "from_2023"] = "period_start"
    penalty_average: Literal["others", "unit"] = "others"
    first_out: Literal["unfitted", "refused"] = "unfitted"
    zero_readings: Literal["area", "refuse"] = "area"
    unread_change: Literal["estimate", "last_reading"] = "estimate"


class HeatingOptions(CommonOptions):
    uem_class: Literal["A", "B", "C", "D", "E", "F", "G"] | None = None
    uem_ratio: Positive | None = None
    basic_percent_2023: Percent | None = None
    season_temperature: Annotated[PlanNumber, Field(ge=-20, le=15)] | None = None
    previous_units: dict[str, Amount] = Field(default_factory=dict)
    degree_days: Weather | None = None

    areas: Literal["auto", "rooms", "floor"] = "auto"
    five_walls: Annotated[PlanNumber, Field(ge=Decimal("0.75"), le=1)] = Decimal("0.75")
    basic_shift: Literal["beyond_range", "within_range"] = "beyond_range"
    limit_method: Literal["resplit", "split_once"] | None = None
    pinning: Literal["together", "lower_first", "upper_first", "released"] = "together"
    limit_fallback: Literal["one_price", "refuse"] = "one_price"
    limit_average: Literal["all", "measured"] = "all"
    limits_for: Literal["flat", "payer"] = "flat"
    penalty_cap: Literal["none", "upper_limit"] = "none"
    climate: Literal["measured", "annex_3"] = "measured"
    part_months: Literal["by_days", "whole"] = "by_days"


class HotWaterOptions(CommonOptions):
    common_rooms: dict[str, Amount] = Field(default_factory=dict)


class ColdWaterOptions(Settings):
    fittings: Literal["hot_water", "cold_only", "tap_outside"] = "hot_water"
    guide_figure: Positive | None = None


class OffSeason(Settings):
    quantity: Positive
    days: int = Field(gt=0, le=366)


class CombinedOptions(Settings):
    source: Literal["boiler", "substation"] = "boiler"
    hot_water_percent: Percent | None = None
    off_season: OffSeason | None = None
    hot_water_key: Literal["hot_water", "persons", "area"] = "hot_water"
    heating: HeatingOptions = HeatingOptions()
    hot_water: HotWaterOptions = HotWaterOptions()


class PluginSettings(NoticeSettings):
    mail_monthly: bool = False
    """Whether `cemhub serve` mails each occupant the monthly information."""

    monthly_since: int | None = Field(default=None, ge=1, le=12)
    """The billing year's first month, if the monthly information is to give totals to date."""
