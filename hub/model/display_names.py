"""The display names of media, allocation keys and units."""

from hub.model.text import Fact, Text

_NAMES = {
    "cold_water": Text("cold water"),
    "hot_water": Text("hot water"),
    "heat": Text("heat"),
    "hca": Text("allocator units"),
    "gas": Text("gas"),
    "electricity": Text("electricity"),
    "temperature": Text("temperature"),
    "degree_days": Text("degree-days"),
    "area": Text("floor area"),
    "chargeable_area": Text("chargeable area"),
    "persons": Text("persons"),
    "units": Text("number of flats"),
    "fixed": Text("fixed shares"),
}

# Units of each use.
USE_NAMES: dict[str, Text] = {
    "flat": Text("residential units"),
    "commercial": Text("commercial units"),
    "garage": Text("garages"),
    "cellar": Text("cellars"),
    "common": Text("common parts"),
}

_SYMBOLS: dict[str, Fact] = {
    "m2": "m²",
    "m3": "m³",
    "m3/h": "m³/h",
    "C": "°C",
    "hca": Text("units"),
    "persons": Text("pers."),
    "flats": Text("flats"),
}

_TERMS = {
    text.template: text
    for texts in (
        (Text("building"), Text("section"), Text("floor"), Text("unit"), Text("room")),
        (Text("place"), Text("meter"), Text("occupant"), Text("main"), Text("sub")),
        (Text("counter"), Text("interval"), Text("gauge"), Text("binary")),
        (Text("cold_water"), Text("hot_water"), Text("heat"), Text("hca"), Text("gas")),
        (Text("electricity"), Text("temperature"), Text("humidity"), Text("pressure")),
        (Text("flow"), Text("voltage"), Text("current"), Text("contact")),
        (
            Text("area"),
            Text("chargeable_area"),
            Text("degree_days"),
            Text("persons"),
            Text("fixed"),
        ),
    )
    for text in texts
}


def term(word: str) -> Fact:
    """A medium, a key or a kind in a refusal. In English it reads as tables and plans have it."""
    return _TERMS.get(word, word)


def key_name(key: str) -> Fact:
    """A medium or a key in words. A number kept on a place keeps its own name."""
    return _NAMES.get(key, key)


def unit_symbol(unit: str) -> Fact:
    """A unit as it is printed."""
    return _SYMBOLS.get(unit, unit)
