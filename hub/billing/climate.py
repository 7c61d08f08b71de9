"""How much heating a building needed on any days of a billing period."""

from fractions import Fraction
from functools import cached_property

import numpy as np

from hub.metering.heating_days import heating_days
from hub.metering.measurements import Measurements
from hub.metering.outdoor import outdoor_temperature
from hub.model.numbers import MILLION
from hub.model.periods import DAY, Period
from hub.model.series import ints

# Weather that is missing for more days than this is unknown, rather than bridged.
LONGEST_GAP = 7


class Climate:
    """A building's weather. Each answer is None unless it is known for the whole period."""

    def __init__(self, source: Measurements, building_id: str, period: Period) -> None:
        self._source = source
        self._building = building_id
        self._period = period
        self._heating = heating = heating_days(source, building_id, period)
        # Someone who lists heating days by hand may well leave out the days without heating.
        listed = any(row.day in period for row in source.site.heating_days.get(building_id, []))
        unknown = int(heating.unknown.sum())
        self._known = not unknown or (heating.heated.any() and (listed or unknown <= LONGEST_GAP))
        # What is doubtful about it.
        self.findings = heating.findings
        self.notes = heating.notes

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
        """None for a day without heating."""
        outdoor = outdoor_temperature(self._source, self._building, self._period)
        if not self._known or not len(outdoor.times):
            return None
        edges = ints(self._period.edges(self._source.site.zone(self._building), "day"))
        heated, ends = self._heating.heated, edges[1:]
        # Index -1, before the first reading, finds the appended zero.
        silence = ends - np.append(outdoor.read_at, 0)[outdoor.index_at(ends - 1)]
        if (heated & (silence > LONGEST_GAP * DAY)).any():
            return None
        lengths = np.diff(np.maximum(edges, outdoor.since)).tolist()
        rows = zip(heated, outdoor.integrals(edges).tolist(), lengths, strict=True)
        return [Fraction(area, length * MILLION) if on else None for on, area, length in rows]
