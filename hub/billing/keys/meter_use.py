"""One meter's use in a billing period, divided among its flat's payers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from fractions import Fraction
from itertools import groupby, pairwise
from typing import TypeAlias
from zoneinfo import ZoneInfo

from hub.billing.keys.stays import owner_of
from hub.billing.keys.unread_moves import Scale, estimated_boundary, weights_of
from hub.metering.boundaries import MAX_DISTANCE_DAYS, Boundaries, Boundary, days_between, is_far
from hub.metering.consumption import Presence
from hub.metering.data_quality import far_from, tolerance
from hub.metering.measurements import Measurements
from hub.metering.moves import moves_at
from hub.metering.openings import issued_opening
from hub.metering.use import Use, boundaries_of, indicated_use
from hub.model.bills import Closing, DeviceUse, Stay
from hub.model.meters import Meter, Reading, Status
from hub.model.numbers import MILLION, from_millionths
from hub.model.periods import DAY, END_OF_TIME, FIRST_INSTANT, Period, local
from hub.model.text import Finding, Text

# What is used in up to so many seconds is not worth stopping a run for.
SHORT_STAY = 7 * DAY

# A counter's opening and closing reading, where it also counts before and after them.
Ends: TypeAlias = tuple[Closing | None, Closing | None]


@dataclass(frozen=True, slots=True)
class ReadingPolicy:
    """What stands in for a reading that is missing."""

    # What a flat's heat is divided by, on the days around an unread move.
    heat_scale: Callable[[str, Period], Scale]
    # Otherwise an unread move goes by the last reading before it.
    divides: bool = True
    # These flats open on their last reading before the period, however old it is.
    resumed: frozenset[str] = frozenset()


@dataclass(slots=True)
class Piece:
    """What a meter measured in one stay, as indicated."""

    stay: Stay
    days: Period
    coefficient: Fraction
    amount: Fraction = Fraction(0)
    estimated: bool = False
    # The amount after credits, which is never below zero on a counter.
    billed: Fraction = Fraction(0)


@dataclass(slots=True)
class MeterRow:
    """A row of a statement: a meter's pieces that have one payer and one coefficient."""

    meter: Meter
    pieces: list[Piece]
    # A counter's readings at its ends. One that was not taken, or is another payer's, is None.
    opening: Boundary | None = None
    closing: Boundary | None = None
    # After an unread move: what the use is divided by, the row's weight, and that of all.
    division: tuple[Text, Fraction, Fraction] | None = None

    @property
    def stay(self) -> Stay:
        return self.pieces[0].stay

    @property
    def days(self) -> Period:
        return Period(self.pieces[0].days.first, self.pieces[-1].days.last)

    @property
    def amount(self) -> Fraction:
        return sum((piece.amount for piece in self.pieces), Fraction(0))

    @property
    def coefficient(self) -> Fraction:
        return self.pieces[0].coefficient

    def device(self, source: Measurements) -> DeviceUse:
        estimated = any(piece.estimated for piece in self.pieces)
        ends = self.opening, self.closing
        return device_use(
            source, self.meter, self.days, self.amount, estimated, ends, self.coefficient
        )


@dataclass(slots=True)
class MeterUse:
    """One placement's rows."""

    rows: list[MeterRow] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    # The stays that began with a move at which it was not read.
    unread: set[Stay] = field(default_factory=set)
    # The readings that it shares with the periods before and after.
    ends: Ends = (None, None)


def billed_use(
    source: Measurements, meter: Meter, edges: Sequence[int], fixed: dict[int, Boundary]
) -> tuple[Use, Ends]:
    """The use from where the last issued run left off."""
    issued = issued_opening(source, meter, edges[0])
    if issued and edges[0] in fixed:
        issued = replace(issued, by_rule=fixed[edges[0]])
    use = indicated_use(source, meter, edges, fixed=fixed | (issued.fixed if issued else {}))
    use.findings.extend(issued.findings(source, use.closing) if issued else ())
    opening = use.opening if meter.start < edges[0] else None
    closing = use.closing if meter.end > edges[-1] else None
    return use, (_on_record(meter, opening), _on_record(meter, closing))


def _on_record(meter: Meter, boundary: Boundary | None) -> Closing | None:
    if boundary is None:
        return None
    reading, excess = boundary.reading, from_millionths(boundary.excess)
    return Closing(
        meter.id, reading.time, reading.value, reading.status == Status.ESTIMATED, excess
    )


