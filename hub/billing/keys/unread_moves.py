"""Dividing a meter's use between payers where it was not read at the move."""

from calendar import monthrange
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

from hub.billing.keys.climate import Climate
from hub.metering.boundaries import Boundaries, Boundary, is_far
from hub.metering.measurements import Measurements
from hub.metering.moves import flat_of, moves_at
from hub.model.meters import Meter, Reading, Status
from hub.model.numbers import MILLION, from_millionths, rounded, to_millionths
from hub.model.periods import ALL_TIME, ONE_DAY, Period, local
from hub.model.text import Text
from hub.model.units import HEAT, WATER

# The name of something that days can be weighed by, and the weight of some days.
Scale: TypeAlias = tuple[Text, Callable[[Period], Fraction]]
# Days, and how many persons lived in the flat on them.
Residence: TypeAlias = tuple[Period, Decimal | None]

# Both are from decree 269/2015 Sb.: annex 1 A.1 b, and annex 3.
INDOOR_TEMPERATURE = Fraction(20)
HEATING_PERCENT_BY_MONTH = (19, 16, 14, 9, 2, 0, 0, 0, 1, 8, 14, 17)


def heating_percent(days: Period) -> Fraction:
    """The percentage of a usual year's heating that falls on some days."""

    def percent(month: Period) -> Fraction:
        whole = HEATING_PERCENT_BY_MONTH[month.first.month - 1]
        return Fraction(whole * len(month), monthrange(month.first.year, month.first.month)[1])

    return sum(map(percent, days.months()), Fraction(0))


BY_MONTHS: Scale = Text("the usual shares of heating by month"), heating_percent


def heat_scale(climate: Climate, whole: Period) -> Scale:
    """Degree-days where the weather is known."""
    if not climate.degree_days(whole, INDOOR_TEMPERATURE):
        return BY_MONTHS
    return Text("degree-days"), lambda d: climate.degree_days(d, INDOOR_TEMPERATURE) or Fraction(0)


def weights_of(
    medium: str, spans: Sequence[Residence], for_heat: Callable[[Period], Scale]
) -> tuple[Text, list[Fraction]]:
    """Water goes by persons × days, heat by the climate, and anything else by days."""
    name, weights = Text("persons × days"), [Fraction(0)]
    if medium in WATER and all(persons is not None for _, persons in spans):
        weights = [Fraction(persons or 0) * len(days) for days, persons in spans]
    elif medium in HEAT:
        name, weigh = for_heat(Period(spans[0][0].first, spans[-1][0].last))
        weights = [weigh(days) for days, _ in spans]
    if any(weights):
        return name, weights
    return Text("calendar days"), [Fraction(len(days)) for days, _ in spans]


def estimated_boundary(
    source: Measurements, meter: Meter, boundaries: Boundaries, edge: int
) -> tuple[Boundary, Text] | None:
    """An estimate for a period's edge whose nearest reading lies beyond an unread move.

    That reading would hand one payer's use to another. The periods on both sides of the edge
    arrive at the same estimate. With it comes the name of the scale that it goes by.
    """
    counter, nearest = source.counter(meter), boundaries.closing(edge).reading
    if not is_far(nearest, edge, counter) or not (around := boundaries.around(edge)):
        return None
    low, high = sorted((nearest.time, edge))
    moves = [move for move in moves_at(source.site, meter) if low <= move <= high]
    before, after = around
    if not any(is_far(nearest, move, counter) for move in moves) or counter.resets(edge, edge):
        return None
    first, day, end = (
        local(time, counter.zone).date() for time in (before.reading.time, edge, after.reading.time)
    )
    held = list(source.site.occupancy(flat_of(source.site, meter) or "", ALL_TIME))
    # Nothing is known of who lived there before the first occupant on record.
    if first < min(days.first for _, days in held):
        return None
    cuts = {day, *(cut for _, days in held for cut in (days.first, days.last + ONE_DAY))}
    spans = [
        (span, next((row.persons for row, days in held if span.first in days), Decimal(0)))
        for span in Period(first, end - ONE_DAY).cut_at(cuts)
    ]
    name, weights = weights_of(meter.medium, spans, lambda _: BY_MONTHS)
    passed = sum(w for (span, _), w in zip(spans, weights, strict=True) if span.first < day)
    used = Fraction(after.total - before.total, MILLION)
    rise = to_millionths(rounded(used * passed / sum(weights), 3))
    value = to_millionths(before.reading.value) + before.excess + rise
    value = value % to_millionths(meter.rollover) if meter.rollover else value
    reading = Reading(edge, from_millionths(value), Status.ESTIMATED)
    return Boundary(reading, before.total + rise), name
