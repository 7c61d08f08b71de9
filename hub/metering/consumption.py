"""Consumption of a meter or a place, by hour, day or month."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from itertools import accumulate, pairwise
from operator import add
from zoneinfo import ZoneInfo

import numpy as np

from hub.metering.damage import Gap, PartlyDamaged, around_damage
from hub.metering.data_quality import completeness_tolerance
from hub.metering.impossible import impossible_values
from hub.metering.levels import Level, levels
from hub.metering.measurements import Measurements
from hub.metering.moves import flat_of
from hub.metering.period_use import divided_moves, period_use, stay_ends
from hub.metering.use import Use, indicated_use
from hub.model.display_names import term, unit_symbol
from hub.model.errors import HubError
from hub.model.json import Json, warnings_json
from hub.model.meters import Meter
from hub.model.periods import (
    ALL_TIME,
    END_OF_TIME,
    FIRST_INSTANT,
    ONE_DAY,
    Period,
    Step,
    extend_spans,
    local,
)
from hub.model.series import Ints, ints
from hub.model.site import Site
from hub.model.suggestions import suggestion
from hub.model.text import Finding, Text, worded
from hub.model.units import MEDIA, conversion

MAX_ROWS = 100_000


@dataclass(frozen=True, slots=True)
class Row:
    """The consumption in one span of time.

    `value` is None where it is unknown. For a gauge or a contact it is the mean over time.
    """

    # Both are instants.
    start: int
    end: int
    # Exact, in the consumption's unit.
    value: Fraction | None
    # Whether it rests on an estimate.
    estimated: bool = False
    # It is incomplete: a meter is unknown here, or has no reading near the start or the end.
    partial: bool = False
    level: Level | None = None
    # Its value is unknown because readings are damaged.
    damaged: bool = False

    def span_json(self, zone: ZoneInfo) -> Json:
        return {
            "start": local(self.start, zone).isoformat(),
            "end": local(self.end, zone).isoformat(),
        }

    def details_json(self, contact: bool) -> Json:
        details: Json = {
            name: True for name in ("estimated", "partial", "damaged") if getattr(self, name)
        }
        if self.level and contact:
            details.update(seconds_on=self.level.area, switches=self.level.switches)
        elif self.level:
            details.update(mean=self.level.mean, min=self.level.low, max=self.level.high)
        return details


@dataclass(frozen=True, slots=True)
class Consumption:
    """What a meter or a place used in a period."""

    # Of all its values.
    unit: str
    # The building's.
    zone: ZoneInfo
    # The whole period.
    total: Row
    # One for each hour, day or month that was asked for.
    rows: list[Row]
    # What is doubtful about it.
    findings: list[Finding]
    # How many seconds the furthest of its counters' first and last readings is from its boundary.
    reading_distance: int = 0

    def as_json(self) -> Json:
        """As `cemhub consumption --json` prints it."""
        contact = self.unit == ""
        return {
            "unit": self.unit,
            "total": self.total.value,
            **self.total.details_json(contact),
            "rows": [
                {**row.span_json(self.zone), "value": row.value, **row.details_json(contact)}
                for row in self.rows
            ],
            "warnings": warnings_json(self.findings),
        }


@dataclass(frozen=True, slots=True)
class Presence:
    """A placement, and the days on which it belongs to the place in question."""

    meter: Meter
    days: Period
    # The instants between which it counts, where that is not all of those days.
    since: int = FIRST_INSTANT
    until: int = END_OF_TIME
    # In an occupant's view: their moves, beyond which the use is another's.
    moves: tuple[int, ...] = ()

    def span(self, zone: ZoneInfo) -> tuple[int, int]:
        return max(self.days.start(zone), self.since), min(self.days.end(zone), self.until)


def meter_consumption(
    source: Measurements,
    meter_id: str,
    period: Period,
    by: Step | None = None,
    *,
    interpolate: bool = False,
) -> Consumption:
    placements = source.site.placements(meter_id)
    present = [Presence(meter, period) for meter in placements]
    return combined(source, present, placements[-1].unit, period, by, interpolate=interpolate)


def place_consumption(
    source: Measurements,
    place_id: str,
    medium: str,
    period: Period,
    by: Step | None = None,
    *,
    interpolate: bool = False,
) -> Consumption:
    """The sum of the sub-meters at and below a place; of gauges, their mean."""
    present = [p for p in presences(source.site, place_id, medium, period) if p.meter.role == "sub"]
    if summable := [presence for presence in present if is_summed(presence.meter)]:
        present = summable
    if not present:
        raise HubError(
            Text(
                "place '{id}' has no {medium} sub-meter at or below it",
                id=place_id,
                medium=term(medium),
            ),
            field="medium",
        )
    unit = common_unit(presence.meter for presence in present)
    return combined(source, present, unit, period, by, interpolate=interpolate)


def is_summed(meter: Meter) -> bool:
    return meter.kind in ("counter", "interval")


def presences(site: Site, place_id: str, medium: str, period: Period) -> list[Presence]:
    """The meters of a medium at and below a place, whose rooms may come and go."""
    if medium not in MEDIA:
        raise HubError(
            Text("'{medium}' is not a medium{hint}", medium=medium, hint=suggestion(medium, MEDIA)),
            field="medium",
        )
    found: dict[Meter, list[Period]] = {}
    for span in site.unchanged_spans(place_id, period):
        for meter in site.meters_below(place_id, span.first):
            if meter.medium == medium:
                extend_spans(found.setdefault(meter, []), span)
    return [Presence(meter, days) for meter, spans in found.items() for days in spans]


def common_unit(meters: Iterable[Meter]) -> str:
    """The unit in which meters of one medium are added up."""
    by_unit = {meter.unit: meter for meter in meters}
    first = next(iter(by_unit.values()))
    for other in by_unit.values():
        try:
            conversion(other.unit, first.unit)
        except ValueError as error:
            raise HubError(
                Text(
                    "meters {id} and {other} do not add up: {cause}",
                    id=other.id,
                    other=first.id,
                    cause=worded(error),
                )
            ) from None
    default = MEDIA[first.medium].unit
    return default if default in by_unit else min(by_unit)


def combined(
    source: Measurements,
    present: Sequence[Presence],
    unit: str,
    period: Period,
    by: Step | None,
    *,
    interpolate: bool,
) -> Consumption:
    """The sum of counters and interval meters, or the mean of sensors, each on its own days.

    Raises PartlyDamaged if a row rests on damaged readings.
    """
    result, found = around_damage(
        source,
        [presence.meter for presence in present],
        lambda sound: _combined(sound, present, unit, period, by, interpolate),
    )
    spans = [
        (gap, max(gap.start, start, result.total.start), min(gap.end, end, result.total.end))
        for meter, gap in found
        for start, end in (p.span(result.zone) for p in present if p.meter == meter)
    ]
    if gaps := [replace(gap, start=start, end=end) for gap, start, end in spans if start < end]:
        raise PartlyDamaged(_without(result, gaps), gaps)
    return result


def _without(result: Consumption, gaps: Sequence[Gap]) -> Consumption:
    def marked(row: Row) -> Row:
        is_damaged = any(gap.overlaps(row.start, row.end) for gap in gaps)
        return Row(row.start, row.end, None, damaged=True) if is_damaged else row

    # Other findings would take the gaps for a meter's silence.
    findings = list(dict.fromkeys(gap.finding for gap in gaps))
    rows = list(map(marked, result.rows))
    return Consumption(result.unit, result.zone, marked(result.total), rows, findings)


def _combined(
    source: Measurements,
    present: Sequence[Presence],
    unit: str,
    period: Period,
    by: Step | None,
    interpolate: bool,
) -> Consumption:
    zone = source.site.zone(present[0].meter.place)
    if len(period) * (24 if by == "hour" else 1) > MAX_ROWS:
        raise HubError(
            Text(
                "that is over {most:,} rows; take a shorter period or a longer step",
                most=MAX_ROWS,
            ),
            field="by",
        )
    edges = ints(period.edges(zone, by))
    windows = [
        (presence, np.clip(edges, *presence.span(zone)))
        for presence in present
        if presence.meter.lives_in(*presence.span(zone))
    ]
    if is_summed(present[0].meter):
        return Consumption(unit, zone, *_sums(source, windows, unit, period, edges, interpolate))
    sensors = [(presence.meter, window) for presence, window in windows]
    left_out = [f for m, at in sensors for f in impossible_values(source, m, *at[[0, -1]].tolist())]
    return Consumption(unit, zone, *_means(source, sensors, unit, edges, interpolate), left_out)


def _sums(
    source: Measurements,
    windows: list[tuple[Presence, Ints]],
    unit: str,
    period: Period,
    edges: Ints,
    interpolate: bool,
) -> tuple[Row, list[Row], list[Finding], int]:
    amounts = [Fraction(0)] * (len(edges) - 1)
    known, missing, estimated = np.zeros((3, len(amounts)), dtype=bool)
    findings: list[Finding] = []
    distance, is_partial = 0, False
    limits = ints([completeness_tolerance(source.settings, *s) for s in pairwise(edges.tolist())])
    limit = completeness_tolerance(source.settings, int(edges[0]), int(edges[-1]))
    # A bill settles credits between the counters of one flat.
    by_flat: dict[str | None, list[tuple[Presence, Ints]]] = {}
    for presence, window in windows:
        is_credited = presence.meter.kind == "counter" and not interpolate
        flat = flat_of(source.site, presence.meter) if is_credited else None
        by_flat.setdefault(flat, []).append((presence, window))
    for flat, own in by_flat.items():
        together: list[Fraction] = []
        for presence, window in own:
            meter, use = presence.meter, _use(source, presence, window, period, interpolate)
            ends = np.clip(window[[0, -1]], meter.start, meter.end).tolist()
            for edge, boundary in zip(ends, (use.opening, use.closing), strict=True):
                distance = max(distance, abs(boundary.reading.time - edge) if boundary else 0)
            scale = Fraction(meter.factor) * conversion(meter.unit, unit)
            scaled = [amount * scale for amount in use.amounts]
            together = list(map(add, together, scaled)) if together else scaled
            alive = np.diff(np.clip(window, meter.start, meter.end)) > 0
            known |= alive & use.known
            missing |= alive & np.logical_not(use.known)
            if len(far := ints(use.distances)):
                missing |= alive & (np.maximum(far[:-1], far[1:]) > limits)
                is_partial |= bool(max(far[0], far[-1]) > limit)
            is_partial |= any(
                found.grave and found.code in ("no-readings", "gaps") for found in use.findings
            )
            estimated |= alive & use.estimated
            findings += use.findings
        if flat:
            findings += _credits(source, flat, own[0][0].meter.medium, period, sum(together), unit)
            together = _never_below_zero(together)
        amounts = list(map(add, amounts, together))
    rows = [
        Row(start, end, amounts[i], bool(estimated[i]), bool(missing[i]))
        if known[i]
        else Row(start, end, None)
        for i, (start, end) in enumerate(pairwise(edges.tolist()))
    ]
    # The total is what billing takes: a silent meter goes on with its last value.
    whole = sum(amounts, Fraction(0))
    total = Row(rows[0].start, rows[-1].end, whole, bool(estimated.any()), is_partial)
    if any(finding.code == "no-readings" for finding in findings) and not known.any():
        total = Row(total.start, total.end, None)
    return total, rows, findings, distance


def _use(
    source: Measurements, presence: Presence, window: Ints, period: Period, interpolate: bool
) -> Use:
    meter = presence.meter
    if interpolate and not presence.moves and (ready := source.ready_use(meter, window)):
        return ready
    source.prepare(meter, window, presence.moves if interpolate else [int(window[0])])
    if interpolate:
        ends = stay_ends(source, meter, presence.moves, period) if presence.moves else None
        return indicated_use(source, meter, window, interpolate=True, fixed=ends)
    divided = divided_moves(source, meter, window[[0, -1]].tolist(), period)
    return period_use(source, meter, window, fixed=divided, as_rows=True)


def _never_below_zero(amounts: list[Fraction]) -> list[Fraction]:
    """The amounts with none below zero.

    A negative amount comes off the rows before it, and then off those after it.
    """
    if all(amount.numerator >= 0 for amount in amounts):
        return amounts
    lowest_since = list(accumulate(reversed(list(accumulate(amounts))), min))
    totals = [max(total, Fraction(0)) for total in reversed(lowest_since)]
    return [after - before for before, after in pairwise([Fraction(0), *totals])]


def _credits(
    source: Measurements, flat: str, medium: str, period: Period, used: Fraction | int, unit: str
) -> Iterator[Finding]:
    """Findings that explain why a flat's use differs from its dials or from its bill."""
    if used < 0:
        text = Text(
            "In flat {flat}, an earlier reading or estimate was {amount} {unit} above the last one,"
            " so the use counts as zero. A bill credits that amount.",
            flat=flat,
            amount=Fraction(-used),
            unit=unit_symbol(unit),
        )
        yield Finding("credit", flat, text)
    handovers = source.handovers(period.first - ONE_DAY) if period.first > ALL_TIME.first else ()
    if handover := next((one for one in handovers if (flat, medium) in one.credits), None):
        for credit in handover.credits[flat, medium]:
            text = Text(
                "Run {run} left flat {flat} a credit of {amount} {unit}, which a bill takes off"
                " this use.",
                run=str(handover.run),
                flat=flat,
                amount=credit.amount,
                unit=unit_symbol(credit.unit),
            )
            yield Finding("credit", flat, text)


def _means(
    source: Measurements,
    windows: list[tuple[Meter, Ints]],
    unit: str,
    edges: Ints,
    interpolate: bool,
) -> tuple[Row, list[Row]]:
    found: list[list[Level]] = [[] for _ in edges[1:]]
    for meter, window in windows:
        scale = conversion(meter.unit, unit)
        own = levels(source, meter, window, interpolate=interpolate)
        for row, level in zip(found, own, strict=True):
            if level:
                row.append(level.scaled(scale))
    spans = zip(pairwise(edges.tolist()), found, strict=True)
    rows = [_mean(start, end, parts) for (start, end), parts in spans]
    return _mean(rows[0].start, rows[-1].end, [row.level for row in rows if row.level]), rows


def _mean(start: int, end: int, parts: list[Level]) -> Row:
    if not parts:
        return Row(start, end, None)
    level = reduce(add, parts)
    return Row(start, end, level.mean, level.estimated, level=level)
