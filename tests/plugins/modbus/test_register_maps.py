import re
import struct
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub import InputError
from hub.protocols import REGISTER_TYPES, Block, Catalogue, DecodeError, Register, RegisterMap
from hub.protocols.language import register_map as language
from hub.testing import check_samples
from hub_plugins.modbus import register_descriptions

SHIPPED = [found.registers for found in Catalogue([register_descriptions()]) if found.registers]
HEAD = 'title = "A meter"\nprotocol = "modbus"\ntable = "holding"\n'
ONE = HEAD + '[[register]]\nname = "energy"\n'
PAGE = (Path(__file__).parents[3] / "docs/guides/buses.md").read_text(encoding="utf-8")


def load(folder, text):
    (folder / "meter.toml").write_text(text)
    return Catalogue([folder]).named("meter").registers


def test_every_map_gives_the_values_of_its_samples():
    check_samples(register_descriptions())
    assert [found.model for found in SHIPPED if f"`{found.model}`" not in PAGE] == []


def test_the_manual_has_every_key_and_its_example_works(tmp_path):
    load(tmp_path, re.search("```toml\n(title.*?)```", PAGE, re.DOTALL)[1])
    check_samples(tmp_path)
    keys = f"{language.MAP_KEYS} {language.REGISTER_KEYS} {language.SAMPLE_KEYS}".split()
    assert [key for key in keys if not re.search(rf"[`\[]{key}[`\]]", PAGE)] == []


@pytest.mark.parametrize(
    ("kind", "more", "words", "number"),
    [
        ("f32", {}, "4368 0000", 232),
        ("f32", {"word_order": "little"}, "0000 4368", 232),
        ("f32", {"byte_order": "little"}, "6843 0000", 232),
        ("f32", {"byte_order": "little", "word_order": "little"}, "0000 6843", 232),
        ("f32", {}, "0000 4368", None),
        ("f32", {}, "4366 199A", "230.1"),
        ("f32", {}, "0000 0000", 0),
        ("f32", {}, "7FC0 0000", None),
        ("f32", {}, "FF80 0000", None),
        ("f32", {"absent": (-9999,)}, "C61C 3C00", None),
        ("f64", {"word_order": "little"}, "0000 0000 0000 406D", 232),
        ("s16", {}, "FFFE", -2),
        ("s16", {"absent": (0x8000,)}, "8000", None),
        ("s16", {"absent": (-32768,)}, "8000", None),
        ("s16", {"bits": (4, 8)}, "0FE0", -2),
        ("u32", {"absent": (0xFFFF0000,), "word_order": "little"}, "0000 FFFF", None),
        ("u48", {"word_order": "little"}, "0003 0002 0001", 0x1_0002_0003),
        ("u64", {}, "FFFF FFFF FFFF FFFE", 2**64 - 2),
        ("bcd8", {}, "0012 3456", 123456),
        ("bcd8", {}, "0012 3E56", None),
    ],
)
def test_types_orders_and_no_value(kind, more, words, number):
    result = Register("input", 0, kind, **more).number([int(word, 16) for word in words.split()])
    assert result == (number and Fraction(number))


@given(st.sampled_from(["f32", "f64"]), st.binary(min_size=8, max_size=8))
def test_a_float_keeps_its_bits(kind, data):
    register = Register("input", 0, kind)
    data = data[: 2 * register.count]
    if number := register.number(struct.unpack(f">{register.count}H", data)):
        assert struct.pack(">f" if kind == "f32" else ">d", float(number)) == data


REGISTERS = st.builds(
    Register,
    st.sampled_from(["holding", "input"]),
    st.integers(0, 60),
    st.sampled_from(list(REGISTER_TYPES)),
)


@given(st.lists(REGISTERS, min_size=1, max_size=30), st.integers(0, 5), st.integers(4, 20))
def test_reads_hold_every_value_whole_within_gaps_and_limits(registers, max_gap, max_count):
    groups = RegisterMap("m", None, tuple(registers), max_gap, max_count).groups()
    assert sorted(id(r) for group in groups for r in group) == sorted(map(id, registers))
    for group in groups:
        used = sorted({at for r in group for at in range(r.address, r.end)})
        assert len({register.table for register in group}) == 1
        assert used[0] == group[0].address
        assert used[-1] - used[0] < max_count
        assert all(at - used[index] <= max_gap + 1 for index, at in enumerate(used[1:]))


def test_neighbours_share_a_read():
    registers = tuple(Register("input", address, "u32") for address in (6, 0, 2, 9, 11))

    def starts(*limits):
        return [group[0].address for group in RegisterMap("m", None, registers, *limits).groups()]

    assert (starts(0), starts(1), starts(2), starts(2, 7)) == ([0, 6, 9], [0, 6], [0], [0, 6])


def test_a_value_is_never_pieced_together_from_two_reads(tmp_path):
    register_map = load(tmp_path, ONE + 'address = 1\ntype = "u32"')
    with pytest.raises(DecodeError, match="none of the registers"):
        register_map.decode([Block("holding", 0, (1, 2)), Block("holding", 2, (3, 4))])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD, "register: a map lists from 1"),
        (ONE.replace("modbus", "Modbus"), 'protocol: must be "modbus"'),
        (ONE + 'type = "u16"', r"register\[1\].address: is missing"),
        (ONE + "address = 0", "type: is missing"),
        (ONE + 'address = 65535\ntype = "u32"', "address: must be from 0 to 65534"),
        (ONE + 'address = 0\ntype = "u32"\nword_order = "swap"', "use one of big, little"),
        (ONE + 'address = 0\ntype = "f32"\nbits = [0, 1]', "needs an integer type"),
        (ONE + 'address = 0\ntype = "u16"\nbits = [0, 16]', "from 0 to 15"),
        (ONE + 'address = 0\ntype = "u16"\ntable = "coil"', "does not apply to a single bit"),
        (ONE.replace('table = "holding"', ""), "table: is missing"),
        ("max_count = 1\n" + ONE + 'address = 0\ntype = "u32"', "than max_count allows"),
        (ONE + 'address = 0\ntype = "u16"\n[[sample]]\ninput = { 0 = "43680" }', "in hex"),
    ],
)
def test_a_fault_is_named_by_file_and_key(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"meter\.toml: .*{message}"):
        load(tmp_path, text)
