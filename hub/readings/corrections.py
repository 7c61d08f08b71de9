"""Entering, correcting and voiding readings."""

from datetime import datetime
from decimal import Decimal

import numpy as np

from hub.model.changes import Author
from hub.model.errors import HubError
from hub.model.meters import Meter, Status
from hub.model.numbers import from_millionths
from hub.model.series import Series
from hub.model.text import Fact, Text, Timestamp
from hub.readings.meter_change import Moment, Outcome, Subject, changing, millionths
from hub.store.changes import Kind
from hub.store.store import Store


def set_reading(
    store: Store,
    customer: int,
    author: Author,
    meter_id: str,
    at: Moment,
    value: Decimal,
    *,
    estimated: bool = False,
    dry_run: bool = False,
) -> Outcome:
    """Enter a reading, or correct the one at that time. A sensor's value includes its offset.

    A first reading is an ordinary one, and needs no reason.
    """
    with changing(store, customer, meter_id, dry_run) as subject:
        instant = subject.past(at)
        meter = subject.placement_at(instant)
        _refuse_life_end(subject, instant, "time")
        stored = millionths(value, "value") - millionths(meter.offset)
        is_first = not len(store.readings.series(meter.number, instant, instant))
        status = Status.ESTIMATED if estimated else Status.OK if is_first else Status.CORRECTED
        reading = Series.of([(instant, stored, status)])
        refuse_impossible(meter, reading, "value")
        time = subject.local(instant)
        if estimated:
            _refuse_next_to_estimate(subject, instant)
            text = Text("The reading of {time} is estimated at {value}.", time=time, value=value)
        else:
            text = Text("The reading of {time} is set to {value}.", time=time, value=value)
        return _apply(subject, author, "estimate" if estimated else "correct", reading, text)


def shift_readings(
    store: Store,
    customer: int,
    author: Author,
    meter_id: str,
    first: Moment,
    last: Moment,
    offset: Decimal,
    *,
    dry_run: bool = False,
) -> Outcome:
    """Correct a sensor backwards: add to each measured reading of a range."""
    if not (step := millionths(offset, "offset")):
        raise HubError(Text("an offset of 0 changes nothing"), field="offset")
    with changing(store, customer, meter_id, dry_run) as subject:
        old = _readings(subject, first, last, but=(Status.VOID, Status.ESTIMATED))
        new = Series(old.times, old.values + step, np.full(len(old), Status.CORRECTED))
        refuse_impossible(subject.meter, new, "offset")
        text = Text(
            "Readings from {first} to {last} are shifted by {offset}: {count}.",
            offset=offset,
            **_extent(subject, new),
        )
        return _apply(subject, author, "correct", new, text)


def set_readings(
    store: Store,
    customer: int,
    author: Author,
    meter_id: str,
    first: Moment,
    last: Moment,
    value: Decimal,
    *,
    dry_run: bool = False,
) -> Outcome:
    """Give one value to each reading of a range that is not void."""
    with changing(store, customer, meter_id, dry_run) as subject:
        old = _readings(subject, first, last, but=(Status.VOID,))
        values = np.full(len(old), millionths(value, "value"))
        for meter in subject.site.placements(meter_id):
            own = (old.times >= meter.start) & (old.times <= meter.end)
            values[own] = millionths(value) - millionths(meter.offset)
        new = Series(old.times, values, np.full(len(old), Status.CORRECTED))
        refuse_impossible(subject.meter, new, "value")
        text = Text(
            "Readings from {first} to {last} are set to {value}: {count}.",
            value=value,
            **_extent(subject, new),
        )
        return _apply(subject, author, "correct", new, text)


def void_readings(
    store: Store,
    customer: int,
    author: Author,
    meter_id: str,
    first: Moment,
    last: Moment | None = None,
    *,
    dry_run: bool = False,
) -> Outcome:
    """Leave a range out of every sum. Without `last`, the one reading at `first`."""
    with changing(store, customer, meter_id, dry_run) as subject:
        if last is None:
            instant = subject.instant(first, "from")
            _refuse_life_end(subject, instant, "from")
            last = subject.local(instant)
        new = voided(_readings(subject, first, last, but=(Status.VOID,)))
        text = Text("Readings from {first} to {last} are void: {count}.", **_extent(subject, new))
        return _apply(subject, author, "void", new, text)


