"""Moving over from wmbusmeters: its JSON, and its old logs."""

import gzip
import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub import Claim, Message
from hub.protocols import DecodeError
from hub_plugins.wmbus.wmbusmeters import JsonDecoder
from tests.plugins.wmbus.samples import (
    PLACES,
    levels,
    load_meters,
    logged,
    meter,
    outcomes,
    report,
    telegram,
    volume,
)
from tests.protocols import frames

PRAGUE = ("--timezone", "Europe/Prague")
AT = "2025-05-01T10:00:00Z"
MKRADIO = {"meter": "mkradio3", "total_m3": 13.8, "target_m3": 8.9, "prev_date": "2024-12-31"}
TARGET = {"total_m3": 9, "target_m3": 8, "target_date": "2024-04-30"}
QHEAT = {"meter": "qheatv2", "total_kwh": 9, "target_date": "2025-04-30"}
QHEAT |= {"target_year_kwh": 7, "target_year_date": "2024-12-31"}


def readings(cemhub, meter_id):
    return [(each["time"], each["value"]) for each in cemhub.json("readings", meter_id)]


def bring_in(cemhub, *lines, options=PRAGUE):
    return cemhub.json("wmbus", "import", cemhub.write("old.log", "\n".join(lines)), *options)


def test_live_json_is_plaintext(server, cemhub):
    load_meters(cemhub, 2, {2: frames.KEY})
    table = '[[plugins.wmbus]]\nreceiver = "wmbusmeters"\n'
    server.start(f'{table}name = "pi"\nsecret = "a"\n{table}secret = "b"\ntrusted = true\n')
    lines = [
        report(1, total_m3=12.345, timestamp=AT, device="cul", rssi_dbm=-77, status="LEAK"),
        report(1, total_m3=12.345, timestamp=AT, device="rtlwmbus[]", rssi_dbm=120, status="LEAK"),
        report(2, total_m3=666),
        report(1, total_m3=None, volume_m3=1),
        report(1, total_m3=1, timestamp="yesterday"),
        '{"id": 1}',
        # From a sender whose clock is not yet set.
        report(1, total_m3=13, timestamp="1970-01-02T00:00:09Z"),
        f"[1970-01-02_01:00:09] {logged(telegram(1, 13000))}",
    ]
    assert server.request("/ingest/wmbus", "\n".join(lines), "a")[0] == 200
    assert outcomes(cemhub) == ["stored", "plaintext_refused", "no_value", *["malformed"] * 4]
    assert readings(cemhub, "W1") == [("2025-05-01T12:00:00+02:00", 12.345)]
    assert levels(cemhub, 1) == {"pi": None, "pi/cul": -77, "pi/rtlwmbus[]": None}
    assert cemhub.json("events")[0]["data"]["raised"] == ["leak"]
    server.request("/ingest/wmbus", report(2, total_m3=5), "b")
    assert server.values("W2") == [5]


