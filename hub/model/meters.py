"""Meters and their readings."""

import re
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import IntEnum
from typing import Literal
from zoneinfo import ZoneInfo

from hub.model.json import Json
from hub.model.periods import END_OF_TIME, FIRST_INSTANT, local
from hub.model.units import MeterKind
from hub.model.verification import Expiry, legal_expiry


@dataclass(frozen=True, slots=True)
class Meter:
    """One measured series at one place. A meter that moves has one of these for each placement."""

    # These are the columns of the table `meters`. Times are instants.
    id: str
    place: str
    medium: str
    unit: str
    kind: MeterKind
    role: Literal["main", "sub"] = "sub"
    serial: str | None = None
    factor: Decimal = Decimal(1)
    offset: Decimal = Decimal(0)
    installed: int | None = None
    initial: Decimal | None = None
    removed: int | None = None
    final: Decimal | None = None
    rollover: Decimal | None = None
    reset: str | None = None
    device: str | None = None
    model: str | None = None
    key: str | None = field(default=None, repr=False)
    pulse_weight: Decimal | None = None
    pulse_start: Decimal | None = None
    verified_until: date | None = None
    battery_until: date | None = None
    warranty_until: date | None = None
    # The store's own number for the series: the same for all placements, and never reused.
    number: int = field(default=0, compare=False)
    # The decoded value that it takes, if not the default.
    field: str | None = None
    # Its own physical bounds: of a gauge's value, or of the use that it indicates in an hour.
    plausible_min: Decimal | None = None
    plausible_max: Decimal | None = None
    # When it was last verified: a year such as "2022", or a day such as "2024-09-15".
    verified: str | None = None
    # "mechanical" or "static", on which the period of verification may depend.
    construction: str | None = None
    # The numbers of its seals.
    seal: str | None = None

    @property
    def expiry(self) -> Expiry | None:
        """When its verification ends: `verified_until`, or else by law from `verified`."""
        if self.verified_until:
            return Expiry(self.verified_until)
        if self.verified is None:
            return None
        return legal_expiry(self.medium, self.role, self.verified, self.construction)

    @property
    def start(self) -> int:
        """The instant of installation, or one before all readings."""
        return FIRST_INSTANT if self.installed is None else self.installed

    @property
    def end(self) -> int:
        """The instant of removal, or one after all readings."""
        return END_OF_TIME if self.removed is None else self.removed

    def lives_in(self, start: int, end: int) -> bool:
        """Whether it is in place at any time between two instants."""
        return self.start < end and self.end > start


class Status(IntEnum):
    """A reading's status. The numbers are stored, so they never change."""

    # These count in sums.
    OK = 0
    ESTIMATED = 1
    CORRECTED = 2
    # Left out by a person.
    VOID = 3
    # Worked out on every read and never stored, so late readings or wider bounds can undo it.
    IMPLAUSIBLE = 4

    def __str__(self) -> str:
        return self.name.lower()


@dataclass(frozen=True, slots=True)
class Reading:
    """One value at one time."""

    # An instant.
    time: int
    # As indicated, in the meter's unit.
    value: Decimal
    # How far it is to be believed.
    status: Status = Status.OK

    def as_json(self, zone: ZoneInfo) -> Json:
        """As `cemhub readings --json` has it, with its time in a zone."""
        time = local(self.time, zone).isoformat()
        return {"time": time, "value": self.value, "status": str(self.status)}


def normal_key(text: str) -> str:
    """A key as it is stored: hex digits in lower case."""
    return re.sub("^0x|[ :-]", "", text.lower())
