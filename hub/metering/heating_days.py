"""Which days a building was heated: as set by hand, else by a meter, else by the weather."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from hub.metering.consumption import meter_consumption
from hub.metering.measurements import Measurements
from hub.metering.outdoor import Outdoor, outdoor_temperature
from hub.model.numbers import to_millionths
from hub.model.periods import Period
from hub.model.series import ints
from hub.model.text import Finding, Text

# Decree 194/2007 Sb., § 2: the season runs from September to May, and the day's mean is
# (t7 + t14 + 2 x t21) / 4.
SUMMER_MONTHS = (6, 7, 8)
SEASON_START_MONTH = 9
MEAN_HOURS = (7, 14, 21, 21)


@dataclass(frozen=True, slots=True)
class HeatingDays:
    period: Period
    heated: NDArray[np.bool_]
    # Days that are not set by hand and for which the rule lacks data. They count as unheated.
    unknown: NDArray[np.bool_]
    findings: list[Finding]

    def count(self, days: Period) -> int:
        return int(self.heated[days.within(self.period)].sum())


def heating_days(source: Measurements, building_id: str, period: Period) -> HeatingDays:
    site = source.site
    by_hand = {row.day: row.heating for row in site.heating_days.get(building_id, [])}
    automatic: dict[date, bool | None] = {}
    findings: list[Finding] = []
    for span in site.row_spans(building_id, period):
        if all(day in by_hand for day in span):
            continue
        if meter := site.place_near(building_id, span.first).heating_meter:
            drawn = meter_consumption(source, meter, span, "day", interpolate=True).rows
            heated = [None if row.value is None else row.value > 0 for row in drawn]
            automatic.update(zip(span, heated, strict=True))
        else:
            automatic.update(_by_weather(source, building_id, span))
    decided = [by_hand[day] if day in by_hand else automatic[day] for day in period]
    unknown = np.array([heated is None for heated in decided])
    if unknown.any():
        text = Text(
            "Building {building} has days that are not set in heating_days and lack the readings"
            " to decide: {count}, from {day}. They count as days without heating.",
            building=building_id,
            count=int(unknown.sum()),
            day=period.first + timedelta(int(unknown.argmax())),
        )
        findings.append(Finding("heating-days-unknown", building_id, text))
    return HeatingDays(period, np.array(decided, dtype=bool), unknown, findings)


def _by_weather(source: Measurements, building_id: str, period: Period) -> dict[date, bool | None]:
    """The decree's rule, where the weather that came stands in for its forecast."""
    year = period.first.year - (period.first.month < SEASON_START_MONTH)
    season = Period(date(year, SEASON_START_MONTH, 1) - timedelta(2), period.last)
    outdoor = outdoor_temperature(source, building_id, season)
    limit = len(MEAN_HOURS) * to_millionths(source.settings.heating_limit)
    sums = _weighted_sums(outdoor, season, source.site.zone(building_id))
    result: dict[date, bool | None] = {}
    started = heating = False
    before: list[int | None] = [None, None]
    for day, today in zip(season, sums, strict=True):
        cold_spell = all(mean is not None and mean < limit for mean in before)
        warm_spell = all(mean is not None and mean > limit for mean in before)
        if day.month in SUMMER_MONTHS:
            started = heating = False
        elif today is None:
            pass
        elif heating:
            heating = not (warm_spell and today >= limit)
        elif started or (before[-1] is None and day.month != SEASON_START_MONTH):
            # Readings that begin on a cold day in mid-season find the heating already on.
            heating = today < limit
        else:
            heating = cold_spell and today <= limit
        started |= heating
        result[day] = None if today is None and day.month not in SUMMER_MONTHS else heating
        before = [before[-1], today]
    return {day: result[day] for day in period}


def _weighted_sums(outdoor: Outdoor, period: Period, zone: ZoneInfo) -> list[int | None]:
    """Each day's mean, times four so that it stays whole."""
    if outdoor.since > period.end(zone):
        return [None] * len(period)
    instants = ints(
        [
            int(datetime(day.year, day.month, day.day, hour, tzinfo=zone).timestamp())
            for day in period
            for hour in MEAN_HOURS
        ]
    )
    index = outdoor.index_at(instants).reshape(-1, len(MEAN_HOURS))
    sums = outdoor.values[index].sum(axis=1).tolist()
    return [total if first >= 0 else None for total, first in zip(sums, index[:, 0], strict=True)]
