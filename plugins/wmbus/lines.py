"""Parsing receivers' lines of text into messages, with no I/O.

A parser gives no message for a program's chatter, and raises ValueError for a line that should
be a telegram and is not. A line's time goes into its message's meta, for `clocks` to read.
"""

import codecs
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

import orjson

from hub import Message

from . import rtl_433, wmbusmeters
from .clocks import time_meta
from .telegrams import telegram_message

MAX_LINE_BYTES = 32_768

Parser = Callable[[bytes], list[Message]]

_HEX_DECORATION = re.compile(rb"0[xX]|[\s_|#:,\"-]|\xc2\xa0")
_RTL_WMBUS = re.compile(rb"\b[TCS][12];([01]);[01];([^;]*)")
_STAMP = re.compile(rb"\[(\d{4}-\d\d-\d\d)[_ T](\d\d:\d\d:\d\d)(?:\.\d+)?(Z|[+-]\d\d:?\d\d)?\]")
_TIMESTAMP = re.compile(rb'"timestamp"\s*:\s*"([^"]*)"')
_NOT_TEXT = re.compile(rb"[^\t\n\r\x20-\x7e]")
_BRACKET = ord("[")
_BOMS = {codecs.BOM_UTF8: "utf-8-sig", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


class LineBuffer:
    """Cuts a stream at CR or LF. An endless line comes out once, longer than any may be."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[bytes]:
        *lines, rest = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        self._rest = rest[: MAX_LINE_BYTES + 1]
        return [line[: MAX_LINE_BYTES + 1] for line in lines if line]


@dataclass(slots=True)
class Parsed:
    # Also those of refused lines, which are kept with their cause.
    messages: list[Message] = field(default_factory=list)
    taken: int = 0
    ignored: int = 0
    # Causes by line number.
    refused: dict[int, str] = field(default_factory=dict)


def parse_lines(lines: Iterable[bytes], parser: Parser) -> Parsed:
    parsed = Parsed()
    for number, line in enumerate(lines, 1):
        try:
            if len(line) > MAX_LINE_BYTES:
                raise ValueError(f"the line is over {MAX_LINE_BYTES:,} bytes")
            if messages := parser(line.removeprefix(codecs.BOM_UTF8).strip()):
                parsed.messages += messages
                parsed.taken += 1
            elif line.strip():
                parsed.ignored += 1
        except ValueError as error:
            parsed.messages.append(Message.unreadable(line, error))
            parsed.refused[number] = str(error)
    return parsed


def encoding_of(start: bytes) -> str | None:
    """Detect an encoding by the byte-order mark, or by the zero bytes of UTF-16 that has none."""
    for mark, encoding in _BOMS.items():
        if start.startswith(mark):
            return encoding
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if start[zeros:8:2] == bytes(4) and all(start[others:8:2]):
            return encoding
    return None


def lines_of(text: bytes) -> list[bytes]:
    if encoding := encoding_of(text):
        text = text.decode(encoding, errors="replace").encode()
    if text.startswith(b"{") and b"\n" in text.rstrip():
        # One object may be laid out over many lines.
        with suppress(orjson.JSONDecodeError):
            return [orjson.dumps(orjson.loads(text))]
    return text.splitlines()


def is_binary(payload: bytes) -> bool:
    """Whether a payload is a binary frame.

    No frame is all text, as a device type or a CI byte is not.
    """
    return bool(_NOT_TEXT.search(payload.rstrip(b"\0"))) and not encoding_of(payload)


def parser_for(receiver: str) -> Parser:
    parsers: Mapping[str, Parser] = {
        "hex": hex_line,
        "wmbusmeters": wmbusmeters_line,
        "rtl_wmbus": rtl_wmbus_line,
        "rtl_433": rtl_433_line,
    }
    return parsers[receiver]


def hex_line(line: bytes) -> list[Message]:
    if not line or line.startswith(b"#"):
        return []
    if b"telegram=" in line:
        return wmbusmeters_line(line)
    if line[0] == _BRACKET and (stamp := _STAMP.match(line)):
        return [_at(telegram_message(frame_of(line[stamp.end() :])), _stamp_time(stamp))]
    return [telegram_message(frame_of(line))]


def frame_of(text: bytes) -> bytes:
    try:
        frame = bytes.fromhex(text.decode())
    except ValueError:
        digits = _HEX_DECORATION.sub(b"", text.rstrip(b"\0"))
        if not re.fullmatch(b"[0-9A-Fa-f]*", digits):
            raise ValueError("it is not hex") from None
        if len(digits) % 2:
            raise ValueError("it has an odd number of hex digits") from None
        frame = bytes.fromhex(digits.decode())
    if not frame:
        raise ValueError("it has no hex digits")
    return frame


def rtl_wmbus_line(line: bytes) -> list[Message]:
    start = _RTL_WMBUS.search(line)
    # A failed CRC is what noise gives, all day long.
    if not start or start[1] == b"0":
        return []
    if not (frames := line.split(b";0x")[1:]):
        raise ValueError("the line ends before its telegram")
    time = _time_if_readable(start[2].decode(errors="replace"))
    return [_at(telegram_message(frame_of(frame.partition(b";")[0])), time) for frame in frames]


def rtl_433_line(line: bytes) -> list[Message]:
    # Over UDP a syslog header comes first.
    if (start := line.find(b"{")) < 0:
        return []
    try:
        report = orjson.loads(line[start:])
    except orjson.JSONDecodeError as error:
        raise ValueError(f"it is not JSON: {error.msg}") from None
    if report.get("model") != "Wireless-MBus":
        return []
    if not isinstance(report.get("data"), str):
        raise ValueError("it has no `data` with the telegram")
    message = rtl_433.message_of(frame_of(report["data"].encode()))
    return [_at(message, _rtl_433_time(report.get("time")))]


def _rtl_433_time(text: object) -> dict[str, int] | None:
    """Parse rtl_433's time.

    In any form of its `-M time` but `rel`, which counts from the start of a recording.
    """
    if re.fullmatch(r"[0-9]{1,11}(\.[0-9]*)?", str(text)):
        return {"time": int(float(str(text)))}
    return _time_if_readable(str(text))


def _time_if_readable(text: str) -> dict[str, int] | None:
    """Programs that imitate a format put anything there, which is no reason to lose a reading."""
    try:
        return time_meta(datetime.fromisoformat(text)) if ":" in text else None
    except (ValueError, OverflowError):
        return None


def wmbusmeters_line(line: bytes) -> list[Message]:
    """Parse a line of wmbusmeters' JSON, whatever a logger has put before it."""
    if (start := line.find(b"telegram=")) >= 0:
        frame = frame_of(line[start + len("telegram=") :].partition(b"+")[0])
        return [_at(telegram_message(frame), _stamp_time(_STAMP.search(line, 0, start)))]
    if not (start_of_json := re.search(rb'\{\s*"', line)):
        return []
    message = Message(wmbusmeters.FORMAT, line[start_of_json.start() :])
    if not (own := _TIMESTAMP.search(message.payload)):
        return [_at(message, _stamp_time(_STAMP.search(line, 0, start_of_json.start())))]
    # The decoder refuses a time that it cannot read.
    return [_at(message, _time_if_readable(own[1].decode(errors="replace")))]


def any_line(line: bytes) -> list[Message]:
    """Parse a line of an old log, whichever program wrote it."""
    if _RTL_WMBUS.match(line):
        return rtl_wmbus_line(line)
    if b'"model"' in line and b'"media"' not in line:
        return rtl_433_line(line)
    if (stamp := _STAMP.match(line)) and re.fullmatch(rb"\s*[0-9A-Fa-f]{22,}", line[stamp.end() :]):
        return hex_line(line)
    return wmbusmeters_line(line)


def _stamp_time(stamp: re.Match[bytes] | None) -> dict[str, int] | None:
    if not stamp:
        return None
    try:
        text = stamp[1] + b" " + stamp[2] + (stamp[3] or b"")
        return time_meta(datetime.fromisoformat(text.decode()))
    except (ValueError, OverflowError):
        raise ValueError(f"{stamp[0].decode()} is not a time") from None


def _at(message: Message, time: dict[str, int] | None) -> Message:
    if time:
        message.meta = {**(message.meta or {}), **time}
    return message
