"""The code tables of EN 13757-3: value information, media and status."""

import re
from dataclasses import dataclass, replace
from fractions import Fraction

from hub_core._records import Kind

MEDIA = {
    0x00: "other", 0x01: "oil", 0x02: "electricity", 0x03: "gas", 0x04: "heat", 0x05: "steam",
    0x06: "hot_water", 0x07: "water", 0x08: "hca", 0x09: "compressed_air", 0x0A: "cooling",
    0x0B: "cooling", 0x0C: "heat", 0x0D: "heat", 0x0E: "system", 0x14: "calorific_value",
    0x15: "hot_water", 0x16: "cold_water", 0x17: "water", 0x18: "pressure", 0x19: "converter",
    0x1A: "smoke_alarm", 0x1B: "room_sensor", 0x1C: "gas_detector", 0x1D: "sensor",
    0x20: "breaker", 0x21: "valve", 0x25: "display", 0x28: "waste_water", 0x29: "waste",
    0x31: "gateway", 0x32: "repeater", 0x33: "repeater", 0x36: "radio_module",
    0x37: "radio_module",
}  # fmt: skip

_STATUS_BITS = {0x04: "battery", 0x08: "permanent_error", 0x10: "temporary_error"}
_APPLICATION_STATES: tuple[list[str], ...] = ([], [], ["error"], ["alarm"])
STATUS_FLAGS = tuple(
    frozenset(
        [flag for bit, flag in _STATUS_BITS.items() if status & bit]
        + _APPLICATION_STATES[status & 3]
    )
    for status in range(32)
)


@dataclass(frozen=True, slots=True)
class Meaning:
    """What a VIF and its extensions say."""

    name: str
    quantity: str
    unit: str = ""
    scale: Fraction = Fraction(1)
    kind: Kind = Kind.AMOUNT
    understood: bool = True
    # For a compact profile: 1 when its elements go forward in time, -1 when back.
    direction: int = 0


def _decades(
    first: int,
    count: int,
    name: str,
    unit: str,
    exponent: int,
    factor: Fraction | int = 1,
    kind: Kind = Kind.AMOUNT,
) -> dict[int, Meaning]:
    return {
        first + n: Meaning(name, name, unit, factor * Fraction(10) ** (exponent + n), kind)
        for n in range(count)
    }


def _temperatures(first: int, name: str, unit: str = "C") -> dict[int, Meaning]:
    return _decades(first, 4, name, unit, -3, kind=Kind.LEVEL)


def _durations(first: int, name: str, units: str = "s min h d") -> dict[int, Meaning]:
    return {
        first + n: Meaning(name, "duration", unit, kind=Kind.COUNT)
        for n, unit in enumerate(units.split())
    }


def _named(first: int, kind: Kind, names: str) -> dict[int, Meaning]:
    return {first + n: Meaning(name, name, kind=kind) for n, name in enumerate(names.split())}


_PRIMARY = {
    **_decades(0x00, 8, "energy", "kWh", -6),
    **_decades(0x08, 8, "energy", "MJ", -6),
    **_decades(0x10, 8, "volume", "m3", -6),
    **_decades(0x18, 8, "mass", "kg", -3),
    **_durations(0x20, "on_time"),
    **_durations(0x24, "operating_time"),
    **_decades(0x28, 8, "power", "kW", -6),
    **_decades(0x30, 8, "power", "kW", -6, Fraction(10, 36)),
    **_decades(0x38, 8, "flow", "m3/h", -6),
    **_decades(0x40, 8, "flow", "m3/h", -7, 60),
    **_decades(0x48, 8, "flow", "m3/h", -9, 3600),
    **_decades(0x50, 8, "mass_flow", "kg/h", -3),
    **_temperatures(0x58, "flow_temperature"),
    **_temperatures(0x5C, "return_temperature"),
    **_temperatures(0x60, "temperature_difference", "K"),
    **_temperatures(0x64, "temperature"),
    **_decades(0x68, 4, "pressure", "bar", -3),
    **_named(0x6C, Kind.TIME, "date time"),
    **_decades(0x6E, 1, "hca", "hca", 0, kind=Kind.COUNT),
    **_durations(0x70, "averaging_time"),
    **_durations(0x74, "actuality_time"),
    **_named(0x78, Kind.LABEL, "serial_number identification bus_address"),
}

_CUBIC_FOOT = Fraction(3048, 10_000) ** 3
_US_GALLON = Fraction(3_785_411_784, 10**12)
_MEGACALORIE = Fraction(41_868, 10_000)

