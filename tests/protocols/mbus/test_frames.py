import json
from fractions import Fraction

import pytest

from hub.protocols import DecodeError, Decoder, identify, without_crcs
from hub.protocols.mbus import compact as compact_frames
from hub_core._frames import crc
from tests.protocols import frames
from tests.protocols.frames import KEY, VOLUME, address, compact, plain, wired, wireless

H = bytes.fromhex
FULL = VOLUME + H("4413 10270000 0DFD10 024241")


def test_the_check_value_of_the_crc():
    assert crc(b"123456789") == 0xC2B7


@pytest.mark.parametrize("wrap", [frames.format_a, frames.format_b])
def test_crcs_are_removed_at_every_length(decoder, wrap):
    for fill in range(230):
        frame = plain(b"\x2f" * fill + VOLUME)
        assert without_crcs(wrap(frame)) == frame
        assert without_crcs(frame) is None
        for received in (wrap(frame), wrap(frame) + H("0113 07"), wrap(frame)[:1] + frame[1:]):
            assert [value.raw for value in decoder.decode(received).values] == [12345]


def test_a_damaged_or_cut_frame_of_format_a_is_refused(refusal):
    frame = frames.format_a(plain(FULL + FULL))
    for index in range(1, len(frame)):
        damaged = frame[:index] + bytes([frame[index] ^ 4]) + frame[index + 1 :]
        assert refusal(damaged) == "checksum"
        assert without_crcs(damaged) is None
        assert refusal(frame[:index]) in ("checksum", "malformed")


def test_a_cut_frame_is_refused_and_its_sender_named(decoder):
    with pytest.raises(DecodeError, match="cut short") as caught:
        decoder.decode(plain(FULL)[:-7])
    assert caught.value.identity.id == "12345678"


def test_a_wireless_frame_may_start_with_68(decoder):
    frame = plain(VOLUME + b"\x2f" * 84)
    assert frame[0] == 0x68
    assert decoder.decode(frame).values[0].raw == 12345


def test_the_long_header_names_the_meter():
    module = address("ABC", "99999999", device_type=0x37)
    who = identify(wireless(frames.long() + VOLUME, module))
    assert (who.id, who.manufacturer, who.medium) == ("12345678", "XYZ", "water")


def test_copies_of_a_telegram_share_a_fingerprint():
    frame = frames.mode_5()
    hopped = frame[:13] + bytes([frame[13] | 1]) + frame[14:]
    relayed = frames.mode_5(module=address("ABC", "99999999"))
    copies = (frame, hopped, relayed, frames.format_a(frame), frames.format_b(hopped))
    assert len({identify(copy).fingerprint for copy in copies}) == 1
    assert identify(frames.ell()).fingerprint == identify(frames.ell(control=0x32)).fingerprint
    others = (frame, plain(), plain(access=2), plain(FULL), plain(sender=address(id="12345679")))
    assert len({identify(other).fingerprint for other in others}) == len(others)


def test_an_unknown_payload_names_its_device(decoder, refusal):
    with pytest.raises(DecodeError, match="XYZ, version 01, type 07") as caught:
        decoder.decode(wireless(b"\xa0" + VOLUME))
    assert (caught.value.reason, caught.value.identity.id) == ("unknown_payload", "12345678")
    assert refusal(plain(config=0x1500)) == "unknown_payload"
    assert refusal(wireless(b"\x51" + VOLUME)) == "unsupported"
    assert refusal(plain(), model="nonesuch") == "unknown_model"


def test_compact_layouts_are_learnt_and_outlast_a_restart(catalogue, decoder, refusal):
    assert refusal(wireless(compact(FULL))) == "layout_unknown"
    full = decoder.decode(wireless(b"\x78" + FULL))
    restarted = Decoder(catalogue, json.loads(json.dumps(decoder.layouts)))
    assert restarted.decode(wireless(compact(FULL))) == full
    assert restarted.decode(frames.ell(compact(FULL)), KEY) == full
    secret = frames.mode_5(compact(FULL, ci=b""))
    assert restarted.decode(secret[:10] + b"\x7b" + secret[11:], KEY) == full


def test_a_compact_frame_must_fit_its_layout(decoder, refusal):
    decoder.decode(plain(FULL))
    assert refusal(wireless(compact(FULL)[:-1] + b"!")) == "checksum"
    assert refusal(wireless(compact(FULL)[:-1])) == "malformed"
    assert refusal(wireless(compact(FULL), address("ABC"))) == "layout_unknown"
    decoder.layouts.update(dict.fromkeys(decoder.layouts, "not hex"))
    assert refusal(wireless(compact(FULL))) == "layout_unknown"


def test_only_accepted_frames_teach_layouts_and_only_so_many(decoder, refusal, monkeypatch):
    assert refusal(plain(FULL), KEY) == "plaintext_refused"
    assert decoder.layouts == {}
    monkeypatch.setattr(compact_frames, "MAX_LAYOUTS", 3)
    for count in range(1, 9):
        decoder.decode(plain(VOLUME * count))
    assert len(decoder.layouts) == 3


def test_wired_frames(decoder, refusal):
    assert not decoder.decode(wired(VOLUME + b"\x0f")).more_follows
    assert decoder.decode(wired(VOLUME + b"\x1f\x01")).more_follows
    assert decoder.decode(wired(b"\x1f")).more_follows
    assert decoder.decode(wired(config=0xFFFF)).values[0].raw == 12345
    assert decoder.decode(frames.long_frame(b"\x78" + VOLUME)).id is None
    assert refusal(wired()[:-2] + b"\x00\x16") == "checksum"
    assert refusal(wired()[:-1]) == refusal(b"\xe5") == "malformed"
    assert refusal(frames.long_frame(b"\x70\x08")) == "unsupported"


@pytest.mark.parametrize(
    ("content", "medium", "expected"),
    [
        ("00 0569 21430000 50120000", "heat", {"energy": "4321", "volume": "1.25"}),
        ("00 1269 02000000 00000000", "heat", {"energy": "20000", "volume": "0"}),
        ("01 E97E 00010000 10000000", "water", {"volume": "0.256", "volume_storage_1": "0.016"}),
    ],
)
def test_the_fixed_structure(decoder, content, medium, expected):
    result = decoder.decode(frames.long_frame(H("73 78563412 01" + content)))
    assert (result.id, result.manufacturer, result.medium) == ("12345678", None, medium)
    assert {v.name: v.number for v in result.values} == {
        name: Fraction(number) for name, number in expected.items()
    }


def test_an_explanation_accounts_for_every_byte(decoder):
    parts = decoder.explain(frames.format_a(frames.mode_5()), KEY)
    rows = [(part.offset, part.data.hex(), part.meaning) for part in parts]
    assert rows[3] == (4, "78563412", "id 12345678")
    assert rows[-5:] == [
        (15, "2f2f", "filler"),
        (17, "04", "DIF: 32-bit integer, instantaneous"),
        (18, "13", "VIF: volume, in steps of 0.001 m3"),
        (19, "39300000", "volume = 12.345 m3"),
        (23, "2f" * 8, "filler"),
    ]
    for frame in (wired(FULL + H("0F01")), frames.mode_7(), frames.ell(), plain(FULL)[:20]):
        assert b"".join(part.data for part in decoder.explain(frame)) == frame
    assert "has no key" in decoder.explain(frames.mode_5())[-1].meaning
