"""Where each figure comes from: the contract's file if it is there, else the stored meters."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from hub import Finding, HubError, Period, Text

from .contract import Contract, Kind, Monthly, month_id, name_of
from .formulas import NOTHING, Season, Worked
from .stored import Stored


@dataclass(frozen=True, slots=True)
class Sources:
    contract: Contract
    # None where the contract names no building.
    stored: Stored | None
    findings: list[Finding]

    def warn(self, code: str, subject: str, text: Text) -> None:
        self.findings.append(Finding(code, subject, text))

    def given(self, figures: Monthly, days: Period) -> Decimal | None:
        """The file's figure, if the days are a whole month of the contract's year."""
        return figures.get(name_of(days)) if days in self.contract.days.months() else None

    def quantity(
        self, figures: Monthly, meters: Sequence[str], days: Period, unit: str, setting: str
    ) -> Worked:
        """A given or measured quantity, for days within one month."""
        if (given := self.given(figures, days)) is not None:
            step = Text(
                "{month}: {value} {unit}, as given", month=month_id(days), value=given, unit=unit
            )
            return Worked(Fraction(given), (step,))
        if not meters or not self.stored:
            cause = Text(
                "{setting} has no figure for {days}, and no `meters` are named",
                setting=setting,
                days=_named(days),
            )
            raise HubError(cause, field=setting)
        # A cubic metre of water counts as a tonne.
        value = self.stored.use(meters, days, "m3" if unit == "t" else unit)
        if value is None:
            cause = Text(
                "meter {meters} has no readings for {days}, and {setting} has no figure for it",
                meters=", ".join(meters),
                days=_named(days),
                setting=setting,
            )
            raise HubError(cause, field=setting)
        step = Text(
            "{first} to {last}: {value} {unit} by meter {meters}",
            first=days.first,
            last=days.last,
            value=value,
            unit=unit,
            meters=", ".join(meters),
        )
        return Worked(value, (step,))

    def drawn(self, kind: Kind, days: Period) -> Worked:
        """Heat that was measured, on any days on which the meter worked."""
        supply, total = self.contract.supplies[kind], NOTHING
        for part in days.months():
            total += self.quantity(supply.drawn_gj, supply.meters, part, "GJ", f"{kind}.drawn_gj")
            if self.stored and self.given(supply.drawn_gj, part) is None:
                self.stored.check_read(supply.meters, [part.first, part.last + timedelta(1)])
        return total

    def is_measured(self, kind: Kind, month: Period) -> bool:
        supply = self.contract.supplies[kind]
        if self.given(supply.drawn_gj, month) is not None:
            return True
        return self.stored is not None and self.stored.is_measured(supply.meters, month)

    def outdoor(self, given: Decimal | None, days: Sequence[date]) -> Fraction:
        if given is not None:
            return Fraction(given)
        if not self.stored:
            cause = Text(
                "`outdoor` is missing for the days from {day}, and so is `building`", day=days[0]
            )
            raise HubError(cause, field="outdoor")
        return self.stored.outdoor(days)

    def season(self) -> Season:
        """The heating season of the contract's year, as given or as measured."""
        weather = self.contract.weather
        assert weather is not None
        if weather.outdoor is not None and weather.heating_days is not None:
            return Season(Fraction(weather.outdoor), weather.heating_days)
        if not self.stored:
            cause = Text("[weather] needs `outdoor` and `heating_days`, or a `building` to read")
            raise HubError(cause, field="weather")
        days = self.stored.heating_days(self.contract.days)
        return Season(self.outdoor(weather.outdoor, days), weather.heating_days or len(days))


def _named(days: Period) -> str | Text:
    whole = days.first.day == 1 and (days.last + timedelta(1)).day == 1
    return month_id(days) if whole else Text("{first} to {last}", first=days.first, last=days.last)
