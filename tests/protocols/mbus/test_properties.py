"""Whatever the bytes, decoding gives a sound result or a DecodeError."""

import random
from contextlib import suppress

import orjson
from hypothesis import given, settings
from hypothesis import strategies as st

from hub.protocols import Catalogue, DecodeError, Decoder, identify
from hub_core._records import expand, scan, spans
from tests.protocols import frames
from tests.protocols.frames import KEY, VOLUME

H = bytes.fromhex
DECODER = Decoder()
RECORDS = VOLUME + H(
    "046D 1E0A4A33 82046C 3F3C 840413 64000000 8D049313 0471FE0A05 02FC0348522574 8813"
    "0DFD10 03434241 052B 0000C03F 0779 7856341293440107 02FD17 0100 0F 0102"
)
SEEDS = [sample.data for each in Catalogue() for sample in each.samples] + [
    frames.plain(RECORDS),
    frames.wired(RECORDS),
    frames.format_a(frames.mode_5(RECORDS)),
    frames.format_b(frames.mode_7(RECORDS)),
    frames.mode_2(),
    frames.ell(b"\x78" + RECORDS),
    frames.ell(frames.compact(RECORDS), key=None),
    frames.long_frame(H("73 78563412 01 00 0569 21430000 50120000")),
]


def survives(frame, key=None):
    with suppress(DecodeError):
        identify(frame)
    assert DECODER.explain(frame, key)
    with suppress(DecodeError):
        result = DECODER.decode(frame, key, trusted=True)
        orjson.dumps(result.as_json())
        assert len({value.name for value in result.values}) == len(result.values)
        for value in result.values:
            assert value.millionths() == round(value.number * 10**6)
            assert value.field.billable or not value.field.default


def resealed(frame):
    """With a fitting length and checksum, so that the damage reaches the inner layers."""
    if frame[:1] == frame[3:4] == b"\x68":
        return frames.long_frame(frame[6:-2][:250])
    return bytes([len(frame[1:256])]) + frame[1:256]


def test_every_cut():
    for seed in SEEDS:
        for size in range(len(seed)):
            for key in (None, KEY):
                survives(seed[:size], key)
                survives(resealed(seed[:size]), key)


def altered(chance, seed):
    frame = bytearray(seed)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(frame))
        telling = chance.choice(H("00 0D 0F 2F 72 73 79 7A 7C 80 8D 8F 90 B6 FD FF"))
        new = chance.choice([b"", bytes([telling]), chance.randbytes(1), chance.randbytes(2)])
        frame[at : at + 1] = new
    return resealed(bytes(frame))


def test_altered_frames():
    chance = random.Random(13757)
    for _ in range(4000):
        survives(altered(chance, chance.choice(SEEDS)), chance.choice([None, KEY]))


@settings(max_examples=150)
@given(st.binary(max_size=240))
def test_any_bytes(data):
    for frame in (data, frames.plain(data), frames.wired(data), frames.wireless(data)):
        survives(frame)
    with suppress(DecodeError):
        DECODER.decode_records(data * 12)


@settings(max_examples=150)
@given(st.binary(max_size=80), st.binary(max_size=80))
def test_the_record_loop_stays_inside_its_buffer(data, more):
    heads, end = scan(data)
    found = spans(data)
    assert all(start < vif < first <= last <= end <= len(data) for start, vif, first, last in found)
    assert spans(data + more)[: len(found)] == found
    values = b"".join(data[first:last] for _, _, first, last in found)
    records = b"".join(data[start:last] for start, _, _, last in found)
    assert expand(heads, values + more) == (records, len(values))
    assert not values or expand(heads, values[:-1]) is None


def test_a_cut_never_changes_a_number():
    whole = {value.name: value.number for value in DECODER.decode_records(RECORDS).values}
    for size in range(len(VOLUME), len(RECORDS)):
        cut = DECODER.decode_records(RECORDS[:size]).values
        assert {value.name: value.number for value in cut}.items() <= whole.items()


def test_no_change_to_an_authenticated_frame_changes_a_value():
    frame = frames.mode_7(RECORDS)
    genuine = {value.number for value in DECODER.decode(frame, KEY).values}
    for index in range(len(frame)):
        for bit in range(8):
            changed = frame[:index] + bytes([frame[index] ^ 1 << bit]) + frame[index + 1 :]
            with suppress(DecodeError):
                assert {value.number for value in DECODER.decode(changed, KEY).values} <= genuine
