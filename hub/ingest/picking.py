"""From a decoded message to the readings of the meters that claim its device."""

from dataclasses import dataclass, field

from hub.model.bindings import Binding, Claim
from hub.model.errors import HubError
from hub.model.numbers import MAX_MILLIONTHS, MILLION
from hub.model.periods import DAY
from hub.protocols import Decoded, Value
from hub.protocols.values import quantities_of

# An earlier state is dated after the year 2000, and no later than a fast clock explains.
EARLIEST_HISTORY = 946_684_800 + 2 * DAY
FAST_CLOCK = DAY

Readings = dict[tuple[int, int], int]


@dataclass(slots=True)
class Picked:
    """Values in millionths by (meter, time)."""

    current: Readings = field(default_factory=dict)
    history: Readings = field(default_factory=dict)
    # History of counters that restart each year. It outranks a live reading of the same second.
    closing: Readings = field(default_factory=dict)
    # Why a meter got nothing although its value was sent.
    faults: list[str] = field(default_factory=list)


def pick(picked: Picked, decoded: Decoded, claim: Claim, time: int) -> None:
    """Add to `picked` the readings of each of the claim's meters."""
    dated = [value for value in decoded.values if value.at is not None and value.field.billable]
    for binding in claim.bindings:
        try:
            value = _current(decoded, binding)
            if value is not None and binding.start <= time <= binding.end:
                picked.current[binding.meter, time] = _millionths(value, binding)
            name = binding.field or (value.name if value else _only_in_history(dated, binding))
            history = [old for old in dated if (old.field.history_of or old.name) == name]
            restarts = any(own and own.field.restarts for own in (value, *history))
            if restarts and not binding.resets:
                raise HubError("it restarts from zero each year, so its row needs `reset`")
            _pick_history(picked, history, binding, time)
        except HubError as error:
            picked.faults.append(f"meter {binding.meter_id}: {error}")


def _current(decoded: Decoded, binding: Binding) -> Value | None:
    if binding.field is not None:
        value = decoded.get(binding.field)
        return value if value and value.field.billable and value.at is None else None
    if binding.pulse_weight is not None:
        pulses = (v for v in decoded.values if v.field.default and v.field.quantity == "pulses")
        return next(pulses, None)
    return decoded.default(binding.medium, binding.unit)


def _only_in_history(dated: list[Value], binding: Binding) -> str | None:
    """The meter's field, in a message that carries its history but not its present value."""
    # By quantity: a field that is primary, or better one that bears the quantity's own name.
    names = {v.field.quantity: v.field.history_of for v in dated if v.field.primary}
    names |= {value.field.history_of or "": value.field.history_of for value in dated}
    pulsed = binding.pulse_weight is not None
    wanted = ("pulses",) if pulsed else quantities_of(binding.medium, binding.unit)
    return next((names[name] for name in wanted if name in names), None)


def _pick_history(picked: Picked, history: list[Value], binding: Binding, time: int) -> None:
    into = picked.closing if binding.resets else picked.history
    for value in history:
        assert value.at is not None
        moment = value.at if value.at.tzinfo else value.at.replace(tzinfo=binding.zone)
        at = int(moment.timestamp())
        if max(binding.start, EARLIEST_HISTORY) <= at <= min(binding.end, time + FAST_CLOCK):
            into.setdefault((binding.meter, at), _millionths(value, binding))


def _millionths(value: Value, binding: Binding) -> int:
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
            raise HubError(f"the field '{value.name}' does not fit: {error}") from None
    if abs(amount + binding.pulse_start) >= MAX_MILLIONTHS:
        raise HubError(f"the field '{value.name}' is too large to be a reading")
    return amount + binding.pulse_start
