"""The TOML of a draft, with the comments that tell its reader what to do next."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import orjson

from hub.model.text import shown
from hub.protocols.mbus.plans import Plan
from hub.protocols.values import Decoded, Field, Value
from hub_core._records import split_heads

_STAND_IN = Field("first_byte", "first_byte", billable=False)
_IN_HEX = frozenset(("version", "device_type", "ci", "mask", "is", "is_not"))
_SECTIONS = ("match", "record", "payload")
# The language refuses numbers of more digits.
_MAX_VALUE = 10**29


@dataclass(frozen=True, slots=True)
class DraftSample:
    data: bytes
    result: Decoded
    key: bytes | None = field(default=None, repr=False)
    port: int | None = None


def stand_in(payload: bytes) -> Value:
    """The one value that a skeleton reads."""
    return Value(_STAND_IN, payload[0])


def listed(value: Any) -> list[Any]:
    """A value as a list: the language lets a single item stand for one."""
    return value if isinstance(value, list) else [value]


def heading(first: Decoded, protocol: str, matched: bool) -> str:
    lines = [
        "# A draft. Save it as devices/MODEL.toml in the data folder and edit it;",
        "# `cemhub check` then runs its samples. Those are real messages, with real readings.",
    ]
    if first.model:
        lines.append(f"# It starts from {_value(first.model)}, which reads this device today.")
    if not matched:
        sender = "This header names no maker" if "mbus" in protocol else "A payload has no header"
        lines.append(f"# {sender}, so write MODEL in the `model` column of the meter's row.")
    return "\n".join(lines)


def tables(content: Mapping[str, Any]) -> str:
    top = {key: value for key, value in content.items() if key not in _SECTIONS and value != []}
    sections = [
        "\n".join((f"[[{name}]]", *_pairs(table)))
        for name in _SECTIONS
        for table in listed(content.get(name, []))
    ]
    return "\n\n".join(("\n".join(_pairs(top)), *sections))


def skeleton(kind: Mapping[str, Any], payloads: Sequence[bytes]) -> str:
    """A layout for bytes that nothing reads yet. It gives no reading until someone writes one."""
    sizes = sorted({len(payload) for payload in payloads if len(payload) < 256})
    order = kind.get("byte_order", "little")
    return "\n".join(
        (
            "# Nothing says what these bytes mean. Look for the numbers of the device's display:",
            "#",
            *_byte_table(payloads[0]),
            "[[payload]]",
            *_pairs({**kind, "size": sizes[0] if len(sizes) == 1 else sizes}),
            "field = [",
            f"    # Replace this one with the real fields, here and in the sample. {order.title()}-"
            "endian.",
            f'    {{ name = "{_STAND_IN.name}", type = "u8", billable = false }},',
            '    # { name = "volume", offset = 0, type = "u32", unit = "m3", scale = 0.001 },',
            '    # { name = "temperature", offset = 4, type = "s16", unit = "C", scale = 0.1 },',
            '    # { offset = 6, type = "u8", flags = { leak = 0x01, battery = 0x02 } },',
            "]",
        )
    )


def _byte_table(payload: bytes) -> Iterator[str]:
    row = "# {:>6} {:>4} {:>4} {:>11} {:>11} {:>11} {:>11}"
    yield row.format("offset", "hex", "u8", "u16 little", "u16 big", "u32 little", "u32 big")
    for at, byte in enumerate(payload):
        numbers = [
            int.from_bytes(payload[at : at + size], order) if at + size <= len(payload) else ""
            for size in (2, 4)
            for order in ("little", "big")
        ]
        yield row.format(at, f"{byte:02X}", byte, *numbers).rstrip()


def record_hints(plans: Iterable[Plan], first: Decoded) -> str:
    """Commented rules for the records whose meaning the standard leaves to the maker."""
    unknown = {
        split_heads(record.head)[0][1].hex().upper(): record.name
        for plan in plans
        for record in plan.records
        if not record.meaning.understood and first.get(record.name)
    }
    lines = ["# The standard's records need no rule: the sample lists their fields."]
    for vif, name in unknown.items():
        lines += [
            "",
            f"# Only the maker knows what {_value(name)} means. To bill it, say so:",
            "# [[record]]",
            f'# vif = "{vif}"',
            '# quantity = "volume"',
            '# unit = "m3"',
            "# scale = 0.001",
        ]
    if vendor_data := first.details.get("vendor_data"):
        lines += [
            "",
            f"# The maker's own bytes follow the records: {str(vendor_data).upper()}",
            *_byte_table(bytes.fromhex(str(vendor_data))),
            "# [[payload]]",
            '# source = "vendor_data"',
            '# field = [{ name = "status", offset = 0, type = "u8", billable = false }]',
        ]
    return "\n".join(lines)


def sample(own: DraftSample) -> str:
    lines = ["[[sample]]", f'hex = "{own.data.hex().upper()}"']
    if own.key:
        lines.append(f'key = "{own.key.hex().upper()}"  # The meter\'s own: keep this file secret.')
    if own.port is not None:
        lines.append(f"port = {own.port}")
    if own.result.flags:
        lines.append(f"flags = {_value(sorted(own.result.flags))}")
    # Of values that share a name, a meter's row and a sample both mean the first.
    values = [v for v in own.result.values if own.result.get(v.name) is v]
    for value in values:
        if abs(value.number) < _MAX_VALUE:
            pair = f"values.{_key(value.name)} = {shown(value.number):f}"
            lines.append(f"{pair}  # {note}" if (note := _note(value.field)) else pair)
    lines += [f'times.{_key(v.name)} = "{v.at.isoformat()}"' for v in values if v.at]
    return "\n".join(lines)


def _note(meaning: Field) -> str:
    role = "not billable" if not meaning.billable else "primary" if meaning.primary else ""
    # A meter may spell its unit in any bytes.
    unit = "".join(filter(str.isprintable, meaning.unit))
    return ", ".join(filter(None, (unit, role)))


def _pairs(table: Mapping[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        if key == "field":
            yield from ("field = [", *(f"    {_value(one)}," for one in listed(value)), "]")
        else:
            yield f"{_key(key)} = {_value(value, key)}"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any, key: str = "") -> str:
    if isinstance(value, dict):
        pairs = (f"{_key(name)} = {_value(one, name)}" for name, one in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(_value(one, key) for one in value)}]"
    if isinstance(value, str | bool):
        return orjson.dumps(value).decode().replace("\x7f", "\\u007F")
    return f"0x{value:02X}" if key in _IN_HEX and isinstance(value, int) else str(value)
