"""How much one counter or interval meter measured between instants."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from hub.metering.doubts import counter_doubts, interval_doubts, tolerance
from hub.metering.measurements import Measurements
from hub.model.meters import Meter, Reading, Status
from hub.model.numbers import MILLION
from hub.model.series import Ints, Series, ints
from hub.model.text import Finding, Text


@dataclass(frozen=True, slots=True)
class Use:
    """For each span between edges: the amount as indicated, and whether readings cover it."""

    # These have an item for each span.
    amounts: list[Fraction]
    known: list[bool]
    estimated: list[bool]
    # What is doubtful about it.
    findings: list[Finding]


def indicated_use(
    source: Measurements, meter: Meter, edges: Sequence[int] | Ints, *, interpolate: bool = False
) -> Use:
    edges = np.clip(ints(edges), meter.start, meter.end)
    if meter.kind == "interval":
        use = _interval_use(source, meter, edges)
    else:
        use = _counter_use(source, meter, edges, interpolate)
    if any(use.estimated):
        text = Text("The use of meter {meter} rests on an estimate.", meter=meter.id)
        use.findings.append(Finding("estimated", meter.id, text))
    return use


def _counter_use(source: Measurements, meter: Meter, edges: Ints, interpolate: bool) -> Use:
    counter, start, end = source.counter(meter), int(edges[0]), int(edges[-1])
    findings = list(counter_doubts(counter, start, end, tolerance(source.settings, start, end)))
    spans = len(edges) - 1
    if not len(counter.accepted):
        return Use([Fraction(0)] * spans, [False] * spans, [False] * spans, findings)
    if interpolate and counter.accepted.times[0] <= start and end <= counter.accepted.times[-1]:
        # Between two readings a line is drawn, so neither "is used" however far it lies.
        findings = [finding for finding in findings if finding.code != "far-from-boundary"]
    times, _ = counter.known(start, end)
    totals: Sequence[Fraction | int]
    if interpolate:
        totals = counter.interpolated_at(edges, start, end)
    else:
        totals = counter.totals_at(edges, start, end).tolist()
    used = np.maximum(np.searchsorted(counter.accepted.times, edges, side="right") - 1, 0)
    guessed = counter.accepted.statuses[used] == Status.ESTIMATED
    guessed &= ~np.isin(counter.accepted.times[used], counter.resumptions)
    if interpolate:
        # A line drawn towards an estimate rests on it too.
        ahead = np.minimum(np.searchsorted(counter.accepted.times, edges), len(counter.totals) - 1)
        guessed |= counter.accepted.statuses[ahead] == Status.ESTIMATED
    return Use(
        [Fraction(high - low, MILLION) for low, high in pairwise(totals)],
        ((edges[1:] > times[0]) & (edges[:-1] < times[-1])).tolist(),
        (guessed[1:] | guessed[:-1] | _holds_estimate(counter.accepted, edges + 1)).tolist(),
        findings,
    )


def _interval_use(source: Measurements, meter: Meter, edges: Ints) -> Use:
    start, end = int(edges[0]), int(edges[-1])
    values = source.within_life(meter, start, end - 1).accepted()
    cuts = np.searchsorted(values.times, edges)
    numbers = values.values.tolist()
    return Use(
        [Fraction(sum(numbers[low:high]), MILLION) for low, high in pairwise(cuts.tolist())],
        (np.diff(cuts) > 0).tolist(),
        _holds_estimate(values, edges).tolist(),
        list(interval_doubts(meter, values, start, end, source.site.zone(meter.place))),
    )


def _holds_estimate(readings: Series, edges: Ints) -> np.typing.NDArray[np.bool_]:
    estimates = readings.times[readings.statuses == Status.ESTIMATED]
    return np.diff(np.searchsorted(estimates, edges)) > 0


def boundary_readings(
    source: Measurements, meter: Meter, start: int, end: int
) -> tuple[Reading, Reading] | None:
    """The two readings of a counter whose difference is its use."""
    if meter.kind != "counter" or not len((counter := source.counter(meter)).accepted):
        return None
    start, end = max(start, meter.start), min(end, meter.end)
    opening, closing = counter.opening(start, end), counter.accepted.reading(counter.index_at(end))
    return opening, closing if closing.time >= opening.time else opening