@pytest.mark.parametrize(
    ("row", "fields", "expected"),
    [
        ("heat,GJ,,", {"total_energy_consumption_kwh": 1000, "total_volume_m3": 3}, [3.6]),
        ("heat,kWh,,", {"total_gj": 3.6, "target_kwh": 5}, [1000]),
        ("cold_water,l,,volume", {"total_m3": 0.001}, [1]),
        ("cold_water,m3,,backflow_m3", {"total_m3": 9, "backflow_m3": 0.1}, [0.1]),
        ("cold_water,m3,,", {"target_m3": 9, "total_m3": True}, []),
        ("temperature,C,,", {"current_temperature_c": -1.5, "average_temperature_c": 2}, [-1.5]),
        ("cold_water,m3,01-01,", MKRADIO, [8.9, 13.8]),
        ("cold_water,m3,,total_m3", MKRADIO, [8.9, 13.8]),
        ("cold_water,m3,01-01,volume_since_set_date", MKRADIO, [4.9]),
        ("heat,kWh,01-01,", {"meter": "compact5", "total_kwh": 9, "current_kwh": 2}, [9]),
        ("cold_water,m3,,", {"driver": "apator172", "total_m3": 7179}, [7.179]),
        ("cold_water,m3,,", TARGET, [8, 9]),
        ("cold_water,m3,,", TARGET | {"target_date": "2128-03-31"}, [9]),
        ("cold_water,m3,,", TARGET | {"meter_datetime": "2024-05-01 12:00"}, [9]),
        ("cold_water,m3,,", TARGET | {"meter": "mkradio3a"}, [9]),
        ("heat,kWh,,", QHEAT | {"target_kwh": 8}, [7, 8, 9]),
        ("heat,kWh,,", QHEAT, [9]),
        (
            "hca,hca,01-01,",
            {"current_hca": 12, "previous_hca": 950, "previous_date": "2024-12-31T02:00:00Z"},
            [950, 12],
        ),
    ],
)
def test_which_figure_a_meter_gets(cemhub, row, fields, expected):
    meters = f"id,place,device,medium,unit,reset,field\nM,B,wmbus:00000001,{row}\n"
    cemhub.load(places=PLACES, meters=meters)
    bring_in(cemhub, report(1, timestamp=AT, **fields))
    assert [value for _, value in readings(cemhub, "M")] == expected


@pytest.mark.parametrize(
    ("reset", "fields", "day"),
    [
        ("01-01", {"target_hca": 950, "target_date": "2127-01-01"}, "2025-01-01"),
        ("07-01", {"consumption_at_set_date_hca": 950, "set_date": "2127-07-01"}, "2024-07-01"),
        ("04-01", {"previous_hca": 950, "season_start_date": "2000-04-01"}, "2025-04-01"),
        (
            "09-01",
            {"meter": "apatoreitn", "previous_hca": 950, "season_start_date": "2016-01-01"},
            "2024-09-01",
        ),
        (
            "01-01",
            {"meter": "bfw240radio", "prev_05_hca": 950, "device_date": "2025-05-01"},
            "2025-01-01",
        ),
    ],
)
def test_an_allocators_closing_value(cemhub, reset, fields, day):
    meters = f"id,place,device,medium,reset\nM,B,wmbus:00000001,hca,{reset}\n"
    cemhub.load(places=PLACES, meters=meters)
    bring_in(cemhub, report(1, timestamp=AT, current_hca=12, **fields))
    [(time, value), _] = readings(cemhub, "M")
    assert (time[:16], value) == (f"{day}T00:00", 950)


def test_a_modules_walk_by_belongs_to_its_meter(cemhub):
    load_meters(cemhub, 1)
    bring_in(cemhub, report(7, timestamp=AT, total_m3=9, enhanced_id="0735449300000001"))
    assert (readings(cemhub, "W1")[0][1], cemhub.json("inbox")) == (9, [])


@pytest.mark.parametrize(
    ("fields", "flags"),
    [
        ({"status": "ALARM LEAK_FLOW_HIGH LEAK_FLOW_LOW"}, {"alarm", "leak"}),
        *(({"status": word}, {"leak"}) for word in ("P_LEAK", "LEAKAGE")),
        *(
            ({"status": word}, {"tamper"})
            for word in ("TAMPERING", "SABOTAGE_ENCLOSURE", "MODULE_REMOVED", "MECHANICAL_FRAUD")
        ),
        ({"current_alarms": "leakage,back_flow", "previous_alarms": "fraud"}, {"leak", "backflow"}),
        (
            {"status": "OK PREV_LEAKAGE PREV_SENSOR_FRAUD NO_LEAK", "current_alarms": "no_alarm"},
            set(),
        ),
    ],
)
def test_status_words_are_flags(fields, flags):
    [heard] = JsonDecoder().decode(Message("wmbusmeters", report(1, **fields).encode()), NoClaims())
    assert heard.read(Claim()).flags == flags


