"""Closing values that version 0.1.0 dropped, or let a later message replace."""

from hub.devices import closings
from hub.devices.repairs.meter_repair import MeterRepair
from hub.model.meters import Status
from hub.model.numbers import from_millionths, to_millionths
from hub.model.periods import DAY
from hub.model.text import Text


def repair(meter: MeterRepair) -> None:
    assert meter.binding.reset
    first, last = meter.span
    for at in meter.anniversaries(meter.binding.reset, first, last):
        if not meter.binding.start < at <= meter.binding.end:
            continue
        index = int(meter.readings.times.searchsorted(at))
        if meter.readings.times[index] != at:
            _missing(meter, at)
        elif not meter.by_hand[index]:
            _replaced(meter, at, int(meter.readings.values[index]))


def _missing(meter: MeterRepair, at: int) -> None:
    evidence = meter.evidence
    if at in evidence.history:
        meter.store.readings.add_missing({(meter.binding.meter, at): evidence.history[at]})
        _note_set(meter, at, evidence.history[at])
    # Not of a device that sends none, or a year that the hub never saw.
    elif (evidence.history or not evidence.heard) and at >= meter.span[0] - 31 * DAY:
        text = Text(
            "Meter {meter} has no closing value for {day}, and version 0.1.0 dropped those of some"
            " devices. Unless its next message brings it, enter it as a reading.",
            meter=meter.id,
            day=meter.day(at),
        )
        meter.note("closing-missing", (at, at), text)


def _replaced(meter: MeterRepair, at: int, value: int) -> None:
    evidence, number = meter.evidence, meter.binding.meter
    earlier = (
        to_millionths(row.old.value)
        for row in meter.store.changes.delivered(number)
        if row.old and row.old.time == at and row.author == closings.AUTHOR
        if row.old.status != Status.ESTIMATED
    )
    # A zero was the new year's live reading.
    original = next(filter(None, earlier), None)
    is_distrusted = (at, value) in evidence.distrusted and evidence.history.get(at) != value
    right = evidence.history.get(at, original) if is_distrusted else None
    if original is not None and evidence.history.get(at) == original:
        right = original
    if right is not None and right != value:
        meter.correct({at: right})
        _note_set(meter, at, right)
        if not is_distrusted:
            closings.note_conflict(meter.store, number, at, right, value)
    elif is_distrusted:
        text = Text(
            "The closing value of meter {meter} for {day} came while its clock was wrong, and may"
            " be another year's. Correct or void that reading.",
            meter=meter.id,
            day=meter.day(at),
        )
        meter.note("repair-incomplete", (at, at), text)
    elif rivals := {original, evidence.history.get(at)} - {None, value}:
        closings.note_conflict(meter.store, number, at, value, rivals.pop() or 0)


def _note_set(meter: MeterRepair, at: int, value: int) -> None:
    text = Text(
        "Version 0.1.0 lost the closing value of meter {meter} for {day}. It is {value}.",
        meter=meter.id,
        day=meter.day(at),
        value=from_millionths(value),
    )
    meter.note("repaired", (at, at), text)
