"""An estimate as a sensor's readings: each day's mean, from that day's start."""

from fractions import Fraction

import numpy as np

from hub.metering.damage import none_if_damaged
from hub.metering.degree_days import MAX_SILENCE_SECONDS
from hub.metering.levels import levels
from hub.metering.room_weights import thermometers
from hub.model.display_names import unit_symbol
from hub.model.meters import Meter, Status
from hub.model.periods import Period
from hub.model.rounding import rounded
from hub.model.series import Series, ints
from hub.model.text import Text
from hub.readings.estimates.failure import Failure
from hub.readings.estimates.neighbours import faulty_meters
from hub.readings.meter_change import millionths

DECIMALS = 2


def sensor_estimate(failure: Failure) -> tuple[Series, Fraction]:
    """The readings to set, and their mean."""
    meter, site = failure.meter, failure.source.site
    if (meter.medium, meter.unit) != ("temperature", "C"):
        raise failure.refusal(Text("of sensors, only thermometers are; enter a value instead"))
    if meter not in thermometers(site, meter.place, failure.start, failure.end):
        raise failure.refusal(
            Text(
                "it is an outdoor sensor; name a backup in `outdoor_backup`, or import the"
                " temperatures of a weather station"
            )
        )
    if failure.method == "degree-days":
        raise failure.refusal(
            Text("a thermometer is estimated from periods or from the average"), "method"
        )
    daily = _from_rooms(failure) if failure.method == "average" else _from_history(failure)
    daily = [Fraction(rounded(value, DECIMALS)) for value in daily]
    starts = [max(at, failure.start) for at in failure.days.edges(failure.subject.zone, "day")]
    rows = [
        (at, millionths(value) - millionths(meter.offset), Status.ESTIMATED)
        for at, value in zip(starts[:-1], daily, strict=True)
    ]
    text = Text(
        "Estimated from {first} to {last}: on average {mean} {unit}",
        first=failure.days.first,
        last=failure.days.last,
        mean=rounded(_mean(daily), DECIMALS),
        unit=unit_symbol(meter.unit),
    )
    failure.working.append(text)
    return Series.of(rows), _mean(daily)


def _from_history(failure: Failure) -> list[Fraction]:
    means = []
    for period in failure.comparable():
        if (daily := _daily_means(failure, failure.meter, period)) is None:
            failure.pass_over(period)
            continue
        means.append(_mean(daily))
        text = Text(
            "{first} to {last}: on average {mean} °C",
            first=period.first,
            last=period.last,
            mean=means[-1],
        )
        failure.working.append(text)
    if not means:
        raise failure.without_history()
    return [_mean(means)] * len(failure.days)


def _from_rooms(failure: Failure) -> list[Fraction]:
    site, days = failure.source.site, failure.days
    left_out = {failure.meter.id, *faulty_meters(failure, days)}
    others = [
        daily
        for place in site.below(site.building_of(failure.meter.place).id, days.last)
        if any(above.kind == "unit" for above in site.lineage(place.id, days.last))
        for meter in thermometers(site, place.id, failure.start, failure.end)
        if meter.id not in left_out and (daily := _daily_means(failure, meter, days))
    ]
    if not others:
        raise failure.refusal(
            Text(
                "no other room has sound readings from {first} to {last}",
                first=days.first,
                last=days.last,
            ),
            "method",
        )
    failure.working.append(
        Text(
            "Each day takes the mean of the flats' other thermometers: {count}.", count=len(others)
        )
    )
    return [_mean(list(day)) for day in zip(*others, strict=True)]


@none_if_damaged
def _daily_means(failure: Failure, meter: Meter, days: Period) -> list[Fraction] | None:
    """None unless the sensor was heard all along, and nothing is estimated."""
    edges = ints(days.edges(failure.subject.zone, "day"))
    times = failure.source.gauge(meter, int(edges[0]), int(edges[-1])).times
    heard = np.append(times, 0)[np.searchsorted(times, edges[1:]) - 1]
    if (edges[1:] - heard > MAX_SILENCE_SECONDS).any():
        return None
    found = [level for level in levels(failure.source, meter, edges) if level]
    if len(found) < len(days) or any(level.estimated for level in found):
        return None
    return [level.mean for level in found]


def _mean(values: list[Fraction]) -> Fraction:
    return sum(values, Fraction(0)) / len(values)
