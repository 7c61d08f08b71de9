"""Counter types (function 222) and their kinds (function 11). Clients store these ids and keys."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from hub import conversion

Json = dict[str, object]

# A meter's kind as `pot_type`.
POT_TYPES = {"gauge": 0, "counter": 1, "binary": 2, "interval": 3}
_ANY, _LEVEL = ("counter", "interval", "gauge"), ("gauge",)
_KEY_ENDS = {"counter": "STAV", "interval": "INTERVAL", "gauge": "OKAMZITE"}

# The hub's unit, and CEM's id and symbol for it. Ids from 201 are the hub's own.
_UNITS = {
    "kWh": (1, "kWh"),
    "m3": (3, "m³"),
    "pds": (5, "KPD°"),
    "": (102, " "),
    "GJ": (201, "GJ"),
    "hca": (202, "dílky"),
    "C": (203, "°C"),
    "K": (204, "K"),
    "%RH": (205, "%"),
    "ppm": (206, "ppm"),
    "bar": (207, "bar"),
    "m3/h": (208, "m³/h"),
    "V": (209, "V"),
    "A": (210, "A"),
    "kW": (211, "kW"),
}

# The id, key, medium, unit, colour and kinds, the usual kind first. Ids from 101 are the hub's own.
_QUANTITIES = (
    (1, "ELVT", "electricity", "kWh", "#9C0F0F", _ANY),
    (3, "SV", "cold_water", "m3", "#0000C0", _ANY),
    (8, "TEP", "degree_days", "pds", "#C05800", ("interval",)),
    (28, "KONT", "contact", "", "#004c70", ("binary", *_ANY)),
    (101, "TV", "hot_water", "m3", "#D02020", _ANY),
    (102, "TEPLO", "heat", "GJ", "#E07000", _ANY),
    (103, "ITN", "hca", "hca", "#A04080", _ANY),
    (104, "PLYN", "gas", "m3", "#B09000", _ANY),
    (105, "PLYN_ENERGIE", "gas", "kWh", "#B09000", _ANY),
    (106, "TEPLOTA", "temperature", "C", "#008040", _LEVEL),
    (107, "ROZDIL_TEPLOT", "temperature", "K", "#008040", _LEVEL),
    (108, "VLHKOST", "humidity", "%RH", "#0090B0", _LEVEL),
    (109, "CO2", "co2", "ppm", "#606060", _LEVEL),
    (110, "TLAK", "pressure", "bar", "#5050A0", _LEVEL),
    (111, "PRUTOK", "flow", "m3/h", "#0060C0", _LEVEL),
    (112, "NAPETI", "voltage", "V", "#803000", _LEVEL),
    (113, "PROUD", "current", "A", "#803000", _LEVEL),
    (114, "TEPELNY_VYKON", "heat", "kW", "#E07000", _LEVEL),
    (115, "PRIKON", "electricity", "kW", "#9C0F0F", _LEVEL),
)


@dataclass(frozen=True, slots=True)
class CounterType:
    id: int
    key: str
    medium: str
    unit: str
    colour: str
    kind: str

    def row(self) -> Json:
        unit_id, symbol = _UNITS[self.unit]
        return {
            "pot_id": self.id,
            "lt_key": f"LB_POCTYP_{self.key}",
            "jed_id": unit_id,
            "jed_zkr": symbol,
            "jed_nazev": symbol,
            "pot_type": POT_TYPES[self.kind],
            "pot_defcolor": self.colour,
            "ptv_id": 4 if self.kind == "binary" else None,
        }


def _types() -> Iterator[CounterType]:
    """All the counter types.

    A quantity's usual kind has its id and key. Those of its other kinds are made from them.
    """
    for number, key, medium, unit, colour, (usual, *others) in _QUANTITIES:
        yield CounterType(number, key, medium, unit, colour, usual)
        for kind in others:
            own_number = 1000 * (POT_TYPES[kind] + 1) + number
            yield CounterType(own_number, f"{key}_{_KEY_ENDS[kind]}", medium, unit, colour, kind)


TYPES = list(_types())
DEGREE_DAYS = next(found for found in TYPES if found.medium == "degree_days")


@cache
def counter_type(medium: str, unit: str, kind: str) -> tuple[CounterType, Fraction]:
    """A meter's type, and what turns the meter's unit into the type's."""
    for found in TYPES:
        if (found.medium, found.kind) == (medium, kind):
            try:
                return found, conversion(unit, found.unit)
            except ValueError:
                continue
    raise LookupError(f"no counter type is a {kind} of {medium} in '{unit}'")


# Code list 50, in CEM's order and spelling.
KINDS: list[Json] = [
    {
        "cik_fk": number,
        "cik_nazev": name,
        "lt_key": f"LB_CIS_50_{number}",
        "cik_pzn": note,
        "cik_char": None,
        "cik_cislo": 0,
        "cik_double": 0.0,
        "cik_cislo2": None,
        "cik_zprac": None,
        "cik_akt": True,
    }
    for number, name, note in (
        (1, "Přírustková", "Stav roste, jako u vodoměru. Za období platí rozdíl stavů."),
        (2, "Výčtová", "Jeden z několika stavů, jako u dveřního kontaktu."),
        (3, "Absolutní součtová", "Množství za interval, jako denostupně. Za období platí součet."),
        (0, "Absolutní", "Okamžitá hodnota, jako u teploměru. Za období platí vážený průměr."),
    )
]
