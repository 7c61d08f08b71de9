"""IMST's iM871A and iU891A."""

from binascii import crc_hqx
from collections.abc import Mapping
from typing import ClassVar

from hub import HubError, Message

from ..telegrams import telegram_message
from .stick import (
    DAMAGED,
    TELEGRAM,
    CountingStick,
    Mode,
    Packet,
    Request,
    SetUp,
    Stick,
    with_length,
)

_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))

_HAS_TIME, _HAS_RSSI, _HAS_CRC = 0x20, 0x40, 0x80

_END, _ESCAPE = b"\xc0", b"\xdb"
_MAX_SLIP_BYTES = 1024
_ADDRESS_FILTER, _NOTIFICATIONS = 0x01, 0x06


def _x25(data: bytes) -> bytes:
    """The standard library's CRC with every byte's bits mirrored, low byte first."""
    return (crc_hqx(data.translate(_MIRRORED), 0xFFFF) ^ 0xFFFF).to_bytes(2).translate(_MIRRORED)


class Im871a(CountingStick):
    baud = 57_600
    modes: ClassVar[Mapping[Mode, int]] = {"t1+c1": 0x0A, "t1": 0x03, "c1": 0x07, "s1": 0x00}
    reset = bytes.fromhex("A5 01 07 00")

    # By endpoint and message id.
    _KINDS: ClassVar = {(1, 0x04): "configured", (2, 0x03): TELEGRAM}

    def set_up(self, mode: Mode) -> SetUp:
        # Until the next reset: this mode, with signal levels and without times.
        settings = bytes([0x00, 0x02, self.modes[mode], 0x30, 0x01, 0x00])
        yield Request(b"\xa5\x01\x03" + with_length(settings), "configured")

    def _cut(self, data: bytes) -> tuple[int, Packet | None]:
        if data[0] != 0xA5:
            return 1, None
        if len(data) < 4:
            return 0, None
        flags, end = data[1], 4 + data[3]
        if (kind := self._KINDS.get((flags & 0x1F, data[2]))) is None:
            return 1, None
        checked = end + 4 * bool(flags & _HAS_TIME) + bool(flags & _HAS_RSSI)
        size = checked + 2 * bool(flags & _HAS_CRC)
        if len(data) < size:
            return 0, None
        if flags & _HAS_CRC and _x25(data[1:checked]) != data[checked:size]:
            return 1, Packet(DAMAGED, data[:size])
        rssi = data[checked - 1] / 2 - 122.5 if flags & _HAS_RSSI else None
        return size, Packet(kind, data[4:end], rssi)

    def _telegram(self, packet: Packet) -> Message:
        return telegram_message(with_length(packet.data), packet.rssi)


def _slip(content: bytes) -> bytes:
    escaped = (content + _x25(content)).replace(_ESCAPE, b"\xdb\xdd").replace(_END, b"\xdb\xdc")
    return _END + escaped + _END


class Iu891a(Stick):
    baud = 115_200
    modes: ClassVar[Mapping[Mode, int]] = {"t1+c1": 0x03, "t1": 0x02, "c1": 0x05, "s1": 0x01}
    reset = _END * 30 + _slip(b"\x01\x07")

    _KINDS: ClassVar = {b"\x09\x02": "settings", b"\x09\x04": "configured", b"\x09\x20": TELEGRAM}

    def __init__(self) -> None:
        self._rest = b""

    def set_up(self, mode: Mode) -> SetUp:
        reply = yield Request(_END * 30 + _slip(b"\x09\x01"), "settings")
        if reply is None:
            return
        if len(reply) < 12 or reply[0]:
            raise HubError(f"the iU891A does not tell its settings: it answers {reply.hex()}")
        options = reply[2] & ~_ADDRESS_FILTER | _NOTIFICATIONS
        settings = bytes([self.modes[mode], options]) + reply[3:12]
        reply = yield Request(_slip(b"\x09\x03" + settings), "configured")
        if reply and reply[0]:
            raise HubError(f"the iU891A refuses its settings with status {reply[0]}")

    def feed(self, data: bytes) -> list[Packet]:
        *whole, rest = (self._rest + data).split(_END)
        self._rest = rest[:_MAX_SLIP_BYTES]
        packets = (self._packet(escaped[:_MAX_SLIP_BYTES]) for escaped in whole)
        return [packet for packet in packets if packet]

    def _packet(self, escaped: bytes) -> Packet | None:
        content = escaped.replace(b"\xdb\xdc", _END).replace(b"\xdb\xdd", _ESCAPE)
        if (kind := self._KINDS.get(content[:2])) is None:
            return None
        if _x25(content[:-2]) != content[-2:]:
            return Packet(DAMAGED, content)
        return Packet(kind, content[2:-2])

    def _telegram(self, packet: Packet) -> Message:
        # The stick's clock and three status bytes come first.
        return telegram_message(packet.data[8:], int.from_bytes(packet.data[7:8], signed=True))
