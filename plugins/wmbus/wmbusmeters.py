"""wmbusmeters' JSON: values that it has decoded, under names that end in their unit."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import Any, TypeGuard

import orjson

from hub import Claim, DecodeContext, DeviceFrame, Message, Reception
from hub.protocols import Decoded, DecodeError, Field, Value, last_set_date

from .telegrams import checked_time, device_of, devices_of_module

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
# The hub's description of what a driver reads, where the maker's own layout is at stake.
_MODELS = {
    **dict.fromkeys(("mkradio3", "mkradio4"), "techem-water"),
    **dict.fromkeys(("izar", "izarv2"), "diehl"),
    "mkradio3a": "techem-water-total",
    "compact5": "techem-heat",
    "vario451": "techem-vario",
    "fhkvdataiii": "techem-allocator",
    "apator08": "apator-08",
    "apator162": "apator-16-2",
    "apator172": "apator-17-2",
    "apatorna1": "apator-na-1",
    "apatoreitn": "apator-eitn-30",
    "apatoreitn40": "apator-eitn-40",
    "bfw240radio": "bfw-240",
    "rfmtx1": "bmeters-rfm-tx1",
    "zenner0b": "zenner-0b",
}
_RESTARTING = ("fhkvdataiii", "apatoreitn", "apatoreitn40", "bfw240radio")
# Techem's total is the display at the set date, which has this name, plus the use since.
_AT_SET_DATE = {
    **dict.fromkeys(("mkradio3", "mkradio4"), "target_m3"),
    **dict.fromkeys(("compact5", "vario451"), "previous_kwh"),
}
_LIFETIME = (*_AT_SET_DATE, "mkradio3a")
# A stored value's name without its unit, and the names that its date may have.
_STORED = {
    **dict.fromkeys(
        (
            "target",
            "target_volume",
            "target_water",
            "target_energy",
            "target_heat_energy",
            "target_energy_consumption",
        ),
        ("target_date", "target_datetime", "prev_date"),
    ),
    **dict.fromkeys(("consumption_at_set_date", "energy_at_set_date"), ("set_date",)),
    **dict.fromkeys(("due", "due_date", "due_energy_consumption"), ("due_date",)),
    **dict.fromkeys(("last_year", "last_year_energy_consumption"), ("last_year_date",)),
    **{f"consumption_at_set_date_{number}": (f"set_date_{number}",) for number in range(1, 18)},
    "target_year": ("target_year_date",),
    "previous": ("previous_date", "season_start_date"),
    "due_17_date": ("due_17_date",),
    "last_month_energy_consumption": ("last_month_date",),
    "last_month_total": ("last_month_measure_date",),
    "total_at_date": ("at_date",),
    "consumption_at_reporting_date": ("reporting_date",),
}
_CLOCKS = ("meter_datetime", "device_datetime", "device_date_time", "device_date", "current_date")
_TIME = re.compile(r"(\d{4})-(\d\d)-(\d\d)(?: (\d\d):(\d\d))?", re.ASCII)
_EVERY_YEAR = 2127
_STATUSES = ("status", "current_status", "current_alarms", "alarms", "error_flags")
# The first pattern that a whole status word fits gives its flag.
_FLAGS = {
    "": r"(no|prev|previous|was)_.*|.*_(previously|ok)",
    "leak": r"(.*_)?leak(age|ing)?(_.*)?",
    "burst": r"(.*_)?burst(_.*)?",
    "tamper": r".*(tamper|sabotage|fraud).*|.*_removed|removal|seal_broken|case_open(ed)?",
    "backflow": r"back_?flow|reverse(_flow)?",
    "battery": r"power_low|low_battery|battery_low",
    "blocked": r"meter_blocked",
    "submerged": r"submarine",
    **{flag: flag for flag in ("dry", "smoke", "alarm", "error")},
    **{flag: flag for flag in ("permanent_error", "temporary_error")},
}


class JsonDecoder:
    format = FORMAT

    def decode(self, message: Message, context: DecodeContext) -> list[DeviceFrame]:
        report = parse_report(message.payload)

        def read(claim: Claim) -> Decoded:
            if claim.key and not message.trusted:
                cause = "the meter has a key but this is decoded JSON"
                raise DecodeError("plaintext_refused", f"{cause}, and its source is not trusted")
            return _decoded(report, time or message.received, claim)

        # Its transport has weighed the report's time against the sender's clock.
        time = (message.meta or {}).get("time", time_of(report))
        receptions = (_reception(report, message),)
        fingerprint = orjson.dumps({**report, "device": None, "rssi_dbm": None})
        return [
            DeviceFrame(device, read, time, fingerprint, receptions=receptions)
            for device in _devices(report, context)
        ]


def _devices(report: Report, context: DecodeContext) -> list[str]:
    sender = report["id"].lower()
    # A Qundis module's walk-by record: type, version, manufacturer, and the meter's id.
    if named := re.fullmatch("[0-9A-F]{4}(4493|3265)([0-9]{8})", _text(report, "enhanced_id")):
        return devices_of_module(sender, named[2], context)
    return [device_of(sender, context)]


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


def _decoded(report: Report, received: int, claim: Claim) -> Decoded:
    numbers = {name: Fraction(str(value)) for name, value in report.items() if _is_number(value)}
    driver = _text(report, "driver") or _text(report, "meter")
    if driver == "apator172" and "total_m3" in numbers:
        # The driver takes thirds of a litre for thirds of a cubic metre.
        numbers["total_m3"] /= 1000
    medium = _text(report, "media")[:40].replace(" ", "_") or None
    result = Decoded(report["id"], None, medium, _MODELS.get(driver), [], _flags(report, driver))
    if clock := next(filter(None, (_time(_text(report, name)) for name in _CLOCKS)), None):
        result.details["clock"] = clock
    totals = dict(_totals(report, numbers))
    lifetime = driver in _LIFETIME
    for quantity, name in totals.items():
        # Under the names that they have in a raw telegram, so that a meter's row serves both.
        field = Field(quantity, quantity, _measure(name)[1], primary=True, default=True)
        restarts = driver in _RESTARTING and quantity == "hca"
        result.values.append(
            Value(replace(field, restarts=restarts, lifetime=lifetime), numbers[name])
        )
        if (base := _AT_SET_DATE.get(driver)) in numbers and _measure(base) == _measure(name):
            since = Field(f"{quantity}_since_set_date", quantity, field.unit, restarts=True)
            result.values.append(Value(since, numbers[name] - numbers[base]))
    stored = _stored(report, numbers, driver, clock, received, claim)
    for place, (name, at) in enumerate(stored, 1):
        quantity, unit = _measure(name)
        for of in dict.fromkeys((quantity, totals.get(quantity, quantity))):
            field = Field(f"{of}_{place}", quantity, unit, history_of=of)
            if name == "previous_hca" and driver in _RESTARTING:
                field = replace(field, restarts=True, storage=1)
            result.values.append(Value(field, numbers[name], at))
    for name, number in numbers.items():
        if (measure := _measure(name))[0]:
            field = Field(name, *measure, lifetime=lifetime and name in totals.values())
            result.values.append(Value(field, number))
    return result


def _measure(name: str) -> tuple[str, str]:
    """The quantity and the unit that a name's end stands for, or empty ones."""
    _, underscore, suffix = name.rpartition("_")
    return _SUFFIXES.get(suffix if underscore else "", ("", ""))


