"""Reads the fields of a payload from a description, and checks them."""

from dataclasses import replace

from hub.protocols.descriptions import Condition, Slot
from hub.protocols.language.keys import read_bits, read_flags, read_name, read_scale, read_unit
from hub.protocols.language.table import Table
from hub.protocols.numbers import with_signed
from hub.protocols.values import Field

SLOT_KEYS = (
    "name offset tag type byte_order bits date count when sum absent flags quantity unit scale "
    "primary billable restarts history_of storage dated_by series add raises every lifetime "
    "exponent"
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
    bits = read_bits(table, "bits", 8 * size) if "bits" in table else None
    absent = tuple(table.many("absent", int))
    if coding == "signed":
        absent = with_signed(absent, bits[1] if bits else 8 * size)
    return Slot(
        name=name,
        offset=table.whole("offset"),
        coding=coding,
        size=size,
        byte_order="big" if (table.choice("byte_order", _ORDERS) or order) == "big" else "little",
        fields=fields,
        count=count or 1,
        when=read_condition(table),
        bits=bits,
        date=tuple(read_bits(date, part, 8 * size) for part in parts) if "date" in table else (),
        absent=absent,
        flags=read_flags(table),
        dated_by=read_name(table, "dated_by"),
        series=table.choice("series", _SERIES),
        sum_of=sum_of,
        add=_add(table, earlier),
        raises=read_name(table, "raises"),
        every=table.whole("every", 1, 31 * 86400),
        exponent=read_name(table, "exponent"),
    )


def _add(table: Table, earlier: list[Slot]) -> int:
    """History takes it from its current field, as it does the scale."""
    if "add" in table:
        return table.need("add", int)
    current = read_name(table, "history_of")
    return next((slot.add for slot in earlier if current and slot.name == current), 0)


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
    powers = {s.name for s in earlier if s.fields and s.size == s.count == 1 and abs(s.add) < 128}
    if read_name(table, "exponent") not in {None, *powers}:
        raise table.error("exponent", "must name a field of one byte further up")
    if table.yes("lifetime") and table.yes("restarts"):
        raise table.error("lifetime", "cannot stand beside restarts")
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
        lifetime=table.yes("lifetime"),
    )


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
