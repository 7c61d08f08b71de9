"""Which days a building was heated: as set by hand, else by a meter, else by the weather."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import compress
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from hub.metering.damage import Gap, Salvage
from hub.metering.measurements import Measurements
from hub.metering.outdoor import (
    Outdoor,
    impossible_outdoor_values,
    outdoor_temperature,
    silent_days,
)
from hub.metering.room_weights import outdoor_sensors
from hub.metering.settings import MeteringSettings
from hub.model.meters import Meter
from hub.model.numbers import to_millionths
from hub.model.periods import Period
from hub.model.series import ints
from hub.model.site import Site
from hub.model.text import Finding, Text
from hub.store.blocks import DamagedBlock

# Decree 194/2007 Sb., § 2: the season runs from September to May, and the day's mean is
# (t7 + t14 + 2 x t21) / 4.
SUMMER_MONTHS = (6, 7, 8)
SEASON_START_MONTH = 9
MEAN_HOURS = (7, 14, 21, 21)
# All that the rule can have made of earlier days: whether the season has started, and is heated.
RULE_STATES = ((False, False), (True, False), (True, True))

# A gap in a meter's readings, and which days of a period it leaves in doubt.
Doubt = tuple[Gap, NDArray[np.bool_]]

_AT_LIMIT = {
    "unchanged": Text("changes nothing"),
    "cold": Text("counts as below it"),
    "warm": Text("counts as above it"),
}
_CLOCKS = {"local": Text("by the local clock"), "standard": Text("in standard time all year")}
_FORECASTS = {
    "actual": Text("the weather that came stands in for the forecast"),
    "ignored": Text("the forecast is left out"),
}


@dataclass(frozen=True, slots=True)
class HeatingDays:
    """Which days of a period a building was heated."""

    period: Period
    # An item for each day.
    heated: NDArray[np.bool_]
    # Days that are not set by hand and for which the rule lacks data. They count as unheated.
    unknown: NDArray[np.bool_]
    # What is doubtful about them.
    findings: list[Finding]
    # The choices behind the days that the weather decided, if it decided any.
    notes: tuple[Text, ...] = ()

    def count(self, days: Period) -> int:
        return int(self.heated[days.within(self.period)].sum())


def heating_days(source: Measurements, building_id: str, period: Period) -> HeatingDays:
    """Raises DamagedBlock only if damaged readings could change one of these days."""
    result, doubts = heating_days_around_damage(source, building_id, period)
    for gap, _ in doubts:
        raise DamagedBlock(gap.month.cause, month=gap.month)
    return result


def heating_days_around_damage(
    source: Measurements, building_id: str, period: Period
) -> tuple[HeatingDays, list[Doubt]]:
    """The heating days, and those of them that are not to be used."""
    with suppress(DamagedBlock):
        return _heating_days(source, building_id, period), []
    meters = deciding_meters(source.site, building_id)
    salvage = Salvage(source, meters)
    doubts = [
        (gap, _days_in_doubt(salvage.source, building_id, period, meter.id, gap))
        for meter in meters
        for gap in salvage.gaps(meter)
    ]
    result = _heating_days(salvage.source, building_id, period)
    return result, [(gap, days) for gap, days in doubts if days.any()]


def deciding_meters(site: Site, building_id: str) -> list[Meter]:
    """The placements of a building's outdoor sensors and heating meters."""
    named = {row.heating_meter for row in site.places[building_id] if row.heating_meter}
    named |= outdoor_sensors(site, building_id)
    return [meter for meter_id in sorted(named) for meter in site.meters.get(meter_id, ())]


def _days_in_doubt(
    source: Measurements, building_id: str, period: Period, meter_id: str, gap: Gap
) -> NDArray[np.bool_]:
    site, zone = source.site, source.site.zone(building_id)
    doubted: set[date] = set()
    for span in site.row_spans(building_id, period):
        if heating_meter := site.place_near(building_id, span.first).heating_meter:
            if heating_meter == meter_id:
                doubted.update(compress(span, gap.touches(span, zone)))
        elif meter_id in outdoor_sensors(site, building_id):
            season = _season_until(span)
            outdoor = outdoor_temperature(source, building_id, season)
            days = _weather_in_doubt(outdoor, season, zone, source.settings, gap)
            doubted.update(day for day in days if day in span)
    doubted -= {row.day for row in site.heating_days.get(building_id, [])}
    return np.array([day in doubted for day in period])


def _weather_in_doubt(
    outdoor: Outdoor, season: Period, zone: ZoneInfo, settings: MeteringSettings, gap: Gap
) -> Iterator[date]:
    """The days of a gap, and those after it on which it matters what the rule made of them."""
    if not len(touched := np.flatnonzero(gap.touches(season, zone))):
        return
    # The rule looks two days back.
    days, sound = list(season), int(touched[-1]) + 3
    yield from (day for day in days[touched[0] : sound] if day.month not in SUMMER_MONTHS)
    sums = _weighted_sums(outdoor, season, zone, settings.heating_clock == "standard")
    before, later = sums[sound - 2 : sound], sums[sound:]
    verdicts = [_rule(days[sound:], later, settings, before, *state) for state in RULE_STATES]
    yield from (day for day in days[sound:] if len({one[day] for one in verdicts}) > 1)


