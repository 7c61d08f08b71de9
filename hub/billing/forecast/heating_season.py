"""How much heating some days needed, on a scale that also fits an earlier period."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction
from functools import cache, cached_property
from itertools import compress

from hub.auth.building_view import BuildingView
from hub.metering.climate import Climate
from hub.metering.heating_days import heating_days
from hub.metering.unread_moves import INDOOR_TEMPERATURE, heating_percent
from hub.model.periods import ONE_DAY, Period
from hub.model.text import Text

# A period counts as known while its unknown days hold at most this share of the usual heating.
MAX_UNKNOWN_SHARE = Fraction(1, 10)


@dataclass(frozen=True, slots=True)
class Scale:
    """What days are weighed by."""

    unit: Text
    of: Callable[[Period], Fraction]


CALENDAR_DAYS = Scale(Text("calendar days"), lambda days: Fraction(len(days)))
USUAL_YEAR = Scale(Text("per cent of a usual year's heating"), heating_percent)


class HeatingSeason:
    """A building's weather in a billed period and in later days. It is nobody's secret.

    Its scales weigh days within either. Where nothing is known, a usual year stands in.
    """

    def __init__(self, view: BuildingView, billed: Period, later: Period) -> None:
        self._view, self._source, self._building = view, view._source, view.building
        self._billed, self._later = billed, later

    @cached_property
    def heating_days(self) -> Scale:
        """For a billed year. Each later year makes 100; its days to come are taken as they were."""
        if not (count := self._weigher(Climate.heating_days)):
            return USUAL_YEAR
        billed, first = self._billed, self._later.first
        # Counted from the month's first day, because 29 February has no anniversary.
        starts = [
            date(year, first.month, 1) + timedelta(first.day - 1)
            for year in range(first.year, self._later.last.year + 2)
        ]
        years = self._later.cut_at(starts)
        totals = {year: count(year) for year in (billed, *years)}
        left = min(day for day in starts if day > self._later.last) - self._later.last - ONE_DAY
        if to_come := billed.clipped(billed.last + ONE_DAY - left, None):
            totals[years[-1]] += count(to_come)

        def percent(days: Period) -> Fraction:
            pieces = (
                (days.clipped(year.first, year.last), total) for year, total in totals.items()
            )
            return sum((100 * count(d) / total for d, total in pieces if d and total), Fraction(0))

        return Scale(Text("per cent of the year's heating days"), percent)

    @cached_property
    def demand(self) -> Scale:
        """What the heat drawn follows: degree-days, or else the average flat's allocators."""
        if of := self._weigher(lambda climate, days: climate.degree_days(days, INDOOR_TEMPERATURE)):
            return Scale(Text("degree-days"), of)
        return self._average_use() or USUAL_YEAR

    def _average_use(self) -> Scale | None:
        @cache
        def average(days: Period) -> Fraction | None:
            if not (use := self._view.average_flat("hca", days, "month")):
                return None
            unknown = (
                m for m, row in zip(days.months(), use.rows, strict=True) if row.value is None
            )
            return use.total.value if _is_known(days, unknown) else None

        if average(self._later) is None or not average(self._billed):
            return None
        return Scale(Text("units of the average flat"), lambda days: average(days) or Fraction(0))

    def _weigher(
        self, weigh: Callable[[Climate, Period], Fraction | int | None]
    ) -> Callable[[Period], Fraction] | None:
        """None unless both periods' weather is known."""

        def of(days: Period) -> Fraction | int | None:
            return weigh(self._climates[days.first in self._later], days)

        if not self._climates or not of(self._billed) or of(self._later) is None:
            return None
        return lambda days: Fraction(of(days) or 0)

    @cached_property
    def _climates(self) -> list[Climate]:
        """The billed period's and the later one's; none if the later days are not entered yet."""
        unknown = heating_days(self._source, self._building, self._later).unknown
        missed = (Period(day, day) for day in compress(self._later, unknown))
        if not _is_known(self._later, missed):
            return []
        return [Climate(self._source, self._building, days) for days in (self._billed, self._later)]


def _is_known(period: Period, unknown: Iterable[Period]) -> bool:
    return sum(map(heating_percent, unknown)) <= MAX_UNKNOWN_SHARE * heating_percent(period)
