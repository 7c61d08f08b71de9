"""An estimate as a counter's readings: one at each midnight of the failure.

A silent counter went on counting, so its next real reading holds all the use and an estimate only
says when it was used. A stuck one never counted it, so the estimate adds to its total.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from hub.metering.counters import Counter
from hub.model.display_names import unit_symbol
from hub.model.meters import Status
from hub.model.numbers import MILLION, from_millionths
from hub.model.periods import DAY, Period
from hub.model.rounding import rounded
from hub.model.series import Series
from hub.model.text import Finding, Text
from hub.readings.corrections import voided
from hub.readings.estimates.failure import Failure
from hub.readings.estimates.profile import Profile, days_over
from hub.readings.meter_change import millionths

# An estimate is no more exact than a dial.
DECIMALS = 3

Expectation = Callable[[Failure, Period], list[Fraction]]


def counter_estimate(
    failure: Failure, expect: Expectation, stuck: bool | None
) -> tuple[Series, Fraction, int]:
    """The readings to set, the use that they come to, and the instant from which it runs."""
    counter, zone = failure.source.counter(failure.meter), failure.subject.zone
    failure = failure if stuck else _silence(failure, counter)
    (start, base), end = _last_good(failure, counter), failure.end
    # Each year between resets starts from zero, and only the last can meet a later reading.
    cuts = [start, *counter.resets(start + 1, end - 1), end]
    last_base = base if len(cuts) == 2 else 0
    resumed = None if stuck else _resumed(counter, cuts[-2], end, last_base)
    days = days_over(start, resumed[0] if resumed else end, zone)
    profile = Profile.of(days, zone, expect(failure, days))
    if stuck is None:
        stuck = _stood_still(failure, counter, profile, cuts[-2], last_base)
    rows, total = [], Fraction(0)
    for since, until in pairwise(cuts):
        rise = _rise(failure, profile, since, resumed if until == end and not stuck else None)
        # Estimates a second apart have a meaning of their own: see `_resumption`.
        marks = [*(edge for edge in profile.edges if since + 1 < edge < until - 3), until]
        opening = base if since == start else 0
        rows += [(at, _shown(failure, opening, rise(at)), Status.ESTIMATED) for at in marks]
        total += rise(until)
    if stuck:
        rows[-1:] = _resumption(failure, counter, rows[-1][1], cuts[-2], last_base)
    elif resumed and resumed[0] == end:
        rows.pop()
    _conclude(failure, start, base, total, stuck=stuck, resumed=resumed is not None)
    # The reading at the very end is where a counter goes on from, so it is not made void.
    replaced = failure.source.store.series(failure.meter.number, start + 1, end - 1).accepted()
    return voided(replaced).overlaid(Series.of(rows)), total, start


def _silence(failure: Failure, counter: Counter) -> Failure:
    """A meter falls silent and is heard again in mid-day, so those two days' readings stand."""
    edges = failure.days.edges(failure.subject.zone, "day")
    times = counter.accepted.between(failure.start + 1, failure.end - 1).times
    early, late = times[times <= edges[1]], times[times >= edges[-2]]
    if len(failure.days) < 3 or len(early) + len(late) < len(times):
        return failure
    start, end = early.max(initial=failure.start), late.min(initial=failure.end)
    return replace(failure, start=int(start), end=int(end))


def _last_good(failure: Failure, counter: Counter) -> tuple[int, int]:
    """The time and value to count on from."""
    if not len(counter.accepted) or counter.accepted.times[0] > failure.start:
        if resets := counter.resets(
            max(failure.meter.start, failure.start - 366 * DAY), failure.start
        ):
            return resets[-1], 0
        raise failure.refusal(
            Text("it has no reading before the failure to count on from; enter one"), "from"
        )
    opening = counter.last_shown(failure.start)
    if failure.start - opening.time > failure.source.settings.boundary_days * DAY:
        text = Text(
            "The last reading of meter {meter} before the failure is of {time}, so the estimate"
            " runs from then. If a later one is known, enter it first.",
            meter=failure.meter.id,
            time=failure.subject.local(opening.time),
        )
        failure.findings.append(Finding("estimate-extended", failure.meter.id, text))
    return opening.time, millionths(opening.value)


