import json
import struct
from datetime import datetime
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.protocols import Catalogue, DecodeError, Decoder
from hub.protocols.catalogue import BUILT_IN

H = bytes.fromhex
NOON, HOUR = 1_741_608_000, 3600
DECODER = Decoder()
MODELS = [model for model in DECODER.catalogue if model.protocol in ("lora", "sigfox")]


def history(result, name):
    return [(value.at.timestamp() - NOON, value.number) for value in result.history(name)]


def axioma(clock, first, total=200):
    return struct.pack("<IBIII15H", clock, 0, total, first, 100, *[1] * 15)


@pytest.mark.parametrize("period", [900, HOUR, 24 * HOUR])
def test_the_period_of_a_log_is_worked_out_from_its_ends(period):
    frame = axioma(NOON + 15 * period + 500, NOON)
    result = DECODER.decode_payload(frame, "axioma-w1", 100)
    assert history(result, "volume") == [(n * period, 100 + n) for n in range(16)]


def test_a_log_that_fits_no_period_or_outruns_the_total_is_not_believed():
    result = DECODER.decode_payload(axioma(NOON + 20 * HOUR, NOON), "axioma-w1", 100)
    assert history(result, "volume") == [(0, 100)]
    result = DECODER.decode_payload(axioma(NOON + 15 * HOUR, NOON, 101), "axioma-w1", 100)
    assert history(result, "volume") == [(0, 100), (HOUR, 101)]


@pytest.mark.parametrize(("error", "flags"), [(40, set()), (2 * HOUR + 40, {"clock"})])
def test_history_is_moved_by_the_error_of_the_clock(error, flags):
    now = NOON + 15 * HOUR + 600
    frame = axioma(now + error, NOON + error - 40)
    result = DECODER.decode_payload(frame, "axioma-w1", 100, time=now)
    assert history(result, "volume") == [(n * HOUR, 100 + n) for n in range(16)]
    assert result.flags == flags


def test_a_frame_from_another_year_is_noise_and_history_to_come_is_dropped():
    with pytest.raises(DecodeError, match="dated 2025-03-10 but came on 2028"):
        DECODER.decode_payload(axioma(NOON, NOON), "axioma-w1", 100, time=NOON + 10**8)
    stored = H("20CE") + struct.pack("<IhBB", NOON + HOUR, 200, 90, 0)
    result = DECODER.decode_payload(stored, "milesight-em300-th", time=NOON)
    assert (result.values, result.flags) == ([], {"clock"})


def test_samples_are_dated_only_once_their_interval_is_stated(tmp_path):
    frame = H("5A00 00000064 000A 0005")
    assert DECODER.decode_payload(frame, "adeunis-pulse", time=NOON).history("pulses") == []
    text = (BUILT_IN / "adeunis-pulse.toml").read_text()
    (tmp_path / "mine.toml").write_text(text.replace("history_of", "every = 600, history_of"))
    result = Decoder(Catalogue([tmp_path])).decode_payload(frame, "mine", time=NOON)
    assert history(result, "pulses") == [(-600, 90), (-1200, 85)]


@pytest.mark.parametrize(
    ("model", "payload", "medium"),
    [
        ("cayenne-lpp", "016700C8 026700D2", "temperature"),
        ("elsys", "0C00C8", "temperature"),
        ("elvaco-cmi41xx", "00 3C0600000000", "heat"),
        ("sigfox-sensit3", "A6180000", "contact"),
    ],
)
def test_a_doubtful_value_is_no_default(model, payload, medium):
    result = DECODER.decode_payload(H(payload), model)
    assert result.values
    assert result.default(medium) is None


@pytest.mark.parametrize(
    ("model", "payload"),
    [
        ("dragino-lht65", H("CBB8 0866 01C2 41 FF38 7FFF")),
        ("dragino-lht65", H("CBB8 0866 01C2 09 FF38 7FFF")),
        ("dragino-lht65", H("CBB8 0866 01C2 00")),
        ("sigfox-sensit3", H("A50D685A")),
        ("elsys", H("0100")),
        ("milesight-ws301", H("0100C8")),
        ("adeunis-comfort", H("4C00 00D728 00")),
        ("elvaco-cmi41xx", b'\x02{"E":"5","U":"MCal"}'),
        ("elvaco-cmi41xx", b"\x02[]"),
    ],
)
def test_a_payload_of_another_layout_is_refused(model, payload):
    with pytest.raises(DecodeError):
        DECODER.decode_payload(payload, model)


