"""Sticks as their makers' protocols describe them. They share no code with the plugin."""

import os
import select
import threading
import tty
from functools import reduce
from operator import xor

from tests.protocols import frames


def x25(data):
    state = 0xFFFF
    for byte in data:
        state ^= byte
        for _ in range(8):
            state = state >> 1 ^ (0x8408 if state & 1 else 0)
    return (state ^ 0xFFFF).to_bytes(2, "little")


def slip(content):
    escapes = {0xC0: b"\xdb\xdc", 0xDB: b"\xdb\xdd"}
    return b"\xc0%b\xc0" % b"".join(escapes.get(b, bytes([b])) for b in content + x25(content))


def amber(command, payload):
    content = bytes([0xFF, command, len(payload)]) + payload
    return content + bytes([reduce(xor, content)])


def cc1101(dbm):
    return ((dbm + 74) * 2).to_bytes(signed=True)


def im871a(frame, dbm):
    content = b"\xe2\x03" + frame + bytes(4) + bytes([int((dbm + 122.5) * 2)])
    return b"\xa5" + content + x25(content)


def iu891a(frame, dbm):
    return slip(b"\x09\x20" + bytes(6) + b"\x02" + dbm.to_bytes(signed=True) + frame)


def amb8465(frame, dbm):
    return amber(0x03, frame[1:] + cc1101(dbm))


def cul(frame, dbm):
    return b"b%b\r\n" % (frames.format_a(frame) + b"\x80" + cc1101(dbm)).hex().upper().encode()


WRAP = {"im871a": im871a, "iu891a": iu891a, "amb8465": amb8465, "cul": cul}
# Each request of a set-up, with its reply.
DIALOGUES = {
    "im871a": {bytes.fromhex("A5 01 03 06 00 02 0A 30 01 00"): bytes.fromhex("A5 81 04 00 9C F7")},
    "iu891a": {
        bytes.fromhex("C0 09 01 D6 C9 C0"): slip(
            bytes.fromhex("0902 00 00 0900 0100 32C0 DB000000")
        ),
        slip(bytes.fromhex("0903 03 0E00 0100 32C0 DB000000")): slip(b"\x09\x04\x00"),
    },
    "amb8465": {
        bytes.fromhex("FF 04 01 09 F3"): amber(0x84, b"\x00"),
        amber(0x0A, b"\x00\x80"): amber(0x8A, b"\x00\x80" + bytes(69) + b"\x01" + bytes(58)),
    },
    "cul": {b"brc\r\n": b"CMODE\r\n", b"X21\r\n": b""},
}
# Which step of a set-up differs for S1, with its request and its reply.
S_MODE = {
    "im871a": (
        0,
        bytes.fromhex("A5 01 03 06 00 02 00 30 01 00"),
        bytes.fromhex("A5 81 04 00 9C F7"),
    ),
    "iu891a": (1, slip(bytes.fromhex("0903 01 0E00 0100 32C0 DB000000")), slip(b"\x09\x04\x00")),
    "amb8465": (0, bytes.fromhex("FF 04 01 03 F9"), amber(0x84, b"\x00")),
    "cul": (0, b"brs\r\n", b"SMODE\r\n"),
}
RESETS = {
    "im871a": bytes.fromhex("A5 01 07 00"),
    "iu891a": slip(b"\x01\x07"),
    "amb8465": bytes.fromhex("FF 05 00 FA"),
    "cul": b"X00\r\n",
}


def s_mode_dialogue(receiver):
    steps, (step, request, reply) = list(DIALOGUES[receiver].items()), S_MODE[receiver]
    steps[step] = request, reply
    return dict(steps)


class SimulatedStick:
    """On a pseudo-terminal, behind a link that lasts as those in /dev/serial/by-id do."""

    def __init__(self, receiver, port, answers=True, dialogue=None):
        self.receiver, self.port = receiver, port
        self.set_ups = self.resets = 0
        self._dialogue = (dialogue or DIALOGUES[receiver]) if answers else {}
        self._plugged = False

    def plug(self):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.port.symlink_to(os.ttyname(self._slave))
        self._plugged = True
        self._thread = threading.Thread(target=self._answer, daemon=True)
        self._thread.start()
        return self

    def unplug(self):
        if self._plugged:
            self._plugged = False
            self._thread.join()
            self.port.unlink()
            os.close(self._master)
            os.close(self._slave)

    def hear(self, frame, dbm=-70):
        self.write(WRAP[self.receiver](frame, dbm))

    def write(self, data):
        os.write(self._master, data)

    def _answer(self):
        asked = b""
        while self._plugged:
            if select.select([self._master], [], [], 0.05)[0]:
                asked += os.read(self._master, 1024)
            if RESETS[self.receiver] in asked:
                asked = asked.partition(RESETS[self.receiver])[2]
                self.resets += 1
            for request, reply in self._dialogue.items():
                if request in asked:
                    asked = asked.partition(request)[2]
                    self.write(reply)
                    self.set_ups += request == list(self._dialogue)[-1]
