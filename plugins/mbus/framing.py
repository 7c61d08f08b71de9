"""The link layer of EN 13757-2, with no port and no clock: requests out, replies in."""

from collections.abc import Iterator

ACK = b"\xe5"
LAST_PRIMARY = 250
SELECTED = 0xFD
NOBODY_ANSWERS = 0xFF
MAX_FRAME_BYTES = 261

_SND_NKE, _SND_UD, _REQ_UD2, _FCB = 0x40, 0x53, 0x5B, 0x20
_RSP_UD, _STATUS_BITS = 0x08, 0x30
_SELECT = 0x52
_SHORT, _LONG, _STOP = 0x10, 0x68, 0x16
_AROUND_CONTENT = 6


def reset(address: int) -> bytes:
    return _short(_SND_NKE, address)


def request_data(address: int, frame_number: int) -> bytes:
    """A REQ_UD2 request. The FCB is set for the first frame, number 0, and then alternates."""
    return _short(_REQ_UD2 | (0 if frame_number % 2 else _FCB), address)


def select(mask: str) -> bytes:
    """A request that selects by secondary address.

    `mask` is an id of 8 digits, in which f stands for any. It fits any make and medium.
    """
    content = bytes([_SND_UD, SELECTED, _SELECT]) + bytes.fromhex(mask)[::-1] + b"\xff" * 4
    return bytes([_LONG, len(content), len(content), _LONG, *content, sum(content) & 0xFF, _STOP])


def _short(control: int, address: int) -> bytes:
    return bytes([_SHORT, control, address, control + address & 0xFF, _STOP])


def primary_address(frame: bytes) -> int:
    return frame[5]


def split_frames(data: bytes) -> Iterator[bytes]:
    """Long frames that stand end to end, cut by their lengths and not checked."""
    while data:
        size = data[1] + _AROUND_CONTENT if len(data) > 1 else 1
        yield data[:size]
        data = data[size:]


class Receiver:
    """Finds the reply to one request among its echo and stray bytes."""

    def __init__(self, request: bytes) -> None:
        self._request = request
        self.wants_data = request[0] == _SHORT and request[1] & ~_FCB == _REQ_UD2
        self._heard = b""

    def feed(self, data: bytes) -> bytes | None:
        """The acknowledgement or the long frame, as soon as it is whole."""
        self._heard += data
        return self._reply(ended=False)

    def finish(self) -> bytes | None:
        """The reply among the bytes so far, if any.

        The line is quiet, so what only looked like the start of something was not.
        """
        return self._reply(ended=True)

    @property
    def is_inside_frame(self) -> bool:
        """Whether a long frame has begun and is not yet whole."""
        heard = self._heard.replace(self._request, b"", 1) if self.wants_data else b""
        for at in (at for at, byte in enumerate(heard) if byte == _LONG):
            head, size = heard[at : at + 4], heard[min(at + 1, len(heard) - 1)]
            if bytes([_LONG, size, size, _LONG]).startswith(head):
                return len(heard) - at < size + _AROUND_CONTENT
        return False

    @property
    def noise(self) -> int:
        """How many bytes came besides the echo."""
        return len(self._heard.replace(self._request, b"", 1))

    def _reply(self, *, ended: bool) -> bytes | None:
        return self._frame(ended) if self.wants_data else self._ack(ended)

    def _ack(self, ended: bool) -> bytes | None:
        # An id or a checksum in the echo may be E5 too.
        before, echo, after = self._heard.partition(self._request)
        if not echo and not ended:
            starts = (at for at in range(len(before)) if self._request.startswith(before[at:]))
            before = before[: next(starts, None)]
        return ACK if ACK in before + after else None

    def _frame(self, ended: bool) -> bytes | None:
        heard = self._heard
        for at in range(len(heard) - 4):
            start, size, again, restart, control = heard[at : at + 5]
            if not (start == restart == _LONG and size == again >= 3):
                continue
            frame = heard[at : at + size + _AROUND_CONTENT]
            if len(frame) < size + _AROUND_CONTENT:
                if not ended:
                    return None
            elif control & ~_STATUS_BITS == _RSP_UD and _is_intact(frame):
                return frame
        return None


def _is_intact(frame: bytes) -> bool:
    return frame[-1] == _STOP and sum(frame[4:-2]) & 0xFF == frame[-2]