@given(st.sampled_from(MODELS), st.data())
def test_damage_gives_values_or_a_reason(model, data):
    sample = data.draw(st.sampled_from(model.samples))
    at = data.draw(st.integers(0, len(sample.data)))
    payload = sample.data[:at] + data.draw(st.binary(max_size=4))
    payload += sample.data[len(payload) :] * data.draw(st.booleans())
    try:
        result = DECODER.decode_payload(payload, model.name, sample.port, time=NOON + 3 * 10**7)
    except DecodeError as error:
        assert "could not unpack" not in str(error)
    else:
        assert json.dumps(result.as_json())


# The publishers' names. The others are ours too.
NAMES = {
    "temperature": "TempC_SHT",
    "humidity": "Hum_SHT",
    "external_temperature": "TempC_DS externalTemperature",
    "battery_voltage": "BatV batteryLevel",
    "battery_state": "Bat_status",
    "pulses": "counterValues pulseAbs pulse",
    "new_pulses": "pulse1",
    "volume": "lastVolume",
    "logged_volume": "firstLogVolume",
    "sound_peak": "soundPeak",
    "sound_average": "soundAvg",
    "water_leak": "waterleak",
    "light": "illumination",
    "energy_storage_2": "energyAtDueDate",
    "max_flow_storage_2": "maxFlow",
    "error_flags": "errorFlags error_flag",
    "flow_temperature": "forwardTemperature",
    "return_temperature": "returnTemperature",
    "mode": "modeCode",
    "events": "eventCounter",
    **{f"acceleration_{axis}": axis for axis in "xyz"},
}
OURS = {theirs: ours for ours, names in NAMES.items() for theirs in names.split()}
PARTS = {
    "gps_1": ["latitude_1", "longitude_1", "altitude_1"],
    "accelerometer_6": [f"acceleration_{axis}_6" for axis in "xyz"],
}
NO_VALUES = (
    "frameCounter timestamp date lastLogTime firstLogTime payloadType Ext_sensor deltaVolumes "
    "messageFormat messageFormatInfo status"
)


def check(result, name, expected):
    ours = OURS.get(name, name)
    numbers = [float(v.number) for v in result.values if ours in (v.name, v.field.history_of)]
    if name == "volumes":
        logged = [(datetime.fromisoformat(row["time"]), row["volume"]) for row in expected[:-1]]
        assert [(value.at, value.number) for value in result.history("volume")] == logged
    elif name == "history":
        [row] = expected
        for key in row.keys() - {"timestamp"}:
            assert history(result, OURS.get(key, key)) == [
                (row["timestamp"] - NOON, Fraction(str(row[key])))
            ]
    elif name in PARTS:
        assert [float(result.get(part).number) for part in PARTS[name]] == expected
    elif name in ("meterId", "serial"):
        assert result.details["serial_number"] == str(expected)
    elif name.endswith("Unit"):
        unit = result.get(OURS.get(name[:-4], name[:-4])).unit
        assert unit == expected.replace("³", "3").replace("°", "")
    elif flag := {"lowBattery": "battery", "alarmDescription": "dry", "install": "tamper"}.get(
        name
    ):
        assert (flag in result.flags) == (expected != "yes")
    elif name == "state":
        assert result.default("contact").number == (expected == "open")
    elif isinstance(expected, list):
        assert numbers == expected
    elif expected == 327.67:
        assert numbers == []
    else:
        wanted = float(expected) / (1000 if name == "batteryLevel" else 1)
        assert wanted in [round(number, 2) if name == "light" else number for number in numbers]


def test_the_published_payloads(corpus):
    for line in (corpus / "lora.jsonl").read_text(encoding="utf-8").splitlines():
        case = json.loads(line)
        result = DECODER.decode_payload(H(case["hex"]), case["device"], case["f_port"])
        for name in case["expected"].keys() - NO_VALUES.split():
            check(result, name, case["expected"][name])
