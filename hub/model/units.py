"""Units, and what each medium is measured in."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from hub.model.suggestions import suggestion
from hub.model.text import Text

MeterKind = Literal["counter", "interval", "gauge", "binary"]

# The media whose use follows the persons in a flat, and those whose use follows the weather.
WATER = ("cold_water", "hot_water")
HEAT = ("heat", "hca")

# Each unit's dimension, and its size among the units of that dimension.
UNITS: dict[str, tuple[str, int]] = {
    "l": ("volume", 1),
    "m3": ("volume", 1000),
    "Wh": ("energy", 3600),
    "kWh": ("energy", 3600 * 10**3),
    "MWh": ("energy", 3600 * 10**6),
    "MJ": ("energy", 10**6),
    "GJ": ("energy", 10**9),
    "hca": ("allocator units", 1),
    "C": ("temperature", 1),
    "K": ("temperature difference", 1),
    "%RH": ("humidity", 1),
    "ppm": ("concentration", 1),
    "hPa": ("pressure", 1),
    "kPa": ("pressure", 10),
    "bar": ("pressure", 1000),
    "W": ("power", 1),
    "kW": ("power", 10**3),
    "MW": ("power", 10**6),
    "l/h": ("flow", 1),
    "m3/h": ("flow", 1000),
    "mV": ("voltage", 1),
    "V": ("voltage", 1000),
    "mA": ("current", 1),
    "A": ("current", 1000),
    "": ("state", 1),
}

_SPELLINGS = {
    **{name.lower(): name for name in UNITS if name not in ("MW", "mV", "mA")},
    **dict.fromkeys(("m³", "m^3", "cbm"), "m3"),
    **dict.fromkeys(("m³/h", "m3/hod", "m³/hod"), "m3/h"),
    **dict.fromkeys(("°c", "℃", "° c", "degc"), "C"),
    **dict.fromkeys(("%", "% rh", "rh"), "%RH"),
    **dict.fromkeys(("dílky", "dilky", "dílek"), "hca"),
    **dict.fromkeys(("litr", "litry", "litrů", "litru", "litrech", "dm3", "dm³"), "l"),
    **dict.fromkeys(("litre", "litres", "liter", "liters"), "l"),
}


@dataclass(frozen=True, slots=True)
class Medium:
    """A medium's default kind and unit, and the other dimensions its meters may show."""

    kind: MeterKind
    unit: str
    also: tuple[str, ...] = ()

    def accepts(self, unit: str) -> bool:
        return dimension(unit) in (dimension(self.unit), *self.also)


# The media's names are its keys. Its values are not promised.
MEDIA: dict[str, Medium] = {
    "cold_water": Medium("counter", "m3"),
    "hot_water": Medium("counter", "m3"),
    "heat": Medium("counter", "GJ", also=("power",)),
    "hca": Medium("counter", "hca"),
    "gas": Medium("counter", "m3", also=("energy",)),
    "electricity": Medium("counter", "kWh", also=("power",)),
    "temperature": Medium("gauge", "C", also=("temperature difference",)),
    "humidity": Medium("gauge", "%RH"),
    "co2": Medium("gauge", "ppm"),
    "pressure": Medium("gauge", "bar"),
    "flow": Medium("gauge", "m3/h"),
    "voltage": Medium("gauge", "V"),
    "current": Medium("gauge", "A"),
    "contact": Medium("binary", ""),
}


def parse_unit(text: str) -> str:
    """The hub's spelling of a unit as people write it. Raises ValueError."""
    text = text.strip()
    if text in UNITS:
        return text
    if text.lower() in _SPELLINGS:
        return _SPELLINGS[text.lower()]
    raise ValueError(
        Text("'{text}' is not a known unit{hint}", text=text, hint=suggestion(text, UNITS))
    )


def dimension(unit: str) -> str:
    return UNITS[unit][0]


def conversion(source: str, target: str) -> Fraction:
    """What to multiply by to turn `source` into `target`. Raises ValueError, naming both."""
    if source not in UNITS or target not in UNITS or dimension(source) != dimension(target):
        raise ValueError(
            Text(
                "'{source}' cannot be converted to '{target}'",
                source=str(source),
                target=str(target),
            )
        )
    return Fraction(UNITS[source][1], UNITS[target][1])
