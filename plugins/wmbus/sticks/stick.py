"""What all sticks have in common."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

from hub import Message

Mode = Literal["t1+c1", "t1", "c1", "s1", "t1+c1+s1"]

TELEGRAM = "telegram"
DAMAGED = "damaged"

_MAX_PACKET_BYTES = 300


@dataclass(frozen=True, slots=True)
class Packet:
    # TELEGRAM, DAMAGED, or else what the stick's protocol calls a reply.
    kind: str
    data: bytes
    rssi: float | None = None


@dataclass(frozen=True, slots=True)
class Request:
    data: bytes
    # The kind of packet that answers it, if any does.
    reply: str | None = None


# It yields requests and is sent each reply's data, or None for no reply.
SetUp = Generator[Request, bytes | None, None]


class Stick(ABC):
    """The protocol of one kind of stick. An instance lasts as long as its port is open."""

    baud: ClassVar[int]
    modes: ClassVar[Mapping[Mode, int]]
    reset: ClassVar[bytes]

    @abstractmethod
    def set_up(self, mode: Mode) -> SetUp:
        """The requests that set the stick up. Raises HubError if it refuses."""

    @abstractmethod
    def feed(self, data: bytes) -> list[Packet]:
        """The packets that these bytes complete. How the stream is cut makes no difference."""

    def pause(self) -> list[Packet]:
        """Flush the buffer.

        The line has gone quiet, so what still waits for its end was a false start.
        """
        return []

    @abstractmethod
    def _telegram(self, packet: Packet) -> Message: ...

    def messages(self, packets: list[Packet]) -> list[Message]:
        """The messages in some packets.

        Ask once it is set up, as its settings may decide how telegrams are read.

        Ask once it is set up, as its settings may decide how they are read.
        """
        cause = "the receiver's checksum does not fit"
        return [
            self._telegram(p) if p.kind == TELEGRAM else Message.unreadable(p.data, cause)
            for p in packets
            if p.kind in (TELEGRAM, DAMAGED)
        ]


class CountingStick(Stick):
    """A stick whose packets state their length and have no delimiter, so any byte may start one."""

    def __init__(self) -> None:
        self._buffer = b""

    @abstractmethod
    def _cut(self, data: bytes) -> tuple[int, Packet | None]:
        """How many bytes to pass, and the packet in them. It passes none while it needs more."""

    def feed(self, data: bytes) -> list[Packet]:
        self._buffer += data
        return self._scan(patient=True)

    def pause(self) -> list[Packet]:
        return self._scan(patient=False)

    def _scan(self, patient: bool) -> list[Packet]:
        packets, at = [], 0
        while at < len(self._buffer):
            size, packet = self._cut(self._buffer[at : at + _MAX_PACKET_BYTES])
            if not size and patient:
                break
            at += size or 1
            if packet:
                packets.append(packet)
        self._buffer = self._buffer[at:]
        return packets


def with_length(content: bytes) -> bytes:
    return bytes([len(content)]) + content


def cc1101_dbm(level: int) -> float:
    return (level - 256 if level > 127 else level) / 2 - 74
