from datetime import UTC, datetime
from fractions import Fraction

import pytest

from hub.model.errors import InputError
from hub.protocols import Catalogue, DecodeError, Decoder
from hub.protocols.catalogue import BUILT_IN
from hub.testing import check_samples
from tests.protocols.frames import VOLUME, address, plain, walk_by_block, wireless

H = bytes.fromhex
HEAD = 'title = "A meter"\n[[match]]\nmanufacturer = "XYZ"\n[[payload]]\nci = 0xA0\n'
FIELD = HEAD + '[[payload.field]]\nname = "volume"\n'
WATER = FIELD + 'type = "u16"\nunit = "m³"\nscale = 0.1\n'


def test_every_description_gives_the_values_of_its_samples():
    check_samples(BUILT_IN)


def load(folder, text, name="meter", encoding="utf-8", **options):
    (folder / f"{name}.toml").write_text(text, encoding=encoding)
    return Decoder(Catalogue([folder, folder / "absent"], **options))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.usefixtures("without_built_ins")
def test_a_description_loads_from_a_folder(tmp_path, encoding):
    decoder = load(tmp_path, WATER.replace("\n", "\r\n"), encoding=encoding)
    value = decoder.decode(wireless(H("A0 7B00"))).default("cold_water")
    assert (value.number, value.unit) == (Fraction("12.3"), "m3")
    with pytest.raises(DecodeError, match="too short for meter"):
        decoder.decode(wireless(H("A0 7B")))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (WATER, "inference"),
        (f'confirmed_by = "display"\n{WATER}', "display"),
        ('title = "A"\n[[record]]\nvif = "13"\nabsent = 0', "standard"),
        ('title = "A"\n[[record]]\nvif = "FF 01"\nquantity = "volume"', "inference"),
    ],
)
@pytest.mark.usefixtures("without_built_ins")
def test_a_makers_own_bytes_are_inferred_unless_the_file_says_otherwise(tmp_path, text, expected):
    assert load(tmp_path, text).catalogue.named("meter").confirmed_by == expected


@pytest.mark.parametrize(
    ("keys", "cause"),
    [("lifetime = true\nrestarts = true", "cannot stand beside"), ('exponent = "n"', "further up")],
)
@pytest.mark.usefixtures("without_built_ins")
def test_a_counters_keys_are_checked(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, WATER + keys)


def test_a_folder_wins_over_what_is_built_in_and_a_model_over_the_header(tmp_path):
    decoder = load(tmp_path, WATER.replace("XYZ", "APT"))
    frame = wireless(H("A0 B80B0000"), address("APT", version=3, device_type=3))
    assert decoder.decode(frame).values[0].number == 300
    assert decoder.decode(frame, model="apator-08").values[0].number == 1


@pytest.mark.usefixtures("without_built_ins")
def test_a_description_names_a_function_of_its_plugin(tmp_path):
    text = WATER.replace("ci = 0xA0", 'ci = 0xA0\nunpack = "backwards"')
    decoder = load(tmp_path, text, unpackers={"backwards": lambda data, envelope: data[::-1]})
    assert decoder.decode(wireless(H("A0 007B"))).values[0].raw == 123
    decoder = load(tmp_path, text, unpackers={"backwards": lambda data, envelope: data[9]})
    with pytest.raises(DecodeError, match="could not unpack the payload: IndexError"):
        decoder.decode(wireless(H("A0 007B")))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title = ", "Invalid value"),
        ("# A meter", "title: is missing"),
        ("title = 3", "title: must be text"),
        ('title = "x"\nkeys = "00"', "keys: a key has 16 or 32"),
        ('title = "x"\nlayouts = "0493"', "layouts: 0493: the last record head"),
        ('title = "x"\n[[match]]\nmanufacturer = "XY"', r"match\[1\].manufacturer: must be three"),
        (HEAD + 'unpack = "os.system"', r"payload\[1\].unpack: 'os.system' is not known"),
        (HEAD + 'source = "record"', r"payload\[1\].head: goes with"),
        (FIELD, r"payload\[1\].field\[1\].type: is missing"),
        (FIELD + 'type = "u17"', "type: 'u17' is not known; did you mean"),
        (WATER + "ofset = 1", "ofset: unknown key; did you mean 'offset'"),
        (WATER + "offset = -1", "offset: must be from 0"),
        (WATER + "bits = [4, 16]", "bits: must be the lowest and the highest bit, from 0 to 15"),
        (WATER + 'dated_by = "then"', "dated_by: must name a date"),
        (WATER + 'tag = "01"', "tag: needs a sequence"),
        (WATER + '[[payload.field]]\nname = "volume"\ntype = "u8"', "'volume' is there twice"),
        (FIELD + 'type = "u8"\nscale = "1/0"', "scale: must be a number"),
        (FIELD + 'type = "u8"\nscale = 1e999999999', "scale: must be a number"),
        (FIELD + 'type = "u8"\nscale = nan', "scale: must be a number"),
    ],
)
@pytest.mark.usefixtures("without_built_ins")
def test_a_fault_is_named_by_file_and_key(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"meter\.toml: .*{message}"):
        load(tmp_path, text)