def _resumed(counter: Counter, since: int, end: int, base: int) -> tuple[int, Fraction] | None:
    """The first reading from `end` on, before the next reset, and the rise up to it."""
    later = counter.accepted.between(end, counter.meter.end)
    if not len(later) or counter.resets(since + 1, int(later.times[0]) - 1):
        return None
    rise = int(later.values[0]) - base
    if rise < 0 and counter.meter.rollover:
        rise += millionths(counter.meter.rollover)
    return int(later.times[0]), Fraction(rise, MILLION)


def _stood_still(
    failure: Failure, counter: Counter, profile: Profile, since: int, base: int
) -> bool:
    """Whether it was stuck, by its count against the expected use. An unclear case is refused."""
    heard = counter.accepted.between(failure.start + 1, failure.end - 1).times.tolist()
    seen = _resumed(counter, since, failure.end, base)
    if seen is None and heard and heard[-1] > since:
        seen = _resumed(counter, since, heard[-1], base)
    if seen is None:
        return bool(heard)
    time, rise = seen
    expected = profile.between(since, time)
    if rise and (2 * rise < expected) != bool(heard):
        raise failure.refusal(
            Text(
                "it counted {rise} up to {day}, where {expected} was expected; say whether it"
                " was stuck and missed the use, or silent and went on counting",
                rise=rounded(rise, DECIMALS),
                day=failure.subject.local(time).date(),
                expected=rounded(expected, DECIMALS),
            ),
            "stuck",
        )
    return not rise or bool(heard)


def _rise(
    failure: Failure, profile: Profile, since: int, resumed: tuple[int, Fraction] | None
) -> Callable[[int], Fraction]:
    """The use from `since` up to an instant, fitted to what the meter counted if that is known."""
    if resumed is None:
        return lambda at: Fraction(rounded(profile.between(since, at), DECIMALS))
    until, counted = resumed
    expected = profile.between(since, until)
    text = Text(
        "The meter went on counting: {counted} {unit} up to {time}, against {expected} expected."
        " The estimate is scaled to that, and only divides it among the days.",
        counted=counted,
        unit=unit_symbol(failure.meter.unit),
        time=failure.subject.local(until),
        expected=expected,
    )
    failure.working.append(text)

    def fitted(at: int) -> Fraction:
        if at == until:
            return counted
        elapsed = Fraction(at - since, until - since)
        part = profile.between(since, at) / expected if expected else elapsed
        return min(Fraction(rounded(counted * part, DECIMALS)), counted)

    return fitted


def _shown(failure: Failure, opening: int, rise: Fraction) -> int:
    value = opening + millionths(rise)
    return value % millionths(failure.meter.rollover) if failure.meter.rollover else value


def _resumption(
    failure: Failure, counter: Counter, estimated: int, since: int, base: int
) -> list[tuple[int, int, Status]]:
    """The last estimate, and a second later what the meter really showed: see `Counter`."""
    real = counter.accepted.between(since + 1, failure.end)
    real = real[real.statuses != Status.ESTIMATED]
    shown = int(real.values[-1]) if len(real) else base
    text = Text(
        "The meter was stuck, so the estimate is added to its count. It counts on from {value}.",
        value=from_millionths(shown),
    )
    failure.working.append(text)
    end = failure.end
    return [(end - 2, estimated, Status.ESTIMATED), (end - 1, shown, Status.ESTIMATED)]


def _conclude(
    failure: Failure, start: int, base: int, total: Fraction, *, stuck: bool, resumed: bool
) -> None:
    if not stuck and not resumed:
        failure.working.append(
            Text("The meter is taken to be silent but counting, so its next reading includes this.")
        )
    text = Text(
        "Estimated from the reading {value} of {start} to {end}: {use} {unit}",
        value=from_millionths(base),
        start=failure.subject.local(start),
        end=failure.subject.local(failure.end),
        use=total,
        unit=unit_symbol(failure.meter.unit),
    )
    failure.working.append(text)
