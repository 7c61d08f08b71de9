"""Data quality warnings: what to know before trusting a meter's figure for a span of time."""

from collections.abc import Iterator
from fractions import Fraction
from zoneinfo import ZoneInfo

import numpy as np

from hub.metering.boundaries import MAX_DISTANCE_DAYS, Boundaries, Boundary, is_far
from hub.metering.counters import Counter
from hub.metering.plausibility import negligible_step_back
from hub.metering.settings import MeteringSettings
from hub.model.meters import Meter, Reading, Status
from hub.model.numbers import from_millionths, to_millionths
from hub.model.periods import DAY, HOUR, local
from hub.model.rounding import rounded
from hub.model.series import Series
from hub.model.text import Finding, Text


def tolerance(settings: MeteringSettings, start: int, end: int) -> int:
    """How many seconds a reading may lie from a boundary of this span."""
    return min(int(settings.boundary_days * DAY), max(end - start, DAY))


def completeness_tolerance(settings: MeteringSettings, start: int, end: int) -> int:
    """How many seconds readings may lie from a span's ends before its use is incomplete.

    It grows with the span, so that a year read by hand in mid-January is still complete.
    """
    return max(tolerance(settings, start, end), (end - start) // 20)


def _no_readings(meter: Meter) -> Finding:
    text = Text("Meter {meter} has no reading for the period and counts as zero.", meter=meter.id)
    return Finding("no-readings", meter.id, text, grave=True)


def counter_warnings(
    counter: Counter,
    boundaries: Boundaries,
    start: int,
    end: int,
    within: int,
    ends: tuple[Boundary, Boundary] | None = None,
) -> Iterator[Finding]:
    """The warnings about a counter's use in a span.

    `ends` are the readings that open and close the span, if the counter has any.
    """
    if ends is None:
        yield _no_readings(counter.meter)
        return
    opening, closing = ends
    yield from far_from(counter, start, opening.reading, within)
    for reset in counter.resets(start + 1, end - 1):
        yield from far_from(counter, reset, boundaries.closing(reset).reading, within)
    yield from far_from(counter, end, closing.reading, within)
    if counter.meter.medium == "hca" and counter.meter.device and not counter.meter.reset:
        text = Text(
            "Allocator {meter} has no reset day. If it restarts from zero each year, its use is"
            " too low until that day is set.",
            meter=counter.meter.id,
        )
        yield Finding("no-reset-day", counter.meter.id, text)
    yield from _left_out(counter, boundaries.undercuts, start, end, within)
    yield from _overshot(counter, boundaries.undercuts, opening, closing)
    yield from _doubtful_rollovers(counter, start, end)
    yield from _missed_resets(counter, start, end)
    yield from _caught_up(counter, start, end)


def far_from(counter: Counter, boundary: int, reading: Reading, within: int) -> Iterator[Finding]:
    if abs((read_at := reading.time) - boundary) > within:
        text = Text(
            "Meter {meter} has no reading near {boundary}; the one of {time}, {days} days away,"
            " is used.",
            meter=counter.meter.id,
            boundary=local(boundary, counter.zone),
            time=local(read_at, counter.zone),
            days=rounded(Fraction(abs(read_at - boundary), DAY), 0),
        )
        yield Finding(
            "far-from-boundary", counter.meter.id, text, is_far(reading, boundary, counter)
        )


def _left_out(
    counter: Counter, undercuts: Series, start: int, end: int, within: int
) -> Iterator[Finding]:
    meter, last = counter.meter.id, counter.accepted.reading(counter.index_at(end))
    recovered = len(counter.accepted.between(end + 1, end + within))
    # Houses are read by hand in January, and such a reading may be the one that dropped.
    is_read = recovered or end - last.time <= within
    span = counter.readings.between(start + 1, end if is_read else end + MAX_DISTANCE_DAYS * DAY)
    bad = span[(span.statuses == Status.IMPLAUSIBLE) & ~np.isin(span.times, undercuts.times)]
    if not len(bad):
        return
    unresolved = bad[bad.times >= undercuts.between(0, end + within).times.max(initial=last.time)]
    unresolved = unresolved[
        unresolved.values < to_millionths(last.value) - negligible_step_back(counter.meter)
    ]
    if len(unresolved) and not recovered and _may_have_rolled_over(counter, last, unresolved):
        text = Text(
            "Meter {meter} went from {high} to {low} on {time}. It may have rolled over, but no"
            " later reading confirms that, so the use since {high} is not counted.",
            meter=meter,
            high=last.value,
            low=unresolved.reading(-1).value,
            time=local(unresolved.reading(-1).time, counter.zone),
        )
        yield Finding("unconfirmed-rollover", meter, text, grave=True)
    elif len(unresolved) and not recovered:
        text = Text(
            "Meter {meter} dropped from {high} to {low} on {time} and had not recovered by the"
            " period's end. The lower readings are implausible and not counted; if it was"
            " replaced, record the swap.",
            meter=meter,
            high=last.value,
            low=unresolved.reading(0).value,
            time=local(unresolved.reading(0).time, counter.zone),
        )
        yield Finding("unexplained-drop", meter, text, grave=True)
    else:
        text = Text(
            "Meter {meter} has implausible readings, which are left out: {count}, the first being"
            " {value} on {time}.",
            meter=meter,
            count=len(bad),
            value=bad.reading(0).value,
            time=local(bad.reading(0).time, counter.zone),
        )
        yield Finding("implausible", meter, text)


def _may_have_rolled_over(counter: Counter, last: Reading, lows: Series) -> bool:
    """Whether a rollover would explain the last low reading. Zero is what a failing meter shows."""
    meter, low = counter.meter, lows.reading(-1).value
    if counter.accepted.times[-1] > lows.times[-1]:
        return False
    if meter.rollover is None or low <= 0 or last.value >= meter.rollover:
        return False
    return 2 * (meter.rollover - last.value + low) < meter.rollover


def _overshot(
    counter: Counter, undercuts: Series, opening: Boundary, closing: Boundary
) -> Iterator[Finding]:
    """Warn of real readings below an estimate: within the span, or after the one that closes it."""
    later = undercuts[undercuts.times > opening.reading.time]
    if not len(later):
        return
    real = later.reading(0)
    estimate = counter.accepted.reading(counter.index_at(real.time))
    if estimate.time > closing.reading.time:
        return
    text = Text(
        "Meter {meter} showed {low} on {time}, less than its estimate of {high}. What is billed"
        " beyond the dial is credited afterwards.",
        meter=counter.meter.id,
        low=real.value,
        time=local(real.time, counter.zone),
        high=estimate.value,
    )
    # The real use is known, and yet this period would bill more.
    grave = closing.excess > opening.excess and estimate.time > opening.reading.time
    yield Finding("below-estimate", counter.meter.id, text, grave)


def _doubtful_rollovers(counter: Counter, start: int, end: int) -> Iterator[Finding]:
    for time in counter.wraps:
        index = counter.index_at(time)
        step = int(counter.totals[index] - counter.totals[index - 1])
        if start < time <= end and step * 10 > to_millionths(counter.meter.rollover or 0):
            text = Text(
                "Meter {meter} is taken to have rolled over on {time}, which adds {step} at once."
                " If it was replaced, record the swap.",
                meter=counter.meter.id,
                time=local(time, counter.zone),
                step=from_millionths(step),
            )
            yield Finding("large-rollover", counter.meter.id, text, grave=True)


def _missed_resets(counter: Counter, start: int, end: int) -> Iterator[Finding]:
    times, values = counter.accepted.times, counter.accepted.values
    for reset in counter.resets(min(int(times[counter.index_at(start)]), start), end - 1):
        after = int(np.searchsorted(times, reset, side="right"))
        soon = 0 < after < len(times) and times[after] - reset < 62 * DAY
        if soon and 0 < values[after - 1] <= values[after]:
            text = Text(
                "Meter {meter} should have restarted from zero on {day} but went on from {value},"
                " which is therefore counted again. Check its reset day.",
                meter=counter.meter.id,
                day=local(reset, counter.zone).date(),
                value=counter.accepted.reading(after - 1).value,
            )
            yield Finding("missed-reset", counter.meter.id, text, grave=True)


def _caught_up(counter: Counter, start: int, end: int) -> Iterator[Finding]:
    """Warn of a meter that was estimated as stuck, but turned out to have counted all along."""
    accepted, totals = counter.accepted, counter.totals
    for time in counter.resumptions.tolist():
        index = counter.index_at(time)
        real = np.flatnonzero(accepted.statuses[:index] != Status.ESTIMATED)
        began = int(real[-1]) if len(real) else 0
        soon = time + (time - int(accepted.times[began])) // 4
        added, rise = totals[index] - totals[began], totals[counter.index_at(soon)] - totals[index]
        if start < soon and time <= end and 0 < 3 * int(added) <= 4 * int(rise):
            text = Text(
                "Meter {meter} was estimated as stuck until {time}, but then rose by {rise} at"
                " once. If it had gone on counting, that use is counted twice: undo the estimate.",
                meter=counter.meter.id,
                time=local(time, counter.zone),
                rise=from_millionths(int(rise)),
            )
            yield Finding("caught-up", counter.meter.id, text, grave=True)


def interval_warnings(
    meter: Meter, values: Series, start: int, end: int, zone: ZoneInfo
) -> Iterator[Finding]:
    """The warnings about an interval meter's use in a span.

    Unlike a counter, an interval meter never makes up for values that are missing.
    """
    if not len(values):
        yield _no_readings(meter)
    if len(values) < 2:
        return
    yield from _late_values(meter, values, zone)
    usual = float(np.median(np.diff(values.times)))
    marks = np.concatenate([[max(start, meter.start)], values.times, [min(end, meter.end)]])
    gaps = np.diff(marks)
    if gaps.max() > 1.5 * usual + (HOUR if usual >= DAY else 0):
        widest = int(gaps.argmax())
        text = Text(
            "Meter {meter} has gaps, which count as zero; the longest is from {start} to {end}.",
            meter=meter.id,
            start=local(int(marks[widest]), zone),
            end=local(int(marks[widest + 1]), zone),
        )
        yield Finding("gaps", meter.id, text, int(gaps.max()) - usual > MAX_DISTANCE_DAYS * DAY)


def _late_values(meter: Meter, values: Series, zone: ZoneInfo) -> Iterator[Finding]:
    """Warn of real values that came late, between estimates that already stand for their time."""
    guessed = np.flatnonzero(values.statuses == Status.ESTIMATED)
    if len(guessed) < 2:
        return
    steps = np.diff(values.times[guessed])
    crowded = (np.diff(guessed) > 1) & (steps < 1.5 * np.median(steps)) & (steps <= 32 * DAY)
    if crowded.any():
        text = Text(
            "Meter {meter} has real values among its estimates, from {time}, and both are counted."
            " Undo the estimate.",
            meter=meter.id,
            time=local(int(values.times[guessed[crowded.argmax()] + 1]), zone),
        )
        yield Finding("values-among-estimates", meter.id, text, grave=True)
