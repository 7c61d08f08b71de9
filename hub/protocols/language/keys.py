"""Reads the keys that payload fields, records, grammars and registers have in common."""

import re
from fractions import Fraction

from hub.protocols.descriptions import Bits, Flags
from hub.protocols.language.table import Table
from hub.protocols.values import device_unit


def read_name(table: Table, key: str) -> str | None:
    name = table.get(key, str)
    if name is not None and not re.fullmatch("[a-z][a-z0-9_]*", name):
        raise table.error(key, f"'{name}' must be small letters, digits and underscores")
    return name


def read_unit(table: Table) -> str | None:
    unit = table.get("unit", str)
    return unit and device_unit(unit)


def read_scale(table: Table) -> Fraction | None:
    scale = table.ratio("scale")
    if scale == 0:
        raise table.error("scale", "must not be zero")
    return scale


def read_flags(table: Table, key: str = "flags") -> Flags:
    masks = table.table(key)
    return tuple((flag, masks.need(flag, int)) for flag in masks)


def read_bits(table: Table, key: str, width: int) -> Bits:
    span = table.many(key, int)
    if len(span) != 2 or not 0 <= span[0] <= span[1] < width:
        raise table.error(key, f"must be the lowest and the highest bit, from 0 to {width - 1}")
    return span[0], span[1] - span[0] + 1


def read_sample_values(sample: Table) -> dict[str, Fraction]:
    values = sample.table("values")
    return {name: values.ratio(name) or Fraction(0) for name in values}
