"""Reads the fields of a payload from a description, and checks them."""

import re
from dataclasses import replace
from fractions import Fraction

from hub.model.units import parse_unit
from hub.protocols.descriptions import Bits, Condition, Flags, Slot
from hub.protocols.toml_table import Table
from hub.protocols.values import Field

SLOT_KEYS = (
    "name offset tag type byte_order bits date count when sum absent flags quantity unit scale "
    "primary billable restarts history_of storage dated_by series add raises every"
)

# Each type's coding and its size in bytes.
_TYPES = {
    **{f"u{8 * size}": ("unsigned", size) for size in (1, 2, 3, 4, 6, 8)},
    **{f"s{8 * size}": ("signed", size) for size in (1, 2, 3, 4, 6, 8)},
    **{f"bcd{2 * size}": ("bcd", size) for size in (1, 2, 3, 4, 6)},
    "f32": ("float", 4),
    "date_g": ("time", 2),
    "time_f": ("time", 4),
    "unix": ("unix", 4),
}
_ORDERS = ("little", "big")
_SERIES = ("months_back", "calendar_months")


def read_slots(tables: list[Table], payload: Table) -> tuple[Slot, ...]:
    order = payload.choice("byte_order", _ORDERS) or "little"
    slots: list[Slot] = []
    for table in tables:
        slots.append(_slot(table, order, slots))
    return tuple(slots)


def _slot(table: Table, order: str, earlier: list[Slot]) -> Slot:
    name, sum_of = read_name(table, "name"), tuple(table.many("sum", str))
    coding, size = ("sum", 0) if sum_of else _TYPES[_type(table)]
    for key in ("bits", "date", "flags", "add"):
        if key in table and coding not in ("unsigned", "signed"):
            raise table.error(key, "needs an integer type")
    _check_references(table, name, earlier)
    date = table.table("date", "day month year")
    parts = ("day", "month", "year") if "year" in date else ("day", "month")
    if "date" in table and "year" not in date and "dated_by" not in table:
        raise table.error("date", "a date with no year needs dated_by")
    count = table.whole("count", 1, 255)
    fields: tuple[Field, ...] = ()
    if name and coding not in ("time", "unix") and "date" not in table:
        field = _field(table, name, earlier)
        numbered = (
            replace(field, name=f"{name}_{n + 1}", default=False) for n in range(count or 0)
        )
        fields = tuple(numbered) or (field,)
    return Slot(
        name=name,
        offset=table.whole("offset"),
        coding=coding,
        size=size,
        byte_order="big" if (table.choice("byte_order", _ORDERS) or order) == "big" else "little",
        fields=fields,
        count=count or 1,
        when=read_condition(table),
        bits=_bits(table, "bits", size) if "bits" in table else None,
        date=tuple(_bits(date, part, size) for part in parts) if "date" in table else (),
        absent=tuple(table.many("absent", int)),
        flags=read_flags(table),
        dated_by=read_name(table, "dated_by"),
        series=table.choice("series", _SERIES),
        sum_of=sum_of,
        add=table.get("add", int) or 0,
        raises=read_name(table, "raises"),
        every=table.whole("every", 1, 31 * 86400),
    )


def _type(table: Table) -> str:
    return table.choice("type", _TYPES) or table.need("type", str)


def _check_references(table: Table, name: str | None, earlier: list[Slot]) -> None:
    if name and any(s.name == name and not (s.when and "when" in table) for s in earlier):
        raise table.error("name", f"'{name}' is there twice")
    times = {slot.name for slot in earlier if not slot.fields} | {"clock", None}
    if read_name(table, "dated_by") not in times:
        raise table.error("dated_by", 'must name a date further up, or "clock"')
    if not set(table.many("sum", str)) <= {f.name for slot in earlier for f in slot.fields}:
        raise table.error("sum", "must name fields further up")
    if "every" in table and ("dated_by" in table or not {"tag", "history_of"} <= set(table)):
        raise table.error("every", "needs tag and history_of, and no dated_by")
    if "series" in table and not ("dated_by" in table and "count" in table):
        raise table.error("series", "needs count and dated_by")
    if "dated_by" in table and "count" in table and "series" not in table:
        raise table.error("series", "is missing: say how the elements are spaced in time")


def _field(table: Table, name: str, earlier: list[Slot]) -> Field:
    history_of = read_name(table, "history_of")
    others = [field for slot in earlier for field in slot.fields]
    # History is measured like its current field unless it says otherwise.
    blank = Field(name, history_of or name)
    like = next((field for field in others if field.name == history_of), blank)
    quantity = read_name(table, "quantity") or like.quantity
    billable = table.get("billable", bool) is not False
    stands_for = billable and not history_of and (name == quantity or table.yes("primary"))
    unit = read_unit(table)
    return Field(
        name,
        quantity,
        like.unit if unit is None else unit,
        read_scale(table) or like.scale,
        primary=table.yes("primary"),
        default=stands_for
        and not any(f.default and f.quantity == quantity and f.name != name for f in others),
        billable=billable,
        restarts=table.yes("restarts") or like.restarts,
        history_of=history_of,
        storage=table.whole("storage") or 0,
    )


def _bits(table: Table, key: str, size: int) -> Bits:
    span = table.many(key, int)
    if len(span) != 2 or not 0 <= span[0] <= span[1] < 8 * size:
        raise table.error(key, f"must be the lowest and the highest bit, from 0 to {8 * size - 1}")
    return span[0], span[1] - span[0] + 1


def read_name(table: Table, key: str) -> str | None:
    name = table.get(key, str)
    if name is not None and not re.fullmatch("[a-z][a-z0-9_]*", name):
        raise table.error(key, f"'{name}' must be small letters, digits and underscores")
    return name


def read_unit(table: Table) -> str | None:
    """The hub's spelling where it has one. Other units, such as lx, pass as they are."""
    unit = table.get("unit", str)
    try:
        return parse_unit(unit) if unit and unit != "%" else unit
    except ValueError:
        return unit


def read_scale(table: Table) -> Fraction | None:
    scale = table.ratio("scale")
    if scale == 0:
        raise table.error("scale", "must not be zero")
    return scale


def read_flags(table: Table) -> Flags:
    masks = table.table("flags")
    return tuple((flag, masks.need(flag, int)) for flag in masks)


def read_condition(table: Table) -> Condition | None:
    if "when" not in table:
        return None
    when = table.table("when", "offset mask is is_not")
    if "is" in when and "is_not" in when:
        raise when.error("is_not", "cannot stand beside 'is'")
    # With neither, any bit of the mask will do.
    among = when.octets("is") or when.octets("is_not") or frozenset([0])
    mask = when.whole("mask", 1, 255) or 0xFF
    return Condition(when.whole("offset") or 0, mask, among, negated="is" not in when)
