"""What rtl_433's releases make of frames, to the stored reading."""

import json
import shutil
import subprocess

import pytest

from hub import Claim
from hub.protocols import DecodeError, Decoder, open_frame
from hub.testing import TrialHub
from hub_plugins.wmbus.lines import parse_lines, parser_for
from hub_plugins.wmbus.rtl_433 import FORMAT, CutTelegramDecoder, message_of
from tests.plugins.wmbus import samples
from tests.plugins.wmbus.samples import load_meters, meter, volume
from tests.protocols import frames
from tests.protocols.frames import KEY

RELEASES = ("22.11", "24.10", "25.02")
TOTAL = volume(15_000)


def printed(frame, form, release):
    """The `data` that a release prints, by its source code."""
    if form == "A":
        old = bytes([frame[0] - 2]) + frame[1:] + frames.format_a(frame)[-2:]
        return old if release == "22.11" else frame
    air = frames.format_b(frame)
    data = bytearray(air[: min(len(frame) + 2, 126)].ljust(256, b"\0"))
    if rest := len(frame[126:]):
        data[116 : 116 + rest] = air[118 : 118 + rest]
    data[0] -= 2 * (release == "22.11")
    return bytes(data[: len(frame) - 2 * (release == "24.10")])


def hear(cemhub, release, *sent):
    lines = [samples.rtl_433(printed(frame, "B", release)).encode() for frame in sent]
    return TrialHub(cemhub.data).feed(*parse_lines(lines, parser_for("rtl_433")).messages)


def values(cemhub, name="W1"):
    return [reading["value"] for reading in cemhub.json("readings", name)]


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("form", "AB")
def test_only_sound_bytes_are_kept_at_any_length(release, form):
    for size in range(16, 253):
        frame = frames.plain(bytes(range(15, size)))
        message = message_of(printed(frame, form, release))
        kept = size if form == "A" else 116 if size > 126 else size - 2 * (release == "24.10")
        assert message.payload == bytes([kept - 1]) + frame[1:kept]
        assert (message.format == FORMAT) == (kept < size)


def test_the_real_program_prints_what_these_tests_assume():
    if not shutil.which("rtl_433"):
        pytest.skip("the system package rtl-433 is not installed")
    for size in (21, 126, 127, 140, 200):
        frame = frames.plain(bytes(range(15, size)))
        for form, air in (
            ("A", b"\xcd" + frames.format_a(frame)),
            ("B", b"=" + frames.format_b(frame)),
        ):
            bits = f"{{{8 * (len(air) + 6)}}}55543d54{air.hex()}5555"
            command = ["rtl_433", "-c", "0", "-R", "104", "-F", "json", "-y", bits]
            line = subprocess.run(command, capture_output=True, check=True).stdout
            data = bytes.fromhex(json.loads(line)["data"])
            assert data in [printed(frame, form, release) for release in RELEASES]


@pytest.mark.parametrize("release", RELEASES)
def test_a_long_frame_gives_its_total_only_if_that_is_before_the_damage(cemhub, release):
    load_meters(cemhub, 2, {2: KEY})
    history = b"\x44\x13\x01\x00\x00\x00" * 24
    sent = [
        frames.plain(history[:96] + TOTAL + history[96:], meter(1)),
        frames.plain(b"\x04\x93\x3b\x07\x00\x00\x00" + history + TOTAL, meter(1)),
        frames.mode_5(history + TOTAL, KEY, meter(2)),
        frames.mode_7(TOTAL + history, KEY, meter(2)),
        frames.ell(b"\x78" + TOTAL + history, KEY, meter(2)),
        frames.ell(b"\x78" + TOTAL + history, None, meter(2)),
    ]
    for outcome in hear(cemhub, release, *sent):
        assert outcome.startswith("malformed: rtl_433 damages frames of format B over 128 bytes")
    sound = frames.plain(TOTAL + history, meter(1)), frames.mode_5(TOTAL + history, KEY, meter(2))
    assert hear(cemhub, release, *sound) == ["stored"] * 2
    assert cemhub.json("replay")["new"] == 0
    assert values(cemhub) == values(cemhub, "W2") == [15]


def test_two_lost_bytes_are_no_wrong_key(cemhub):
    load_meters(cemhub, 2, {2: KEY})
    sent = [
        frames.plain(TOTAL, meter(1)),
        frames.wireless(frames.compact(TOTAL), meter(1)),
        frames.ell(b"\x78" + TOTAL, KEY, meter(2)),
        frames.mode_5(TOTAL, KEY, meter(2)),
        frames.mode_7(TOTAL, KEY, meter(2), tail=b"\x01\x5b\x37"),
    ]
    for outcome in hear(cemhub, "24.10", *sent):
        assert outcome.startswith("malformed: rtl_433 24.10 cuts two bytes")
    assert {event["subject"] for event in cemhub.json("events")} == {
        "wmbus:00000001",
        "wmbus:00000002",
    }
    longer = TOTAL + b"\x44\x13\x01\x00\x00\x00" * 2
    sent = [frames.mode_5(longer, key, meter(2)) for key in (KEY[::-1], KEY)]
    assert [o.split(":")[0] for o in hear(cemhub, "24.10", *sent)] == ["wrong_key", "stored"]
    assert (values(cemhub), values(cemhub, "W2")) == ([], [15])


class Context:
    decoder = Decoder()

    def claims(self, device):
        return ()


def test_no_published_telegram_gives_another_value_for_being_cut(corpus):
    compared = 0
    for line in (corpus / "wmbus.jsonl").read_text().splitlines():
        case = json.loads(line)
        claim = Claim(key=bytes.fromhex(case["key"] or "") or None)
        try:
            telegram = open_frame(bytes.fromhex(case["hex"]))
            whole = Context.decoder.decode(telegram, claim.key, trusted=True)
        except DecodeError:
            continue
        if telegram.wired or len(telegram.frame) > 252:
            continue
        frame = bytes([len(telegram.frame) - 1]) + telegram.frame[1:]
        message = message_of(printed(frame, "B", "24.10"))
        message.trusted = True
        [heard] = CutTelegramDecoder().decode(message, Context())
        try:
            cut = heard.read(claim)
        except DecodeError as error:
            assert "rtl_433" in str(error), case["case"]
            continue
        for value in cut.values:
            right = whole.get(value.name)
            assert (value.number, value.field.default) == (right.number, right.field.default)
            compared += 1
    assert compared > 500
