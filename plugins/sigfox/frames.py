"""One frame, from the variables of a callback or from an item of the API."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from iso3166 import countries

from hub import Reception

HOUR = 3600
DAY = 86_400
SEQUENCE_NUMBERS = 4096
# The formats of messages in the journal.
CALLBACK, API = "sigfox", "sigfox.api"
# Base stations stamp their copies of one frame a little apart.
SAME_FRAME_SECONDS = 30

_FIRST_TIME = 946_684_800
_MAX_STATIONS = 32
_ADVANCED_ONLY = ("lqi", "linkQuality", "countryCode", "operatorName", "computedLocation")

Fields = Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Position:
    latitude: float
    longitude: float
    # In metres.
    radius: float


@dataclass(frozen=True, slots=True)
class Frame:
    device: str
    time: int
    # None in a callback that brings only a position.
    data: bytes | None
    sequence: int | None
    # Only a prompt callback tells how long delivery took: the others are held back on purpose.
    route: Literal["prompt", "delayed", "api"] = "prompt"
    country: str | None = None
    position: Position | None = None
    stations: tuple[Reception, ...] = ()
    wants_downlink: bool = False


def device_id(text: str) -> str:
    """Normalize a device id: neither case nor leading zeros matter. Raises ValueError."""
    if not (found := re.fullmatch(r"(?:sigfox:)?0*([0-9a-f]{1,8})", text.strip().lower())):
        raise ValueError(f"'{text[:40]}' is not a Sigfox id of up to 8 hex digits")
    return found[1]


def country_code(text: str) -> str | None:
    """A two-letter country code, from a callback's number or the API's three letters."""
    found = countries.get(text.strip(), None)
    return found.alpha2 if found else None


def read_frame(form: str, fields: Fields, received: int) -> Frame:
    """Parse a frame.

    Raises ValueError. A fault in what merely accompanies the payload is passed over.
    """
    if form == API:
        device = fields.get("device")
        fields = {**fields, "device": device.get("id") if isinstance(device, dict) else device}
    device = device_id(_needed(fields, "device", ".+", "an id"))
    time = int(_needed(fields, "time", "[0-9]{1,15}", "a whole number"))
    time //= 1000 if form == API else 1
    if not _FIRST_TIME <= time <= received + DAY:
        raise ValueError("`time` should be in seconds since 1970, and not in the future")
    position = _position(fields)
    advanced = any(name in fields for name in _ADVANCED_ONLY)
    return Frame(
        device,
        time,
        _data(fields, optional=form == API, located=position is not None),
        _sequence(fields),
        "api" if form == API else "delayed" if advanced or position else "prompt",
        country_code(_text(fields, "countryCode") or _text(fields, "country")),
        position,
        _stations(fields),
        _text(fields, "ack").lower() in ("true", "1"),
    )


def _text(fields: Fields, name: str) -> str:
    value = fields.get(name)
    return "" if value is None else str(value).strip()


def _needed(fields: Fields, name: str, pattern: str, in_words: str) -> str:
    if not (text := _text(fields, name)):
        raise ValueError(f"`{name}` is missing")
    if not re.fullmatch(pattern, text):
        raise ValueError(f"`{name}` should be {in_words}, not {text[:40]!a}")
    return text


def _data(fields: Fields, *, optional: bool, located: bool) -> bytes | None:
    if "data" not in fields and not optional:
        if located:
            return None
        raise ValueError("`data` is missing")
    if not _text(fields, "data"):
        return b""
    return bytes.fromhex(_needed(fields, "data", "([0-9a-fA-F]{2}){1,12}", "up to 12 bytes in hex"))


def _sequence(fields: Fields) -> int | None:
    if _text(fields, "seqNumber") in ("", "null", "N/A"):
        return None
    return int(_needed(fields, "seqNumber", "[0-9]{1,9}", "a whole number")) % SEQUENCE_NUMBERS


def _number(fields: Fields, name: str, limit: float) -> float | None:
    with suppress(ValueError):
        if abs(number := float(_text(fields, name))) <= limit:
            return number
    return None


def _tables(value: object) -> list[Fields]:
    items = value if isinstance(value, list) else [value]
    return [item for item in items if isinstance(item, dict)]


def _position(fields: Fields) -> Position | None:
    # Without a radius, `lat` and `lng` are a base station's, rounded to whole degrees.
    for table in (*_tables(fields.get("computedLocation")), fields):
        latitude, longitude = _number(table, "lat", 90), _number(table, "lng", 180)
        radius, found = _number(table, "radius", 4e7), _text(table, "status") in ("", "1", "2")
        if found and latitude is not None and longitude is not None and radius and radius > 0:
            return Position(latitude, longitude, radius)
    return None


def _stations(fields: Fields) -> tuple[Reception, ...]:
    stations = []
    for table in (fields, *_tables(fields.get("duplicates")), *_tables(fields.get("rinfos"))):
        nested = (_text(station, "id") for station in _tables(table.get("baseStation")))
        name = _text(table, "station") or _text(table, "bsId") or next(nested, "")
        if re.fullmatch("[0-9A-Fa-f]{1,16}", name):
            levels = _number(table, "rssi", 999), _number(table, "snr", 999)
            stations.append(Reception(name.upper(), *levels))
    return tuple(stations[:_MAX_STATIONS])
