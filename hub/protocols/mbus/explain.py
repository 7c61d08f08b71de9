"""A frame byte by byte, for the installer. Nothing here is on the path of ordinary decoding."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from hub.protocols.mbus.headers import COMPACT, FIXED_STRUCTURE, VENDOR, Telegram, manufacturer
from hub.protocols.mbus.plans import Plan, Record
from hub.protocols.mbus.tables import MEDIA, STATUS_FLAGS
from hub.protocols.payloads import Spans
from hub.protocols.values import Decoded, Value
from hub_core._records import Kind, spans

_Row = tuple[int, int, str]

_CODINGS = {
    **{coding: f"{8 * size}-bit integer" for coding, size in enumerate((1, 2, 3, 4, 0, 6, 8), 1)},
    **{coding: f"{2 * (coding - 8)}-digit BCD" for coding in (9, 10, 11, 12, 14)},
    0: "no data",
    5: "32-bit float",
    8: "no data",
    13: "variable length",
}
_HEADERS = {
    0x72: "long header",
    0x73: "long header",
    0x78: "no header",
    0x79: "no header",
    0x7A: "short header",
    0x7B: "short header",
}


@dataclass(frozen=True, slots=True)
class FramePart:
    """`offset` counts in the frame without its CRCs. It is None for bytes that the frame holds in
    another form, such as the rebuilt records of a compact frame. Decrypted bytes are plain."""

    offset: int | None
    data: bytes
    meaning: str


@dataclass(slots=True)
class Trace:
    """A record of how far decoding came."""

    payload: bytes | None = None
    result: Decoded = field(default_factory=lambda: Decoded(None, None, None, None, []))
    runs: list[tuple[bytes, Plan | Spans]] = field(default_factory=list)
    error: str | None = None


def explain(received: bytes, telegram: Telegram, trace: Trace) -> list[FramePart]:
    start = telegram.start
    payload = telegram.frame[start:] if trace.payload is None else trace.payload
    frame = telegram.frame[:start] + payload
    rows = list(_headers(telegram))
    rebuilt: list[FramePart] = []
    for data, layout in trace.runs:
        if isinstance(layout, Plan):
            found = _records(data, layout, trace.result)
        else:
            found = [(a, b, _outcome(name, trace.result)) for a, b, name in layout if name]
        if frame.endswith(data):
            base = len(frame) - len(data)
            rows = [row for row in rows if row[1] <= base] + _shifted(found, base)
        else:
            rebuilt += _parts(data, found, "not read", numbered=False)
    filler = trace.error or ("unpacked below" if rebuilt else "not read")
    parts = _parts(frame, rows, filler, numbered=True)
    if telegram.wired:
        parts.append(FramePart(len(frame), received[-2:], "checksum and stop byte"))
    if trace.error and all(part.meaning != trace.error for part in parts):
        rebuilt.append(FramePart(None, b"", trace.error))
    return parts + rebuilt


def _shifted(rows: list[_Row], base: int) -> list[_Row]:
    return [(start + base, end + base, text) for start, end, text in rows]


def _parts(data: bytes, rows: list[_Row], filler: str, numbered: bool) -> list[FramePart]:
    """The rows in order, with the gaps between them filled in."""
    parts, done = [], 0
    for start, end, text in [*sorted(rows), (len(data), len(data), "")]:
        if start > done:
            gap = data[done:start]
            meaning = filler if gap.strip(b"\x2f") else "filler"
            parts.append(FramePart(done if numbered else None, gap, meaning))
        if end > start:
            parts.append(FramePart(start if numbered else None, data[start:end], text))
        done = max(done, end)
    return parts


def _headers(telegram: Telegram) -> Iterator[_Row]:
    frame = telegram.frame
    if telegram.wired:
        yield 0, 4, f"start of a wired frame, length {frame[1]}"
        yield 4, 5, "C field"
        yield 5, 6, f"primary address {frame[5]}"
    else:
        yield 0, 1, f"length {frame[0]}"
        yield 1, 2, "C field"
        yield 2, 4, f"manufacturer {manufacturer(frame[2:4])}"
        swapped = telegram.address[2:] == frame[6:10] + frame[4:6] != frame[4:10]
        yield from _device(frame, *((6, 4) if swapped else (4, 8)))
        first = telegram.ell or telegram.afl or telegram.transport
        yield 10, first, "wrapper, skipped"
    if ell := telegram.ell:
        yield ell, ell + 1, "CI: extended link layer"
        yield ell + 1, ell + 2, "communication control"
        yield ell + 2, ell + 3, f"access number {frame[ell + 2]}"
        end = ell + (11 if frame[ell] & 2 else 3)
        yield ell + 3, end, "address of the receiver"
        if frame[ell] & 1:
            yield end, end + 4, "session number" + (", AES-CTR" if telegram.ell_cipher else "")
            yield end + 4, end + 6, "payload CRC"
    if afl := telegram.afl:
        yield afl, afl + 1, "CI: authentication and fragmentation layer"
        yield afl + 1, telegram.transport, "length, control, message counter and MAC"
    if telegram.transport:
        yield from _transport(telegram)


def _device(frame: bytes, id_at: int, version_at: int) -> Iterator[_Row]:
    kind = frame[version_at + 1]
    yield id_at, id_at + 4, f"id {frame[id_at : id_at + 4][::-1].hex()}"
    yield version_at, version_at + 1, f"version {frame[version_at]:02X}"
    yield version_at + 1, version_at + 2, f"device type {kind:02X}: {MEDIA.get(kind, 'unknown')}"


def _transport(telegram: Telegram) -> Iterator[_Row]:
    frame, at, ci = telegram.frame, telegram.transport, telegram.ci
    if telegram.wired and ci == FIXED_STRUCTURE:
        yield at, at + 1, "CI: fixed data structure"
        yield at + 1, at + 5, f"id {telegram.id}"
        yield at + 5, at + 6, f"access number {telegram.access}"
        return
    header = _HEADERS.get(ci, "vendor payload" if ci in VENDOR else "unknown")
    yield at, at + 1, f"CI: {header}" + (", compact frame" if ci in COMPACT else "")
    if header == "long header":
        yield from _device(frame, at + 1, at + 7)
        yield at + 5, at + 7, f"manufacturer {manufacturer(frame[at + 5 : at + 7])}"
        at += 8
    if header in ("long header", "short header"):
        yield at + 1, at + 2, f"access number {telegram.access}"
        flags = ", ".join(sorted(STATUS_FLAGS[telegram.status & 31]))
        yield at + 2, at + 3, f"status: {flags or 'ok'}"
        security = f"security mode {telegram.mode}, {telegram.blocks} encrypted blocks"
        yield at + 3, telegram.start, f"configuration: {security if telegram.mode else 'plain'}"


def _records(data: bytes, plan: Plan, result: Decoded) -> list[_Row]:
    rows: list[_Row] = []
    end = 0
    for (start, vif, first, end), record in zip(spans(data), plan.records, strict=True):
        meaning = record.meaning
        step = f", in steps of {float(meaning.scale):.9g} {meaning.unit}" if meaning.unit else ""
        rows.append((start, vif, f"DIF: {_storage(record)}"))
        rows.append((vif, first, f"VIF: {meaning.name}{step}"))
        if meaning.direction:
            prefix = f"{record.name}_"
            elements = [_shown(v) for v in result.values if v.name.startswith(prefix)]
            rows.append((first, end, f"compact profile: {'; '.join(elements) or 'no values'}"))
        elif meaning.kind in (Kind.BLOCK, Kind.SKIP):
            rows.append((first, end, "a block of bytes" if record.name else "not read"))
        else:
            rows.append((first, end, _outcome(record.name, result)))
    end = len(data) - len(data[end:].lstrip(b"\x2f"))
    if data[end : end + 1] in (b"\x0f", b"\x1f"):
        more = ", and more frames" if data[end] == 0x1F else ""
        rows.append((end, end + 1, f"end of the records; vendor data follows{more}"))
    return rows


def _storage(record: Record) -> str:
    places = {"storage": record.storage, "tariff": record.tariff, "subunit": record.subunit}
    words = [f"{word} {number}" for word, number in places.items() if number]
    return ", ".join([_CODINGS[record.head[0] & 15], record.function, *words])


def _outcome(name: str, result: Decoded) -> str:
    if name == "flags":
        return f"flags: {', '.join(sorted(result.flags)) or 'none'}"
    value = result.get(name)
    return f"{name} = {_shown(value) if value else result.details.get(name, 'no value')}"


def _shown(value: Value) -> str:
    text = f"{float(value.number):.12g} {value.unit}".rstrip()
    if value.at:
        text += f" at {value.at:%Y-%m-%d %H:%M}"
    return text if value.field.billable else f"{text} (not for billing)"
