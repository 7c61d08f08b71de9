"""One meter's use in a billing period, divided among its flat's payers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import groupby, pairwise
from typing import TypeAlias

from hub.billing.keys.stays import owner_of
from hub.metering.boundaries import Boundaries, Boundary, is_far
from hub.metering.consumption import Presence
from hub.metering.data_quality import far_from, tolerance
from hub.metering.measurements import Measurements
from hub.metering.moves import moves_at
from hub.metering.period_use import coefficient, period_use
from hub.metering.unread_moves import Division, Scale, Share, is_unread, scale_for, unread_move
from hub.metering.use import Use, boundaries_of, indicated_use
from hub.model.bills import Closing, DeviceUse, Stay
from hub.model.meters import Meter, Status
from hub.model.numbers import MILLION, from_millionths
from hub.model.periods import DAY, END_OF_TIME, FIRST_INSTANT, ONE_DAY, Period, local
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
class StayUse:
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
    pieces: list[StayUse]
    # A counter's readings at its ends. One that was not taken, or is another payer's, is None.
    opening: Boundary | None = None
    closing: Boundary | None = None
    # After an unread move: how the use is divided, and what falls to this row.
    division: Division | None = None
    shares: list[Share] = field(default_factory=list)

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
    # Those of them that have a share of the use since the period's opening reading.
    sharing_opening: set[Stay] = field(default_factory=set)
    # The readings that it shares with the periods before and after.
    ends: Ends = (None, None)


def billed_use(
    source: Measurements,
    meter: Meter,
    edges: Sequence[int],
    fixed: dict[int, Boundary],
    *,
    divides: bool = True,
) -> tuple[Use, Ends]:
    """The use from where the last issued run left off, and what a run keeps of its ends."""
    use = period_use(source, meter, edges, fixed=fixed, divides=divides)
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
        StayUse(stay, days, coefficient(source.site, meter, days))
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
    fixed = counted.fixed() if counted else {}
    use, result.ends = billed_use(source, meter, edges, fixed, divides=policy.divides)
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

    def fixed(self) -> dict[int, Boundary]:
        """The edges that do not go by the nearest reading."""
        boundaries, fixed = self._boundaries, {}
        if not self._policy.divides:
            fixed = {edge: boundaries.last_before(edge) for edge in self._unread}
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
        return is_unread(self._boundaries, edge, self._start, self._end)

    def _divide(self, run: list[MeterRow]) -> None:
        opening, closing = run[0].opening, run[-1].closing
        assert opening and closing
        division = Division(
            self._boundaries,
            (opening, closing),
            [(piece.days, piece.stay.persons) for row in run for piece in row.pieces],
            [row.days.first for row in run[1:]],
            lambda whole: self._policy.heat_scale(self._flat, whole),
            resumed=self._flat in self._policy.resumed,
        )
        for row in run:
            row.division, row.shares = division, list(division.shares(row.days))
            for piece in row.pieces:
                piece.amount, piece.estimated = division.amount(piece.days), True
        for before, after in pairwise(run):
            self._result.findings.append(self._division_finding(division, before, after))
            if division.segment_at(after.days.first) is division.segments[0]:
                self._result.sharing_opening.add(after.stay)

    def _division_finding(self, division: Division, before: MeterRow, after: MeterRow) -> Finding:
        meter, day = self._meter, after.days.first
        is_move, segment = before.stay.payer != after.stay.payer, division.segment_at(day)
        code = "unread-move" if is_move else "far-from-boundary"
        if not segment or not segment.scale:
            text = Text(
                "Meter {meter} has no reading within 31 days of the change on {day}, and readings"
                " on only one side of it. All its use falls on that side.",
                meter=meter.id,
                day=day,
            )
            return Finding(code, meter.id, text, grave=True)
        scale, _ = segment.scale
        if is_move:
            text = unread_move(self._source, meter, day, scale).text
        else:
            text = Text(
                "Meter {meter} was not read when its room's coefficient changed on {day}, so its"
                " use is divided by {scale}.",
                meter=meter.id,
                day=day,
                scale=scale,
            )
        if len(division.segments) > 1:
            text = Text(
                "{finding} Only the use from {first} to {last} is divided, as other readings rule"
                " out a division of the whole.",
                finding=text,
                first=segment.first,
                last=segment.end - ONE_DAY,
            )
        return Finding(code, meter.id, text, grave=True)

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
            row.opening, row.closing = self._own(row, came, left)
            for index, share in enumerate(row.shares):
                opening, closing = self._own(share, came, left)
                row.shares[index] = replace(share, opening=opening, closing=closing)

    def _own(self, of: MeterRow | Share, came: int, left: int) -> Iterator[Boundary | None]:
        for end in (of.opening, of.closing):
            nearest = min(max(end.reading.time, came), left) if end else 0
            yield end if end and not is_far(end.reading, nearest, self._counter) else None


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
    if row.division:
        # A credit comes off the earliest use.
        after, since = (row.days.clipped(day, None) for day in (days.last + ONE_DAY, days.first))
        later, rest = (
            min(max(row.division.amount(span), Fraction(0)), billed) if span else Fraction(0)
            for span in (after, since)
        )
        amount = (billed if since == row.days else rest) - later
        return device_use(source, meter, days, amount, True, (None, None))
    if not row.opening or not row.closing:
        life = local(meter.start, zone).date(), local(meter.end - 1, zone).date()
        whole = row.days.clipped(*life) or row.days
        residences = [(piece.days, piece.stay.persons) for piece in row.pieces]
        _, weigh = scale_for(
            meter.medium, residences, whole, lambda span: policy.heat_scale(row.stay.unit, span)
        )
        own = weigh(shared) if (shared := days.clipped(*life)) else 0
        return device_use(source, meter, days, billed * own / weigh(whole), True, (None, None))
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
