"""Which value of an Elvaco report a meter takes."""

import re
from contextlib import suppress
from dataclasses import dataclass

from hub import Meter, Text, conversion, key_name, parse_unit
from hub.protocols import quantities_of

from ..headings import Heading
from ..tables import fold

# The hub's own names, so that one `field` serves a device by radio and by file.
_FIELDS = {
    "ext_temp": "temperature",
    "flow_temp": "flow_temperature",
    "return_temp": "return_temperature",
    "diff_temp": "temperature_difference",
    "relative_humidity": "humidity",
    "volume_flow": "flow",
    "units_for_hca": "hca",
    "units_for_h_c_a": "hca",
    "hca_units": "hca",
}
# Units that the hub lacks: the one that it has, and how far the decimal point moves.
_SMALLER = {"J": ("MJ", 6), "kJ": ("MJ", 3)}
# Not a maximum, an error value, a stored month, a tariff or a subunit.
_PRESENT = re.compile(r"([^,]+),([^,]*),\s*inst-value\s*(?:,\s*0+\s*){3}", re.I)


@dataclass(frozen=True, slots=True)
class Choice:
    column: int
    # Empty for the meter's own.
    unit: str
    decimals: int


def choose_column(heading: Heading, meter: Meter) -> Choice:
    """The column that a meter takes. Raises ValueError, saying why there is none."""
    if meter.kind == "interval" or meter.pulse_weight is not None:
        raise ValueError(Text("the report holds registers, not use in an interval or pulses"))
    if meter.field:
        columns = [at for at, name in enumerate(heading.names) if fold(name) == fold(meter.field)]
        columns = columns or _present(heading, _field(meter.field))
        if not columns:
            raise ValueError(Text("no column is its field '{field}'", field=meter.field))
        return _only(heading, [_in_unit(heading, at, meter) for at in columns])
    for quantity in quantities_of(meter.medium, meter.unit):
        fitting = []
        for at in _present(heading, quantity):
            with suppress(ValueError):
                fitting.append(_in_unit(heading, at, meter))
        if fitting:
            return _only(heading, fitting)
    raise ValueError(
        Text(
            "no column has the present {medium} in a unit like '{unit}'; set its"
            " `field` to the heading of one",
            medium=key_name(meter.medium),
            unit=meter.unit,
        )
    )


def _field(description: str) -> str:
    name = fold(description).removesuffix("_no_error")
    return _FIELDS.get(name, name)


def _present(heading: Heading, field: str) -> list[int]:
    matches = enumerate(map(_PRESENT.fullmatch, heading.names))
    return [at for at, match in matches if match and _field(match[1]) == field]


def _in_unit(heading: Heading, column: int, meter: Meter) -> Choice:
    """A column as a choice in the meter's unit. Raises ValueError."""
    written = [*heading.names[column].split(","), ""][1].strip()
    if meter.medium == "hca" or (not written and (meter.field or meter.medium == "co2")):
        return Choice(column, "", 0)
    unit, decimals = _SMALLER.get(written, (written, 0))
    conversion(parse_unit(unit), meter.unit)
    return Choice(column, unit, decimals)


def _only(heading: Heading, choices: list[Choice]) -> Choice:
    if len(choices) > 1:
        first, second = (heading.names[choice.column] for choice in choices[:2])
        remedy = Text("; set its `field` to one of them") if first != second else ""
        raise ValueError(
            Text(
                "both '{first}' and '{second}' would fit{remedy}",
                first=first,
                second=second,
                remedy=remedy,
            )
        )
    return choices[0]
