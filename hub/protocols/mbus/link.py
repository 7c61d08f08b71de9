"""The link layers: checksums and lengths of wired and wireless frames."""

from collections.abc import Callable

from hub.model.text import Text
from hub.protocols.values import DecodeError
from hub_core._frames import count_blocks

# The sizes of the first and of later CRC blocks.
_FORMAT_A = (10, 16)
_FORMAT_B = (126, 126)
_LINK_HEADER = 10
_MAX_LENGTH = 320
_DAMAGED = Text("a CRC does not fit: the frame is damaged or cut short")


def is_wired(frame: bytes) -> bool:
    if len(frame) < 4 or frame[0] != 0x68 or frame[3] != 0x68 or frame[1] != frame[2]:
        return False
    # A wireless frame of 105 bytes can start alike.
    return len(frame) != 0x69 or (frame[1] == 0x63 and frame[-1] == 0x16)


def wired_content(frame: bytes) -> bytes:
    """A long frame without its checksum and stop byte."""
    if len(frame) != frame[1] + 6 or frame[1] < 3 or frame[-1] != 0x16:
        message = Text(
            "a wired frame with L = {length} takes {size} bytes and ends in 16; this one has"
            " {count}",
            length=frame[1],
            size=frame[1] + 6,
            count=len(frame),
        )
        raise DecodeError("malformed", message)
    if sum(frame[4:-2]) & 0xFF != frame[-2]:
        raise DecodeError("checksum", Text("the checksum of the wired frame does not fit"))
    return frame[:-2]


def without_crcs(frame: bytes) -> bytes | None:
    """A wireless frame of format A or B without its CRCs, L corrected. None unless all fit."""
    if not _LINK_HEADER + 2 < len(frame) <= _MAX_LENGTH:
        return None
    for first, later in (_FORMAT_A, _FORMAT_B):
        if not count_blocks(frame, first, later)[1]:
            bare = _blocks(frame, first, later)
            fits = frame[0] + 1 in (len(bare), len(frame)) and len(bare) <= 256
            return bytes([len(bare) - 1]) + bare[1:] if fits else None
    return None


def _blocks(frame: bytes, first: int, later: int) -> bytes:
    bare, start, size = b"", 0, first
    while start < len(frame):
        bare += frame[start : min(start + size, len(frame) - 2)]
        start, size = start + size + 2, later
    return bare


def wireless_content(frame: bytes, ends_exactly: Callable[[bytes], bool | None]) -> bytes:
    """A wireless frame as any receiver gives it, without CRCs and without what trails it.

    `ends_exactly` tells whether bytes without CRCs make a whole frame, or None if it cannot.
    """
    size = len(frame)
    if not _LINK_HEADER < size <= _MAX_LENGTH:
        raise DecodeError(
            "malformed",
            Text(
                "a frame has 11 to {max_length} bytes, not {size}",
                max_length=_MAX_LENGTH,
                size=size,
            ),
        )
    stated = frame[0] + 1
    if stated <= _LINK_HEADER:
        raise DecodeError(
            "malformed", Text("L = {length} leaves no room for a header", length=frame[0])
        )
    good_a, _ = count_blocks(frame, *_FORMAT_A)
    good_b, bad_b = count_blocks(frame, *_FORMAT_B)
    if size == stated and not good_a and not good_b:
        return frame
    # Format B has the length of a frame without CRCs, so a single one may fit by chance.
    if size == stated and good_b == 1:
        whole = ends_exactly(frame)
        may_be_whole = whole or (whole is None and bad_b)
        if may_be_whole and not ends_exactly(_blocks(frame, *_FORMAT_B)):
            return frame
    bare = (
        without_crcs(frame)
        or without_crcs(frame[: _size_in_format_a(stated)])
        or without_crcs(frame[:stated])
    )
    if bare:
        return bare
    # One fitting CRC in a frame of the right length is chance. Otherwise CRCs are in the frame,
    # and reading them as data would shift every value.
    if good_a > (size == stated) or (good_b and bad_b and size > 128):
        raise DecodeError("checksum", _DAMAGED)
    if size >= stated:
        return frame[:stated]
    # Some receivers take the CRCs out and leave them counted.
    if stated in (size + (2 if size <= 126 else 4), _size_in_format_a(size)):
        return frame
    raise DecodeError(
        "malformed",
        Text("the frame is cut short: {size} bytes of {stated}", size=size, stated=stated),
    )


def refuse_if_damaged(content: bytes) -> None:
    """Raise if a frame that no key opens is damaged.

    If one of its two CRCs fits, that was no chance.
    """
    if len(content) > 128 and all(count_blocks(content, *_FORMAT_B)):
        raise DecodeError("checksum", _DAMAGED)


def with_last_bytes(frame: bytes, content: bytes) -> bytes:
    """The frame to try next, if what was taken for its only CRC may be data after all."""
    if len(frame) != len(content) + 2 or len(frame) != frame[0] + 1 or len(frame) > 128:
        return b""
    # As from a receiver that takes the CRC out and leaves it counted.
    return bytes([frame[0] + 2]) + frame[1:]


def _size_in_format_a(size: int) -> int:
    return size + 2 + 2 * ((size - _LINK_HEADER + 15) // 16)
