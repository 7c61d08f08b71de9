"""Alarms and their thresholds."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from hub.model.text import Text

Severity = Literal["critical", "warning", "notice"]
# "active" is both open and acknowledged.
AlarmFilter = Literal["active", "open", "acknowledged", "closed", "all"]


@dataclass(frozen=True, slots=True)
class Alarm:
    """An alarm. A customer has at most one unclosed alarm for each kind, subject and detail."""

    kind: str
    # The id of a meter, a building, a gateway or whatever else it is about.
    subject: str
    text: Text
    # When the trouble began, as far as the readings tell.
    since: int
    severity: Severity = "warning"
    detail: str = ""
    # None for what concerns the operator alone.
    customer: str | None = None
    building: str | None = None
    place: str | None = None
    meter: str | None = None
    # What its detector must remember in order to tell when it is over.
    level: float | None = None
    # By which it is asked for.
    number: int = 0
    opened: int = 0
    acknowledged: int | None = None
    acknowledged_by: str | None = None
    closed: int | None = None
    # When it will close, unless the trouble is back by then.
    closes: int | None = None
    waiting: bool = False

    @property
    def key(self) -> tuple[str, str, str]:
        return self.kind, self.subject, self.detail

    @property
    def state(self) -> Literal["open", "acknowledged", "closed"]:
        if self.closed:
            return "closed"
        return "acknowledged" if self.acknowledged else "open"


@dataclass(frozen=True, slots=True)
class Threshold:
    """Limits for one meter in its own unit, or for a medium's sensors in the medium's unit.

    The narrowest one holds. One with neither limit turns a wider one off.
    """

    # Both cannot be set.
    meter: str = ""
    medium: str = ""
    # Empty for all the customer's buildings.
    building: str = ""
    # Both may be left open.
    low: Decimal | None = None
    high: Decimal | None = None
    # How long a value must stay beyond a limit.
    minutes: int = 0