@pytest.mark.usefixtures("without_built_ins")
def test_ports_tags_bits_and_timed_history(tmp_path):
    decoder = load(
        tmp_path,
        """
        title = "A room sensor"
        protocol = "lora"
        [[payload]]
        port = 5
        byte_order = "big"
        sequence = { sizes = { 2 = "F0-F2" } }
        field = [
            { tag = "01", name = "temperature", type = "s16", bits = [4, 15], unit = "C" },
            { tag = "01", offset = 1, type = "u8", flags = { tamper = 1 } },
            { tag = "02", name = "then", type = "unix" },
            { tag = "02", name = "t", type = "s8", history_of = "temperature", dated_by = "then" },
        ]
        """,
    )
    result = decoder.decode_payload(H("01FFE1 F10000 0270000000 13 0270000E10 14 99"), "meter", 5)
    assert (result.default("temperature").number, result.flags) == (-2, {"tamper"})
    assert [(value.at, value.raw) for value in result.history("temperature")] == [
        (datetime(2029, 7, 18, 5, 49, 52, tzinfo=UTC), 19),
        (datetime(2029, 7, 18, 6, 49, 52, tzinfo=UTC), 20),
    ]
    for data, port in ((H("01FFE1"), 6), (H("01FF"), 5)):
        with pytest.raises(DecodeError):
            decoder.decode_payload(data, "meter", port)


@pytest.mark.parametrize("unit", ["mWh", "mJ"])
@pytest.mark.usefixtures("without_built_ins")
def test_milli_is_not_taken_for_mega(tmp_path, unit):
    decoder = load(tmp_path, WATER.replace("m³", unit))
    assert decoder.decode(wireless(H("A0 7B00"))).values[0].unit == unit


@pytest.mark.parametrize("absent", ["0xFFFE", "-2"])
@pytest.mark.parametrize(
    ("text", "body"),
    [
        (FIELD + 'type = "s16"\nabsent = ', H("A0 FEFF")),
        (HEAD + '[[record]]\nvif = "59"\nabsent = ', H("78 0259 FEFF")),
    ],
)
@pytest.mark.usefixtures("without_built_ins")
def test_no_value_may_be_written_as_its_bits(tmp_path, text, body, absent):
    decoder = load(tmp_path, text + absent)
    assert decoder.decode(wireless(body)).values == []
    assert decoder.decode(wireless(body[:-2] + H("FDFF"))).values[0].raw == -3


@pytest.mark.usefixtures("without_built_ins")
def test_history_is_measured_like_its_field(tmp_path):
    earlier = '[[payload.field]]\nname = "earlier"\ntype = "u16"\nhistory_of = "volume"'
    decoder = load(tmp_path, f"{WATER}add = -100\n{earlier}")
    assert [v.number for v in decoder.decode(wireless(H("A0 7800 6E00"))).values] == [2, 1]


def test_techem_water_gives_the_display_now_and_at_the_set_date(decoder):
    def telegram(year, previous, current):
        set_date = 31 | 12 << 5 | year - 2000 << 9
        words = b"".join(word.to_bytes(2, "little") for word in (set_date, previous, 0, current))
        return decoder.decode(wireless(b"\xa2\x06" + words, address("TCH", "12345678", 0x74, 0x72)))

    december, january = telegram(2024, 500, 400), telegram(2025, 910, 7)
    before, after = december.default("cold_water"), january.default("cold_water")
    (closing,) = january.history(after.name)
    assert after.field.lifetime
    assert closing.at == datetime(2026, 1, 1)
    assert (before.number, closing.number, after.number) == (90, 91, Fraction("91.7"))


def test_a_value_both_in_a_record_and_in_a_block_comes_once(decoder):
    result = decoder.decode(plain(VOLUME + H("0DFF5F35") + walk_by_block(), address("QDS")))
    assert [v.name for v in result.values] == ["volume", "volume_storage_1", "volume_storage_17"]


def test_a_vendors_no_value_pattern(decoder):
    result = decoder.decode(plain(H("015B 7F 0167 15"), address("KAM", device_type=0x16)))
    assert [value.raw for value in result.values] == [21]
