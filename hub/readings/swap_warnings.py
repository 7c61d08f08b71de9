"""What is doubtful about a swap that has just been saved."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from hub.metering.moves import moves_at
from hub.model.meters import Meter, Status
from hub.model.numbers import MILLION
from hub.model.periods import DAY
from hub.model.series import Series
from hub.model.text import Finding, Text
from hub.model.units import conversion, dimension
from hub.readings.meter_change import Subject, millionths

# Use since the last reading is odd at this many times the meter's average, over at least a month.
ODD_FACTOR = 5
MIN_SPAN = 30 * DAY
# With no average to go by, it is odd at this many times the last reading.
ODD_FACTOR_WITHOUT_HISTORY = 10
# By dimension: use that is never odd, and the most that a new meter is expected to show.
_SMALL = {"volume": (10, "m3"), "energy": (500, "kWh")}
SMALL_OTHERWISE = 100


def swap_warnings(subject: Subject, new: Meter, moved: Series) -> Iterator[Finding]:
    """`subject` is the old meter, and `moved` the readings that went from it to the new one."""
    old = subject.meter
    yield from _device_warnings(subject, new)
    yield from _label_warnings(subject, new)
    if old.kind != "counter":
        return
    yield from _final_warnings(subject)
    yield from _handover_warnings(subject)
    initial, final = new.initial or Decimal(0), old.final
    if millionths(initial) > _small(new):
        text = Text(
            "Meter {meter} starts at {value}, which is much for a new meter. Check the value.",
            meter=new.id,
            value=initial,
        )
        yield Finding("initial-odd", new.id, text)
    if len(moved) and final is not None and initial < final <= moved.reading(0).value:
        text = Text(
            "The reading {value} of {time} goes to meter {meter}, but could as well be the old"
            " meter's. Check the time of the swap.",
            value=moved.reading(0).value,
            time=subject.local(moved.reading(0).time),
            meter=new.id,
        )
        yield Finding("reading-ambiguous", new.id, text)


def _in_service(subject: Subject, new: Meter) -> Iterator[Meter]:
    last_rows = (rows[-1] for rows in subject.site.meters.values())
    return (meter for meter in last_rows if meter.removed is None and meter.id != new.id)


def _device_warnings(subject: Subject, new: Meter) -> Iterator[Finding]:
    old = subject.meter
    if not old.device:
        return
    if old.device == new.device:
        text = Text(
            "Meter {meter} takes over the device {device}. If it has an address of its own, set"
            " that, or it will not be heard.",
            meter=new.id,
            device=old.device,
        )
        yield Finding("device-kept", new.id, text)
        return
    if left := [meter.id for meter in _in_service(subject, new) if meter.device == old.device]:
        text = Text(
            "The old device {device} also serves {meters}. If it was taken out, swap those too.",
            device=old.device,
            meters=", ".join(left),
        )
        yield Finding("device-left", old.id, text)
    if old.key and not new.key:
        text = Text(
            "Meter {meter} has no key, though the old one had. If it encrypts, it will give no"
            " readings.",
            meter=new.id,
        )
        yield Finding("no-key", new.id, text)


def _label_warnings(subject: Subject, new: Meter) -> Iterator[Finding]:
    for other in _in_service(subject, new) if new.serial else ():
        # One piece of hardware may measure several things.
        if other.serial == new.serial and not (new.device and other.device == new.device):
            text = Text(
                "Meter {other} has the serial number {serial} too.",
                other=other.id,
                serial=other.serial or "",
            )
            yield Finding("serial-repeated", new.id, text)
    if (expiry := new.expiry) and expiry.day < subject.local(new.start).date():
        text = Text(
            "The verification of meter {meter} ended on {day}, before it was installed.",
            meter=new.id,
            day=expiry.day,
        )
        yield Finding("verification-expired", new.id, text)


def _final_warnings(subject: Subject) -> Iterator[Finding]:
    old = subject.meter
    if old.final is None:
        text = Text(
            "Meter {meter} has no final value, so what it counted after its last reading is"
            " missing. Estimate it.",
            meter=old.id,
        )
        yield Finding("no-final", old.id, text)
        return
    readings = subject.measurements().needing(old.end, old.end).counter(old).readings
    if (readings.statuses[-2:] == Status.IMPLAUSIBLE).any() or _leaps(old, readings.accepted()):
        text = Text(
            "The final value of meter {meter}, {final}, does not follow from its last readings."
            " Check the value and the time.",
            meter=old.id,
            final=old.final,
        )
        yield Finding("final-implausible", old.id, text)


def _handover_warnings(subject: Subject) -> Iterator[Finding]:
    """A swap that is dated by a move's day alone falls on the instant of its handover reading."""
    old = subject.meter
    stored = subject.store.readings.series(old.number, old.end, old.end).accepted()
    if old.final is None or not len(stored) or stored.reading(0).value == old.final:
        return
    if old.end in moves_at(subject.site, replace(old, removed=None)):
        text = Text(
            "The final value of meter {meter}, {final}, replaces its handover reading of {value}."
            " If it was swapped after the handover, give the time of day too.",
            meter=old.id,
            final=old.final,
            value=stored.reading(0).value,
        )
        yield Finding("final-replaces-handover", old.id, text)


def _leaps(meter: Meter, readings: Series) -> bool:
    """Whether the last of a counter's readings is far above what those before it suggest."""
    times, values = readings.times.tolist(), readings.values.tolist()
    if len(values) < 2 or (step := values[-1] - values[-2]) <= _small(meter):
        return False
    if meter.reset or meter.rollover or times[-2] - times[0] < MIN_SPAN:
        return bool(step > ODD_FACTOR_WITHOUT_HISTORY * max(values[:-1]) > 0)
    average = (values[-2] - values[0]) / (times[-2] - times[0])
    return bool(step > ODD_FACTOR * average * max(times[-1] - times[-2], MIN_SPAN))


def _small(meter: Meter) -> int:
    """In millionths of the meter's unit."""
    if (small := _SMALL.get(dimension(meter.unit) or "")) is None:
        return SMALL_OTHERWISE * MILLION
    return int(small[0] * conversion(small[1], meter.unit) * MILLION)