_AFTER_FB = {
    **_decades(0x00, 2, "energy", "kWh", 2),
    **_decades(0x02, 2, "reactive_energy", "kvarh", 0),
    **_decades(0x04, 2, "apparent_energy", "kVAh", 0),
    **_decades(0x08, 2, "energy", "MJ", 2),
    **_decades(0x0C, 4, "energy", "MJ", -1, _MEGACALORIE),
    **_decades(0x10, 2, "volume", "m3", 2),
    **_decades(0x14, 4, "reactive_power", "kvar", -3),
    **_decades(0x18, 2, "mass", "kg", 5),
    **_decades(0x1A, 2, "humidity", "%RH", -1, kind=Kind.COUNT),
    **_decades(0x20, 1, "volume", "m3", 0, _CUBIC_FOOT),
    **_decades(0x21, 1, "volume", "m3", -1, _CUBIC_FOOT),
    **_decades(0x22, 2, "volume", "m3", -1, _US_GALLON),
    **_decades(0x24, 1, "flow", "m3/h", -3, _US_GALLON * 60),
    **_decades(0x25, 1, "flow", "m3/h", 0, _US_GALLON * 60),
    **_decades(0x26, 1, "flow", "m3/h", 0, _US_GALLON),
    **_decades(0x28, 2, "power", "kW", 2),
    **_decades(0x2A, 1, "voltage_phase_angle", "deg", -1),
    **_decades(0x2B, 1, "current_phase_angle", "deg", -1),
    **_decades(0x2C, 4, "frequency", "Hz", -3),
    **_decades(0x30, 2, "power", "kW", 2, Fraction(10, 36)),
    **_decades(0x34, 4, "apparent_power", "kVA", -3),
    **_temperatures(0x58, "flow_temperature_fahrenheit", "F"),
    **_temperatures(0x5C, "return_temperature_fahrenheit", "F"),
    **_temperatures(0x60, "temperature_difference_fahrenheit", "F"),
    **_temperatures(0x64, "temperature_fahrenheit", "F"),
    **_temperatures(0x70, "temperature_limit_fahrenheit", "F"),
    **_temperatures(0x74, "temperature_limit"),
    **_decades(0x78, 8, "cumulated_max_power", "kW", -6),
}

_AFTER_FD = {
    **_decades(0x00, 4, "credit", "", -3),
    **_decades(0x04, 4, "debit", "", -3),
    **_named(0x08, Kind.BITS, "access_number device_type"),
    **_named(0x0A, Kind.LABEL, "manufacturer parameter_set model_version hardware_version"),
    **_named(0x0E, Kind.LABEL, "firmware_version software_version customer_location customer"),
    # Access codes and passwords stay out of the result.
    **_named(0x12, Kind.SKIP, "user_code operator_code system_code developer_code password"),
    **_named(0x17, Kind.BITS, "error_flags error_mask"),
    **_named(0x19, Kind.SKIP, "security_key"),
    **_named(0x1A, Kind.BITS, "digital_output digital_input baud_rate response_delay retries"),
    **_named(0x1F, Kind.BITS, "remote_control first_storage last_storage storage_block_size"),
    **_named(0x23, Kind.BITS, "tariff_descriptor"),
    **_durations(0x24, "storage_interval", "s min h d month year"),
    **_named(0x2A, Kind.LABEL, "operator_data"),
    **_named(0x2B, Kind.COUNT, "second"),
    **_durations(0x2C, "time_since_readout"),
    **_named(0x30, Kind.TIME, "tariff_start"),
    **_durations(0x31, "tariff_duration", "min h d"),
    **_durations(0x34, "tariff_period", "s min h d month year"),
    **_named(0x3A, Kind.COUNT, "count"),
    **_named(0x3B, Kind.LABEL, "container"),
    **_durations(0x3C, "transmission_period"),
    **_decades(0x40, 16, "voltage", "V", -9),
    **_decades(0x50, 16, "current", "A", -12),
    **_named(0x60, Kind.COUNT, "reset_count cumulation_count control_signal weekday week"),
    **_named(0x65, Kind.LABEL, "day_change"),
    **_named(0x66, Kind.BITS, "parameter_activation supplier_information"),
    **_durations(0x68, "time_since_cumulation", "h d month year"),
    **_durations(0x6C, "battery_time", "h d month year"),
    **_named(0x70, Kind.TIME, "battery_change"),
    **_decades(0x71, 1, "signal", "dBm", 0, kind=Kind.LEVEL),
    **_named(0x72, Kind.LABEL, "summer_time listening_window"),
    **_durations(0x74, "battery_left", "d"),
    **_named(0x75, Kind.COUNT, "stop_count"),
    **_named(0x76, Kind.LABEL, "vendor_container"),
}

_EXTENSION_TABLES = {0xFB: _AFTER_FB, 0xFD: _AFTER_FD}

