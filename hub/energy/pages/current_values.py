"""What meters show now."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from hub.alarms.reporting_interval import allowing_for
from hub.energy.pages.place_context import PlaceContext
from hub.metering.damage import partial_result
from hub.model.messages import now
from hub.model.meters import Meter, Reading, Status
from hub.model.numbers import MILLION
from hub.model.periods import DAY, local
from hub.model.rounding import rounded
from hub.model.series import Series, ints
from hub.model.text import Fact, Text
from hub.web.ui.charts import Point
from hub.web.ui.labels import status_name, unit_name
from hub.web.ui.tables import Tone

# How far back a meter's reporting interval is looked for.
REPORTING_INTERVAL = 7 * DAY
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


def current(seen: PlaceContext, meter: Meter) -> Current:
    where, latest = seen.row(meter.place).label, seen.view.latest(meter.id)
    if meter.id in seen.view.damaged_latest:
        return Current(meter, where, remark=Text("damaged"), tone="bad")
    if latest is None:
        return Current(meter, where, remark=Text("no reading yet"))
    value, time = shown_value(meter, latest.value), local(latest.time, seen.view.zone)
    if _is_stale(seen, meter, latest):
        return Current(meter, where, value, time, Text("out of date"), "bad")
    return Current(meter, where, value, time, status_name(latest.status))


def _is_stale(seen: PlaceContext, meter: Meter, latest: Reading) -> bool:
    """The alarms decide. They look at the whole building, so they are asked only in doubt."""
    age = now() - latest.time
    if seen.day < seen.today or age <= allowing_for(0):
        return False
    since = max(latest.time - REPORTING_INTERVAL, 0)
    recent, _ = partial_result(lambda: seen.view.readings(meter.id, since, latest.time))
    return age > silence(recent) and meter.id in seen.silent


# A mean over less of its time than this is incomplete.
COVERED = 0.9


def silence(readings: Series) -> int:
    """After how many seconds without a reading the last value is out of date."""
    return allowing_for(float(np.median(np.diff(readings.times))) if len(readings) > 1 else 0)


def means(readings: Series, edges: Sequence[int]) -> list[Point]:
    """A value holds until the next, but not through a silence: a chart shows that as a gap."""
    if not len(readings):
        return [Point()] * (len(edges) - 1)
    times, cuts = readings.times, ints(edges)
    held = np.clip(np.minimum(np.append(times[1:], now()), now()) - times, 0, silence(readings))
    before = np.maximum(np.searchsorted(times, cuts, side="right") - 1, 0)
    into = np.clip(cuts - times[before], 0, held[before])

    def integrals(values: NDArray[np.float64]) -> list[float]:
        sums = np.append(0, np.cumsum(values * held))
        spans: list[float] = np.diff(sums[before] + values[before] * into).tolist()
        return spans

    columns = (
        integrals(np.ones(len(times))),
        integrals(readings.values / MILLION),
        integrals((readings.statuses == Status.ESTIMATED) * 1.0),
        np.diff(cuts).tolist(),
    )
    return [
        Point(Fraction(area / seconds), guessed > 0, seconds < COVERED * length)
        if seconds
        else Point()
        for seconds, area, guessed, length in zip(*columns, strict=True)
    ]
