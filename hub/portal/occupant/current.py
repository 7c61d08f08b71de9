"""What meters show now."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from hub.alarms.rhythm import allowing_for
from hub.model.messages import now
from hub.model.meters import Meter, Reading
from hub.model.numbers import rounded
from hub.model.periods import DAY, local
from hub.model.text import Fact, Text
from hub.portal.occupant.levels import silence
from hub.portal.occupant.places import Seen
from hub.portal.tables import Tone
from hub.portal.words import status_name, unit_name

# How far back a meter's rhythm is looked for.
RHYTHM = 7 * DAY
_PLACES = {"m3": 3, "GJ": 3, "MWh": 3, "MW": 3, "m3/h": 3, "bar": 2, "V": 2, "A": 2, "kW": 2}
_WHOLE = ("l", "Wh", "ppm", "%RH", "hPa", "mV", "W")


@dataclass(frozen=True, slots=True)
class Current:
    meter: Meter
    where: str
    value: "Fact | None" = None
    time: datetime | None = None
    remark: Text | None = None
    tone: Tone = "warning"

    @property
    def unit(self) -> Fact:
        return unit_name(self.meter.unit)


def places_of(unit: str) -> int:
    """The decimal places in which amounts and means are shown."""
    return 0 if unit in _WHOLE else _PLACES.get(unit, 1)


def shown_value(meter: Meter, value: Decimal) -> Fact:
    """A counter keeps every digit, to be compared with its dial."""
    if meter.kind == "binary":
        return Text("active") if value else Text("at rest")
    digits = 0 if meter.kind == "gauge" else -int(value.as_tuple().exponent)
    return rounded(value, max(digits, 0 if meter.unit == "hca" else places_of(meter.unit)))


def current(seen: Seen, meter: Meter) -> Current:
    where, latest = seen.row(meter.place).label, seen.sight.latest(meter.id)
    if latest is None:
        return Current(meter, where, remark=Text("no reading yet"))
    value, time = shown_value(meter, latest.value), local(latest.time, seen.sight.zone)
    if _is_stale(seen, meter, latest):
        return Current(meter, where, value, time, Text("out of date"), "bad")
    return Current(meter, where, value, time, status_name(latest.status))


def _is_stale(seen: Seen, meter: Meter, latest: Reading) -> bool:
    """The alarms decide. They look at the whole building, so they are asked only in doubt."""
    age = now() - latest.time
    if seen.day < seen.today or age <= allowing_for(0):
        return False
    recent = seen.sight.readings(meter.id, max(latest.time - RHYTHM, 0), latest.time)
    return age > silence(recent) and meter.id in seen.silent
