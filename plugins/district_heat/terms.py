"""The supplier's general terms. These are the usual ones in Prague; `[terms]` changes any."""

from decimal import Decimal
from typing import Annotated

from pydantic import AfterValidator, Field

from hub import Settings, Text


def _without_repeats(months: tuple[int, ...]) -> tuple[int, ...]:
    if len(set(months)) != len(months):
        raise ValueError(Text("a month is there twice"))
    return months


Amount = Annotated[Decimal, Field(ge=0, lt=10**12, decimal_places=9)]
Positive = Annotated[Amount, Field(gt=0)]
Percent = Annotated[Amount, Field(le=100)]
Celsius = Annotated[Decimal, Field(ge=-60, le=200, decimal_places=9)]
Months = Annotated[
    tuple[Annotated[int, Field(ge=1, le=12, strict=True)], ...],
    Field(min_length=1),
    AfterValidator(_without_repeats),
]


class Terms(Settings):
    band_a_gj: Positive = Decimal(1800)
    band_a_kw: Positive = Decimal(340)
    band_b_gj: Positive = Decimal(12000)
    band_b_kw: Positive = Decimal(2220)

    instalment_months: Months = (1, 2, 3, 4, 5, 10, 11, 12)
    """When heating and mixed supply pay the yearly price. Hot water pays it every month."""

    peak_months: Months = (1, 2, 12)
    """When the peak of heating and mixed supply counts. That of hot water always does."""

    hours_after_fault: Amount = Field(default=Decimal(5), le=1000)
    most_overrun_factor: Positive = Decimal(3)

    diagram_indoor: Celsius = Decimal(20)
    diagram_tolerance: Positive = Field(default=Decimal("1.10"), ge=1)

    warm_return_percent: Percent = Decimal(20)
    water_gj_per_tonne_kelvin: Positive = Decimal("0.0041868")
    most_condensate_mj_per_m3: Positive = Decimal(170)

    design_outdoor: Celsius = Decimal(-12)
    no_history_factor: Positive = Decimal("0.8")
    rebilling_months: int = Field(default=3, ge=1, le=12)

    month_advance_percent: Percent = Decimal(75)
    least_month_advance: Amount = Decimal(5000)
    year_advance_percent: Percent = Decimal(9)
    least_year_advance: Amount = Decimal(7000)
