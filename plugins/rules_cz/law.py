"""The law in force for a billing period. Its figures and their sources are in law.toml."""

import tomllib
from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from hub import HubError, Period, Text

ONE_DAY = timedelta(days=1)


class ClassShare(TypedDict):
    classes: str
    ratio_up_to: NotRequired[Fraction]
    percent: int


@dataclass(frozen=True, slots=True)
class Law:
    since: date
    decree: str
    act: str
    longest_period_months: int
    basic_range: list[int]
    basic_shift: int
    basic_by_class: list[ClassShare]
    limits: list[int]
    resplit: bool
    hot_water_basic: int
    penalty_multiple: int
    penalty_outside_average: bool
    combined_hot_water: int
    combined_default_for: list[str]
    month_percent: list[int]
    months_replace_heating_days: bool
    use_coefficients: list[Fraction]
    wall_coefficients: list[Fraction]
    pipe_factor: int
    indoor_temperature: int
    guide_figures: dict[str, int]
    shared_heating_basic: int
    shared_hot_water_basic: int
    shared_tolerance: Fraction
    shared_late_multiple: Fraction
    delivery_months: int
    settlement_months: int
    objection_days: int
    answer_days: int
    documents_months: int
    postal_days: int
    holidays: list[str]
    easter_holidays: list[int]
    silence_is_consent: bool
    full_statement: bool
    compares_corrected: bool
    shows_mwh: bool

    @property
    def citation(self) -> Text:
        return Text(
            "Allocated under the Act ({act}) and the decree ({decree}).",
            act=self.act,
            decree=self.decree,
        )


@cache
def versions() -> list[Law]:
    text = Path(__file__).with_name("law.toml").read_text(encoding="utf-8")
    values: dict[str, Any] = {}
    found = []
    for entry in tomllib.loads(text, parse_float=Fraction)["law"]:
        values |= entry
        found.append(Law(**values))
    return found


def law_on(day: date) -> Law:
    begun = [law for law in versions() if law.since <= day]
    if not begun:
        cause = Text(
            "decree 269/2015 Sb. covers periods that began on {day} or later (§ 7); earlier ones"
            " fall under 372/2001 Sb., which the hub does not have",
            day=versions()[0].since,
        )
        raise HubError(cause, field="from")
    return begun[-1]


def law_for(period: Period) -> Law:
    law = law_on(period.first)
    if period.last >= (too_late := months_later(period.first, law.longest_period_months)):
        raise HubError(
            Text(
                "a billing period is at most {months} months (Act 67/2013 Sb., § 2), so one that"
                " starts on {first} ends by {last}",
                months=law.longest_period_months,
                first=period.first,
                last=too_late - ONE_DAY,
            ),
            field="to",
        )
    return law


def months_later(day: date, months: int) -> date:
    """The same day of another month, or the next month's first if it has no such day."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    moved = date(year, month + 1, 1) + timedelta(day.day - 1)
    return moved if moved.day == day.day else moved.replace(day=1)
