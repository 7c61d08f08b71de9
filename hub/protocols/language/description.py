"""Parsing and validating a device description's TOML tables."""

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from hub.protocols.descriptions import (
    CONFIRMATIONS,
    Description,
    Match,
    Payload,
    RecordRule,
    Sample,
    Sequence,
)
from hub.protocols.envelope import Unpacker
from hub.protocols.language.grammar import read_grammar
from hub.protocols.language.keys import (
    read_flags,
    read_name,
    read_sample_values,
    read_scale,
    read_unit,
)
from hub.protocols.language.register_map import read_register_map
from hub.protocols.language.slots import SLOT_KEYS, read_condition, read_slots
from hub.protocols.language.table import Table
from hub_core._frames import crc
from hub_core._records import split_heads

PROTOCOLS = ("mbus", "lora", "sigfox", "nbiot", "modbus")

_KEYS = (
    "title protocol medium keys layouts match record payload grammar meaning sample status_flags "
    "confirmed_by"
)
_MATCH_KEYS = "manufacturer version device_type medium"
_RECORD_KEYS = "vif tariff name quantity unit scale primary absent flags"
_PAYLOAD_KEYS = (
    "source head ci port size scrambled when unpack optional byte_order field sequence records "
    "check_clock"
)
_SAMPLE_KEYS = "hex key port values times flags"


def read_description(
    name: str, content: dict[str, Any], unpackers: Mapping[str, Unpacker]
) -> Description:
    """Parse and validate a description. Raises BadKey."""
    if content.get("protocol") == "modbus" or "register" in content:
        return read_register_map(name, content)
    top = Table(content, _KEYS)
    protocol = top.choice("protocol", PROTOCOLS) or "mbus"
    if any(len(key) not in (8, 16) for key in top.hexes("keys")):
        raise top.error("keys", "a key has 16 or 32 hex digits")
    records = tuple(map(_record_rule, top.tables("record", _RECORD_KEYS)))
    is_standard = protocol == "mbus" and not ("payload" in top or any(r.quantity for r in records))
    unstated = "standard" if is_standard else "inference"
    return Description(
        name=name,
        title=top.need("title", str),
        protocol=protocol,
        medium=top.get("medium", str),
        matches=tuple(map(_match, top.tables("match", _MATCH_KEYS))),
        keys=tuple(top.hexes("keys")),
        layouts=_layouts(top),
        records=records,
        payloads=tuple(
            _payload(table, protocol, unpackers) for table in top.tables("payload", _PAYLOAD_KEYS)
        ),
        samples=tuple(map(_sample, top.tables("sample", _SAMPLE_KEYS))),
        grammar=read_grammar(top),
        status_flags=read_flags(top, "status_flags"),
        confirmed_by=top.choice("confirmed_by", CONFIRMATIONS) or unstated,
    )


def _match(table: Table) -> Match:
    codes = frozenset(code.upper() for code in table.many("manufacturer", str))
    if not codes or not all(re.fullmatch("[@-_]{3}", code) for code in codes):
        raise table.error("manufacturer", 'must be three letters, such as "KAM"')
    versions, types = table.octets("version"), table.octets("device_type")
    return Match(codes, versions, types, table.get("medium", str))


def _layouts(top: Table) -> dict[str, bytes]:
    for heads in top.hexes("layouts"):
        try:
            split_heads(heads)
        except ValueError as error:
            raise top.error("layouts", f"{heads.hex().upper()}: {error}") from None
    return {f"{crc(heads):04x}": heads for heads in top.hexes("layouts")}


def _record_rule(table: Table) -> RecordRule:
    if not table.hexes("vif"):
        raise table.error("vif", "is missing")
    for key in ("unit", "scale"):
        if key in table and "quantity" not in table:
            raise table.error(key, "needs a quantity beside it")
    return RecordRule(
        vifs=frozenset(table.hexes("vif")),
        tariff=table.whole("tariff"),
        name=read_name(table, "name"),
        quantity=read_name(table, "quantity"),
        unit=read_unit(table) or "",
        scale=read_scale(table) or Fraction(1),
        primary=table.yes("primary"),
        absent=tuple(table.many("absent", int)),
        flags=read_flags(table),
    )


def _payload(table: Table, protocol: str, unpackers: Mapping[str, Unpacker]) -> Payload:
    source = table.choice("source", ("payload", "vendor_data", "record")) or "payload"
    if (source == "record") != ("head" in table):
        raise table.error("head", 'goes with source = "record", and only with it')
    if protocol == "mbus" and source == "payload" and not table.octets("ci"):
        raise table.error("ci", "is missing: say after which CI bytes this payload comes")
    unpack = table.choice("unpack", unpackers)
    fields = table.tables("field", SLOT_KEYS)
    return Payload(
        source=source,
        head=table.hex("head"),
        cis=table.octets("ci"),
        ports=table.octets("port"),
        sizes=table.octets("size"),
        check_clock=table.yes("check_clock"),
        scrambled=table.yes("scrambled"),
        when=read_condition(table),
        unpack=unpackers[unpack] if unpack else None,
        optional=table.yes("optional"),
        slots=read_slots([field for field in fields if "tag" not in field], table),
        sequence=_sequence(table, [field for field in fields if "tag" in field]),
        records=table.whole("records"),
    )


def _sequence(payload: Table, fields: list[Table]) -> Sequence | None:
    if "sequence" not in payload:
        if fields:
            raise fields[0].error("tag", "needs a sequence in its payload")
        return None
    table = payload.table("sequence", "start tag_size channels sizes")
    tag_size = table.whole("tag_size", 1, 2) or 1
    by_tag: dict[bytes, list[Table]] = {}
    for field in fields:
        for tag in _tags(field, "tag", tag_size):
            by_tag.setdefault(tag, []).append(field)
    slots = {tag: read_slots(group, payload) for tag, group in by_tag.items()}
    sizes = {}
    for tag, group in slots.items():
        end = sizes[tag] = 0
        for slot in group:
            end = (end if slot.offset is None else slot.offset) + slot.size * slot.count
            sizes[tag] = max(sizes[tag], end)
    stated = table.table("sizes")
    for size in stated:
        if not re.fullmatch("[0-9]{1,3}", size):
            raise stated.error(size, "the key must be a number of bytes")
        sizes.update(dict.fromkeys(_tags(stated, size, tag_size), int(size)))
    return Sequence(table.whole("start") or 0, tag_size, table.yes("channels"), sizes, slots)


def _tags(table: Table, key: str, size: int) -> list[bytes]:
    tags: list[bytes] = []
    digits = f"([0-9A-Fa-f]{{{2 * size}}})"
    for word in table.need(key, str).split():
        found = re.fullmatch(f"{digits}(?:-{digits})?", word)
        if not found:
            raise table.error(key, f"'{word}' is not a tag of {2 * size} hex digits, or a range")
        first, last = int(found[1], 16), int(found[2] or found[1], 16)
        tags += (tag.to_bytes(size) for tag in range(first, last + 1))
    return tags


def _sample(table: Table) -> Sample:
    table.need("hex", str)
    times = table.table("times")
    return Sample(
        data=table.hexes("hex")[0],
        key=table.hex("key"),
        port=table.whole("port", 0, 255),
        values=read_sample_values(table),
        times={name: times.need(name, str) for name in times},
        flags=frozenset(table.many("flags", str)),
    )
