"""Compact frames: bare values, whose record heads an earlier full frame gave."""

from collections.abc import MutableMapping

from hub.model.text import Text
from hub.protocols.descriptions import Description
from hub.protocols.mbus.plans import Plan
from hub.protocols.values import DecodeError
from hub_core._frames import crc
from hub_core._records import MAX_SIZE, expand

MAX_LAYOUTS = 4096


def cache_layout(layouts: MutableMapping[str, str], manufacturer: str | None, plan: Plan) -> None:
    name = f"{manufacturer}:{plan.signature}"
    if layouts.get(name) != plan.layout:
        if len(layouts) >= MAX_LAYOUTS:
            del layouts[next(iter(layouts))]
        layouts[name] = plan.layout


def full_records(
    payload: bytes,
    layouts: MutableMapping[str, str],
    manufacturer: str | None,
    description: Description | None,
    checked: bool,
) -> bytes:
    """A compact frame's values as full records.

    `checked` says that the link layer's payload CRC has vouched for these bytes.
    """
    if len(payload) < 4:
        raise DecodeError("malformed", Text("the compact frame ends before its signature and CRC"))
    signature, values = payload[1::-1].hex(), payload[4:]
    heads = _cached_heads(layouts.get(f"{manufacturer}:{signature}", ""), signature)
    if not heads and description:
        heads = description.layouts.get(signature, b"")
    if not heads:
        message = Text(
            "the compact frame has layout {signature}; a full frame must come first",
            signature=signature,
        )
        raise DecodeError("layout_unknown", message)
    expanded = expand(heads, values)
    if expanded is None or len(expanded[0]) > MAX_SIZE:
        raise DecodeError(
            "malformed",
            Text("the compact frame is too short for layout {signature}", signature=signature),
        )
    records, used = expanded
    # Vendor data after the records counts towards the CRC; the padding of a cipher does not.
    stated = int.from_bytes(payload[2:4], "little")
    for candidate in (records, records + values[used:].rstrip(b"\x2f")):
        if crc(candidate) == stated:
            return candidate
    if checked and used == len(values):
        return records
    raise DecodeError(
        "checksum",
        Text("the compact frame's CRC does not fit layout {signature}", signature=signature),
    )


def _cached_heads(text: str, signature: str) -> bytes:
    """The cached record heads for a signature.

    The mapping has been on disk, so an entry that is not its own signature counts as absent.
    """
    try:
        heads = bytes.fromhex(text)
    except ValueError:
        return b""
    return heads if f"{crc(heads):04x}" == signature else b""
