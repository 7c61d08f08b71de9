"""Use and values beyond a meter's physical bounds, and the grave findings that tell of them.

A gauge's impossible value is left out, as the value before it serves nearly as well. Impossible
use stays counted: a wrong bound must not take real use off a bill, nor hide a burst pipe.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np

from hub.metering.bounds import UseBounds, use_bounds
from hub.metering.counters import Counter
from hub.metering.measurements import Measurements
from hub.metering.plausibility import negligible_step_back
from hub.model.display_names import unit_symbol
from hub.model.meters import Meter, Status
from hub.model.numbers import from_millionths
from hub.model.periods import DAY, HOUR, local
from hub.model.series import Ints, Series
from hub.model.text import Finding, Text

# Hours of peak use that may show at once, as when a backlog is stamped on arrival.
BACKLOG_HOURS = 3
# How long the peak may last.
PEAK_HOURS = 7 * 24
# The longest time that one value of an interval meter stands for.
MAX_INTERVAL = 366 * DAY

USE_REMEDY = Text(
    "Compare the meter with its display, and check its unit and factor. Correct or void wrong"
    " readings, or record the swap. If they are right, raise the meter's plausible maximum."
)
VALUE_REMEDY = Text(
    "Check the sensor, and void the wrong readings or replace them with an estimate. If right"
    " readings are left out, set the meter's plausible minimum or maximum."
)


@dataclass(frozen=True, slots=True)
class Excess:
    """Something that a meter cannot have measured."""

    # The instant of the reading from which it counts.
    since: int
    # A clause to follow the meter's name.
    what: Text


def counter_excess(
    meter: Meter, readings: Series, totals: Ints, bounds: UseBounds, zone: ZoneInfo
) -> Excess | None:
    """A counter's impossible use among its accepted readings, or else an impossible dial."""
    # An estimate may lie far below the dial, so no use is timed from one but the first.
    starts = readings.statuses != Status.ESTIMATED
    starts[:1] = True
    if span := _too_fast(readings.times, totals, starts, bounds):
        start, end = readings.times[list(span)].tolist()
        return _used(meter, int(totals[span[1]] - totals[span[0]]), start, end, zone)
    beyond = readings.values > bounds.dial
    if readings.values.min(initial=0) < 0:
        beyond |= readings.values < -negligible_step_back(meter)
    return shown(meter, readings[beyond], zone) if beyond.any() else None


def interval_excess(
    meter: Meter, values: Series, bounds: UseBounds, zone: ZoneInfo, start: int, end: int
) -> Excess | None:
    """An impossible value of an interval meter, from `start` until before `end`.

    The other values tell how long an interval is.
    """
    gaps = np.diff(values.times)
    # Files stamp an interval with its start or with its end, so the longer gap is allowed.
    lasted = np.maximum(np.append(gaps, 0), np.append(0, gaps)) if len(gaps) else [MAX_INTERVAL]
    own = slice(*np.searchsorted(values.times, [start, end]))
    values, seconds = values[own], np.asarray(lasted)[own]
    if not len(values):
        return None
    clock = np.append(0, np.cumsum(seconds))
    totals = np.append(0, np.cumsum(values.values.astype(np.float64)))
    if span := _too_fast(clock, totals, np.ones(len(clock), dtype=bool), bounds):
        run = values[slice(*span)]
        if len(run) == 1:
            return shown(meter, run, zone)
        return _used(meter, sum(run.values.tolist()), int(run.times[0]), int(run.times[-1]), zone)
    below = values.values < bounds.lowest * seconds / HOUR - negligible_step_back(meter)
    return shown(meter, values[below], zone) if below.any() else None


