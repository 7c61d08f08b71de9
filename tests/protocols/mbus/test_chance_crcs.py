"""Frames without CRCs in which two bytes fit one all the same."""

import pytest

from hub_core._frames import crc
from tests.protocols import frames
from tests.protocols.frames import KEY, VOLUME, address

LONG = b"\x44\x13\x01\x00\x00\x00" * 22 + VOLUME
TWO = b"\x01\x5b\x37" + VOLUME
SHAPES = {
    "one record": (lambda meter: frames.plain(VOLUME, meter), None),
    "the last of two": (lambda meter: frames.plain(TWO, meter), None),
    "long": (lambda meter: frames.plain(LONG, meter), None),
    "compact": (lambda meter: frames.wireless(frames.compact(VOLUME), meter), None),
    "ELL, decrypted": (lambda meter: frames.ell(key=None, meter=meter), None),
    "ELL": (lambda meter: frames.ell(meter=meter), KEY),
    "ELL, long": (lambda meter: frames.ell(b"\x78" + LONG, meter=meter), KEY),
    "mode 5": (lambda meter: frames.mode_5(meter=meter), KEY),
    "mode 5, long": (lambda meter: frames.mode_5(LONG, meter=meter), KEY),
    "mode 7": (lambda meter: frames.mode_7(meter=meter), KEY),
}


def by_chance(build):
    """A frame whose first block fits, found among meters' ids and C fields."""
    for number in range(100_000):
        frame = build(address(id=f"{number * 7919:08}"[-8:]))
        end = min(len(frame) - 2, 126)
        for control in range(256):
            tried = bytes([frame[0], control]) + frame[2:]
            if crc(tried[:end]) == int.from_bytes(tried[end : end + 2]):
                return tried
    raise AssertionError("none fits")


@pytest.mark.parametrize("shape", SHAPES)
def test_it_is_read_whole(decoder, shape):
    build, key = SHAPES[shape]
    decoder.decode(frames.plain())
    assert decoder.decode(by_chance(build), key, trusted=True).get("volume").raw == 12345
    assert (
        decoder.decode(frames.format_b(build(address())), key, trusted=True).get("volume").raw
        == 12345
    )


def test_the_end_of_a_long_frame_may_fit_too(decoder):
    frame = frames.plain(LONG)[:-2]
    frame += crc(frame[128:]).to_bytes(2)
    sent = int.from_bytes(frame[-4:], "little", signed=True)
    assert decoder.decode(frame).get("volume").raw == sent


@pytest.mark.parametrize("shape", ["long", "ELL, long", "mode 5, long"])
def test_a_long_frame_with_one_damaged_block_is_still_refused(refusal, shape):
    build, key = SHAPES[shape]
    frame = frames.format_b(build(address()))
    for index in range(1, len(frame)):
        for bit in range(8):
            damaged = frame[:index] + bytes([frame[index] ^ 1 << bit]) + frame[index + 1 :]
            assert refusal(damaged, key) == "checksum", (index, bit)
