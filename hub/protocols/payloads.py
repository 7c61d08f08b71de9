"""Reads the fields that a description lays out in a payload."""

from collections import Counter
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from functools import lru_cache

from hub.model.text import Text
from hub.protocols.clocks import add_months, clock_of
from hub.protocols.descriptions import Bits, Description, Payload, Sequence, Slot
from hub.protocols.numbers import signed
from hub.protocols.values import Decoded, DecodeError, Detail, Value
from hub_core._records import Kind, moment, number, time_point

# The start, the end and the name of what was read from a payload.
Spans = list[tuple[int, int, str]]

_BCD_CODINGS = {1: 0x9, 2: 0xA, 3: 0xB, 4: 0xC, 6: 0xE}
_FLOAT_CODING = 0x5


@lru_cache(maxsize=256)
def flags_of(description: Description) -> frozenset[str]:
    """All the flags that a description's payload fields can raise."""
    groups = [payload.slots for payload in description.payloads]
    for payload in description.payloads:
        groups += payload.sequence.slots.values() if payload.sequence else ()
    return frozenset(name for slots in groups for slot in slots for name in slot.flag_names)


def read_fields(payload: Payload, data: bytes, result: Decoded, received: datetime | None) -> Spans:
    spans: Spans = []
    whole = _read_slots(payload.slots, data, 0, result, spans)
    if whole and payload.sequence:
        whole = _read_sequence(payload.sequence, data, result, spans, received)
    if not whole and not payload.optional:
        message = Text(
            "a payload of {count} bytes is too short for {model}",
            count=len(data),
            model=str(result.model),
        )
        raise DecodeError("malformed", message)
    return spans


def _read_sequence(
    sequence: Sequence, data: bytes, result: Decoded, spans: Spans, received: datetime | None
) -> bool:
    offset, first = sequence.start, len(result.values)
    seen: Counter[str] = Counter()
    # Nothing tells how long an unknown tag's value is, so reading ends there.
    while (tag := sequence.tag_at(data, offset)) in sequence.sizes:
        channel, start = data[offset], offset + sequence.channels + sequence.tag_size
        offset = start + sequence.sizes[tag]
        if offset > len(data):
            return False
        slots, count = sequence.slots.get(tag, ()), len(result.values)
        _read_slots(slots, data[start:offset], start, result, spans)
        seen.update({slot.name for slot in slots if slot.name})
        for value in result.values[count:]:
            if value.field.history_of:
                _place_in_history(value, slots, seen[value.name], clock_of(result) or received)
            if sequence.channels:
                value.field = replace(value.field, name=f"{value.name}_{channel}")
    if sequence.channels:
        _clear_ambiguous_defaults(result.values[first:])
    return True


def _place_in_history(
    value: Value, slots: tuple[Slot, ...], number: int, newest: datetime | None
) -> None:
    every = next((slot.every for slot in slots if slot.name == value.name), None)
    if every and newest:
        value.at = newest - timedelta(seconds=number * every)
    if number > 1:
        value.field = replace(value.field, name=f"{value.name}_no_{number}")


def _clear_ambiguous_defaults(values: list[Value]) -> None:
    """Clear the default mark where two channels have one quantity."""
    counts = Counter(value.field.quantity for value in values if value.field.default)
    for value in values:
        if counts[value.field.quantity] > 1:
            value.field = replace(value.field, default=False)


def _read_slots(
    slots: tuple[Slot, ...], data: bytes, base: int, result: Decoded, spans: Spans
) -> bool:
    """Read slots into `result`. Returns False if the data ends too soon."""
    end = 0
    for slot in slots:
        if result.untold:
            result.untold -= slot.flag_names
        if slot.when and not slot.when.holds(data):
            continue
        if slot.sum_of:
            _add_sum(slot, result)
            continue
        if slot.offset is not None:
            end = slot.offset
        for index in range(slot.count):
            start, end = end, end + slot.size
            if end > len(data):
                return False
            _read_element(slot, index, data[start:end], result)
            name = slot.fields[index].name if slot.fields else slot.name
            spans.append((base + start, base + end, name or ("flags" if slot.flags else "")))
    return True


def _read_element(slot: Slot, index: int, data: bytes, result: Decoded) -> None:
    if slot.coding == "time":
        _add_detail(slot, time_point(data), result)
        return
    raw = _number(slot, data)
    if raw is None or raw in slot.absent:
        return
    if slot.raises:
        result.flags |= {slot.raises}
    for flag, mask in slot.flags:
        if int(raw) & mask:
            result.flags |= {flag}
    if slot.fields:
        at = _held_at(slot, index, result.details) if slot.dated_by else None
        value = Value(slot.fields[index], raw + slot.add, at)
        if slot.exponent:
            if (power := result.get(slot.exponent)) is None:
                return
            if power.raw:
                value.raw = Fraction(value.raw) * Fraction(10) ** int(power.raw)
        result.values.append(value)
    elif slot.date:
        _add_detail(slot, _packed_date(slot, int(raw), result.details), result)
    elif slot.coding == "unix":
        _add_detail(slot, datetime.fromtimestamp(raw, UTC), result)


def _number(slot: Slot, data: bytes) -> int | float | None:
    if slot.coding in ("bcd", "float"):
        coding = _FLOAT_CODING if slot.coding == "float" else _BCD_CODINGS[slot.size]
        return number(data[::-1] if slot.byte_order == "big" else data, coding, Kind.AMOUNT)
    is_signed = slot.coding == "signed"
    whole = int.from_bytes(data, slot.byte_order, signed=is_signed)
    if slot.bits is None:
        return whole
    part = _cut(whole, slot.bits)
    return signed(part, slot.bits[1]) if is_signed else part


def _cut(whole: int, bits: Bits) -> int:
    return whole >> bits[0] & (1 << bits[1]) - 1


def _add_detail(slot: Slot, detail: Detail | None, result: Decoded) -> None:
    if slot.name and detail:
        result.details[slot.name] = detail
    elif slot.name:
        # In a sequence, an earlier entry's time must not date this one.
        result.details.pop(slot.name, None)


def _add_sum(slot: Slot, result: Decoded) -> None:
    parts = [part for name in slot.sum_of if (part := result.get(name))]
    if slot.fields and len(parts) == len(slot.sum_of):
        field, raws = slot.fields[0], [part.raw for part in parts]
        # Whole numbers of one scale spare the fractions, which take most of a telegram's time.
        if all(type(part.raw) is int and part.field.scale == field.scale for part in parts):
            result.values.append(Value(field, sum(raws)))
        else:
            total = sum((part.number for part in parts), Fraction(0))
            result.values.append(Value(field, total / field.scale))


def _packed_date(slot: Slot, raw: int, details: dict[str, Detail]) -> date | None:
    day, month, *years = (_cut(raw, bits) for bits in slot.date)
    today = details.get(slot.dated_by or "")
    try:
        if years:
            return date(2000 + years[0], month, day) if years[0] < 100 else None
        if isinstance(today, date):
            return date(today.year - ((month, day) > (today.month, today.day)), month, day)
    except (ValueError, OverflowError):
        pass
    return None


def _held_at(slot: Slot, index: int, details: dict[str, Detail]) -> datetime | None:
    when = details.get(slot.dated_by or "")
    if not isinstance(when, date):
        return None
    if slot.series is None:
        return moment(when)
    # Both series hold the ends of months, the latest of which is the start of this one.
    back = index if slot.series == "months_back" else (when.month - index - 2) % 12
    return add_months(datetime(when.year, when.month, 1), -back)
