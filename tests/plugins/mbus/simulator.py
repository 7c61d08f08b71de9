"""A bus of made-up meters that keep to EN 13757-2. It shares no code with the master."""

import time
from dataclasses import dataclass, field
from functools import reduce
from itertools import zip_longest
from operator import and_

from tests.protocols.frames import address, wired

MORE = b"\x1f"


def litres(count):
    return b"\x04\x13" + count.to_bytes(4, "little")


def kwh(count):
    return b"\x04\x06" + count.to_bytes(4, "little")


@dataclass
class Meter:
    id: str
    primary: int = 0
    # Each frame's records.
    frames: list = field(default_factory=lambda: [litres(1000)])
    dead: bool = False
    acknowledges_reset: bool = True
    # By the number of the data request: "lost", "damaged", or the seconds by which it is late.
    mishaps: dict = field(default_factory=dict)
    # The id in its replies, if it is not the one that selects it.
    claims_to_be: str | None = None
    controls: list = field(default_factory=list)
    _selected: bool = False
    _fcb: int | None = None
    _position: int = -1

    def hear(self, control, to, data):
        if self.dead:
            return b""
        if data[:1] == b"\x52":
            mask = data[4:0:-1].hex()
            self._selected = all(m in ("f", digit) for m, digit in zip(mask, self.id, strict=True))
            return b"\xe5" * self._selected
        if to not in (self.primary, 0xFF) and not (to == 0xFD and self._selected):
            return b""
        if control == 0x40:
            self._fcb, self._position, self._selected = None, -1, False
            return b"\xe5" * (to != 0xFF and self.acknowledges_reset)
        return self._data(control)

    def _data(self, control):
        if control & 0x20 != self._fcb:
            self._fcb, self._position = control & 0x20, (self._position + 1) % len(self.frames)
        mishap = self.mishaps.get(len(self.controls), 0)
        self.controls.append(control)
        frame = self.frame(self.frames[self._position])
        if mishap == "lost":
            return b""
        if mishap == "damaged":
            return frame[:-3] + bytes([frame[-3] ^ 1]) + frame[-2:]
        time.sleep(mishap)
        return frame

    def frame(self, records):
        sender = address(id=self.claims_to_be or self.id)
        return wired(records, sender, self.primary, access=len(self.controls) & 0xFF)


class Bus:
    def __init__(self, *meters, echo=False, stray=b""):
        self.meters, self._echo, self._stray = list(meters), echo, stray
        self._pending = b""

    def __call__(self, data):
        self._pending += data
        while len(self._pending) >= 5:
            size = 5 if self._pending[0] == 0x10 else self._pending[1] + 6
            if len(self._pending) < size:
                return
            request, self._pending = self._pending[:size], self._pending[size:]
            content = request[1 if size == 5 else 4 : -2]
            assert request[-2:] == bytes([sum(content) & 0xFF, 0x16])
            yield request * self._echo + self._stray
            replies = [meter.hear(content[0], content[1], content[2:]) for meter in self.meters]
            # A meter sends a zero by drawing current, so zeros win where replies overlap.
            reply = bytes(reduce(and_, bits) for bits in zip_longest(*replies, fillvalue=0xFF))
            yield from (reply[:7], reply[7:])
