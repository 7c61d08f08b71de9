"""Opening readings: a period opens on the reading that closed the issued run before it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from hub.metering.boundaries import Boundaries, Boundary, is_far
from hub.metering.measurements import Measurements
from hub.metering.moves import flat_of, moves_at
from hub.metering.unread_moves import estimated_boundary
from hub.metering.use import boundaries_of
from hub.model.meters import Meter, Reading
from hub.model.periods import ONE_DAY, local
from hub.model.runs import Handover
from hub.model.text import Finding, Text

# A difference above this share of the period's use is more than a matter of timing.
MAX_SHIFT_PERCENT = 10


@dataclass(frozen=True, slots=True)
class Opening:
    """How an issued run left a counter."""

    run: int
    meter: Meter
    instant: int
    # As it was billed, and as the readings would have it now.
    billed: Boundary
    by_rule: Boundary
    # The counter restarts here, so a difference cannot be made up for in this period.
    restarts: bool
    # A move since the billed reading, with the state at it. The use before it is another payer's.
    move: tuple[int, Boundary] | None = None

    @property
    def fixed(self) -> dict[int, Boundary]:
        return {} if self.restarts else {self.instant: self.move[1] if self.move else self.billed}

    def findings(self, source: Measurements, closing: Boundary | None) -> Iterator[Finding]:
        """Warn where the readings have changed since that run. `closing` ends this period."""
        shift = abs(self.billed.total - self.by_rule.total)
        if not shift or closing is None:
            return
        zone = source.site.zone(self.meter.place)

        def told(reading: Reading) -> Text:
            return Text("{value} of {time}", value=reading.value, time=local(reading.time, zone))

        outcome = Text("This period opens on the billed one, and so takes the difference.")
        if self.restarts:
            outcome = Text("The meter has restarted since, so only a correction of that run helps.")
        elif self.move:
            outcome = Text(
                "The payer changed on {day}, so this period opens on {value}. Only a correction of"
                " that run bills the use before it.",
                day=local(self.move[0], zone).date(),
                value=self.move[1].reading.value,
            )
        text = Text(
            "Run {run} closed meter {meter} on {billed}, but the reading for that day is now"
            " {reading}. {outcome}",
            run=str(self.run),
            meter=self.meter.id,
            billed=told(self.billed.reading),
            reading=told(self.by_rule.reading),
            outcome=outcome,
        )
        is_large = 100 * shift > MAX_SHIFT_PERCENT * (closing.total - self.by_rule.total)
        has_moved = bool(self.move) or self.instant in moves_at(source.site, self.meter)
        grave = not self.restarts and (is_large or has_moved)
        yield Finding("boundary-changed", self.meter.id, text, grave)


def issued_opening(
    source: Measurements, boundaries: Boundaries, start: int, by_rule: Boundary, *, divides: bool
) -> Opening | None:
    """The opening that an issued run left, or None unless one billed this counter up to `start`.

    Without `divides`, an unread move goes by the last reading before it.
    """
    counter, meter = boundaries.counter, boundaries.counter.meter
    if not meter.start < start < meter.end:
        return None
    for handover in source.handovers(local(start, counter.zone).date() - ONE_DAY):
        closing = handover.closings.get(meter.id)
        if closing and closing.time >= meter.start:
            billed = _billed(handover, boundaries) or by_rule
            if meter.id in handover.repaired and is_far(billed.reading, start, counter):
                # The nearer readings were misread. That run is wrong, and is told to be corrected.
                billed = by_rule
            resets = counter.resets(min(closing.time + (not closing.value), start), start)
            # The two are equal whatever `divided_by` says, which a run does not keep.
            billed = by_rule if billed == by_rule else billed
            opening = Opening(handover.run, meter, start, billed, by_rule, bool(resets))
            return replace(opening, move=_move_since(source, boundaries, opening, divides))
    return None


def _billed(handover: Handover, boundaries: Boundaries) -> Boundary | None:
    """A run's closing reading. After a repair only its time holds, if a reading still has it."""
    closing = handover.closings[boundaries.counter.meter.id]
    if closing.meter in handover.repaired:
        return boundaries.as_it_stands(closing)
    return boundaries.as_billed(closing)


def _move_since(
    source: Measurements, boundaries: Boundaries, opening: Opening, divides: bool
) -> tuple[int, Boundary] | None:
    billed, counter = opening.billed, boundaries.counter
    if billed.total >= opening.by_rule.total:
        return None
    moves = moves_at(source.site, opening.meter)
    move = max((at for at in moves if billed.reading.time < at <= opening.instant), default=None)
    if move is None or not is_far(billed.reading, move, counter):
        return None
    state = boundaries.opening(move)
    if is_far(state.reading, move, counter):
        estimate = estimated_boundary(source, boundaries, move) if divides else None
        state = estimate or boundaries.last_before(move)
    return (move, state) if state.total > billed.total else None


def missed_by_issued_run(source: Measurements, meter: Meter, start: int) -> Iterator[Finding]:
    """Warn of use before `start` that is in no bill, as after a swap that was recorded late."""
    earlier = [one for one in source.site.placements(meter.id) if one.start < start]
    if meter.kind != "counter" or earlier[-1:] != [meter]:
        return
    day_before = local(start, source.site.zone(meter.place)).date() - ONE_DAY
    key = flat_of(source.site, meter), meter.medium
    handovers = [one for one in source.handovers(day_before) if key in one.credits]
    if not handovers or not (boundaries := boundaries_of(source, meter, start)):
        return
    handover = next((one for one in handovers if meter.id in one.closings), handovers[0])
    closing = handover.closings.get(meter.id)
    if closing and meter.end <= start and closing.time >= meter.start:
        now = boundaries.closing(meter.end)
        billed = _billed(handover, boundaries) or now
        if billed.total != now.total:
            text = Text(
                "Run {run} closed meter {meter} on {billed}, but it has since been recorded as"
                " removed on {final}. Only a correction of that run settles the difference.",
                run=str(handover.run),
                meter=meter.id,
                billed=billed.reading.value,
                final=now.reading.value,
            )
            yield Finding("boundary-changed", meter.id, text, grave=True)
    has_counted = boundaries.closing(start).total != boundaries.opening(meter.start).total
    if not closing and meter.end > start and has_counted:
        text = Text(
            "Meter {meter} counted before this period, but run {run} did not bill it. Only a"
            " correction of that run settles that use.",
            meter=meter.id,
            run=str(handover.run),
        )
        yield Finding("boundary-changed", meter.id, text, grave=True)