def meter_use(
    source: Measurements, presence: Presence, stays: Sequence[Stay], policy: ReadingPolicy
) -> MeterUse:
    meter, zone = presence.meter, source.site.zone(presence.meter.place)
    pieces = [
        Piece(stay, days, _coefficient(source, meter, days))
        for stay in stays
        if (shared := stay.days.clipped(presence.days.first, presence.days.last))
        for days in source.site.row_spans(meter.place, shared)
        if meter.lives_in(days.start(zone), days.end(zone))
    ]
    if not pieces:
        return MeterUse()
    groups = groupby(pieces, lambda piece: (piece.stay.payer, piece.coefficient))
    result = MeterUse([MeterRow(meter, list(own)) for _, own in groups])
    edges = [*(piece.days.start(zone) for piece in pieces), pieces[-1].days.end(zone)]
    boundaries = boundaries_of(source, meter, edges[-1]) if meter.kind == "counter" else None
    counted = _Counted(source, meter, boundaries, policy, result, edges) if boundaries else None
    use, result.ends = billed_use(source, meter, edges, counted.fixed() if counted else {})
    result.findings += use.findings
    for piece, amount, estimated in zip(pieces, use.amounts, use.estimated, strict=True):
        piece.amount, piece.estimated = amount, estimated
    if counted:
        counted.settle(use)
    for piece in pieces:
        piece.billed = piece.amount
    return result