def _totals(report: Report, numbers: Mapping[str, Fraction]) -> Iterator[tuple[str, str]]:
    """Each quantity that has a present value, and that value's name."""
    for quantity, stems in _HEADLINES.items():
        suffixes = [suffix for suffix, (of, _) in _SUFFIXES.items() if of == quantity]
        names = (f"{stem}_{suffix}" for stem in stems for suffix in suffixes)
        # When it is null, no other figure takes its place.
        surest = next((name for name in names if name in report), "")
        if surest in numbers:
            yield quantity, surest


def _stored(
    report: Report,
    numbers: Mapping[str, Fraction],
    driver: str,
    clock: date | None,
    received: int,
    claim: Claim,
) -> Iterator[tuple[str, datetime]]:
    """The names of the counters' earlier states, each with the moment at which it held."""
    # Its `target_m3` is the use in a month.
    if driver == "mkradio3a":
        return
    # Some releases put a walk-by's last month under the year's name, and then have no `target_kwh`.
    if driver == "qheatv2" and "target_date" in report and "target_kwh" not in report:
        return
    for name in numbers:
        stem, at = name.rpartition("_")[0], None
        if _measure(name)[0] not in ("volume", "energy", "hca") or numbers[name] < 0:
            continue
        if driver == "bfw240radio" and clock and (back := re.fullmatch("prev_([01][0-9])", stem)):
            year, month = divmod(clock.year * 12 + clock.month - int(back[1]), 12)
            at = datetime(year, month + 1, 1)
        elif day_name := next((day for day in _STORED.get(stem, ()) if day in report), None):
            text = _text(report, day_name)
            if day := _yearly(text, day_name, driver, claim):
                at = last_set_date(*day, clock, received)
            elif when := _time(text):
                at = _moment(when)
                # Some meters send the next set date with the last one's value.
                at = None if isinstance(clock, datetime) and at > clock else at
        if at:
            yield name, at


def _yearly(text: str, name: str, driver: str, claim: Claim) -> tuple[int, int] | None:
    """The month and day of a date whose year means nothing."""
    found = _TIME.match(text)
    if not found or not (name == "season_start_date" or int(found[1]) == _EVERY_YEAR):
        return None
    month, day = int(found[2]), int(found[3])
    if driver == "apatoreitn":
        # The driver loses the month's top bit, so that September reads as January.
        later = (8 if month == 12 else month + 8, day)
        if any(binding.reset == later for binding in claim.bindings):
            return later
    return month, day


def _time(text: str) -> date | None:
    """A day, or a time on the meter's clock. Unset ones come as years such as 2128."""
    if (found := _TIME.match(text)) and 2000 <= int(found[1]) < 2100:
        year, month, day = int(found[1]), int(found[2]), int(found[3])
        with suppress(ValueError):
            if found[4]:
                return datetime(year, month, day, int(found[4]), int(found[5]))
            return date(year, month, day)
    return None


def _moment(when: date) -> datetime:
    """The moment that a date means.

    As in telegrams: the 1st means its start, and any other day, or 23:59, its end.
    """
    start = datetime(when.year, when.month, when.day)
    if not isinstance(when, datetime) or when == start:
        # Drivers print a mere date with a time of 00:00 too.
        return start if when.day == 1 else start + timedelta(days=1)
    return start + timedelta(days=1) if (when.hour, when.minute) == (23, 59) else when


def _flags(report: Report, driver: str) -> frozenset[str]:
    words = re.findall(r"\w+", " ".join(_text(report, name)[:1000] for name in _STATUSES).lower())
    flags = {next((f for f, fit in _FLAGS.items() if re.fullmatch(fit, w)), "") for w in words}
    # Of other meters the word means a counter's.
    if "overflow" in words and _MODELS.get(driver) == "diehl":
        flags.add("high_flow")
    return frozenset(flags - {""})


def _is_number(value: object) -> TypeGuard[float]:
    return type(value) in (int, float)


def _text(report: Report, name: str) -> str:
    value = report.get(name)
    return value if isinstance(value, str) and value.isprintable() else ""
