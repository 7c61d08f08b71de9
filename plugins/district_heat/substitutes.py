"""The heat that is billed for days on which the meter failed."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction
from itertools import islice

from hub import Period, Text

from . import formulas
from .contract import Kind, MeterFailure, Sample, Supply
from .formulas import NOTHING, Worked
from .sources import Sources

# How far ahead measured months are looked for.
MAX_LOOKAHEAD = timedelta(days=3 * 365)


@dataclass(frozen=True, slots=True)
class Substitute:
    sources: Sources
    kind: Kind
    failure: MeterFailure

    @property
    def _supply(self) -> Supply:
        return self.sources.contract.supplies[self.kind]

    @property
    def is_provisional(self) -> bool:
        """Whether it will be billed again, as hot water estimated with no history is."""
        return self.kind != "heating" and not self.failure.summer

    def over(self, days: Period) -> Worked:
        hot_water = NOTHING if self.kind == "heating" else self._hot_water()
        return formulas.over_days(self._with_heating(hot_water), len(days))

    def later_months(self) -> list[Period]:
        """The next months in which the meter worked. The last of them brings the new bill."""
        after = Period(self.failure.last, self.failure.last + MAX_LOOKAHEAD).months()[1:]
        failures = self._supply.failures
        sound = (m for m in after if not any(m.clipped(f.first, f.last) for f in failures))
        return list(islice(sound, self.sources.contract.terms.rebilling_months))

    def correction(self, days: Period) -> Worked | None:
        """What the new bill adds for some days; None until the later use is known."""
        if (later := self._later()) is None:
            return None
        # A combined meter's heating part moves too, where it is what the hot water leaves over.
        first, later = self._with_heating(self._hot_water()).value, self._with_heating(later)
        step = Text(
            "{later} − {first} billed before = {value} GJ a day",
            later=later.value,
            first=first,
            value=later.value - first,
        )
        return formulas.over_days(Worked(later.value - first, (*later.steps, step)), len(days))

    def _later(self) -> Worked | None:
        if self.failure.later_daily_gj is not None:
            return Worked(Fraction(self.failure.later_daily_gj))
        months = self.later_months()
        # A combined meter's later months hold heating too.
        if self.kind == "mixed" or not months:
            return None
        if not all(self.sources.is_measured(self.kind, month) for month in months):
            return None
        drawn = sum((self.sources.drawn(self.kind, month) for month in months), NOTHING)
        return _daily(drawn, sum(map(len, months)))

    def _hot_water(self) -> Worked:
        supply = self._supply
        if self.failure.summer:
            daily = self._daily_use(self.failure.summer)
            step = Text("hot water: {value} GJ a day, as without heating", value=daily.value)
            return Worked(daily.value, (*daily.steps, step))
        assert supply.connected_mw is not None and supply.hot_water_hours is not None
        own_mw = supply.connected_mw - (supply.heating_mw or 0)
        return formulas.hot_water_by_power(own_mw, supply.hot_water_hours)

    def _with_heating(self, hot_water: Worked) -> Worked:
        return hot_water if self.kind == "hot_water" else hot_water + self._heating(hot_water.value)

    def _heating(self, hot_water: Fraction) -> Worked:
        failure, supply, sources = self.failure, self._supply, self.sources
        outdoor = sources.outdoor(failure.outdoor, list(failure.days))
        if not failure.similar:
            mw, hours = supply.heating_mw or supply.connected_mw, supply.heating_hours
            assert mw is not None and hours is not None
            terms = sources.contract.terms
            return formulas.heating_by_power(mw, hours, failure.indoor, outdoor, terms)
        daily = self._daily_use(failure.similar)
        if self.kind == "mixed":
            daily = formulas.less_hot_water(daily.value, hot_water).after(daily)
        then = sources.outdoor(failure.similar.outdoor, list(failure.similar.days or []))
        return formulas.heating_by_history(daily.value, failure.indoor, outdoor, then).after(daily)

    def _daily_use(self, sample: Sample) -> Worked:
        if sample.daily_gj is not None:
            return Worked(Fraction(sample.daily_gj))
        assert sample.days is not None
        return _daily(self.sources.drawn(self.kind, sample.days), len(sample.days))


def substitutes(sources: Sources, kind: Kind) -> Iterator[Substitute]:
    return (Substitute(sources, kind, f) for f in sources.contract.supplies[kind].failures)


def _daily(drawn: Worked, days: int) -> Worked:
    value = drawn.value / days
    step = Text(
        "{drawn} GJ / {days} d = {value} GJ a day", drawn=drawn.value, days=days, value=value
    )
    return Worked(value, (step,)).after(drawn)
