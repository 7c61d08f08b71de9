import struct
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub import HubError, InputError
from hub.protocols import Catalogue, DecodeError, Decoder
from hub.protocols.grammar import parse_grammar


def read(grammar, digits):
    return [field.read(bytes.fromhex(digits)) for field in parse_grammar(grammar)]


@pytest.mark.parametrize(
    ("grammar", "digits", "values"),
    [
        ("a::uint:8 b::int:8", "07fe", [7, -2]),
        ("a::bool:7 b::bool:0 c::uint:16:little-endian d::uint:8", "01aabbcc", [0, 1, 0xBBAA, 204]),
        ("s::char:3 n::uint:16:big-endian", "4f4b000102", ["OK", 258]),
        ("a::uint:4 b::uint:4", "abcd", [0xA, 0xC]),
        ("a::uint:4 b:0:uint:4::3", "ab", [0xA, 0xB]),
        ("a::uint:4::7 b::int:12::3", "1ffe", [1, -2]),
        ("n::uint:8 flag:1:bool:2", "0004", [0, 1]),
        ("f::float:32 g::float:64:little-endian", "3fc00000" + "00000000000004c0", [1.5, -2.5]),
        ("s:0:char:1:3", "0410", ["A"]),
    ],
)
def test_fields(grammar, digits, values):
    assert read(grammar, digits) == values


@pytest.mark.parametrize(
    ("grammar", "cause"),
    [
        (" ", "needs a field"),
        ("a:uint:8", "NAME:BYTE_INDEX"),
        ("a::word:8", "the type is one of"),
        ("a::uint:65", "1 to 64 bits"),
        ("a::float:16", "32 or 64"),
        ("a::uint:32:2", "as in 16:little-endian or 4::3"),
        ("a::uint:12:little-endian", "whole number of bytes"),
        ("a::uint:8 b::bool:7", "'b::bool:7': this could be in byte 0 or 1"),
        ("a::uint:8 a::uint:8", "twice"),
    ],
)
def test_a_faulty_or_ambiguous_grammar_is_refused(catalogue, grammar, cause):
    with pytest.raises(HubError, match=cause):
        catalogue.add_grammar(grammar)


@given(
    st.binary(min_size=12, max_size=12), st.integers(0, 3), st.integers(0, 7), st.integers(1, 64)
)
def test_any_run_of_bits_agrees_with_a_string_of_them(data, byte, offset, size):
    bits = f"{int.from_bytes(data):096b}"[8 * byte + 7 - offset :][:size]
    grammar = f"u:{byte}:uint:{size}::{offset} s:{byte}:int:{size}::{offset}"
    assert read(grammar, data.hex()) == [int(bits, 2), int(bits, 2) - int(bits[0]) * 2**size]


def test_a_description_adds_scale_unit_and_quantity(tmp_path):
    (tmp_path / "own.toml").write_text("""
        title = "Own"
        protocol = "sigfox"
        grammar = "Total::float:32 t1::uint:8 t2::uint:8 v1::uint:8 v2::uint:8"
        [meaning]
        Total = { quantity = "volume", unit = "l" }
        t1 = { quantity = "temperature", unit = "C", absent = 255 }
        t2 = { quantity = "temperature", unit = "C", scale = 0.5, add = -40, primary = true }
        v1 = { quantity = "voltage", unit = "V" }
        v2 = { quantity = "voltage", unit = "V" }
    """)
    decoder = Decoder(Catalogue([tmp_path]))
    result = decoder.decode_payload(struct.pack(">f4B", 1234.56, 255, 123, 3, 4), "own")
    assert result.default("cold_water").millionths("l") == 1234_560_000
    assert result.default("temperature").number == Fraction("21.5")
    assert result.get("t1") is None
    assert result.default("voltage") is None
    assert decoder.decode_payload(b"\xff" * 8, "own").get("Total") is None
    with pytest.raises(DecodeError, match="needs 8 bytes, and the payload has 2"):
        decoder.decode_payload(b"12", "own")


def test_swapped_bytes_and_a_pattern_for_no_value_give_no_number(tmp_path):
    text = 'title = "Own"\ngrammar = "f::float:32 t::int:16"\nmeaning.t.absent = 0x8000'
    (tmp_path / "own.toml").write_text(text)
    payload = struct.pack("<f", 100) + b"\x80\x00"
    assert Decoder(Catalogue([tmp_path])).decode_payload(payload, "own").values == []


def test_a_meaning_must_name_a_field(tmp_path):
    text = 'title = "Own"\ngrammar = "volume::uint:8"\nmeaning.volum.unit = "l"'
    (tmp_path / "own.toml").write_text(text)
    with pytest.raises(InputError, match="did you mean 'volume'"):
        Catalogue([tmp_path])


def test_decode_takes_a_grammar(cemhub):
    result = cemhub.json("decode", "sigfox", "--grammar", "n::uint:16 s::char:2", "01004f4b")
    assert (result["values"][0]["value"], result["details"]) == (256, {"s": "OK"})