def test_an_old_log_comes_in_at_its_own_times_and_raises_no_alarm(cemhub):
    load_meters(cemhub, 2, {2: frames.KEY})
    decrypted = frames.plain(frames.padded(volume(5000)), meter(2), config=0x0510)
    lines = [
        "(config) started",
        f"[2025-10-26_02:40:00] {logged(telegram(1, 1000))}",
        f"[2025-10-26_02:40:01] {logged(telegram(1, 1000))}",
        f"[2025-10-26_02:10:00] {logged(telegram(1, 2000))}",
        "[2025-10-26_02:11:00] telegram=|144|+5",
        f"[2025-10-26_04:00:00] {logged(decrypted)}",
        logged(telegram(1, 666)),
        f"[1970-01-01_01:00:09] {logged(telegram(1, 666))}",
        report(1, total_m3=3, timestamp="2025-10-27T00:00:00Z", status="LEAK"),
    ]
    assert bring_in(cemhub, *lines) == {
        "readings": 3,
        "outcomes": {"stored": 3, "copy": 1, "plaintext_refused": 1},
        "left_out": 3,
    }
    again = cemhub("wmbus", "import", cemhub.folder / "old.log", "--trusted", *PRAGUE)
    assert "Readings: 1 new" in again.stdout
    assert "old.log:5: it has an odd number" in again.stderr.replace(", line ", ":")
    assert readings(cemhub, "W1") == [
        ("2025-10-26T02:40:00+02:00", 1),
        ("2025-10-26T02:10:00+01:00", 2),
        ("2025-10-27T01:00:00+01:00", 3),
    ]
    assert readings(cemhub, "W2") == [("2025-10-26T04:00:00+01:00", 5)]
    assert cemhub.json("events") == []
    assert cemhub.json("replay")["new"] == 0


def test_a_log_without_times_needs_its_start(cemhub):
    load_meters(cemhub, 1)
    text = f"{logged(telegram(1, 1000), 5)}\r\n{logged(telegram(1, 2000), 3600)}\r\n"
    log, start = cemhub.folder / "old.log.2.gz", ("--start", "2025-03-01 08:00", *PRAGUE)
    log.write_bytes(gzip.compress((text * 2).encode()))
    assert "--start says" in cemhub.refuses("wmbus", "import", log)
    assert "started again" in cemhub.refuses("wmbus", "import", log, *start)
    log.write_bytes(gzip.compress(text.encode())[:-9])
    assert "damaged" in cemhub.refuses("wmbus", "import", log, *start)
    assert "No such file" in cemhub.refuses("wmbus", "import", cemhub.folder / "absent")
    assert outcomes(cemhub) == []
    log.write_bytes(gzip.compress(text.encode("utf-16")))
    cemhub("wmbus", "import", log, *start)
    times = [time for time, _ in readings(cemhub, "W1")]
    assert times == ["2025-03-01T08:00:05+01:00", "2025-03-01T09:00:00+01:00"]


class NoClaims:
    def claims(self, device):
        return ()


NAMES = """id timestamp meter device rssi_dbm status total_m3 target_m3 previous_hca previous_date
    target_date meter_datetime season_start_date enhanced_id"""
DATES = st.sampled_from(
    ["9999-12-31", "2127-02-29", "2127-15-31", "2025-01-01 99:99", "2099-12-31"]
)
ANYTHING = st.none() | st.floats() | st.integers() | st.text() | st.lists(st.none(), max_size=1)


@given(st.dictionaries(st.sampled_from(NAMES.split()), ANYTHING | DATES))
def test_any_json_gives_values_or_a_reason(fields):
    line = json.dumps({"id": "00000001", "meter": "mkradio3", **fields}).encode()
    with suppress(DecodeError):
        [heard] = JsonDecoder().decode(Message("wmbusmeters", line), NoClaims())
        assert all(value.unit in ("m3", "hca") for value in heard.read(Claim()).values)
