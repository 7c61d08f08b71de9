import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub_plugins.mbus import framing
from hub_plugins.mbus.framing import ACK, Receiver
from tests.protocols.frames import long_frame, wired

H = bytes.fromhex
ASK = framing.request_data(5, 0)
FRAME = wired()
# Its checksum is E5.
TRICKY = framing.select("00000047")


def received(request, data, size):
    receiver = Receiver(request)
    for at in range(0, len(data), size):
        if reply := receiver.feed(data[at : at + size]):
            return reply
    return receiver.finish()


def test_requests():
    assert framing.reset(5) == H("10 40 05 45 16")
    assert [framing.request_data(0xFD, number)[1] for number in range(3)] == [0x7B, 0x5B, 0x7B]
    assert framing.request_data(0xFD, 0) == H("10 7B FD 78 16")
    assert framing.select("12ffffff") == H("68 0B 0B 68 53 FD 52 FFFFFF12 FFFFFFFF AD 16")
    assert TRICKY[-2:-1] == ACK


@pytest.mark.parametrize("size", [1, 3, 1000])
@pytest.mark.parametrize(
    ("request_", "heard", "reply"),
    [
        (ASK, FRAME, FRAME),
        (ASK, ASK + FRAME, FRAME),
        (ASK, H("00FF") + ASK + H("E568") + FRAME + H("6800"), FRAME),
        (ASK, H("68F0F068") + FRAME, FRAME),
        (ASK, FRAME[:12] + FRAME, FRAME),
        (ASK, wired(ASK + FRAME), wired(ASK + FRAME)),
        (ASK, FRAME[:-1], None),
        (ASK, ASK + ACK, None),
        (ASK, TRICKY, None),
        (TRICKY, ACK, ACK),
        (TRICKY, TRICKY, None),
        (TRICKY, H("00") + TRICKY, None),
        (TRICKY, H("68") + TRICKY + H("FF") + ACK, ACK),
        (framing.reset(0xE5), framing.reset(0xE5), None),
    ],
)
def test_the_reply_is_found_however_it_arrives(request_, heard, reply, size):
    assert received(request_, heard, size) == reply


def test_an_echo_is_not_noise():
    receiver = Receiver(ASK)
    receiver.feed(b"\0" + ASK + b"\0")
    assert receiver.noise == 2


@given(
    st.binary(max_size=20), st.binary(min_size=1, max_size=253), st.integers(1, 40), st.booleans()
)
def test_any_frame_is_found_after_any_noise(noise, body, size, echo):
    frame = long_frame(body)
    assert received(ASK, ASK * echo + noise + frame + noise, size) == frame


@given(st.integers(0, len(FRAME) - 1), st.integers(1, 255), st.integers(1, 40))
def test_an_altered_or_cut_frame_is_never_taken(at, change, size):
    altered = FRAME[:at] + bytes([FRAME[at] ^ change]) + FRAME[at + 1 :]
    assert received(ASK, altered, size) is None
    assert received(ASK, FRAME[:at], size) is None


@given(st.binary(max_size=600))
def test_splitting_loses_nothing(data):
    assert b"".join(framing.split_frames(data)) == data
