"""How much heating a building needed on any days of a billing period."""

from datetime import timedelta
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hub.metering.heating_days import SUMMER_MONTHS, heating_days
from hub.metering.measurements import Measurements
from hub.metering.outdoor import Outdoor, outdoor_temperature
from hub.model.numbers import MILLION
from hub.model.periods import DAY, Period
from hub.model.series import Ints, ints
from hub.model.text import Finding, Text

# Weather that is missing for more days than this is unknown, rather than bridged.
MAX_GAP_DAYS = 7


class Climate:
    """A building's weather. Each answer is None unless it is known for the whole period."""

    def __init__(self, source: Measurements, building_id: str, period: Period) -> None:
        self._source = source
        self._building = building_id
        self._period = period
        self._heating = heating = heating_days(source, building_id, period)
        self._by_hand = {row.day for row in source.site.heating_days.get(building_id, [])}
        # Someone who lists heating days by hand may well leave out the days without heating.
        listed = any(day in period for day in self._by_hand)
        unknown = int(heating.unknown.sum())
        self._known = not unknown or (heating.heated.any() and (listed or unknown <= MAX_GAP_DAYS))
        self.notes = heating.notes

    @cached_property
    def findings(self) -> list[Finding]:
        """The warnings about the weather data."""
        if not self._guessed.any():
            return self._heating.findings
        text = Text(
            "The heating days of building {building} follow an outdoor temperature that is over a"
            " week old on some days: {count}, from {day}. Set them in heating_days.",
            building=self._building,
            count=int(self._guessed.sum()),
            day=self._period.first + timedelta(int(self._guessed.argmax())),
        )
        return [*self._heating.findings, Finding("heating-days-guessed", self._building, text)]

    def heating_days(self, days: Period) -> int | None:
        """How many of some days it was heated."""
        return self._heating.count(days) if self._known else None

    def degree_days(self, days: Period, indoor: Fraction) -> Fraction | None:
        """The sum over the heating days of `indoor` less the day's mean outdoor temperature."""
        if self._means is None:
            return None
        means = self._means[days.within(self._period)]
        return sum(
            (max(indoor - mean, Fraction(0)) for mean in means if mean is not None), Fraction(0)
        )

    @cached_property
    def _means(self) -> list[Fraction | None] | None:
        """Each day's mean outdoor temperature, or None for a day without heating."""
        outdoor, heated = self._outdoor, self._heating.heated
        if not self._known or not len(outdoor.times):
            return None
        if (heated & self._silent).any() or self._guessed.any():
            return None
        lengths = np.diff(np.maximum(self._edges, outdoor.since)).tolist()
        rows = zip(heated, outdoor.integrals(self._edges).tolist(), lengths, strict=True)
        return [Fraction(area, length * MILLION) if on else None for on, area, length in rows]

    @cached_property
    def _guessed(self) -> NDArray[np.bool_]:
        """The days that the weather decided by the last value of a silent sensor."""
        site = self._source.site
        by_weather = ~self._heating.unknown & [
            day not in self._by_hand
            and day.month not in SUMMER_MONTHS
            and not site.place_near(self._building, day).heating_meter
            for day in self._period
        ]
        return by_weather & self._silent if by_weather.any() else by_weather

    @cached_property
    def _silent(self) -> NDArray[np.bool_]:
        ends = self._edges[1:]
        # Index -1, before the first reading, finds the appended zero.
        last_read = np.append(self._outdoor.read_at, 0)[self._outdoor.index_at(ends - 1)]
        silent: NDArray[np.bool_] = ends - last_read > MAX_GAP_DAYS * DAY
        return silent

    @cached_property
    def _outdoor(self) -> Outdoor:
        return outdoor_temperature(self._source, self._building, self._period)

    @cached_property
    def _edges(self) -> Ints:
        return ints(self._period.edges(self._source.site.zone(self._building), "day"))
