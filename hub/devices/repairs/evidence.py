"""What a device's messages, as they decode today, tell of its meter's stored readings."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from hub.devices.field_mapping import MeterMessage, held_at, millionths, wrong_clock
from hub.protocols import Value


class Count(NamedTuple):
    """A Techem meter's two counts at one time, in millionths."""

    time: int
    at_set_date: int
    since_set_date: int


@dataclass(slots=True)
class Evidence:
    # Whether any message gave the meter a present value. The next four are of that value.
    heard: bool = False
    model: str | None = None
    manufacturer: str | None = None
    restarts: bool = False
    lifetime: bool = False
    # Whether it is from all of the journal, and not from the latest messages alone.
    is_whole: bool = False
    # An IZAR's step, in litres.
    step: Fraction = Fraction(1)
    # Whether a radio module named it in a walk-by telegram.
    in_module: bool = False
    # The first and the last that were heard with each value at the set date.
    counts: list[Count] = field(default_factory=list)
    # By instant, the first value that was sent for it, and those sent under a wrong clock.
    history: dict[int, int] = field(default_factory=dict)
    distrusted: set[tuple[int, int]] = field(default_factory=set)

    def add(self, sighting: MeterMessage) -> None:
        """Raises HubError for a value that cannot be the meter's reading."""
        binding, decoded, time, value, history = sighting
        dated = [(held_at(old, binding), millionths(old, binding)) for old in history]
        if history and wrong_clock(decoded, history, time):
            self.distrusted.update(dated)
        else:
            for at, amount in dated:
                if at <= time:
                    self.history.setdefault(at, amount)
        if value is None:
            return
        self.heard, self.model, self.manufacturer = True, decoded.model, decoded.manufacturer
        self.restarts, self.lifetime = value.field.restarts, value.field.lifetime
        self.in_module |= "meter_id" in decoded.details
        if exponent := decoded.get("litre_exponent"):
            self.step = Fraction(10) ** int(exponent.number)
        if self.lifetime and (since := decoded.get(f"{value.field.quantity}_since_set_date")):
            base = Value(value.field, (value.number - since.number) / value.field.scale)
            count = Count(time, millionths(base, binding), millionths(since, binding))
            if [old.at_set_date for old in self.counts[-2:]] == [count.at_set_date] * 2:
                self.counts.pop()
            self.counts.append(count)
