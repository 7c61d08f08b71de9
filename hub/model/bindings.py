"""The bindings of devices to meters: which meter a device's values go to."""

from dataclasses import dataclass, field
from fractions import Fraction
from zoneinfo import ZoneInfo


# Nothing changes one, but a frozen one takes five times as long to make.
@dataclass(slots=True, unsafe_hash=True)
class Binding:
    """The part of a meter's row that is needed to store a message's values."""

    meter: int
    meter_id: str
    medium: str
    unit: str
    field: str | None
    start: int
    end: int
    # The month and the day of its yearly reset.
    reset: tuple[int, int] | None
    pulse_weight: Fraction | None
    # In millionths.
    pulse_start: int
    zone: ZoneInfo
    # Whether it has readings from version 0.1.0 that its next message may show to be wrong.
    awaits_repair: bool = False


@dataclass(frozen=True, slots=True)
class Claim:
    """One customer's meters on one device, with what it takes to decode it."""

    # These are None for a device that no meter names.
    customer: str | None = None
    key: bytes | None = field(default=None, repr=False)
    model: str | None = None
    bindings: tuple[Binding, ...] = ()