def _too_fast(
    times: Ints,
    totals: Ints | np.typing.NDArray[np.float64],
    starts: np.typing.NDArray[np.bool_],
    bounds: UseBounds,
) -> tuple[int, int] | None:
    """The positions of two totals that lie further apart than their times allow."""
    if len(times) < 2 or np.ptp(totals) <= bounds.peak * BACKLOG_HOURS:
        return None
    hours = (times - times[0]) / HOUR
    for rate, at_once in ((bounds.peak, BACKLOG_HOURS), (bounds.sustained, PEAK_HOURS)):
        # How far the meter is ahead of that rate. Between any two readings it gains little.
        lead = totals - totals[0] - rate * hours
        bases = np.where(starts, lead, np.inf)
        if (over := lead - np.minimum.accumulate(bases) > bounds.peak * at_once).any():
            end = int(over.argmax())
            return int(bases[:end].argmin()), end
    return None


def _used(meter: Meter, amount: int, start: int, end: int, zone: ZoneInfo) -> Excess:
    what = Text(
        "it measured {amount} {unit} from {start} to {end}, which is impossible at its place.",
        amount=_converted(meter, amount),
        unit=unit_symbol(meter.unit),
        start=local(start, zone),
        end=local(end, zone),
    )
    return Excess(start, what)


def shown(meter: Meter, readings: Series, zone: ZoneInfo) -> Excess:
    """The first of some stored readings, as one that is impossible."""
    first = readings.reading(0)
    what = Text(
        "it showed {value} {unit} on {time}, which is impossible at its place.",
        value=first.value + meter.offset,
        unit=unit_symbol(meter.unit),
        time=local(first.time, zone),
    )
    if meter.kind != "gauge" and meter.medium != "hca" and meter.factor != 1:
        what = Text("{what} Its factor is {factor}.", what=what, factor=meter.factor)
    return Excess(first.time, what)


def _converted(meter: Meter, amount: int) -> Decimal:
    return from_millionths(amount if meter.medium == "hca" else round(amount * meter.factor))


def impossible_use(source: Measurements, meter: Meter, start: int, end: int) -> Iterator[Finding]:
    """Findings of impossible use.

    They are an interval meter's between two instants, or a counter's between two readings' times.
    """
    bounds, zone = use_bounds(source.site, meter), source.site.zone(meter.place)
    if meter.kind == "interval":
        values = source.within_life(meter, start - 32 * DAY, end + 32 * DAY).accepted()
        excess = interval_excess(meter, values, bounds, zone, start, end)
    else:
        counter = source.counter(meter)
        own = readings_around(counter, start, end)
        excess = counter_excess(meter, counter.accepted[own], counter.totals[own], bounds, zone)
    if excess:
        text = Text("Meter {meter}: {what} It is counted.", meter=meter.id, what=excess.what)
        yield Finding("impossible-use", meter.id, text, grave=True, remedy=USE_REMEDY)


def readings_around(counter: Counter, start: int, end: int) -> slice:
    """The accepted readings of a span, from the last real one at or before its start."""
    first = counter.index_at(start)
    real = np.flatnonzero(counter.accepted.statuses[: first + 1] != Status.ESTIMATED)
    stop = int(np.searchsorted(counter.accepted.times, end, side="right"))
    return slice(int(real[-1]) if len(real) else first, stop)


def impossible_values(
    source: Measurements, meter: Meter, start: int, end: int, subject: str | None = None
) -> Iterator[Finding]:
    """Findings of a gauge's impossible values that would have held between two instants."""
    series = source.holding(meter, start, end).between(meter.start, end - 1)
    series = series[series.statuses != Status.VOID]
    series = series[max(int(np.searchsorted(series.times, start, side="right")) - 1, 0) :]
    if len(left_out := series[series.statuses == Status.IMPLAUSIBLE]):
        text = Text(
            "Meter {meter}: {what} Such values are left out: {count}.",
            meter=meter.id,
            what=shown(meter, left_out, source.site.zone(meter.place)).what,
            count=len(left_out),
        )
        yield Finding("sensor-unbelievable", subject or meter.id, text, True, VALUE_REMEDY)
