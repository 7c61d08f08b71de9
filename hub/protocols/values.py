"""Decoded values, and the error for a message that gives none."""

from dataclasses import dataclass, field
from datetime import date, datetime
from fractions import Fraction
from functools import cache
from typing import Any, Literal

from hub.model.errors import HubError
from hub.model.numbers import MILLION
from hub.model.text import Text
from hub.model.units import UNITS, conversion, parse_unit

Function = Literal["instantaneous", "maximum", "minimum", "error"]
Reason = Literal[
    "malformed",
    "checksum",
    "key_missing",
    "wrong_key",
    "wrong_mac",
    "plaintext_refused",
    "layout_unknown",
    "unknown_payload",
    "unknown_model",
    "unsupported",
    "codec_failed",
    "codec_timeout",
    "codec_suspended",
]
Detail = str | date | datetime

# The quantities that a meter row of each medium can be fed from, the likeliest first.
_QUANTITIES = {
    "cold_water": ("volume",),
    "hot_water": ("volume",),
    "heat": ("energy", "power"),
    "hca": ("hca",),
    "gas": ("volume", "energy"),
    "electricity": ("energy", "power"),
    "temperature": ("temperature", "flow_temperature", "temperature_difference"),
    "humidity": ("humidity",),
    "co2": ("co2",),
    "pressure": ("pressure",),
    "flow": ("flow",),
    "voltage": ("voltage",),
    "current": ("current",),
    "contact": ("contact", "digital_input"),
}


@dataclass(frozen=True, slots=True)
class Field:
    """The meaning of a number. It is worked out once and shared by all messages of one layout."""

    # What a meter's `field` calls it.
    name: str
    # Such as "volume", "energy" or "temperature".
    quantity: str
    # In the hub's spelling, such as "m3".
    unit: str = ""
    # The number on the wire times this is the number in `unit`.
    scale: Fraction = Fraction(1)
    # A headline figure of the device.
    primary: bool = False
    # The one that stands for its quantity when a meter row names no field.
    default: bool = False
    # False when the device marks it as in error, or when its meaning is not fully known.
    billable: bool = True
    # A counter that starts again from zero at the yearly set date.
    restarts: bool = False
    # The name of the current field of which this is an earlier state.
    history_of: str | None = None
    # These are as in an M-Bus record.
    function: Function = "instantaneous"
    storage: int = 0
    tariff: int = 0
    subunit: int = 0
    # A counter that is known never to restart, so that a `reset` in its meter's row is a mistake.
    lifetime: bool = False
    _per_million: tuple[int, int] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        ratio = (self.scale * MILLION).as_integer_ratio()
        object.__setattr__(self, "_per_million", ratio)


