from contextlib import suppress
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub import HubError
from hub_plugins.wmbus.sticks import STICKS
from tests.plugins.wmbus.samples import telegram
from tests.plugins.wmbus.simulators import DIALOGUES, WRAP, amber, slip
from tests.protocols import frames

every_stick = pytest.mark.parametrize("receiver", STICKS)
# With every stick's start and escape bytes inside, and one as long as a stick can pass on.
FRAMES = [
    telegram(1, 12345),
    frames.plain(bytes.fromhex("0413 A5C0DBFF 0413 DBDC0D0A 0413 FF030000")),
    frames.plain(frames.VOLUME + b"\x2f" * 234),
]


def set_up(receiver, dialogue=None):
    stick, reply = STICKS[receiver](), None
    steps, dialogue = stick.set_up("t1+c1"), dict(dialogue or DIALOGUES[receiver])
    with suppress(StopIteration):
        while True:
            request = steps.send(reply)
            packets = stick.feed(
                dialogue.pop(next(r for r in dialogue if request.data.endswith(r)))
            )
            reply = next((p.data for p in packets if p.kind == request.reply), None)
            assert (reply is None) == (request.reply is None)
    assert not dialogue
    return stick


def messages(receiver, *chunks):
    stick = set_up(receiver)
    return stick.messages([p for chunk in chunks for p in stick.feed(chunk)] + stick.pause())


def heard(receiver, *chunks):
    found = [m for m in messages(receiver, *chunks) if m.format == "wmbus"]
    return [(m.payload, m.meta and m.meta["rssi"]) for m in found]


@every_stick
def test_whole_byte_by_byte_and_with_junk_between(receiver):
    wrapped = [WRAP[receiver](frame, -81) for frame in FRAMES]
    stream, expected = b"".join(wrapped), [(frame, -81) for frame in FRAMES]
    assert heard(receiver, stream) == expected
    assert heard(receiver, *(bytes([byte]) for byte in stream)) == expected
    for junk in (b"\x00\x00", b"\xa5", b"\xff", b"\xc0\xdb", b"booting\r\n", wrapped[2][:9]):
        assert heard(receiver, junk + junk.join(wrapped) + junk) == expected, junk


@every_stick
def test_a_damaged_telegram_is_kept_as_such_and_never_read(receiver):
    good = WRAP[receiver](FRAMES[0], -60)
    for at in range(len(good) - 7):
        damaged = good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :]
        assert heard(receiver, good + damaged + good) == [(FRAMES[0], -60)] * 2, at
    damaged = good.replace(b"\x39\x30", b"\x38\x30").replace(b"3930", b"3830")
    [message] = messages(receiver, damaged)
    assert message.format == "unreadable"
    assert "does not fit" in message.meta["cause"]


@every_stick
@given(st.lists(st.tuples(st.binary(max_size=30), st.binary(max_size=60)), max_size=5), st.data())
def test_any_junk_and_any_cuts_lose_no_telegram(receiver, parts, data):
    # Until its first frame, an AMB8465 may be in transparent mode, where junk can look like one.
    parts = [(b"", b""), *parts]
    sent = [frames.plain(body) for _, body in parts]
    pieces = [junk + WRAP[receiver](f, -50) for (junk, _), f in zip(parts, sent, strict=True)]
    stream = b"".join(pieces)
    cuts = [0, *sorted(data.draw(st.lists(st.integers(0, len(stream))))), len(stream)]
    chunks = [stream[start:end] for start, end in pairwise(cuts)]
    assert heard(receiver, *chunks) == heard(receiver, stream) == [(f, -50) for f in sent]


@every_stick
@given(st.data())
def test_cut_and_altered_streams_raise_nothing(receiver, data):
    stream = bytearray(b"".join(DIALOGUES[receiver].values()) + WRAP[receiver](FRAMES[1], -50) * 2)
    for _ in range(3):
        at = data.draw(st.integers(0, len(stream)))
        stream[at : at + data.draw(st.integers(0, 9))] = data.draw(st.binary(max_size=4))
    assert len(heard(receiver, bytes(stream))) <= 2


def test_an_im871a_may_leave_out_checksum_and_level():
    assert heard("im871a", b"\xa5\x02\x03" + FRAMES[0]) == [(FRAMES[0], None)]


def test_an_amb8465_in_transparent_mode():
    bare = [bytes([frame[0] + 1]) + frame[1:] + b"\x10" for frame in FRAMES]
    assert heard("amb8465", b"\x01\x02" + b"".join(bare)) == [(frame, -66) for frame in FRAMES]
    stick = set_up("amb8465")
    packets = stick.feed(bare[0][:-3]) + stick.pause() + stick.feed(bare[1])
    assert [message.payload for message in stick.messages(packets)] == [FRAMES[1]]


def test_an_amb8465_that_adds_no_level():
    settings = {amber(0x0A, b"\x00\x80"): amber(0x8A, b"\x00\x80" + bytes(128))}
    stick = set_up("amb8465", DIALOGUES["amb8465"] | settings)
    [message] = stick.messages(stick.feed(amber(0x03, FRAMES[0][1:])))
    assert (message.payload, message.meta) == (FRAMES[0], None)


def test_a_cul_in_format_b_and_with_no_level():
    line = b"bY" + frames.format_b(FRAMES[0]).hex().upper().encode()
    assert heard("cul", line + b"80F0\r\n", line + b"\r\n") == [(FRAMES[0], -82), (FRAMES[0], None)]
    assert heard("cul", line[:-2] + b"\r\n", line.replace(b"3930", b"3830") + b"80F0\r\n") == []


@pytest.mark.parametrize(
    ("receiver", "step", "reply"),
    [
        ("amb8465", 0, amber(0x84, b"\x01")),
        ("cul", 0, b"OFF\r\n"),
        ("iu891a", 0, slip(b"\x09\x02\x02")),
        ("iu891a", 1, slip(b"\x09\x04\x03")),
    ],
)
def test_a_refusal_is_an_error(receiver, step, reply):
    with pytest.raises(HubError, match=receiver[2:].upper()):
        set_up(receiver, DIALOGUES[receiver] | {list(DIALOGUES[receiver])[step]: reply})
