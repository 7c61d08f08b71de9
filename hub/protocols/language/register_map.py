"""Parsing and validating a register map's TOML tables. See docs/guides/buses.md."""

import re
from fractions import Fraction
from typing import Any

from hub.protocols.descriptions import CONFIRMATIONS, Description
from hub.protocols.language.keys import (
    read_bits,
    read_flags,
    read_name,
    read_sample_values,
    read_scale,
    read_unit,
)
from hub.protocols.language.table import Table
from hub.protocols.registers import (
    BIT_TABLES,
    MAX_REGISTERS,
    REGISTER_TYPES,
    TABLES,
    Block,
    Register,
    RegisterMap,
    RegisterSample,
)
from hub.protocols.values import Field

MAP_KEYS = (
    "title protocol medium table byte_order word_order max_gap max_count register sample "
    "confirmed_by"
)
REGISTER_KEYS = (
    "name table address type byte_order word_order bits absent flags quantity unit scale primary "
    "billable"
)
SAMPLE_KEYS = f"{' '.join(TABLES)} values flags"

_ORDERS = ("big", "little")
_ADDRESSES = 0x10000
_MAX_VALUES = 2000


def read_register_map(name: str, content: dict[str, Any]) -> Description:
    """Parse and validate a register map. Raises BadKey."""
    top = Table(content, MAP_KEYS)
    if top.get("protocol", str) != "modbus":
        raise top.error("protocol", 'must be "modbus" in a register map')
    title, medium = top.need("title", str), top.get("medium", str)
    max_count = top.whole("max_count", 1, MAX_REGISTERS) or MAX_REGISTERS
    tables = top.tables("register", REGISTER_KEYS)
    if not 0 < len(tables) <= _MAX_VALUES:
        raise top.error("register", f"a map lists from 1 to {_MAX_VALUES} values")
    registers: list[Register] = []
    for table in tables:
        registers.append(_register(table, top, [r.field for r in registers if r.field]))
        if registers[-1].count > max_count:
            raise table.error("type", "takes more registers than max_count allows in one read")
    register_map = RegisterMap(
        model=name,
        medium=medium,
        registers=tuple(registers),
        max_gap=top.whole("max_gap", 0, MAX_REGISTERS) or 0,
        max_count=max_count,
        samples=tuple(map(_sample, top.tables("sample", SAMPLE_KEYS))),
    )
    return Description(
        name=name,
        title=title,
        protocol="modbus",
        medium=medium,
        matches=(),
        keys=(),
        layouts={},
        records=(),
        payloads=(),
        samples=(),
        registers=register_map,
        confirmed_by=top.choice("confirmed_by", CONFIRMATIONS) or "inference",
    )


def _register(table: Table, top: Table, earlier: list[Field]) -> Register:
    kind = table.choice("table", TABLES) or top.choice("table", TABLES)
    if kind is None:
        raise table.error("table", f"is missing: say which of {', '.join(TABLES)}")
    if kind in BIT_TABLES:
        for key in ("type", "byte_order", "word_order", "bits"):
            if key in table:
                raise table.error(key, "does not apply to a single bit")
        type_name, orders = "u16", ["big", "big"]
    else:
        type_name = table.choice("type", REGISTER_TYPES) or table.need("type", str)
        orders = [
            table.choice(key, _ORDERS) or top.choice(key, _ORDERS) or "big"
            for key in ("byte_order", "word_order")
        ]
    coding, count = REGISTER_TYPES[type_name]
    for key in ("bits", "flags"):
        if key in table and coding not in ("unsigned", "signed"):
            raise table.error(key, "needs an integer type")
    return Register(
        table=kind,
        address=table.whole("address", 0, _ADDRESSES - count) or table.need("address", int),
        type=type_name,
        byte_order=orders[0],
        word_order=orders[1],
        field=_field(table, earlier),
        bits=read_bits(table, "bits", 16 * count) if "bits" in table else None,
        absent=tuple(table.many("absent", int)),
        flags=read_flags(table),
    )


def _field(table: Table, earlier: list[Field]) -> Field | None:
    name = read_name(table, "name")
    if name is None:
        if "flags" not in table:
            raise table.error("name", "is missing")
        return None
    if any(field.name == name for field in earlier):
        raise table.error("name", f"'{name}' is there twice")
    quantity = read_name(table, "quantity") or name
    billable, primary = table.get("billable", bool) is not False, table.yes("primary")
    taken = any(field.default and field.quantity == quantity for field in earlier)
    return Field(
        name,
        quantity,
        read_unit(table) or "",
        read_scale(table) or Fraction(1),
        primary=primary,
        default=billable and (primary or name == quantity) and not taken,
        billable=billable,
    )


def _sample(table: Table) -> RegisterSample:
    blocks = []
    for kind in TABLES:
        runs = table.table(kind)
        for address in runs:
            words = runs.need(address, str).split()
            if not re.fullmatch("[0-9]{1,5}", address):
                raise runs.error(address, "the key must be an address")
            if not all(re.fullmatch("[0-9A-Fa-f]{1,4}", word) for word in words):
                raise runs.error(address, 'must be registers in hex, such as "4368 0000"')
            blocks.append(Block(kind, int(address), tuple(int(word, 16) for word in words)))
    return RegisterSample(
        blocks=tuple(blocks),
        values=read_sample_values(table),
        flags=frozenset(table.many("flags", str)),
    )
