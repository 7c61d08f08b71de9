import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from hub.protocols import DecodeError
from tests.protocols import frames
from tests.protocols.frames import KEY, VOLUME, address, plain, wireless

H = bytes.fromhex
QUNDIS = address("QDS")
FORGED = H("0406 01000000")


def walk_by(key=None, tail=b""):
    return wireless(H("78 0DFF5F35") + frames.walk_by_block(key, QUNDIS) + tail, QUNDIS)


ENCRYPTED = {
    "mode 2": (frames.mode_2(), KEY[:8], 12345),
    "mode 5": (frames.mode_5(), KEY, 12345),
    "mode 5, many blocks": (frames.mode_5(b"\x2f" * 200 + VOLUME), KEY, 12345),
    "mode 5, zero key": (frames.mode_5(key=bytes(16)), bytes(16), 12345),
    "mode 5, radio module": (frames.mode_5(module=address("ABC", "99999999")), KEY, 12345),
    "mode 5, wired": (frames.long_frame(frames.mode_5(module=QUNDIS)[10:]), KEY, 12345),
    "mode 7": (frames.mode_7(), KEY, 12345),
    "mode 7, format B": (frames.format_b(frames.mode_7()), KEY, 12345),
    "link layer": (frames.ell(), KEY, 12345),
    "link layer, repeated": (frames.ell(control=0x32), KEY, 12345),
    "link layer, addressed": (frames.ell(receiver=QUNDIS), KEY, 12345),
    "link layer and mode 5": (frames.ell(frames.mode_5()[10:]), KEY, 12345),
    "Qundis walk-by": (walk_by(KEY), KEY, 61234),
    "Diehl PRIOS": (frames.prios(KEY[:8]), KEY[:8], 204816),
    "Diehl records": (frames.diehl_records(VOLUME, KEY[:8]), KEY[:8], 12345),
}
every_mode = pytest.mark.parametrize(("frame", "key", "raw"), ENCRYPTED.values(), ids=ENCRYPTED)


@every_mode
def test_the_right_key_decrypts(decoder, frame, key, raw):
    result = decoder.decode(frame, key)
    assert (result.id, result.default("cold_water").raw) == ("12345678", raw)


@every_mode
def test_no_key_gives_the_sender_and_no_values(decoder, frame, key, raw):
    with pytest.raises(DecodeError) as caught:
        decoder.decode(frame, trusted=True)
    assert (caught.value.reason, caught.value.identity.id) == ("key_missing", "12345678")


@every_mode
def test_a_wrong_key_gives_no_values(refusal, frame, key, raw):
    chance = random.Random(1)
    wrong = [chance.randbytes(len(key)) for _ in range(100)] + [b"short", bytes(32)]
    assert {refusal(frame, other, trusted=True) for other in wrong} == {"wrong_key"}


def test_telegrams_under_one_key_do_not_disturb_each_other(decoder):
    def total(count):
        frame = frames.mode_5(H("0213") + count.to_bytes(2, "little"), access=count % 256)
        return decoder.decode(frame, KEY).values[0].raw

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(total, range(2000))) == list(range(2000))


def test_the_mac_covers_header_and_data(refusal):
    frame = frames.mode_7(VOLUME + b"\x2f" * 16)
    mac, status, last = 22, 32, len(frame) - 1
    for index in (mac, status, last):
        altered = frame[:index] + bytes([frame[index] ^ 1]) + frame[index + 1 :]
        assert refusal(altered, KEY, trusted=True) == "wrong_mac"


def test_the_mac_cannot_be_left_out_or_shortened(refusal):
    frame = frames.mode_7()
    counter, transport = frame[18:22], frame[30:]
    for layer in (b"", H("9007002825") + counter, H("9007002C20") + counter):
        assert refusal(wireless(layer + transport), KEY) == "wrong_mac"


@pytest.mark.parametrize(
    "frame",
    [
        plain(),
        wireless(b"\x78" + VOLUME),
        plain(frames.padded(VOLUME), config=0x0500),
        frames.wired(),
        walk_by(),
        wireless(H("A0 30750000"), address("APT", version=3, device_type=3)),
    ],
)
def test_a_meter_with_a_key_accepts_plaintext_only_from_a_trusted_source(decoder, refusal, frame):
    assert refusal(frame, KEY) == "plaintext_refused"
    assert decoder.decode(frame, KEY, trusted=True).values == decoder.decode(frame).values != []


@pytest.mark.parametrize("key", [None, KEY])
@pytest.mark.parametrize(
    "frame", [plain(frames.padded(VOLUME), config=0x0510), frames.ell(key=None)]
)
def test_predecrypted_frames_need_a_trusted_source(decoder, refusal, frame, key):
    assert refusal(frame, key) == "plaintext_refused"
    assert decoder.decode(frame, key, trusted=True).values[0].raw == 12345


def test_plain_records_beside_encrypted_ones_need_trust_or_a_mac(decoder):
    for frame in (frames.mode_5(tail=FORGED), walk_by(KEY, tail=FORGED)):
        assert decoder.decode(frame, KEY).get("energy") is None
        assert decoder.decode(frame, KEY, trusted=True).get("energy").raw == 1
    assert decoder.decode(frames.mode_7(tail=FORGED), KEY).get("energy").raw == 1


def test_a_plain_block_after_an_encrypted_one_needs_trust(decoder):
    forged = frames.walk_by_block().replace(H("C1 13"), H("C1 06"))
    frame = walk_by(KEY, tail=H("0DFF5F35") + forged)
    assert decoder.decode(frame, KEY).get("energy") is None
    assert decoder.decode(frame, KEY, trusted=True).get("energy").raw == 61234


def test_a_meter_with_its_own_key_does_not_accept_the_factory_key(decoder, refusal):
    frame = frames.prios(H("39BC8A10E66D83F8"))
    assert decoder.decode(frame).default("cold_water").raw == 204816
    assert refusal(frame, KEY) == "wrong_key"


def test_other_modes_and_fragments_are_named_as_unsupported(refusal):
    assert refusal(plain(bytes(16), config=0x0D10), KEY) == "unsupported"
    assert refusal(wireless(H("90020140") + frames.short() + VOLUME)) == "unsupported"
