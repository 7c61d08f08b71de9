"""How much one counter or interval meter measured between instants."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hub.metering.boundaries import Boundaries, Boundary, is_far
from hub.metering.counters import Counter
from hub.metering.data_quality import counter_warnings, interval_warnings, tolerance
from hub.metering.impossible import impossible_use
from hub.metering.measurements import Measurements
from hub.metering.moves import moves_at
from hub.model.messages import now
from hub.model.meters import Meter, Reading, Status
from hub.model.numbers import MILLION
from hub.model.periods import DAY
from hub.model.series import Ints, Series, ints
from hub.model.text import Finding, Text


@dataclass(frozen=True, slots=True)
class Use:
    """A meter's use in each span between edges, as indicated, and whether readings cover it."""

    # These have an item for each span.
    amounts: list[Fraction]
    known: list[bool]
    estimated: list[bool]
    # What is doubtful about it.
    findings: list[Finding]
    # A counter's readings at the first edge and the last.
    opening: Boundary | None = None
    closing: Boundary | None = None
    # For each edge, the seconds from it to what is known of the meter. Empty if it is not told.
    distances: Sequence[int] = ()

    @property
    def readings(self) -> tuple[Reading, Reading] | None:
        """The readings that stand for the first edge and the last, if it is a counter with any."""
        return (
            (self.opening.reading, self.closing.reading) if self.opening and self.closing else None
        )


def boundaries_of(source: Measurements, meter: Meter, until: int) -> Boundaries:
    """A counter's boundary readings, for boundaries up to an instant."""
    max_age = int(source.settings.boundary_days * DAY)
    return Boundaries(source.counter(meter), max_age, lambda: moves_at(source.site, meter), until)


def handover_reading(source: Measurements, meter: Meter, move: int) -> Reading | None:
    """A counter's reading for a move, if it was read within 31 days of it."""
    if meter.kind != "counter" or not (boundaries := boundaries_of(source, meter, move)):
        return None
    reading = boundaries.closing(move).reading
    return None if is_far(reading, move, source.counter(meter)) else reading


def indicated_use(
    source: Measurements,
    meter: Meter,
    edges: Sequence[int] | Ints,
    *,
    interpolate: bool = False,
    fixed: Mapping[int, Boundary] | None = None,
    as_rows: bool = False,
) -> Use:
    """What one placement measured between each two edges, before its factor.

    `fixed` has the counter's state at those edges where the boundary rule is not to decide. With
    `interpolate`, it has states that the lines go through. `as_rows` is for the hours, days or
    months of a table: see `Boundaries.at`.
    """
    edges = np.clip(ints(edges), meter.start, meter.end)
    if meter.kind == "interval":
        use = _interval_use(source, meter, edges)
    else:
        use = _counter_use(source, meter, edges, interpolate, fixed or {}, as_rows)
    span = [reading.time for reading in use.readings] if use.readings else edges[[0, -1]].tolist()
    use.findings.extend(impossible_use(source, meter, *span))
    if any(use.estimated):
        text = Text("The use of meter {meter} rests on an estimate.", meter=meter.id)
        use.findings.append(Finding("estimated", meter.id, text))
    return use


