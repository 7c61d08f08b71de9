import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub_plugins.modbus.framing import Exchange, Refused
from tests.plugins.modbus.devices import rtu

H = bytes.fromhex
RTU_REPLY = rtu("01 04 04 4368 0000")
TCP_REPLY = H("0007 0000 0007 01 04 04 4368 0000")
WORDS = (0x4368, 0)


def received(data, size, transaction=None, read=("input", 0, 2)):
    exchange = Exchange(1, *read, transaction)
    for at in range(0, len(data), size):
        if words := exchange.feed(data[at : at + size]):
            return words
    return None


def test_requests():
    assert Exchange(1, "input", 0, 2, None).request == H("01 04 0000 0002 71CB")
    assert Exchange(9, "coil", 258, 3, 7).request == H("0007 0000 0006 09 01 0102 0003")


@pytest.mark.parametrize("size", [1, 4, 1000])
@pytest.mark.parametrize(
    ("heard", "transaction", "words"),
    [
        (RTU_REPLY, None, WORDS),
        (H("00 01 04 0000 0002 71CB 01 04 04") + RTU_REPLY + H("FF"), None, WORDS),
        (rtu("02 04 04 4368 0000"), None, None),
        (rtu("01 03 04 4368 0000"), None, None),
        (rtu("01 04 02 4368") + bytes(4), None, None),
        (TCP_REPLY, 7, WORDS),
        (H("0006 0000 0007 01 04 04 1111 1111") + TCP_REPLY, 7, WORDS),
        (TCP_REPLY, 8, None),
    ],
)
def test_only_the_right_reply_is_taken(heard, transaction, words, size):
    assert received(heard, size, transaction) == words


def test_an_echo_that_looks_like_a_reply_is_none():
    assert received(rtu("01 04 0400 0002") + b"\0", 1, read=("input", 0x400, 2)) is None
    assert received(rtu("01 01 0300 0018"), 1, read=("coil", 0x300, 24)) is None


def test_bits_and_exceptions():
    assert received(rtu("01 02 02 05 01"), 1, read=("discrete", 0, 9)) == (1, 0, 1, *[0] * 5, 1)
    for reply, transaction in ((rtu("01 84 02"), None), (H("0007 0000 0003 01 84 02"), 7)):
        with pytest.raises(Refused, match="no such address"):
            received(reply, 1, transaction)


@given(st.binary(max_size=30), st.integers(1, 20))
def test_a_reply_is_found_after_any_noise(noise, size):
    assert received(noise + RTU_REPLY + noise, size) == WORDS


@given(st.integers(0, len(RTU_REPLY) - 1), st.integers(1, 255))
def test_an_altered_or_cut_reply_is_never_taken(at, change):
    altered = RTU_REPLY[:at] + bytes([RTU_REPLY[at] ^ change]) + RTU_REPLY[at + 1 :]
    assert received(altered, 1) is None
    assert received(RTU_REPLY[:at], 1) is None