def _heating_days(source: Measurements, building_id: str, period: Period) -> HeatingDays:
    site = source.site
    by_hand = {row.day: row.heating for row in site.heating_days.get(building_id, [])}
    automatic: dict[date, bool | None] = {}
    findings: list[Finding] = []
    # Unheated by a temperature that is out of date. Degree-days tell of the heated ones.
    stale: list[date] = []
    notes: tuple[Text, ...] = ()
    by_weather = False
    for span in site.row_spans(building_id, period):
        if all(day in by_hand for day in span):
            continue
        if meter := site.place_near(building_id, span.first).heating_meter:
            drawn = source.consumption(meter, span, "day", interpolate=True).rows
            heated = [None if row.value is None else row.value > 0 for row in drawn]
            automatic.update(zip(span, heated, strict=True))
        else:
            by_weather = True
            season, zone = _season_until(span), site.zone(building_id)
            outdoor = outdoor_temperature(source, building_id, season)
            weather = _by_weather(outdoor, season, zone, source.settings)
            silent = silent_days(outdoor, ints(span.edges(zone, "day"))).tolist()
            judged = False
            for day, is_silent in zip(span, silent, strict=True):
                automatic[day] = weather[day]
                if weather[day] is None or day.month in SUMMER_MONTHS or day in by_hand:
                    continue
                judged = True
                if is_silent and not weather[day]:
                    stale.append(day)
            if judged:
                notes = (_choices(source.settings),)
    if by_weather:
        findings += impossible_outdoor_values(source, building_id, period)
    if stale:
        findings.append(_stale_weather(building_id, stale))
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
    return HeatingDays(period, np.array(decided, dtype=bool), unknown, findings, notes)


def _stale_weather(building_id: str, days: list[date]) -> Finding:
    text = Text(
        "No outdoor sensor of building {building} was heard on some days, which by its last value"
        " count as days without heating: {count}, from {day}.",
        building=building_id,
        count=len(days),
        day=days[0],
    )
    return Finding("outdoor-silent", building_id, text)


def _choices(settings: MeteringSettings) -> Text:
    return Text(
        "Heating days follow the outdoor temperature (194/2007 Sb.). A mean of exactly the limit,"
        " {limit} °C, {tie}; it is read {how}; {outlook}.",
        limit=settings.heating_limit,
        tie=_AT_LIMIT[settings.heating_at_limit],
        how=_CLOCKS[settings.heating_clock],
        outlook=_FORECASTS[settings.heating_forecast],
    )


def _season_until(period: Period) -> Period:
    """The period, with the days before it on which the rule's verdict depends."""
    year = period.first.year - (period.first.month < SEASON_START_MONTH)
    return Period(date(year, SEASON_START_MONTH, 1) - timedelta(2), period.last)


def _by_weather(
    outdoor: Outdoor, season: Period, zone: ZoneInfo, settings: MeteringSettings
) -> dict[date, bool | None]:
    sums = _weighted_sums(outdoor, season, zone, settings.heating_clock == "standard")
    return _rule(season, sums, settings, [None, None], started=False, heating=False)


def _rule(
    days: Iterable[date],
    sums: list[int | None],
    settings: MeteringSettings,
    before: list[int | None],
    started: bool,
    heating: bool,
) -> dict[date, bool | None]:
    """The decree's rule, with the settings' answers to what it leaves open. None is unknown.

    `before` has the sums of the two days before these, and the rest is the state that they left.
    """
    limit = len(MEAN_HOURS) * to_millionths(settings.heating_limit)
    # The sums are whole numbers, so one step moves a tie to either side.
    cold_below = limit + (settings.heating_at_limit == "cold")
    warm_above = limit - (settings.heating_at_limit == "warm")
    blind = settings.heating_forecast == "ignored"
    result: dict[date, bool | None] = {}
    for day, today in zip(days, sums, strict=True):
        cold_spell = all(mean is not None and mean < cold_below for mean in before)
        warm_spell = all(mean is not None and mean > warm_above for mean in before)
        if day.month in SUMMER_MONTHS:
            started = heating = False
        elif today is None:
            pass
        elif heating:
            heating = not (warm_spell and (blind or today >= cold_below))
        elif started or (before[-1] is None and day.month != SEASON_START_MONTH):
            # Readings that begin on a cold day in mid-season find the heating already on.
            heating = today < cold_below
        else:
            heating = cold_spell and (blind or today <= warm_above)
        started |= heating
        result[day] = None if today is None and day.month not in SUMMER_MONTHS else heating
        before = [before[-1], today]
    return result


def _weighted_sums(
    outdoor: Outdoor, period: Period, zone: ZoneInfo, standard_time: bool
) -> list[int | None]:
    """Each day's mean, times four so that it stays whole."""
    if outdoor.since > period.end(zone):
        return [None] * len(period)
    times = [
        datetime(day.year, day.month, day.day, hour, tzinfo=zone)
        for day in period
        for hour in MEAN_HOURS
    ]
    if standard_time:
        times = [time + (time.dst() or timedelta()) for time in times]
    instants = ints([int(time.timestamp()) for time in times])
    index = outdoor.index_at(instants).reshape(-1, len(MEAN_HOURS))
    sums = outdoor.values[index].sum(axis=1).tolist()
    return [total if first >= 0 else None for total, first in zip(sums, index[:, 0], strict=True)]
