"""Values from the JSON that a codec gives, whether the hub ran it or a network server did."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from fractions import Fraction
from typing import Any

from hub.model.units import UNITS, dimension
from hub.protocols.clocks import correct_history
from hub.protocols.values import Decoded, Field, Value, device_unit

MAX_DEPTH = 8
MAX_NAME_LENGTH = 200

_STATES = {"open": 1, "closed": 0, "close": 0}
# 7FFF, which devices send for a missing probe, and which codecs scale like a temperature.
_NO_PROBE = (Fraction("327.67"), Fraction("3276.7"))
# The names that tell a quantity, in small letters with nothing between the words.
_QUANTITIES = {
    **dict.fromkeys(("temperature", "temp"), "temperature"),
    **dict.fromkeys(("humidity", "relativehumidity"), "humidity"),
    **dict.fromkeys(("volume", "totalvolume"), "volume"),
    **dict.fromkeys(("energy", "totalenergy"), "energy"),
    **{name: name for name in ("co2", "power", "flow", "pressure", "voltage", "current")},
}
_USUAL_UNITS = {"temperature": "C", "humidity": "%RH", "co2": "ppm"}
# Endings of names. In small letters, "mwh" and "mw" could be milli or mega.
_ENDINGS = {
    unit.lower().replace("/", ""): unit
    for unit in ("l", "m3", "Wh", "kWh", "GJ", "C", "ppm", "hPa", "bar", "W", "kW", "m3/h", "V")
}
# The Things Stack's schema: quantity and unit by path. Only the hub's media are ever a default.
_NORMALIZED = {
    "battery": ("battery_voltage", "V"),
    "air.temperature": ("temperature", "C"),
    "air.relativeHumidity": ("humidity", "%RH"),
    "air.pressure": ("pressure", "hPa"),
    "air.co2": ("co2", "ppm"),
    "air.lightIntensity": ("light", "lx"),
    "metering.water.total": ("volume", "l"),
    "action.contactState": ("contact", ""),
    **{
        f"water.temperature.{which}": ("water_temperature", "C")
        for which in ("min", "max", "avg", "current")
    },
}


def read_json(
    data: object, normalized: object = None, model: str | None = None, time: int | None = None
) -> Decoded:
    """Read every number, under its dotted path. `normalized` follows The Things Stack's schema.

    `time` is when the network received the message.
    """
    result = Decoded(None, None, None, model, [])
    for entry in normalized if isinstance(normalized, list) else [normalized]:
        if isinstance(entry, dict):
            _read_normalized(entry, result)
    standard = [value for value in result.values if value.at is None]
    quantities, names = {v.field.quantity for v in result.values}, {v.name for v in standard}
    own = [Value(_field(path, unit), number) for path, number, unit in _numbers(data, ())]
    own = [value for value in own if value.name not in names]
    _choose_defaults(standard)
    _choose_defaults([value for value in own if value.field.quantity not in quantities])
    result.values += own
    if time is not None:
        correct_history(result, datetime.fromtimestamp(time, UTC))
    return result


def _read_normalized(entry: dict[str, Any], result: Decoded) -> None:
    at = None
    if "time" in entry:
        try:
            at = datetime.fromisoformat(entry["time"])
        except (TypeError, ValueError):
            return
        if at.year < 2000 or at.year > 2200:
            result.flags |= {"clock"}
            return
    seen = Counter(value.name.partition("_no_")[0] for value in result.values if not value.at)
    for path, number, _ in _numbers(entry, ()):
        name = ".".join(path)
        quantity, unit = _NORMALIZED.get(name, ("number", ""))
        if at:
            field = Field(name, quantity, unit, primary=True, history_of=name)
        else:
            field = Field(f"{name}_no_{seen[name] + 1}" if seen[name] else name, quantity, unit)
        # Current values come first, where a look-up by name finds them.
        result.values.insert(len(result.values) if at else 0, Value(field, number, at))
        if name == "water.leak" and number and not at:
            result.flags |= {"leak"}


def _choose_defaults(values: list[Value]) -> None:
    """Mark a value as its quantity's default, if no other value could be."""
    counts = Counter(value.field.quantity for value in values)
    for value in values:
        if counts[value.field.quantity] == 1 and value.field.quantity != "number":
            value.field = replace(value.field, default=True, primary=True)


def _numbers(
    node: object, path: tuple[str, ...], unit: object = None
) -> Iterator[tuple[tuple[str, ...], Fraction, object]]:
    """Each number with its path, and the unit that stands beside it."""
    if len(path) > MAX_DEPTH or sum(map(len, path)) > MAX_NAME_LENGTH:
        return
    if isinstance(node, dict):
        for key, child in node.items():
            keys = ("unit", "units") if key == "value" else (f"{key}Unit", f"{key}_unit")
            beside = next((node[name] for name in keys if name in node), None)
            if beside is None and "temp" in key.lower() and node.get("unit") in ("F", "°F"):
                beside = "°F"
            yield from _numbers(child, (*path, key), beside)
    elif isinstance(node, list):
        for index, child in enumerate(node):
            yield from _numbers(child, (*path, str(index)), unit)
    elif path and (number := _number(node)) is not None:
        no_probe = number in _NO_PROBE and "temp" in "".join(path).lower()
        if not no_probe:
            yield path, number, unit


def _number(leaf: object) -> Fraction | None:
    if isinstance(leaf, int):
        return Fraction(leaf)
    if isinstance(leaf, float):
        # As it is written: 0.1, not the float nearest to it.
        return Fraction(repr(leaf)) if math.isfinite(leaf) else None
    if isinstance(leaf, str) and re.fullmatch(r"-?[0-9]{1,20}(\.[0-9]{1,20})?", leaf):
        return Fraction(leaf)
    state = _STATES.get(leaf.lower()) if isinstance(leaf, str) else None
    return None if state is None else Fraction(state)


def _field(path: tuple[str, ...], stated: object) -> Field:
    named = path[:-1] if path[-1] == "value" and len(path) > 1 else path
    words = re.split("[_ -]+", re.sub("(?<=[a-z]{2})(?=[A-Z])", "_", named[-1]).lower())
    unit = _ENDINGS.get(words[-1]) if len(words) > 1 else None
    quantity = _QUANTITIES.get("".join(words[:-1] if unit else words))
    # Alone, a letter such as the C of "input_c" need not be a unit.
    if unit and len(unit) == 1 and quantity is None:
        unit = None
    if isinstance(stated, str) and stated.strip():
        unit = device_unit(stated)[:MAX_NAME_LENGTH]
    if (unit, quantity) == ("%", "humidity"):
        unit = "%RH"
    unit = unit or _USUAL_UNITS.get(quantity or "", "")
    expected = "concentration" if quantity == "co2" else quantity
    if not quantity or len(named) > 1 or unit not in UNITS or dimension(unit) != expected:
        quantity = "number"
    return Field(".".join(path), quantity, unit)
