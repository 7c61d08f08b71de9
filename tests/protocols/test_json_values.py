from fractions import Fraction

import pytest

from hub.protocols import read_json


@pytest.mark.parametrize(
    ("data", "medium", "expected"),
    [
        ({"Temperature": 0.1}, "temperature", ("0.1", "C")),
        ({"temperature": {"value": 20, "unit": "°C"}}, "temperature", (20, "C")),
        ({"temperature": 68, "temperatureUnit": "°F"}, "temperature", None),
        ({"temperature": 68, "unit": "F"}, "temperature", None),
        ({"temperature_f": 68}, "temperature", None),
        ({"temperature": 20, "temp": 21}, "temperature", None),
        ({"temperature": 327.67}, "temperature", None),
        ({"history": [{"temperature": 20}]}, "temperature", None),
        ({"relativeHumidity": "40.5"}, "humidity", ("40.5", "%RH")),
        ({"humidity": 40, "humidity_unit": "%"}, "humidity", (40, "%RH")),
        ({"temperature": float("nan")}, "temperature", None),
        ({"CO2": 600}, "co2", (600, "ppm")),
        ({"volume": 5}, "cold_water", None),
        ({"total_volume_m3": 5}, "cold_water", (5, "m3")),
        ({"energy": 5, "energy_unit": "MWh"}, "heat", (5, "MWh")),
        ({"energy_kWh": 5}, "heat", (5, "kWh")),
        ({"energy": 5, "energyUnit": "mWh"}, "heat", None),
        ({"energy_m3": 5}, "heat", None),
    ],
)
def test_a_default_needs_a_plain_name_and_unit(data, medium, expected):
    value = read_json(data).default(medium)
    assert (value and (value.number, value.unit)) == (
        expected and (Fraction(expected[0]), expected[1])
    )


def test_two_normalized_probes_give_no_default():
    result = read_json(None, [{"air": {"temperature": 20}}, {"air": {"temperature": 5}}])
    assert result.default("temperature") is None
    assert result.get("air.temperature_no_2").number == 5
