"""Würth's (Amber's) AMB8465."""

from collections.abc import Mapping
from functools import reduce
from operator import xor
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
    cc1101_dbm,
    with_length,
)

_START = 0xFF
_SET_MODE, _RESET, _GET_SETTINGS = 0x04, 0x05, 0x0A
_KINDS = {0x03: TELEGRAM, 0x80 | _SET_MODE: "configured", 0x80 | _GET_SETTINGS: "settings"}
_RSSI_SETTING = 69
# The C fields of what meters send unasked.
_FROM_METERS = (0x44, 0x46, 0x47, 0x48)


def _command(code: int, *payload: int) -> bytes:
    content = bytes([_START, code, len(payload), *payload])
    return content + bytes([reduce(xor, content)])


def _starts_telegram(data: bytes) -> bool:
    """Whether a length, a C field and three letters of a manufacturer stand here."""
    maker = int.from_bytes(data[2:4], "little")
    letters = all(1 <= maker >> shift & 31 <= 26 for shift in (0, 5, 10))
    return data[0] >= 10 and data[1] in _FROM_METERS and letters


class Amb8465(CountingStick):
    baud = 9600
    # Its S1 only sends. S2 is the mode that hears S1.
    modes: ClassVar[Mapping[Mode, int]] = {"t1+c1": 0x09, "t1": 0x08, "c1": 0x0E, "s1": 0x03}
    reset = _command(_RESET)

    def __init__(self) -> None:
        super().__init__()
        self._adds_rssi = False
        # In transparent mode telegrams come bare. One in a command frame rules that out, or the
        # inside of a damaged frame would pass for a bare telegram.
        self._maybe_transparent = True

    def set_up(self, mode: Mode) -> SetUp:
        reply = yield Request(_command(_SET_MODE, self.modes[mode]), "configured")
        if reply and reply[0]:
            raise HubError(f"the AMB8465 refuses mode {mode} with status {reply[0]}")
        reply = yield Request(_command(_GET_SETTINGS, 0, 128), "settings")
        if reply:
            # The first address and the count come before the values.
            self._adds_rssi = bool(dict(enumerate(reply[2:], reply[0])).get(_RSSI_SETTING))

    def _cut(self, data: bytes) -> tuple[int, Packet | None]:
        if len(data) < 4:
            return 0, None
        if data[0] == _START and data[1] in _KINDS:
            return self._cut_command(data)
        if not (self._maybe_transparent and _starts_telegram(data)):
            return 1, None
        size = 1 + data[0]
        return (size, Packet(TELEGRAM, data[1:size])) if len(data) >= size else (0, None)

    def _cut_command(self, data: bytes) -> tuple[int, Packet | None]:
        kind, size = _KINDS[data[1]], 4 + data[2]
        if kind == TELEGRAM and data[3] in _FROM_METERS:
            self._maybe_transparent = False
        if len(data) < size:
            return 0, None
        if reduce(xor, data[:size]):
            return 1, Packet(DAMAGED, data[:size])
        return size, Packet(kind, data[3 : size - 1])

    def _telegram(self, packet: Packet) -> Message:
        if self._adds_rssi and packet.data:
            return telegram_message(with_length(packet.data[:-1]), cc1101_dbm(packet.data[-1]))
        return telegram_message(with_length(packet.data))
