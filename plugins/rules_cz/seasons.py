"""How much of a period's heating falls on some of its days, § 5(5) and (6)."""

from calendar import monthrange
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from hub import Charge, Period, Text

from .law import Law
from .options import HeatingOptions
from .recipients import total
from .warnings import warn

CALENDAR_DAYS = Text("calendar days")


@dataclass(frozen=True, slots=True)
class Scale:
    """Something that days can be weighed by."""

    name: Text
    of: Callable[[Period], Fraction]


BY_DAYS = Scale(CALENDAR_DAYS, lambda days: Fraction(len(days)))


class Seasons:
    def __init__(
        self, charge: Charge, law: Law, options: HeatingOptions, notes: list[Text]
    ) -> None:
        self._charge = charge
        self._law = law
        self._options = options
        self._notes = notes

    def for_basic(self, unit_id: str) -> Scale:
        basis = self._charge.basis
        climate = basis.climate(unit_id)
        if known := climate.heating_days(basis.period):
            basis.warn(*climate.findings)
            return Scale(Text("heating days"), lambda d: Fraction(climate.heating_days(d) or 0))
        if known is None and not self._law.months_replace_heating_days:
            text = Text(
                "The heating days are not known, so annex 3 stands in for them, which § 5(6)"
                " allows only since 376/2021 Sb. Import the table heating_days."
            )
            warn(self._charge, "cz-heating-days-unknown", text)
        return self._months(basis.period)

    def for_consumption(self, unit_id: str, whole: Period) -> Scale:
        """The scale that divides consumption at a change of payer without a reading."""
        climate = self._charge.basis.climate(unit_id)
        indoor = Fraction(self._law.indoor_temperature)
        if self._options.climate == "measured" and climate.degree_days(whole, indoor):
            name = Text("degree-days")
            scale = Scale(name, lambda days: climate.degree_days(days, indoor) or Fraction(0))
        else:
            scale = self._months(whole)
        choice = Text("Heat not read at a change of payer is divided by {scale}.", scale=scale.name)
        self._notes.append(choice)
        return scale

    def _months(self, whole: Period) -> Scale:
        if not self._month_percent(whole):
            return BY_DAYS
        choice = (
            Text("A month of annex 3 is divided by its days.")
            if self._options.part_months == "by_days"
            else Text("A month of annex 3 goes whole to whoever has the flat when it begins.")
        )
        self._notes.append(choice)
        return Scale(Text("the monthly percentages of annex 3"), self._month_percent)

    def _month_percent(self, days: Period) -> Fraction:
        if self._options.part_months == "by_days":
            months = days.months()
        else:
            months = [month for month in self._charge.basis.period.months() if month.first in days]
        return total(
            Fraction(
                self._law.month_percent[month.first.month - 1] * len(month),
                monthrange(month.first.year, month.first.month)[1],
            )
            for month in months
        )