class _Counted:
    """The readings at the ends of a counter's rows, and what takes their place."""

    def __init__(
        self,
        source: Measurements,
        meter: Meter,
        boundaries: Boundaries,
        policy: ReadingPolicy,
        result: MeterUse,
        edges: Sequence[int],
    ) -> None:
        self._source, self._meter, self._boundaries = source, meter, boundaries
        self._policy, self._result = policy, result
        self._counter = source.counter(meter)
        self._start, self._end = edges[0], edges[-1]
        self._flat = result.rows[0].stay.unit
        self._changes = [row.days.start(self._counter.zone) for row in result.rows[1:]]
        self._unread = [edge for edge in self._changes if self._is_unread(edge)]
        self._estimates: dict[int, tuple[Boundary, Text]] = {}

    def fixed(self) -> dict[int, Boundary]:
        """The edges that do not go by the nearest reading."""
        boundaries, fixed = self._boundaries, {}
        if not self._policy.divides:
            fixed = {edge: boundaries.last_before(edge) for edge in self._unread}
        for edge in (self._start, self._end) if self._policy.divides else ():
            if found := estimated_boundary(self._source, self._meter, boundaries, edge):
                self._estimates[edge], fixed[edge] = found, found[0]
        if self._flat in self._policy.resumed:
            fixed[self._start] = boundaries.last_before(self._start)
        return fixed

    def settle(self, use: Use) -> None:
        """Give the rows their readings, and divide the use of those with none between them."""
        result, boundaries = self._result, self._boundaries
        rows = result.rows
        rows[0].opening, rows[-1].closing = use.opening, use.closing
        if self._flat in self._policy.resumed and use.opening:
            # The plan itself says that this reading is old, and deducts for it.
            old = [*far_from(self._counter, self._start, use.opening.reading, 0)]
            result.findings = [replace(f, grave=False) if f in old else f for f in result.findings]
        for edge, used in ((self._start, use.opening), (self._end, use.closing)):
            if edge in self._estimates and self._estimates[edge][0] == used:
                result.findings.append(self._unread_move(edge, self._estimates[edge][1]))
        within = tolerance(self._source.settings, self._start, self._end)
        runs = [[rows[0]]]
        for edge, (before, after) in zip(self._changes, pairwise(rows), strict=True):
            if edge in self._unread and before.stay.payer != after.stay.payer:
                result.unread.add(after.stay)
            if edge in self._unread and self._policy.divides:
                runs[-1].append(after)
                continue
            runs.append([after])
            before.closing, after.opening = boundaries.closing(edge), boundaries.opening(edge)
            if edge in self._unread:
                before.closing = after.opening = boundaries.last_before(edge)
            result.findings += far_from(self._counter, edge, before.closing.reading, within)
        for run in runs:
            if len(run) > 1:
                self._divide(run)
        result.findings += self._left_without_use() if len(rows) > 1 else ()
        result.findings += self._overestimated_moves() if len(boundaries.undercuts) else ()
        self._hide_others_readings()

    def _overestimated_moves(self) -> Iterator[Finding]:
        """An estimate that stands for a move, and that the dial has since shown to be too high."""
        counter, undercuts = self._counter, self._boundaries.undercuts
        for move in moves_at(self._source.site, self._meter):
            estimate = self._boundaries.closing(move).reading
            later = undercuts[undercuts.times > estimate.time]
            if not self._start <= move <= self._end or not len(later) or self._is_unread(move):
                continue
            real = later.reading(0)
            is_refuted = real.value < estimate.value and not counter.resets(
                estimate.time, real.time
            )
            if estimate.status == Status.ESTIMATED and is_refuted:
                text = Text(
                    "The move of {day} goes by an estimate of {high}, but meter {meter} showed"
                    " {low} on {time}. The leaver pays too much, and the newcomer too little.",
                    day=local(move, counter.zone).date(),
                    high=estimate.value,
                    meter=self._meter.id,
                    low=real.value,
                    time=local(real.time, counter.zone),
                )
                yield Finding("credit-unsettled", self._flat, text, grave=True)

    def _left_without_use(self) -> Iterator[Finding]:
        """A short stay whose two ends take the same reading."""
        zone = self._counter.zone
        for row in self._result.rows:
            start, end = row.days.edges(zone, None)
            lasted = min(end, self._meter.end) - max(start, self._meter.start)
            is_empty = row.stay.payer == owner_of(row.stay.unit)
            if row.opening and row.opening == row.closing and lasted > SHORT_STAY and not is_empty:
                text = Text(
                    "Meter {meter} has one reading for both ends of {payer}'s days, {first} to"
                    " {last}, so another payer is billed for their use.",
                    meter=self._meter.id,
                    payer=row.stay.payer,
                    first=row.days.first,
                    last=row.days.last,
                )
                yield Finding("unread-move", self._meter.id, text, grave=True)

    def _is_unread(self, edge: int) -> bool:
        boundaries = self._boundaries
        nearest = boundaries.closing(edge).reading
        ends = boundaries.opening(self._start).reading, boundaries.closing(self._end).reading
        # The reading of 1 January says nothing of a move on 1 February, a whole month later.
        limit = MAX_DISTANCE_DAYS - (nearest in ends)
        return days_between(nearest, edge, self._counter) > limit

    def _divide(self, run: list[MeterRow]) -> None:
        meter, zone = self._meter, self._counter.zone
        life = _days_of_life(meter, zone)
        pieces = [piece for row in run for piece in row.pieces]
        spans = [(p.days.clipped(*life) or p.days, p.stay.persons) for p in pieces]
        scale, weights = weights_of(
            meter.medium, spans, lambda whole: self._policy.heat_scale(self._flat, whole)
        )
        together, whole = sum(piece.amount for piece in pieces), sum(weights, Fraction(0))
        unused = iter(weights)
        for row in run:
            own = [next(unused) for _ in row.pieces]
            row.division = (scale, sum(own, Fraction(0)), whole) if together >= 0 else None
            for piece, weight in zip(row.pieces, own, strict=True):
                piece.amount, piece.estimated = max(together, 0) * weight / whole, True
        # What the opening reading was too high by was billed to the first payer alone.
        pieces[0].amount += min(together, 0)
        for before, after in pairwise(run):
            edge = after.days.start(zone)
            if before.stay.payer != after.stay.payer:
                self._result.findings.append(self._unread_move(edge, scale))
                continue
            text = Text(
                "Meter {meter} was not read when its room's coefficient changed on {day}, so its"
                " use is divided by {scale}.",
                meter=meter.id,
                day=after.days.first,
                scale=scale,
            )
            self._result.findings.append(Finding("far-from-boundary", meter.id, text, grave=True))

    def _unread_move(self, edge: int, scale: Text) -> Finding:
        text = Text(
            "Flat {unit} was not read when its payer changed, so its use is divided by {scale}."
            " Meter {meter} has no reading within 31 days of {day}.",
            unit=self._flat,
            scale=scale,
            meter=self._meter.id,
            day=local(edge, self._counter.zone).date(),
        )
        return Finding("unread-move", self._meter.id, text, grave=True)

    def _hide_others_readings(self) -> None:
        """A reading within a month of the move is the handover's, and both payers may see it."""
        counter, rows = self._counter, self._result.rows
        ends = [(row.opening, row.days.start(counter.zone)) for row in rows]
        ends += [(row.closing, row.days.end(counter.zone)) for row in rows]
        if not any(end and is_far(end.reading, edge, counter) for end, edge in ends):
            return
        moves = moves_at(self._source.site, self._meter)
        for row in rows:
            start, end = row.days.edges(counter.zone, None)
            came = max((move for move in moves if move <= start), default=FIRST_INSTANT)
            left = min((move for move in moves if move >= end), default=END_OF_TIME)
            row.opening, row.closing = (
                one if one and not self._lies_beyond(one.reading, came, left) else None
                for one in (row.opening, row.closing)
            )

    def _lies_beyond(self, reading: Reading, came: int, left: int) -> bool:
        return is_far(reading, min(max(reading.time, came), left), self._counter)


