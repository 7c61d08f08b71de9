"""wmbusmeters' JSON: values that it has decoded, under names that end in their unit."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any, TypeGuard

import orjson

from hub import Claim, DecodeContext, Heard, Message, Reception
from hub.protocols import Decoded, DecodeError, Field, Value

from .telegrams import checked_time, device_of

FORMAT = "wmbusmeters"

Report = Mapping[str, Any]

_UNITS = {
    "volume": ("m3", "l"),
    "energy": ("kWh", "MWh", "Wh", "GJ", "MJ"),
    "hca": ("hca",),
    "temperature": ("C",),
    "temperature_difference": ("K",),
    "humidity": ("%RH",),
    "pressure": ("bar",),
    "power": ("kW", "W"),
    "flow": ("m3/h", "l/h"),
    "voltage": ("V",),
    "current": ("A",),
    "co2": ("ppm",),
}
_SUFFIXES = {
    re.sub(r"\W", "", unit).lower(): (quantity, unit)
    for quantity, units in _UNITS.items()
    for unit in units
}
# What its drivers call a quantity's present value, without the unit, the surest name first.
_HEADLINES = {
    "volume": ("total", "total_volume", "total_water", "total_heating", "volume"),
    "energy": (
        "total_energy_consumption",
        "total",
        "total_energy",
        "total_heat_energy",
        "total_heating",
        "heat",
        "positive_total_active_energy",
    ),
    "hca": ("current_consumption", "current", "consumption"),
    "temperature": ("current_temperature", "temperature"),
    "humidity": ("current_relative_humidity", "relative_humidity", "humidity"),
    "pressure": ("pressure",),
}
# These meters restart every year, and their "total" is last year plus this one: no reading.
_TWO_PERIOD_TOTALS = {
    **dict.fromkeys(("mkradio3", "mkradio4"), "total_m3"),
    **dict.fromkeys(("compact5", "vario451"), "total_kwh"),
}
_RESTARTING = (*_TWO_PERIOD_TOTALS, "fhkvdataiii", "apatoreitn", "bfw240radio")
# An allocator's closing value, and the name of its day.
_CLOSINGS = {"consumption_at_set_date_hca": "set_date", "previous_hca": "previous_date"}
_FLAGS = {
    **{flag: flag for flag in ("leak", "burst", "dry", "backflow", "tamper", "alarm", "error")},
    **{flag: flag for flag in ("permanent_error", "temporary_error")},
    **dict.fromkeys(("power_low", "low_battery", "battery_low"), "battery"),
    "leakage": "leak",
    "reverse": "backflow",
}


class JsonDecoder:
    format = FORMAT

    def decode(self, message: Message, context: DecodeContext) -> list[Heard]:
        report = parse_report(message.payload)

        def read(claim: Claim) -> Decoded:
            if claim.key and not message.trusted:
                cause = "the meter has a key but this is decoded JSON"
                raise DecodeError("plaintext_refused", f"{cause}, and its source is not trusted")
            return _decoded(report)

        # Its transport has weighed the report's time against the sender's clock.
        time = (message.meta or {}).get("time", time_of(report))
        heard = Heard(device_of(report["id"].lower(), context), read, time)
        heard.fingerprint = orjson.dumps({**report, "device": None, "rssi_dbm": None})
        heard.receptions = (_reception(report, message),)
        return [heard]


def parse_report(line: bytes) -> Report:
    try:
        report = orjson.loads(line)
    except orjson.JSONDecodeError as error:
        raise DecodeError("malformed", f"it is not JSON: {error.msg}") from None
    meter_id = report.get("id") if isinstance(report, dict) else None
    if not isinstance(meter_id, str) or not re.fullmatch("[0-9A-Fa-f]{8}", meter_id):
        raise DecodeError("malformed", "it has no `id` of eight digits in quotes")
    return report  # type: ignore[no-any-return]


def time_of(report: Report) -> int | None:
    if report.get("timestamp") is None:
        return None
    with suppress(TypeError, ValueError):
        if (moment := datetime.fromisoformat(report["timestamp"])).tzinfo:
            return checked_time(int(moment.timestamp()))
    raise DecodeError("malformed", "its `timestamp` is not like 2025-05-01T10:00:00Z")


def _reception(report: Report, message: Message) -> Reception:
    meta = message.meta or {}
    gateway, level = meta.get("gateway", message.source), report.get("rssi_dbm")
    if receiver := _text(report, "device"):
        gateway += "/" + receiver.encode("ascii", "ignore").decode()[:40]
    # A software radio's level stands under the same name, but is positive and no dBm.
    return Reception(gateway, level if _is_number(level) and -200 < level < 0 else meta.get("rssi"))


def _decoded(report: Report) -> Decoded:
    numbers = {name: Fraction(str(value)) for name, value in report.items() if _is_number(value)}
    driver = _text(report, "driver") or _text(report, "meter")
    no_reading = _TWO_PERIOD_TOTALS.get(driver)
    values = [*_headlines(report, numbers, driver), *_closings(report, numbers)]
    for name, number in numbers.items():
        _, underscore, suffix = name.rpartition("_")
        if underscore and suffix in _SUFFIXES:
            quantity, unit = _SUFFIXES[suffix]
            values.append(Value(Field(name, quantity, unit, billable=name != no_reading), number))
    status = f"{_text(report, 'status')} {_text(report, 'current_status')}".lower().split()
    flags = frozenset(_FLAGS[word] for word in status if word in _FLAGS)
    medium = _text(report, "media")[:40].replace(" ", "_") or None
    return Decoded(report["id"], None, medium, None, values, flags)


def _headlines(report: Report, numbers: Mapping[str, Fraction], driver: str) -> Iterator[Value]:
    """Under the names that they have in a raw telegram, so that a meter's row serves both."""

    def headline(name: str, number: Fraction) -> Value:
        quantity, unit = _SUFFIXES[name.rpartition("_")[2]]
        restarts = driver in _RESTARTING and quantity != "temperature"
        field = Field(quantity, quantity, unit, primary=True, default=True, restarts=restarts)
        return Value(field, number)

    if driver in _TWO_PERIOD_TOTALS:
        if "current_kwh" in numbers:
            yield headline("current_kwh", numbers["current_kwh"])
        elif "total_m3" in numbers and "target_m3" in numbers:
            yield headline("total_m3", numbers["total_m3"] - numbers["target_m3"])
        return
    for quantity, stems in _HEADLINES.items():
        suffixes = [suffix for suffix, (of, _) in _SUFFIXES.items() if of == quantity]
        names = (f"{stem}_{suffix}" for stem in stems for suffix in suffixes)
        # When it is null, no other figure takes its place.
        surest = next((name for name in names if name in report), "")
        if surest in numbers:
            yield headline(surest, numbers[surest])


def _closings(report: Report, numbers: Mapping[str, Fraction]) -> Iterator[Value]:
    for name, day_name in _CLOSINGS.items():
        if name not in numbers:
            continue
        with suppress(ValueError, OverflowError):
            day = datetime.fromisoformat(_text(report, day_name)[:10])
            # As in telegrams: the 1st means its start, and any other day its end.
            at = day if day.day == 1 else day + timedelta(days=1)
            yield Value(Field("hca_1", "hca", "hca", history_of="hca"), numbers[name], at)


def _is_number(value: object) -> TypeGuard[float]:
    return type(value) in (int, float)


def _text(report: Report, name: str) -> str:
    value = report.get(name)
    return value if isinstance(value, str) and value.isprintable() else ""
