"""Dividing a meter's use between payers where it was not read at the move."""

from calendar import monthrange
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import dropwhile
from typing import TypeAlias

from hub.metering.boundaries import MAX_DISTANCE_DAYS, Boundaries, Boundary, days_between, is_far
from hub.metering.climate import Climate
from hub.metering.measurements import Measurements
from hub.metering.moves import flat_of, moves_at
from hub.model.meters import Meter, Reading, Status
from hub.model.numbers import MILLION, from_millionths, to_millionths
from hub.model.periods import ALL_TIME, ONE_DAY, Period, local, midnight
from hub.model.rounding import rounded
from hub.model.text import Finding, Text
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
BY_DAYS: Scale = Text("calendar days"), lambda days: Fraction(len(days))


def heat_scale(climate: Climate, whole: Period) -> Scale:
    """The scale that divides heat: degree-days where the weather is known."""
    if not climate.degree_days(whole, INDOOR_TEMPERATURE):
        return BY_MONTHS
    return Text("degree-days"), lambda d: climate.degree_days(d, INDOOR_TEMPERATURE) or Fraction(0)


def scale_for(
    medium: str, residences: Sequence[Residence], whole: Period, for_heat: Callable[[Period], Scale]
) -> Scale:
    """The scale that divides a medium's use.

    Water goes by persons × days, heat by the climate, and anything else by days. The first
    residence also holds for the days before it, and the last for those after it.
    """
    last = len(residences) - 1
    spans = [
        (span, persons)
        for index, (days, persons) in enumerate(residences)
        if (
            span := whole.clipped(
                days.first if index else None, days.last if index < last else None
            )
        )
    ]

    def person_days(days: Period) -> Fraction:
        shared = ((days.clipped(span.first, span.last), persons) for span, persons in spans)
        return Fraction(sum(len(span) * (persons or 0) for span, persons in shared if span))

    scale = BY_DAYS
    if medium in WATER and all(persons is not None for _, persons in spans):
        scale = Text("persons × days"), person_days
    elif medium in HEAT:
        is_within = residences[0][0].first <= whole.first and whole.last <= residences[-1][0].last
        scale = for_heat(whole) if is_within else BY_MONTHS
    return scale if scale[1](whole) else BY_DAYS


def is_unread(boundaries: Boundaries, move: int, start: int, end: int) -> bool:
    """Whether a move within a period has no reading of its own."""
    nearest = boundaries.closing(move).reading
    ends = boundaries.opening(start).reading, boundaries.closing(end).reading
    # The reading of 1 January says nothing of a move on 1 February, a whole month later.
    return days_between(nearest, move, boundaries.counter) > MAX_DISTANCE_DAYS - (nearest in ends)


@dataclass(frozen=True, slots=True)
class Segment:
    """A counter's use between two readings."""

    opening: Boundary
    closing: Boundary
    # The days that it falls on. `end` is not among them.
    first: date
    end: date
    # What it is divided by, or None if the payer does not change within it.
    scale: Scale | None = None

    @property
    def used(self) -> int:
        return self.closing.total - self.opening.total


@dataclass(frozen=True, slots=True)
class Share:
    """What falls to one payer of a segment, as indicated."""

    amount: Fraction
    # Both are None unless all of it is the payer's.
    opening: Boundary | None = None
    closing: Boundary | None = None
    # Otherwise what it is divided by, the payer's weight, and that of all.
    weights: tuple[Text, Fraction, Fraction] | None = None