@dataclass(slots=True)
class Value:
    """One number. A value that is absent, or has error digits, never gets this far."""

    # What it means.
    field: Field
    # The number on the wire.
    raw: int | float | Fraction
    # When an earlier state held: naive for the meter's wall clock, aware for an instant.
    # A set date is already turned into the moment it stands for: 31 December is 1 January 00:00.
    at: datetime | None = None

    @property
    def name(self) -> str:
        """Its field's name."""
        return self.field.name

    @property
    def unit(self) -> str:
        """Its field's unit."""
        return self.field.unit

    @property
    def number(self) -> Fraction:
        """The raw number times the field's scale."""
        return Fraction(self.raw) * self.field.scale

    def millionths(self, unit: str | None = None) -> int:
        """The value in millionths of its own unit or another, rounded once.

        Raises ValueError for an unfit unit.
        """
        times, over = self.field._per_million
        if unit is not None and unit != self.field.unit:
            more, less = _ratio(self.field.unit, unit)
            times, over = times * more, over * less
        if over == 1 and type(self.raw) is int:
            return self.raw * times
        numerator, denominator = self.raw.as_integer_ratio()
        whole, rest = divmod(numerator * times, denominator * over)
        return round(Fraction(numerator * times, denominator * over)) if rest else whole

    def _json_number(self) -> int | float:
        """`number`, exact if it is whole, and otherwise rounded once."""
        numerator, denominator = self.raw.as_integer_ratio()
        times, over = self.field.scale.as_integer_ratio()
        numerator, denominator = numerator * times, denominator * over
        if numerator % denominator or abs(whole := numerator // denominator) >= 2**63:
            return numerator / denominator
        return whole

    def as_json(self) -> dict[str, Any]:
        meaning = self.field
        result = {
            "name": meaning.name,
            "value": self._json_number(),
            "unit": meaning.unit,
            "primary": meaning.primary,
            "function": meaning.function,
            "storage": meaning.storage,
            "tariff": meaning.tariff,
            "subunit": meaning.subunit,
            "quantity": meaning.quantity,
            "billable": meaning.billable,
        }
        if meaning.history_of:
            result["history_of"] = meaning.history_of
        if self.at:
            result["time"] = self.at.isoformat()
        return result


@dataclass(slots=True)
class Decoded:
    """One message. `id` and `manufacturer` are None where the payload does not carry them."""

    # These are as the message tells them.
    id: str | None
    manufacturer: str | None
    medium: str | None
    # The description or the codec that read it.
    model: str | None
    # Its numbers.
    values: list[Value]
    # Conditions that the device reports, such as "leak", "tamper" or "battery".
    flags: frozenset[str] = frozenset()
    # What is not a number: the meter's clock, set dates, serial numbers.
    details: dict[str, Detail] = field(default_factory=dict)
    # A wired meter has further frames to give.
    more_follows: bool = False
    # A JavaScript codec's own result.
    data: Any = None
    # Flags that only the device's other messages tell of, so that this one does not clear them.
    untold: frozenset[str] = frozenset()
    # With `more_follows`, the names of all this frame's records, those with no value too.
    record_names: frozenset[str] = frozenset()

    def get(self, name: str) -> Value | None:
        """The value of this name, if there is one."""
        for value in self.values:
            if value.field.name == name:
                return value
        return None

    def default(self, medium: str, unit: str | None = None) -> Value | None:
        """The current, billable value for a meter row of this medium and unit, if it was sent."""
        for quantity in quantities_of(medium, unit):
            for value in self.values:
                if value.field.default and value.field.quantity == quantity:
                    return value
        return None

    def history(self, name: str) -> list[Value]:
        """The dated, billable earlier states of a field, which itself may be absent this time."""
        return [
            value
            for value in self.values
            if value.at is not None and value.field.history_of == name and value.field.billable
        ]

    def as_json(self) -> dict[str, Any]:
        """As `cemhub decode --json` prints it."""
        # hub_core/_json.pyx relies on the id being first, and on the values and details being last.
        return {
            "id": self.id,
            "manufacturer": self.manufacturer,
            "medium": self.medium,
            "model": self.model,
            "flags": sorted(self.flags),
            "values": [value.as_json() for value in self.values],
            "details": {
                name: detail if isinstance(detail, str) else detail.isoformat()
                for name, detail in self.details.items()
            },
        }


@dataclass(slots=True)
class Identity:
    """The sender of an M-Bus frame, as far as can be read without a key."""

    # These are from the frame's header.
    id: str
    manufacturer: str | None
    version: int
    device_type: int
    medium: str
    # Equal for all copies of one telegram. A meter with no access number and nothing new to say
    # repeats it too, so compare within a time window.
    fingerprint: bytes
    # The meter's own id, where the header has its radio module's.
    meter_id: str | None = None
    # The meter's own manufacturer, where the header has a repeater's.
    meter_manufacturer: str | None = None


class DecodeError(HubError):
    """A message cannot be decoded. `identity` is there when its header could be read."""

    def __init__(
        self, reason: Reason, message: str | Text, identity: Identity | None = None
    ) -> None:
        super().__init__(message)
        # Its kind, by which the journal and the metrics count it.
        self.reason = reason
        # Who sent it, if that could be read.
        self.identity = identity


def device_unit(text: str) -> str:
    """The hub's spelling where it has one. Other units pass as they are, and feed no meter."""
    # In a file that a person typed these would mean MWh, MJ and humidity. A device means them.
    if text.strip() in ("mWh", "mJ", "%"):
        return text.strip()
    try:
        return parse_unit(text)
    except ValueError:
        return text


@cache
def _ratio(source: str, target: str) -> tuple[int, int]:
    return conversion(source, target).as_integer_ratio()


@cache
def quantities_of(medium: str, unit: str | None) -> tuple[str, ...]:
    """The quantities of a `Field` that a meter of this medium and unit takes, the best first.

    The unit settles between quantities, so that power never stands in for a missing energy.
    """
    known = _QUANTITIES.get(medium, ())
    dimension = UNITS[unit][0].replace(" ", "_") if unit in UNITS else None
    if dimension in known and dimension != "temperature":
        return (dimension,)
    return known[:2] if medium in ("temperature", "contact") else known[:1]
