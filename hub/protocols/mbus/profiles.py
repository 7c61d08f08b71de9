"""Compact profiles: a series of earlier values in one record (EN 13757-3, annex F)."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from fractions import Fraction
from functools import lru_cache

from hub.protocols.clocks import add_months
from hub.protocols.mbus.plans import Plan, absent_in
from hub.protocols.values import Decoded, Field, Value
from hub_core._records import Kind, Step, has_come, moment, number

_SIZES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 4, 6: 6, 7: 8, 9: 1, 10: 2, 11: 3, 12: 4, 14: 6}
_SECONDS = (1, 60, 3600, 86_400)
_MONTHS = {3: 1, 2: 3, 1: 6}
_ABSOLUTE, _INCREMENTS, _DECREMENTS, _DIFFERENCES = range(4)
_KINDS = {_INCREMENTS: Kind.COUNT, _DECREMENTS: Kind.COUNT, _DIFFERENCES: Kind.LEVEL}


def read_profile(plan: Plan, index: int, block: bytes, result: Decoded) -> None:
    """Add the elements of the profile in record `index`, as totals at their own times."""
    if len(block) < 2 or block[0] & 15 not in _SIZES:
        return
    step, record = plan.steps[index], plan.records[index]
    field, direction = step.field, record.meaning.direction
    mode, unit, coding, spacing = block[0] >> 6, block[0] >> 4 & 3, block[0] & 15, block[1]
    base_name = field.history_of
    if field.storage:
        base_name = f"{base_name}_storage_{field.storage}"
    base = result.get(base_name) if base_name else None
    when = result.details.get(step.dated_by or "")
    # With no base record it is open whether the first element is at the base time or one step on.
    based = any(other.name == base_name for other in plan.records)
    start = moment(when) if based and isinstance(when, date) else None
    total = base.number / field.scale if base and base.unit == field.unit else None
    clock = result.details.get("clock")
    size, kind = _SIZES[coding], _KINDS.get(mode, Kind.AMOUNT)
    absent = absent_in(coding, record.rule)
    for place, offset in enumerate(range(2, len(block) - size + 1, size), 1):
        raw = number(block[offset : offset + size], coding, kind)
        if raw is None or raw in absent:
            total = None
            continue
        if mode == _ABSOLUTE:
            value = Value(_element(step, place), raw)
        elif total is None:
            return
        else:
            total += direction * Fraction(-raw if mode == _DECREMENTS else raw)
            value = Value(_element(step, place), total)
        at = _after(start, direction * place, unit, spacing) if start else None
        if at and has_come(at, clock):
            value.at = at
        result.values.append(value)


@lru_cache(maxsize=4096)
def _element(step: Step, place: int) -> Field:
    field: Field = step.field
    return replace(field, name=f"{field.name}_{place}")


def _after(start: datetime, steps: int, unit: int, spacing: int) -> datetime | None:
    if 1 <= spacing <= 250:
        return start + timedelta(seconds=steps * spacing * _SECONDS[unit])
    if spacing == 0xFE and unit in _MONTHS:
        return add_months(start, steps * _MONTHS[unit])
    if spacing == 0xFD and unit == 3 and start.day in (1, 16):
        months, half = divmod(steps + (start.day == 16), 2)
        return add_months(start.replace(day=16 if half else 1), months)
    return None