class Division:
    """A counter's use between two boundaries, divided at the unread moves between them.

    All of it is divided by one scale, unless that puts a move's value outside the readings on
    either side of it. It is then cut at those readings, and each segment is divided by itself.
    """

    def __init__(
        self,
        boundaries: Boundaries,
        ends: tuple[Boundary, Boundary],
        residences: Sequence[Residence],
        moves: Sequence[date],
        for_heat: Callable[[Period], Scale],
        *,
        resumed: bool = False,
    ) -> None:
        """With `resumed`, the use before the first day is deducted later and so has no weight."""
        self._boundaries, self._counter = boundaries, boundaries.counter
        self._residences, self._moves, self._for_heat = residences, moves, for_heat
        self._days = Period(residences[0][0].first, residences[-1][0].last)
        meter = self._counter.meter
        start, end = self._days.edges(self._counter.zone, None)
        start, end = max(start, meter.start), min(end, meter.end)
        first, after = self._day(start), self._day(end - 1) + ONE_DAY
        # A reading far from its boundary brings the use of more days, or of fewer.
        opening, closing = (boundary.reading for boundary in ends)
        if is_far(opening, start, self._counter) and not (resumed and opening.time < start):
            first = self._day(opening.time)
        if is_far(closing, end, self._counter):
            after = self._day(closing.time)
        self.segments = list(self._cut(*ends, first, max(first, after)))

    def total_at(self, day: date) -> Fraction:
        """The counter's total as a day begins, in millionths."""
        passed = (self._passed(segment, day) for segment in self.segments)
        return self.segments[0].opening.total + sum(passed, Fraction(0))

    def amount(self, days: Period) -> Fraction:
        return (self.total_at(days.last + ONE_DAY) - self.total_at(days.first)) / MILLION

    def shares(self, days: Period) -> Iterator[Share]:
        """How the amount of one payer's days is made up."""
        first = days.first if days.first > self._days.first else date.min
        last = days.last if days.last < self._days.last else date.max
        for segment in self.segments:
            passed = self._passed(segment, days.last + ONE_DAY) - self._passed(segment, days.first)
            if segment.scale is None:
                if first <= segment.first <= last and segment.opening != segment.closing:
                    yield Share(passed / MILLION, segment.opening, segment.closing)
                continue
            (name, weigh), whole = segment.scale, Period(segment.first, segment.end - ONE_DAY)
            if own := whole.clipped(first, last):
                weights = (name, weigh(own), weigh(whole)) if segment.used >= 0 else None
                yield Share(passed / MILLION, weights=weights)

    def segment_at(self, move: date) -> Segment | None:
        """The segment that is divided at a move. There is none before or after all the readings."""
        return next((one for one in self.segments if one.first < move < one.end), None)

    def _cut(
        self, opening: Boundary, closing: Boundary, first: date, end: date
    ) -> Iterator[Segment]:
        if not (moves := [move for move in self._moves if first < move < end]):
            yield Segment(opening, closing, first, end)
            return
        days = Period(first, end - ONE_DAY)
        scale = scale_for(self._counter.meter.medium, self._residences, days, self._for_heat)
        whole = Segment(opening, closing, first, end, scale)
        for move in moves:
            instant = midnight(move, self._counter.zone)
            before, after = self._boundaries.enclosing(instant, opening, closing)
            total = opening.total + self._passed(whole, move)
            is_too_low = before is not opening and total < before.total
            if is_too_low or (after is not closing and total > after.total):
                since = first if before is opening else max(self._day(before.reading.time), first)
                until = end if after is closing else min(self._day(after.reading.time), end)
                if before is not opening:
                    yield from self._cut(opening, before, first, since)
                yield from self._cut(before, after, since, until)
                if after is not closing:
                    yield from self._cut(after, closing, until, end)
                return
        yield whole

    def _passed(self, segment: Segment, day: date) -> Fraction:
        """How much of a segment is used before a day."""
        if day <= self._days.first or (day <= segment.first and day <= self._days.last):
            return Fraction(0)
        # What an opening reading was too high by was billed to the first payer alone.
        if day > self._days.last or day >= segment.end or segment.used < 0:
            return Fraction(segment.used)
        if segment.scale is None:
            total = self._boundaries.closing(midnight(day, self._counter.zone)).total
            return Fraction(min(max(total - segment.opening.total, 0), segment.used))
        _, weigh = segment.scale
        before, whole = (Period(segment.first, end - ONE_DAY) for end in (day, segment.end))
        return segment.used * weigh(before) / weigh(whole)

    def _day(self, instant: int) -> date:
        return local(instant, self._counter.zone).date()


def estimated_boundary(source: Measurements, boundaries: Boundaries, edge: int) -> Boundary | None:
    """An estimate for a period's edge whose nearest reading lies beyond an unread move.

    That reading would hand one payer's use to another. The periods on both sides of the edge
    arrive at the same estimate.
    """
    counter, nearest = boundaries.counter, boundaries.closing(edge).reading
    if not is_far(nearest, edge, counter) or not (around := boundaries.around(edge)):
        return None
    meter, (low, high) = counter.meter, sorted((nearest.time, edge))
    moves = [move for move in moves_at(source.site, meter) if low <= move <= high]
    if not any(is_far(nearest, move, counter) for move in moves) or counter.resets(edge, edge):
        return None
    before, after = around
    first, day, end = (
        local(time, counter.zone).date() for time in (before.reading.time, edge, after.reading.time)
    )
    households = source.site.households(flat_of(source.site, meter) or "", ALL_TIME)
    # The table often just begins with its first occupant, who then stands for earlier ones.
    known = dropwhile(lambda household: not household.people, households)
    residences = [(household.days, household.persons) for household in known]
    whole = Period(first, end - ONE_DAY)
    name, weigh = scale_for(meter.medium, residences, whole, lambda _: BY_MONTHS)
    used = Fraction(after.total - before.total, MILLION)
    rise = rounded(used * weigh(Period(first, day - ONE_DAY)) / weigh(whole), 3)
    return estimate_after(
        before, min(to_millionths(rise), max(after.total - before.total, 0)), edge, meter, name
    )


def estimate_after(
    before: Boundary, rise: int, instant: int, meter: Meter, scale: Text
) -> Boundary:
    """A counter's estimated state, so many millionths after a reading."""
    value = to_millionths(before.reading.value) + before.excess + rise
    value = value % to_millionths(meter.rollover) if meter.rollover else value
    reading = Reading(instant, from_millionths(value), Status.ESTIMATED)
    return Boundary(reading, before.total + rise, divided_by=scale)


def unread_move(source: Measurements, meter: Meter, day: date, scale: Text) -> Finding:
    text = Text(
        "Flat {unit} was not read when its payer changed, so its use is divided by {scale}."
        " Meter {meter} has no reading within 31 days of {day}.",
        unit=flat_of(source.site, meter) or meter.place,
        scale=scale,
        meter=meter.id,
        day=day,
    )
    return Finding("unread-move", meter.id, text, grave=True)