def _counter_use(
    source: Measurements,
    meter: Meter,
    edges: Ints,
    interpolate: bool,
    fixed: Mapping[int, Boundary],
    as_rows: bool,
) -> Use:
    counter, start, end = source.counter(meter), int(edges[0]), int(edges[-1])
    counter.require_sound(start, end)
    boundaries, spans = boundaries_of(source, meter, end), len(edges) - 1
    within = tolerance(source.settings, start, end)
    if not boundaries:
        findings = list(counter_warnings(counter, boundaries, start, end, within))
        return Use([Fraction(0)] * spans, [False] * spans, [False] * spans, findings)
    opening = fixed.get(start) or boundaries.opening(start)
    closing = fixed.get(end) or boundaries.closing(end)
    findings = list(counter_warnings(counter, boundaries, start, end, within, (opening, closing)))
    if interpolate and counter.accepted.times[0] <= start and end <= counter.accepted.times[-1]:
        # Between two readings a line is drawn, so neither "is used" however far it lies.
        findings = [finding for finding in findings if finding.code != "far-from-boundary"]
    if interpolate:
        for instant, boundary in fixed.items():
            status = Status.ESTIMATED if _is_estimate(counter, boundary) else Status.OK
            counter = counter.through(
                Reading(instant, boundary.reading.value, status), boundary.total
            )
        guessed, totals = _on_lines(counter, edges), counter.interpolated_at(edges, start, end)
    else:
        whole, guessed = boundaries.at(edges, as_rows=as_rows)
        for instant, boundary in fixed.items():
            here = edges == instant
            whole[here], guessed[here] = boundary.total, _is_estimate(counter, boundary)
        if as_rows:
            # What a later row would take back, as of an estimate, is left out of the earlier ones.
            whole[1:] = np.maximum(
                np.minimum.accumulate(whole[:0:-1])[::-1], min(whole[0], whole[-1])
            )
        totals = list(map(Fraction, whole.tolist()))
    times, _ = counter.known(start, end)
    amounts = [(high - low) / MILLION for low, high in pairwise(totals)]
    covered = ((edges[1:] > times[0]) & (edges[:-1] < times[-1])).tolist()
    distances = (
        seconds_outside(times[0], times[-1], edges) if interpolate else _from_nearest(times, edges)
    )
    return Use(
        amounts,
        [known or bool(amount) for known, amount in zip(covered, amounts, strict=True)],
        (guessed[1:] | guessed[:-1] | _holds_estimate(counter.accepted, edges + 1)).tolist(),
        findings,
        opening,
        closing,
        [0 if edge in fixed else far for edge, far in zip(edges.tolist(), distances, strict=True)],
    )


def seconds_outside(first: int, last: int, edges: Ints) -> list[int]:
    """How far each edge lies outside the time that readings cover. The future lacks nothing."""
    outside = np.maximum(first - edges, np.minimum(edges, now()) - last)
    return list(map(int, np.maximum(outside, 0).tolist()))


def _from_nearest(times: Ints, edges: Ints) -> list[int]:
    """How far each edge lies from its nearest reading. The future lacks nothing."""
    edges = np.minimum(edges, max(now(), int(times[-1])))
    after = np.minimum(np.searchsorted(times, edges), len(times) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.minimum(abs(times[after] - edges), abs(times[before] - edges))
    return list(map(int, nearest.tolist()))


def _is_estimate(counter: Counter, boundary: Boundary) -> bool:
    reading = boundary.reading
    guessed = reading.status == Status.ESTIMATED and reading.time not in counter.resumptions
    return guessed or boundary.excess > 0


def _on_lines(counter: Counter, edges: Ints) -> NDArray[np.bool_]:
    """Whether the line through each edge starts or ends on an estimate."""
    accepted = counter.accepted
    behind = np.maximum(np.searchsorted(accepted.times, edges, side="right") - 1, 0)
    ahead = np.minimum(np.searchsorted(accepted.times, edges), len(accepted) - 1)
    guessed = accepted.statuses[behind] == Status.ESTIMATED
    guessed &= ~np.isin(accepted.times[behind], counter.resumptions)
    on_line: NDArray[np.bool_] = guessed | (accepted.statuses[ahead] == Status.ESTIMATED)
    return on_line


def _interval_use(source: Measurements, meter: Meter, edges: Ints) -> Use:
    start, end = int(edges[0]), int(edges[-1])
    values = source.within_life(meter, start, end - 1).accepted()
    cuts = np.searchsorted(values.times, edges)
    numbers = values.values.tolist()
    distances: list[int] = []
    if len(values) > 1:
        step = int(np.median(np.diff(values.times)))
        distances = seconds_outside(values.times[0] - step, values.times[-1] + step, edges)
    return Use(
        [Fraction(sum(numbers[low:high]), MILLION) for low, high in pairwise(cuts.tolist())],
        (np.diff(cuts) > 0).tolist(),
        _holds_estimate(values, edges).tolist(),
        list(interval_warnings(meter, values, start, end, source.site.zone(meter.place))),
        distances=distances,
    )


def _holds_estimate(readings: Series, edges: Ints) -> NDArray[np.bool_]:
    estimates = readings.times[readings.statuses == Status.ESTIMATED]
    return np.diff(np.searchsorted(estimates, edges)) > 0
