"""From a decoded message to the readings of the meters that claim its device."""

from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from hub.model.bindings import Binding, Claim
from hub.model.errors import HubError
from hub.model.numbers import MAX_MILLIONTHS, MILLION
from hub.model.periods import DAY, local
from hub.model.text import Text, worded
from hub.protocols import Decoded, Value
from hub.protocols.values import quantities_of

# An earlier state is dated after the year 2000, and no later than a fast clock explains.
EARLIEST_HISTORY = 946_684_800 + 2 * DAY
FAST_CLOCK = DAY
# Clocks drift, but one that is further off would put a month's value into another month.
MAX_CLOCK_ERROR_DAYS = 15
WRONG_CLOCK = "wrong_clock"
_EPOCH = date(1970, 1, 1).toordinal()

Readings = dict[tuple[int, int], int]


class MeterMessage(NamedTuple):
    """A message as one meter sees it, with its present value if it has one."""

    binding: Binding
    decoded: Decoded
    time: int
    value: Value | None
    history: list[Value]


@dataclass(slots=True)
class MappedValues:
    """Values in millionths by (meter, time)."""

    current: Readings = field(default_factory=dict)
    history: Readings = field(default_factory=dict)
    # Values at a row's yearly reset. They outrank a live reading of the same second.
    closing: Readings = field(default_factory=dict)
    # Why a meter got nothing although its value was sent.
    faults: list[str] = field(default_factory=list)
    # The rest is rare, and so in tuples, which cost nothing while they are empty.
    # Those of `current` that came in the very second of a reset.
    live_at_reset: tuple[tuple[int, int], ...] = ()
    # Of meters that await repair, or whose row has `reset` although the counter never restarts.
    sightings: tuple[MeterMessage, ...] = ()
    # The ids of the meters whose history was left out, each with the device's wrong clock.
    wrong_clocks: tuple[tuple[str, date], ...] = ()


def pick(picked: MappedValues, decoded: Decoded, claim: Claim, time: int) -> None:
    """Add to `picked` the readings of each of the claim's meters."""
    for binding in claim.bindings:
        try:
            value = _current(decoded, binding)
            reset = None if value and value.field.lifetime else binding.reset
            if value is not None and binding.start <= time <= binding.end:
                picked.current[binding.meter, time] = millionths(value, binding)
                if reset and is_reset(time, binding):
                    picked.live_at_reset += ((binding.meter, time),)
            name = binding.field or (
                value.field.name if value else _only_in_history(decoded, binding)
            )
            history, restarts = [], value is not None and value.field.restarts
            for old in decoded.values:
                meaning = old.field
                if old.at and meaning.billable and (meaning.history_of or meaning.name) == name:
                    history.append(old)
                    restarts = restarts or meaning.restarts
            if binding.awaits_repair or reset is not binding.reset:
                picked.sightings += (MeterMessage(binding, decoded, time, value, history),)
            if restarts and not reset:
                raise HubError(Text("it restarts from zero each year, so its row needs `reset`"))
            if history and (clock := wrong_clock(decoded, history, time)):
                picked.wrong_clocks += ((binding.meter_id, clock),)
                decoded.flags |= {WRONG_CLOCK}
            elif history:
                _pick_history(picked, decoded, history, binding, time, bool(reset))
        except HubError as error:
            fault = Text("meter {id}: {cause}", id=binding.meter_id, cause=error.text)
            picked.faults.append(str(fault))


def is_reset(instant: int, binding: Binding) -> bool:
    # Every zone's midnight is a whole quarter of an hour, which spares most calls the rest.
    if instant % 900:
        return False
    day = local(instant, binding.zone)
    return (day.month, day.day) == binding.reset and not (day.hour or day.minute)