def voided(readings: Series) -> Series:
    return Series(readings.times, readings.values, np.full(len(readings), Status.VOID))


def _readings(subject: Subject, first: Moment, last: Moment, but: tuple[Status, ...]) -> Series:
    start, end = subject.span(first, last)

    def changeable(stored: Series) -> Series:
        return stored[~np.isin(stored.statuses, but) & ~np.isin(stored.times, _life_ends(subject))]

    if len(found := changeable(subject.store.readings.series(subject.meter.number, start, end))):
        return found
    when = Text("from {first} to {last}", first=first, last=last)
    if start == end:
        when = Text("at {time}", time=Timestamp.of(subject.local(start)))
    hint: Fact = ""
    if len(usable := changeable(subject.sound_readings())):
        nearest = subject.local(int(usable.times[np.abs(usable.times - start).argmin()]))
        hint = Text("; the nearest is at {time}", time=Timestamp.of(nearest))
    raise HubError(
        Text(
            "meter '{id}' has no reading to change {when}{hint}",
            id=subject.meter.id,
            when=when,
            hint=hint,
        ),
        field="from",
    )


def _life_ends(subject: Subject) -> list[int]:
    return [
        instant
        for meter in subject.site.placements(subject.meter.id)
        for instant, value in ((meter.start, meter.initial), (meter.end, meter.final))
        if value is not None
    ]


def _refuse_life_end(subject: Subject, instant: int, field: str) -> None:
    if instant in _life_ends(subject):
        raise HubError(
            Text(
                "that is the first or the final value of meter '{id}'; change it by importing"
                " the meter's row with another `initial` or `final`",
                id=subject.meter.id,
            ),
            field=field,
        )


def _refuse_next_to_estimate(subject: Subject, instant: int) -> None:
    """To a counter, two estimates a second apart would mean that it had been stuck."""
    near = subject.store.readings.series(subject.meter.number, instant - 1, instant + 1)
    if len(near := near[(near.statuses == Status.ESTIMATED) & (near.times != instant)]):
        raise HubError(
            Text(
                "meter '{id}' has an estimate one second away, at {time}; correct that one",
                id=subject.meter.id,
                time=Timestamp.of(subject.local(int(near.times[0]))),
            ),
            field="time",
        )


def refuse_impossible(meter: Meter, readings: Series, field: str) -> None:
    low, high = (from_millionths(int(v)) for v in (readings.values.min(), readings.values.max()))
    millionths(max(-low, high), field)
    if meter.kind == "binary" and not {low, high} <= {Decimal(0), Decimal(1)}:
        raise HubError(
            Text("meter '{id}' is a contact, which shows 0 or 1", id=meter.id), field=field
        )
    if meter.kind == "counter" and low < 0:
        raise HubError(
            Text("meter '{id}' is a counter, which cannot show {low}", id=meter.id, low=low),
            field=field,
        )
    if meter.rollover and high > meter.rollover:
        raise HubError(
            Text(
                "meter '{id}' rolls over at {rollover}, below {high}",
                id=meter.id,
                rollover=meter.rollover,
                high=high,
            ),
            field=field,
        )


def _extent(subject: Subject, readings: Series) -> dict[str, datetime | int]:
    first, last = (subject.local(int(readings.times[index])) for index in (0, -1))
    return {"first": first, "last": last, "count": len(readings)}


def _apply(subject: Subject, author: Author, kind: Kind, readings: Series, text: Text) -> Outcome:
    before = subject.implausible()
    span = int(readings.times[0]), int(readings.times[-1])
    number = subject.record(author, kind, span, [text], readings)
    return subject.outcome(number, subject.newly_implausible(before))
