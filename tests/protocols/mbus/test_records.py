from datetime import date, datetime
from fractions import Fraction

import orjson
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.protocols import Decoder
from tests.protocols.frames import address, date_g, plain, time_f

H = bytes.fromhex


def numbers(result):
    return {value.name: value.number for value in result.values}


@pytest.mark.parametrize(
    ("record", "name", "number", "unit"),
    [
        ("0413 39300000", "volume", "12.345", "m3"),
        ("0E13 998877665544", "volume", "445566778.899", "m3"),
        ("0703 0100000000002000", "energy", "9007199254740.993", "kWh"),
        ("040E E8030000", "energy", "1000", "MJ"),
        ("04FB09 02000000", "energy", "2000", "MJ"),
        ("04FB00 02000000", "energy", "200", "kWh"),
        ("04FB0D E8030000", "energy", "4186.8", "MJ"),
        ("04837D 07000000", "energy", "7", "kWh"),
        ("029374 3930", "volume", "0.12345", "m3"),
        ("052B 0000C03F", "power", "0.0015", "kW"),
        ("0A5A 25F1", "flow_temperature", "-12.5", "C"),
        ("0167 FF", "temperature", "-1", "C"),
        ("026E 409C", "hca", "40000", "hca"),
        ("0D13 C23412", "volume", "1.234", "m3"),
        ("0D13 D23412", "volume", "-1.234", "m3"),
        ("0D13 E3010001", "volume", "65.537", "m3"),
        ("02FC0348522574 8813", "humidity", "50", "%RH"),
        ("02FB1A C201", "humidity", "45", "%RH"),
        ("02FDC8FC02 FD08", "voltage_l2", "230.1", "V"),
        ("CC0813 00100000", "volume_storage_17", "1", "m3"),
        ("84D01006 01000000", "energy_tariff_5_subunit_1", "1", "kWh"),
        ("123B E803", "max_flow", "1", "m3/h"),
        ("04933C 01000000", "volume_backward", "0.001", "m3"),
        ("02BB56 0500", "flow_below_limit_last_duration", "5", "h"),
    ],
)
def test_a_record_gives_its_exact_number(decoder, record, name, number, unit):
    (value,) = decoder.decode_records(H(record)).values
    assert (value.name, value.number, value.unit) == (name, Fraction(number), unit)


@pytest.mark.parametrize(
    "record",
    [
        "0C13 DDDDBBBB",
        "0C13 1A000000",
        "0C13 FFFFFFFF",
        "0413 FFFFFFFF",
        "0413 00000080",
        "0259 0080",
        "0513 0000C07F",
        "0513 0000807F",
        "0013",
        "049315 00000000",
        "04FD16 01020304",
    ],
)
def test_no_value_never_becomes_a_number(decoder, record):
    assert numbers(decoder.decode_records(H(record + "0106 02"))) == {"energy": 2}


@pytest.mark.parametrize(
    "head", ["3413", "049328", "049378", "04937E", "0493FF01", "049344", "04937F", "046F", "04FF01"]
)
def test_what_is_in_error_or_not_understood_is_not_billed(decoder, head):
    result = decoder.decode(plain(H(head + "01000000")))
    (value,) = result.values
    assert not value.field.billable
    assert not value.field.primary
    assert result.default("cold_water") is None


@pytest.mark.parametrize("other", ["0413", "04933B", "4413", "841013", "844013", "1413"])
def test_nothing_stands_in_for_a_total_that_is_in_error(decoder, other):
    result = decoder.decode(plain(H(f"0C13 EEEEEEEE {other} 01000000")))
    assert len(result.values) == 1
    assert result.default("cold_water") is None


def test_the_default_follows_medium_and_unit(decoder):
    heat = address(device_type=4)
    result = decoder.decode(plain(H("0413 01000000 0406 02000000 022E 0300 025B 4600"), heat))
    assert result.default("heat").name == result.default("heat", "GJ").name == "energy"
    assert result.default("heat", "kW").name == "power"
    assert result.default("temperature", "C").name == "flow_temperature"
    assert [value.name for value in result.values if value.field.primary] == ["volume", "energy"]
    assert decoder.decode(plain(H("022E 0300"), heat)).default("heat", "GJ") is None


def test_gauges_are_the_headline_of_a_sensor_only(decoder):
    records = H("0265 3408 02FB1A C201")
    room = decoder.decode(plain(records, address(device_type=0x1B)))
    assert [value.field.primary for value in room.values] == [True, True]
    assert room.default("humidity").number == 45
    assert not any(value.field.primary for value in decoder.decode(plain(records)).values)


def test_a_lone_tariff_is_shown_as_headline_but_not_stored_by_default(decoder):
    result = decoder.decode(plain(H("841006 01000000"), address(device_type=2)))
    assert result.values[0].field.primary
    assert result.default("electricity") is None


@given(st.integers(0, 2**47 - 1))
def test_millionths_are_rounded_once(catalogue, watt_hours):
    (value,) = (
        Decoder(catalogue).decode_records(H("0603") + watt_hours.to_bytes(6, "little")).values
    )
    assert value.millionths() == watt_hours * 1000
    assert value.millionths("GJ") == round(Fraction(watt_hours * 36, 10))