def wrong_clock(decoded: Decoded, history: list[Value], time: int) -> date | None:
    """The device's day, if it is so far from that of receipt that its dates cannot be believed.

    Clocks that tell an instant have been set right by the decoder already.
    """
    clock = decoded.details.get("clock") or decoded.details.get("date")
    today = _EPOCH + time // DAY
    if isinstance(clock, datetime):
        is_off = not clock.tzinfo and abs(clock.toordinal() - today) > MAX_CLOCK_ERROR_DAYS
        return clock.date() if is_off else None
    held = [(value.at.toordinal(), value.field) for value in history if value.at]
    if isinstance(clock, date):
        day = clock.toordinal()
        # A description may give that name to the date of a stored value.
        is_clock = "clock" in decoded.details or all(at - day not in (0, 1) for at, _ in held)
        return clock if is_clock and abs(day - today) > MAX_CLOCK_ERROR_DAYS else None
    # With no clock, a yearly set date that lies over a year back gives it away.
    for at, meaning in held:
        is_old = meaning.storage == 1 and today - at > 366 + MAX_CLOCK_ERROR_DAYS
        # The count that restarts may be the use since then, beside a total that never does.
        if is_old and any(value.field.restarts for value in decoded.values):
            return date.fromordinal(at)
    return None


def held_at(value: Value, binding: Binding) -> int:
    """The instant of an earlier state."""
    assert value.at is not None
    if value.at.tzinfo:
        return int(value.at.timestamp())
    return _instant(value.at, value.at.fold, binding.zone)


@lru_cache(maxsize=4096)
def _instant(wall_time: datetime, fold: int, zone: ZoneInfo) -> int:
    """Cached, as all meters name the same few days. Times that differ only in `fold` are equal."""
    return int(wall_time.replace(tzinfo=zone, fold=fold).timestamp())


def _current(decoded: Decoded, binding: Binding) -> Value | None:
    if binding.field is not None:
        value = decoded.get(binding.field)
        return value if value and value.field.billable and value.at is None else None
    if binding.pulse_weight is not None:
        pulses = (v for v in decoded.values if v.field.default and v.field.quantity == "pulses")
        return next(pulses, None)
    return decoded.default(binding.medium, binding.unit)


def _only_in_history(decoded: Decoded, binding: Binding) -> str | None:
    """The meter's field, in a message that carries its history but not its present value."""
    dated = [value for value in decoded.values if value.at is not None and value.field.billable]
    # By quantity: a field that is primary, or better one that bears the quantity's own name.
    names = {v.field.quantity: v.field.history_of for v in dated if v.field.primary}
    names |= {value.field.history_of or "": value.field.history_of for value in dated}
    pulsed = binding.pulse_weight is not None
    wanted = ("pulses",) if pulsed else quantities_of(binding.medium, binding.unit)
    return next((names[name] for name in wanted if name in names), None)


def _pick_history(
    picked: MappedValues,
    decoded: Decoded,
    history: list[Value],
    binding: Binding,
    time: int,
    resets: bool,
) -> None:
    for value in history:
        at = held_at(value, binding)
        if not (binding.start <= at <= binding.end and EARLIEST_HISTORY <= at <= time + FAST_CLOCK):
            continue
        if not (resets and is_reset(at, binding)):
            picked.history.setdefault((binding.meter, at), millionths(value, binding))
        # With no clock to say that it has come, it may be the next set date with last year's value.
        elif at <= time or isinstance(decoded.details.get("clock"), datetime):
            picked.closing.setdefault((binding.meter, at), millionths(value, binding))


def millionths(value: Value, binding: Binding) -> int:
    """As the meter's reading. Raises HubError if it cannot be one."""
    unit = value.field.unit
    if binding.pulse_weight is not None:
        amount = round(value.number * binding.pulse_weight * MILLION)
    elif unit == binding.unit or (not unit and binding.field is not None):
        # A bare number that the meter's row asks for by name is in the row's unit.
        amount = value.millionths()
    else:
        try:
            amount = value.millionths(binding.unit)
        except ValueError as error:
            raise HubError(
                Text(
                    "the field '{name}' does not fit: {cause}", name=value.name, cause=worded(error)
                )
            ) from None
    if abs(amount + binding.pulse_start) >= MAX_MILLIONTHS:
        raise HubError(Text("the field '{name}' is too large to be a reading", name=value.name))
    return amount + binding.pulse_start
