import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub_plugins.wmbus.lines import (
    MAX_LINE_BYTES,
    LineBuffer,
    is_binary,
    lines_of,
    parse_lines,
    parser_for,
)
from tests.plugins.wmbus import samples
from tests.protocols import frames

FRAME, OTHER = samples.telegram(1, 12345), samples.telegram(2, 7)
LINES = {
    "hex": FRAME.hex(),
    "rtl_wmbus": samples.rtl_wmbus(FRAME),
    "rtl_433": samples.rtl_433(FRAME),
    "wmbusmeters": f"[2025-01-15_10:00:00] {samples.logged(FRAME)}",
}


def parsed(receiver, text):
    body = text.encode() if isinstance(text, str) else text
    return parse_lines(lines_of(body), parser_for(receiver))


def payloads(receiver, text):
    return [message.payload for message in parsed(receiver, text).messages]


@pytest.mark.parametrize("receiver", LINES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", " \n\n"])
def test_however_the_text_was_saved(receiver, encoding, end):
    assert payloads(receiver, ((LINES[receiver] + end) * 2).encode(encoding)) == [FRAME] * 2


@pytest.mark.parametrize(
    "line",
    [FRAME.hex(" ").upper(), FRAME.hex(":"), f"0x{FRAME.hex()}\0", samples.logged(FRAME, 12)],
)
def test_hex_as_gateways_spell_it(line):
    assert payloads("hex", line) == [FRAME]


def test_bad_lines_are_numbered_and_kept():
    result = parsed("hex", f"# today\n{FRAME.hex()}\n\nhello\nabc\n{'0' * 40_000}\n0x")
    assert (result.taken, result.ignored) == (1, 1)
    assert result.refused == {
        4: "it is not hex",
        5: "it has an odd number of hex digits",
        6: "the line is over 32,768 bytes",
        7: "it has no hex digits",
    }
    assert [message.format for message in result.messages] == ["wmbus"] + ["unreadable"] * 4


def test_rtl_wmbus_drops_noise_and_may_bring_two_frames():
    lines = [
        "Found 1 device(s):",
        samples.rtl_wmbus(OTHER, 0),
        f"{LINES['rtl_wmbus']};0x{OTHER.hex()}",
    ]
    assert payloads("rtl_wmbus", "\n".join(lines)) == [FRAME, OTHER]


@pytest.mark.parametrize(
    "sent",
    [
        bytes([FRAME[0] + 2]) + FRAME[1:],
        bytes([FRAME[0] - 2]) + FRAME[1:],
        bytes([FRAME[0] - 2]) + FRAME[1:] + b"\x12\x34",
        frames.format_a(FRAME),
    ],
)
def test_the_length_of_rtl_433_is_mended(sent):
    assert payloads("rtl_433", samples.rtl_433(sent)) == [FRAME]


def test_rtl_433_by_syslog_laid_out_and_among_other_devices():
    assert payloads("rtl_433", f"<165>1 2025 pi rtl_433 - - - {LINES['rtl_433']}") == [FRAME]
    assert payloads("rtl_433", json.dumps(json.loads(LINES["rtl_433"]), indent=1)) == [FRAME]
    assert payloads("rtl_433", '{"model": "Weather", "data": "00"}\nTuned to 868.950MHz.') == []


@pytest.mark.parametrize(
    ("time", "meta"),
    [
        ("2025-01-15 10:00:00", {"wall": 1736935200}),
        ("2025-01-15T10:00:00.123456", {"wall": 1736935200}),
        ("2025-01-15 10:00:00+0100", {"time": 1736931600}),
        ("2025-01-15 09:00:00Z", {"time": 1736931600}),
        ("1736931600.5", {"time": 1736931600}),
        (1736931600, {"time": 1736931600}),
        ("@0.262144s", None),
        ("2025-13-15 10:00:00", None),
        (None, None),
    ],
)
def test_the_times_of_rtl_433(time, meta):
    [message] = parsed("rtl_433", samples.rtl_433(FRAME, time=time)).messages
    assert (message.payload, message.meta) == (FRAME, meta)


def test_a_datagram_is_told_from_text():
    assert is_binary(FRAME)
    assert not any(map(is_binary, [b"oops\r\n", b"1444\0", "1444".encode("utf-16")]))


def test_an_endless_line_is_bounded_and_costs_no_other():
    buffer = LineBuffer()
    lines = [line for _ in range(20) for line in buffer.feed(b"0" * 9999)] + buffer.feed(b"\nab\r")
    assert [len(line) for line in lines] == [MAX_LINE_BYTES + 1, 2]


@pytest.mark.parametrize("receiver", LINES)
@given(st.data())
def test_cut_and_altered_lines_raise_nothing_however_they_arrive(receiver, data):
    text = bytearray(f"{LINES[receiver]}\n".encode() * 2)
    for _ in range(3):
        at = data.draw(st.integers(0, len(text)))
        text[at : at + data.draw(st.integers(0, 30))] = data.draw(st.binary(max_size=4))
    buffer, stream = LineBuffer(), bytes(text) + b"\n"
    lines = [line for byte in stream for line in buffer.feed(bytes([byte]))]
    assert lines == LineBuffer().feed(stream)
    result = parse_lines(lines, parser_for(receiver))
    assert result.taken + result.ignored + len(result.refused) == sum(1 for x in lines if x.strip())