# VIFEs that narrow a quantity and leave its number and unit good.
_QUALIFIERS = {
    0x12: "average",
    0x3A: "uncorrected",
    0x3B: "forward",
    0x3C: "backward",
    0x3E: "at_base_conditions",
}
_PHASES = "l1 l2 l3 neutral l1_l2 l2_l3 l3_l1 q1 q2 q3 q4 net"
_AFTER_7C = {**dict(enumerate(_PHASES.split(), 1)), 0x10: "absolute", 0x12: "to_meter"}
_PER = (
    "second minute hour day week month year revolution input_pulse_0 input_pulse_1 output_pulse_0 "
    "output_pulse_1 litre m3 kg kelvin kwh gj kw kelvin_litre volt ampere"
)
# VIFEs after which the number is no longer in the VIF's unit.
_RATES = {
    **{code: f"per_{name}" for code, name in enumerate(_PER.split(), 0x20)},
    0x14: "deviation",
    0x36: "times_second",
    0x37: "times_second_per_volt",
    0x38: "times_second_per_ampere",
}
# VIFEs that keep the unit, on a number that is no reading.
_SETTINGS = {
    0x40: "lower_limit",
    0x48: "upper_limit",
    0x68: "below_limit",
    0x69: "leakage",
    0x6C: "above_limit",
    0x6D: "overflow",
    0x7E: "future",
}
_LIMITS = ("below_limit", "above_limit")
_PROFILES = {0x13: -1, 0x1E: 1, 0x1F: 1}
_TEXT_UNITS = {"%RH": Meaning("humidity", "humidity", "%RH"), "ppm": Meaning("co2", "co2", "ppm")}


def interpret(vif: bytes) -> Meaning:
    """The meaning of a whole VIF with its extensions."""
    first, rest = vif[0] & 0x7F, vif[1:]
    if first == 0x7F:
        name = f"vendor_{rest.hex()}".rstrip("_")
        return Meaning(name, "vendor", kind=Kind.BITS, understood=False)
    if first == 0x7C:
        meaning, rest = _plain_text(rest[1 : 1 + rest[0]]), rest[1 + rest[0] :]
    elif vif[0] in _EXTENSION_TABLES:
        meaning, rest = _EXTENSION_TABLES[vif[0]].get(rest[0] & 0x7F), rest[1:]
    else:
        meaning = _PRIMARY.get(first)
    if meaning is None:
        return Meaning(f"unknown_{vif.hex()}", "unknown", understood=False)
    codes = iter(code & 0x7F for code in rest)
    for code in codes:
        if code == 0x7F:
            meaning = _suffixed(meaning, f"vendor_{bytes(codes).hex()}".rstrip("_"))
        elif code == 0x7C:
            phase = next(codes, 0)
            name = _AFTER_7C.get(phase, f"vife_7c{phase:02x}")
            meaning = _suffixed(meaning, name, understood=phase in _AFTER_7C)
        else:
            meaning = _extended(meaning, code)
    return meaning


def _plain_text(backwards: bytes) -> Meaning | None:
    text = backwards[::-1].decode("latin-1")
    name = "_".join(["text", *re.findall("[a-z0-9]+", text.lower())])
    return _TEXT_UNITS.get(text, Meaning(name, "unknown", understood=False))


def _suffixed(meaning: Meaning, suffix: str, understood: bool = False) -> Meaning:
    understood &= meaning.understood
    return replace(meaning, name=f"{meaning.name}_{suffix}", understood=understood)


def _extended(meaning: Meaning, code: int) -> Meaning:
    if code in (0x00, 0x1D):  # "no error", "conforms to the standard"
        return meaning
    if 0x70 <= code <= 0x77 or code == 0x7D:
        exponent = 3 if code == 0x7D else code - 0x76
        return replace(meaning, scale=meaning.scale * Fraction(10) ** exponent)
    if code in _PROFILES:
        return replace(meaning, direction=_PROFILES[code])
    if code in _QUALIFIERS:
        return _suffixed(meaning, _QUALIFIERS[code], understood=True)
    if code in _SETTINGS:
        return _suffixed(meaning, _SETTINGS[code])
    if code in _RATES:
        return replace(_suffixed(meaning, _RATES[code]), quantity="rate", unit="")
    if 0x15 <= code <= 0x18:  # no data, overflow, underflow, data error
        return replace(meaning, kind=Kind.SKIP)
    return _event(meaning, code) or _suffixed(meaning, f"vife_{code:02x}")


def _event(meaning: Meaning, code: int) -> Meaning | None:
    """VIFEs that turn a record into the count, the date or the duration of an event."""
    limit = f"{meaning.name}_{_LIMITS[code >> 3 & 1]}" if code < 0x60 else meaning.name
    event = f"{limit}_{'last' if code & 4 else 'first'}"
    if code == 0x39:
        return Meaning(f"{meaning.name}_start", "time", kind=Kind.TIME)
    if code in (0x41, 0x49):
        return Meaning(f"{limit}_count", "count", kind=Kind.COUNT, understood=False)
    if code & 0x72 == 0x42 or code & 0x7A == 0x6A:
        return Meaning(f"{event}_{'end' if code & 1 else 'start'}", "time", kind=Kind.TIME)
    if 0x50 <= code <= 0x67:
        return replace(_durations(0, f"{event}_duration")[code & 3], understood=False)
    return None