@pytest.mark.parametrize(
    ("stamp", "expected"),
    [
        (H("426C") + date_g(2025, 12, 31), datetime(2026, 1, 1)),
        (H("426C") + date_g(2026, 1, 1), datetime(2026, 1, 1)),
        (H("426C") + date_g(2024, 2, 29), datetime(2024, 3, 1)),
        (H("426C") + date_g(2025, 6, 15), datetime(2025, 6, 16)),
        (H("446D") + time_f(2025, 12, 31, 23, 59), datetime(2026, 1, 1)),
        (H("446D") + time_f(2025, 12, 31, 6, 30), datetime(2025, 12, 31, 6, 30)),
        (H("426C") + date_g(2025, 2, 29), None),
        (H("426C") + date_g(2026, 12, 31), None),
        (H("426C") + date_g(2127, 12, 31), datetime(2026, 1, 1)),
        (H("426C") + date_g(2127, 3, 10), datetime(2025, 3, 11)),
        (H("426C") + date_g(2127, 7, 1), datetime(2025, 7, 1)),
        (H("426C") + date_g(2127, 2, 30), None),
        (H("426C FFFF"), None),
        (H("426C 0000"), None),
        (H("42EC7E") + date_g(2025, 12, 31), None),
        (H("82016C") + date_g(2025, 12, 31), None),
        (H("426C") + date_g(2025, 12, 31) + H("426C") + date_g(2025, 6, 30), None),
    ],
)
def test_a_stored_value_gets_the_moment_its_date_stands_for(decoder, stamp, expected):
    clock = H("046D") + time_f(2026, 3, 10, 8, 0)
    result = decoder.decode(plain(H("0B6E 120000 4B6E 500900") + stamp + clock))
    assert result.get("hca_storage_1").at == expected
    assert [value.number for value in result.history("hca")] == ([950] if expected else [])


def test_history_belongs_to_its_own_field(decoder):
    records = H("4413 01000000 44933C 02000000 C41013 03000000 5413 04000000 426C")
    result = decoder.decode(plain(records + date_g(2025, 12, 31)))
    names = ("volume", "volume_backward", "volume_tariff_1", "max_volume")
    assert [[v.raw for v in result.history(name)] for name in names] == [[1], [2], [3], []]


@pytest.mark.parametrize(
    ("profile", "expected"),
    [
        ("13 06 32FE 5A00 5000", {(2025, 12, 1): 90, (2025, 11, 1): 80}),
        ("13 06 32FE FFFF 5000", {(2025, 11, 1): 80}),
        ("13 04 71FE 0A 05", {(2025, 12, 1): 90, (2025, 11, 1): 85}),
        ("13 05 71FE 0A FF 05", {(2025, 12, 1): 90}),
        ("1F 04 71FE 0A 05", {(2026, 2, 1): 110, (2026, 3, 1): 115}),
        ("1E 04 B101 0A 05", {(2026, 1, 2): 90, (2026, 1, 3): 85}),
        ("1F 04 F1FD FE 05", {(2026, 1, 16): 98, (2026, 2, 1): 103}),
        ("13 04 3100 0A 05", {}),
    ],
)
def test_a_compact_profile_gives_totals_at_their_own_dates(decoder, profile, expected):
    base = H("82046C") + date_g(2025, 12, 31) + H("840413 64000000")
    history = decoder.decode(plain(base + H("8D0493" + profile))).history("volume")
    assert {value.at.timetuple()[:3]: value.raw for value in history} == {
        (2026, 1, 1): 100,
        **expected,
    }


def test_what_is_no_number_goes_to_the_details(decoder):
    records = H("0C78 78563400 0DFD10 03434241 066D 1E0F08") + date_g(2026, 3, 10) + b"\0"
    result = decoder.decode(plain(records + H("026C") + date_g(2026, 3, 9) + H("0F 0102")))
    assert result.values == []
    assert result.details == {
        "serial_number": "00345678",
        "customer_location": "ABC",
        "clock": datetime(2026, 3, 10, 8, 15, 30),
        "date": date(2026, 3, 9),
        "vendor_data": "0102",
    }


def test_status_and_error_flags(decoder):
    assert decoder.decode(plain(status=0x14)).flags == {"battery", "temporary_error"}
    assert decoder.decode(plain(H("02FD17 0001"))).flags == {"error"}
    assert decoder.decode(plain(H("02FD17 0000"), status=1)).flags == set()


def test_the_records_before_a_broken_one_are_kept(decoder, refusal):
    assert numbers(decoder.decode(plain(H("2F 0113 05 2F 0406 0102")))) == {
        "volume": Fraction("0.005")
    }
    assert refusal(plain(H("0406 0102"))) == "malformed"


def test_json(decoder):
    shown = orjson.loads(orjson.dumps(decoder.decode(plain()).as_json()))
    assert (shown["id"], shown["manufacturer"], shown["medium"]) == ("12345678", "XYZ", "water")
    assert shown["values"] == [
        {
            "name": "volume",
            "value": 12.345,
            "unit": "m3",
            "primary": True,
            "function": "instantaneous",
            "storage": 0,
            "tariff": 0,
            "subunit": 0,
            "quantity": "volume",
            "billable": True,
        }
    ]
