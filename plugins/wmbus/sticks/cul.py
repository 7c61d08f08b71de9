"""CUL and nanoCUL, with the culfw firmware."""

import re
from collections.abc import Mapping
from typing import ClassVar

from hub import HubError, Message, Text
from hub.protocols import without_crcs

from ..lines import LineBuffer
from ..telegrams import telegram_message
from .stick import TELEGRAM, Mode, Packet, Request, SetUp, Stick, cc1101_dbm

_TELEGRAM = re.compile(rb"bY?([0-9A-F]{20,}|[0-9a-f]{20,})$")
_MODE = re.compile(rb"[CST]MODE$|^OFF$")
_MAX_LENGTH = 1024


class Cul(Stick):
    baud = 38_400
    modes: ClassVar[Mapping[Mode, int]] = {"t1+c1": ord("c"), "t1": ord("t"), "s1": ord("s")}
    # It turns the radio off, which the next set-up starts afresh.
    reset = b"X00\r\n"

    def __init__(self) -> None:
        self._lines = LineBuffer()

    def set_up(self, mode: Mode) -> SetUp:
        reply = yield Request(b"br%c\r\n" % self.modes[mode], "configured")
        if reply == b"OFF":
            raise HubError(Text("the firmware of this CUL lacks mode {mode}", mode=mode))
        yield Request(b"X21\r\n")

    def feed(self, data: bytes) -> list[Packet]:
        packets = []
        for line in self._lines.feed(data):
            if found := _TELEGRAM.search(line.rstrip()[-_MAX_LENGTH:]):
                packets.append(Packet(TELEGRAM, found[1]))
            elif found := _MODE.search(line.rstrip()[-5:]):
                packets.append(Packet("configured", found[0]))
        return packets

    def _telegram(self, packet: Packet) -> Message:
        data = bytes.fromhex(packet.data[: len(packet.data) & ~1].decode())
        # Link quality and signal level follow the frame, once X21 has taken effect.
        if frame := without_crcs(data[:-2]):
            return telegram_message(frame, cc1101_dbm(data[-1]))
        if frame := without_crcs(data):
            return telegram_message(frame)
        return Message.unreadable(data, "a CRC does not fit: the frame is damaged or cut short")
