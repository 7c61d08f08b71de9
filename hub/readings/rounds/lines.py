"""A line of a reading sheet: a counter, the readings around it, and what value would be odd."""

from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from hub.metering.boundaries import days_between
from hub.metering.bounds import use_bounds
from hub.metering.counters import Counter
from hub.metering.damage import Salvage
from hub.metering.downsampled import DownsampledCounter
from hub.metering.measurements import Measurements
from hub.metering.moves import flat_of
from hub.model.meters import Meter, Reading, Status
from hub.model.numbers import MILLION, from_millionths, to_millionths
from hub.model.periods import DAY
from hub.model.series import Series
from hub.model.site import Site
from hub.model.text import Text
from hub.model.units import conversion, dimension
from hub.store.blocks import DamagedBlock

YEAR = 365 * DAY
# By medium and dimension: a unit, and more than nearly any flat uses in a year.
HIGH_YEARLY_USE = {
    ("cold_water", "volume"): ("m3", 250),
    ("hot_water", "volume"): ("m3", 150),
    ("heat", "energy"): ("kWh", 30_000),
    ("electricity", "energy"): ("kWh", 10_000),
    ("gas", "volume"): ("m3", 3000),
    ("gas", "energy"): ("kWh", 30_000),
    ("hca", "allocator units"): ("hca", 5000),
}
# With a history, use is odd at this many times the meter's own, plus this share of the above.
PACE_FACTOR, PACE_MARGIN = 3, Fraction(1, 10)
# A shorter history may be all summer, and over a shorter time use is uneven.
MIN_HISTORY, MIN_SPAN = 300 * DAY, 30 * DAY

BELOW_LAST = Text("That is less than the last value.")
ABOVE_NEXT = Text("That is more than a later reading.")
TOO_HIGH = Text("That is unusually high. Check the decimal point.")
NO_USE = Text("That is no use at all since the last reading.")


@dataclass(frozen=True, slots=True)
class Line:
    meter: Meter
    # The time that a typed value gets, and the reading that it has already.
    instant: int
    stored: Reading | None
    # The accepted readings on either side, within one year of a counter that is reset.
    last: Reading | None
    following: Reading | None
    # A value above this is odd.
    ceiling: Decimal | None
    # Whether standing still is.
    expects_use: bool
    _others: Counter = field(repr=False, compare=False)

    def doubt(self, value: Decimal) -> Text | None:
        """Why a value is odd. round.js has the same tests, on this line's figures."""
        if self.last and value < self.last.value:
            return BELOW_LAST
        if self.following and value > self.following.value:
            return ABOVE_NEXT
        if self.ceiling is not None and value > self.ceiling:
            return TOO_HIGH
        if self.expects_use and self.last and value == self.last.value:
            return NO_USE
        return None

    def would_count(self, value: Decimal) -> bool:
        """Whether bills would use such a reading, and not leave it out as implausible."""
        if self.last and self.last.status == Status.ESTIMATED:
            return True
        new = Series.of([(self.instant, to_millionths(value), Status.OK)])
        readings = _unjudged(self._others.readings).overlaid(new)
        return self.instant in Counter(self.meter, readings, self._others.zone).accepted.times


def counter_around(source: Measurements, meter: Meter, first: int, last: int) -> Counter:
    """A counter with every reading of a range, and enough of the rest to judge them.

    A damaged month is left out, so that it does not keep the house from being read.
    """
    try:
        return DownsampledCounter(source, meter).exact_between(first, last)
    except DamagedBlock:
        return Salvage(source, [meter]).source.counter(meter)


def line_at(site: Site, counter: Counter, instant: int) -> Line:
    """The line for a reading at an instant, around which `counter` is exact."""
    meter, own = counter.meter, counter.readings.between(instant, instant)
    stored = own.reading(0) if len(own) else None
    if stored:
        # A wrong value must not be the measure of the one that replaces it.
        others = counter.readings[counter.readings.times != instant]
        counter = Counter(meter, _unjudged(others), counter.zone)
    accepted = counter.accepted
    after = int(np.searchsorted(accepted.times, instant))
    last = counter.last_shown(instant - 1) if after else None
    following = accepted.reading(after) if after < len(accepted) else None
    if following and counter.resets(instant, following.time - 1):
        following = None
    ceiling, expects_use = _expected(site, counter, last, instant)
    meter = replace(meter, key=None)
    return Line(meter, instant, stored, last, following, ceiling, expects_use, counter)


def _expected(
    site: Site, counter: Counter, last: Reading | None, instant: int
) -> tuple[Decimal | None, bool]:
    meter = counter.meter
    yearly = _high_yearly_use(site, meter)
    if last is None or yearly is None:
        dial = use_bounds(site, meter).dial
        return (from_millionths(round(dial)) if np.isfinite(dial) else None), False
    passed = days_between(last, instant, counter) * DAY
    years = Fraction(max(passed, MIN_SPAN), YEAR)
    most, expects_use = yearly * years, False
    end, start = counter.index_at(last.time), counter.index_at(last.time - YEAR)
    if (lasted := int(counter.accepted.times[end] - counter.accepted.times[start])) >= MIN_HISTORY:
        pace = Fraction(int(counter.totals[end] - counter.totals[start]) * YEAR, lasted)
        most = PACE_FACTOR * pace * years + PACE_MARGIN * yearly
        expects_use = passed >= MIN_HISTORY and pace > PACE_MARGIN * yearly / 2
    return last.value + from_millionths(round(most)), expects_use


def _high_yearly_use(site: Site, meter: Meter) -> Fraction | None:
    """In millionths, as the meter indicates them. One that is no flat's may serve them all."""
    if (known := HIGH_YEARLY_USE.get((meter.medium, dimension(meter.unit)))) is None:
        return None
    unit, amount = known
    if flat_of(site, meter) is None:
        amount *= max(sum(rows[-1].kind == "unit" for rows in site.places.values()), 1)
    factor = 1 if meter.medium == "hca" else Fraction(meter.factor)
    return amount * MILLION * conversion(unit, meter.unit) / factor


def _unjudged(readings: Series) -> Series:
    statuses = np.where(readings.statuses == Status.IMPLAUSIBLE, Status.OK, readings.statuses)
    return Series(readings.times, readings.values, statuses)