def _days_of_life(meter: Meter, zone: ZoneInfo) -> tuple[date, date]:
    return local(meter.start, zone).date(), local(meter.end - 1, zone).date()


def _coefficient(source: Measurements, meter: Meter, days: Period) -> Fraction:
    place = source.site.place_near(meter.place, days.first)
    return place.coefficient if meter.medium == "hca" else Fraction(1)


def device_use(
    source: Measurements,
    meter: Meter,
    days: Period,
    indicated: Fraction,
    estimated: bool,
    ends: tuple[Boundary | None, Boundary | None],
    coefficient: Fraction = Fraction(1),
) -> DeviceUse:
    zone = source.site.zone(meter.place)
    first, last = (end.reading if end else None for end in ends)
    if first and last and last.time < first.time and not indicated:
        last = first
    converted = indicated * Fraction(meter.factor)
    return DeviceUse(
        meter=meter.id,
        serial=meter.serial,
        model=meter.model,
        medium=meter.medium,
        place_name=source.site.place_near(meter.place, days.last).label,
        unit=meter.unit,
        days=days,
        first_time=local(first.time, zone) if first else None,
        first_value=first.value if first else None,
        last_time=local(last.time, zone) if last else None,
        last_value=last.value if last else None,
        indicated=indicated,
        factor=Fraction(meter.factor),
        converted=converted,
        coefficient=coefficient,
        counted=converted * coefficient,
        estimated=estimated,
    )


def part_of_row(
    source: Measurements, row: MeterRow, days: Period, policy: ReadingPolicy
) -> DeviceUse:
    """What is billed on some of a row's days. The parts of a row add up to it."""
    meter, zone = row.meter, source.site.zone(row.meter.place)
    billed = sum((piece.billed for piece in row.pieces), Fraction(0))
    start, end = days.edges(zone, None)
    if meter.kind != "counter" or not (boundaries := boundaries_of(source, meter, end)):
        use = indicated_use(source, meter, [start, end])
        return device_use(source, meter, days, use.amounts[0], use.estimated[0], (None, None))
    if row.division or not row.opening or not row.closing:
        cuts, life = [days.first, local(end, zone).date()], _days_of_life(meter, zone)
        spans = [
            (span, piece.stay.persons)
            for piece in row.pieces
            for span in (piece.days.clipped(*life) or piece.days).cut_at(cuts)
        ]
        _, weights = weights_of(
            meter.medium, spans, lambda whole: policy.heat_scale(row.stay.unit, whole)
        )
        own = sum(w for (d, _), w in zip(spans, weights, strict=True) if d.first in days)
        return device_use(source, meter, days, billed * own / sum(weights), True, (None, None))
    first, last = row.opening, row.closing

    def within(boundary: Boundary) -> Boundary:
        return (
            first
            if boundary.total < first.total
            else last
            if boundary.total > last.total
            else boundary
        )

    def billed_after(boundary: Boundary) -> Fraction:
        """A credit comes off the earliest use."""
        return min(max(Fraction(last.total - boundary.total, MILLION), Fraction(0)), billed)

    is_first = days.first == row.days.first or start <= meter.start
    opening = first if is_first else within(boundaries.opening(start))
    closing = last if days.last == row.days.last else within(boundaries.closing(end))
    use = indicated_use(source, meter, [start, end])
    amount = (billed if is_first else billed_after(opening)) - billed_after(closing)
    return device_use(source, meter, days, amount, use.estimated[0], (opening, closing))
