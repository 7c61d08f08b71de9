"""Physical bounds: what a meter of some medium can show at its place.

They are wide, to catch a wrong scale or a code for "no value" and never a heavy user.
"""

from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

import numpy as np

from hub.model.meters import Meter, Status
from hub.model.numbers import MAX_MILLIONTHS, MILLION, to_millionths
from hub.model.series import Series
from hub.model.site import Site
from hub.model.units import conversion, dimension

# Pipes and wires bear their peak for days, but nobody draws this share of it for months.
SUSTAINED_SHARE = 0.1

# A unit, and two figures in it: for a flat's sub-meter, and for any other meter.
_Row = tuple[str, tuple[float, float], tuple[float, float]]

# By medium and dimension: the most use an hour, and the most on the dial.
_WATER: _Row = ("m3", (10, 1e5), (1000, 1e7))
_USE: dict[tuple[str, str], _Row] = {
    ("cold_water", "volume"): _WATER,
    ("hot_water", "volume"): _WATER,
    ("heat", "energy"): ("kWh", (500, 1e7), (200_000, 1e10)),
    ("electricity", "energy"): ("kWh", (300, 1e7), (50_000, 1e10)),
    ("gas", "volume"): ("m3", (50, 200_000), (10_000, 1e8)),
    ("gas", "energy"): ("kWh", (500, 2e6), (100_000, 1e9)),
    ("hca", "allocator units"): ("hca", (1000, 1e6), (1000, 1e6)),
}
# By dimension: a gauge's lowest and highest value. A flat's may be on a pipe or in a sauna.
_VALUES: dict[str, _Row] = {
    "temperature": ("C", (-60, 125), (-60, 300)),
    "temperature difference": ("K", (-125, 125), (-300, 300)),
    "humidity": ("%RH", (0, 110), (0, 110)),
    "concentration": ("ppm", (0, 50_000), (0, 50_000)),
    "pressure": ("bar", (-2, 100), (-2, 100)),
    "flow": ("m3/h", (-50, 50), (-900, 50_000)),
    "voltage": ("V", (-500, 1000), (-900, 50_000)),
    "current": ("A", (-500, 500), (-900, 10_000)),
    "power": ("kW", (-500, 500), (-50_000, 200_000)),
}
_OUTDOOR = (-70, 80)


@dataclass(frozen=True, slots=True)
class ValueBounds:
    """A gauge's lowest and highest value, in millionths as they are stored: without its offset."""

    low: int = -MAX_MILLIONTHS
    high: int = MAX_MILLIONTHS

    def judged(self, readings: Series) -> Series:
        """The same readings, with those beyond the bounds marked implausible."""
        beyond = (readings.values < self.low) | (readings.values > self.high)
        if not beyond.any():
            return readings
        beyond &= readings.statuses != Status.VOID
        return replace(readings, statuses=np.where(beyond, Status.IMPLAUSIBLE, readings.statuses))


@dataclass(frozen=True, slots=True)
class UseBounds:
    """What a counter or an interval meter can measure, in millionths as it indicates them."""

    # These three are amounts an hour. Only an interval meter's can be below zero.
    peak: float
    sustained: float
    lowest: float
    dial: float


def value_bounds(site: Site, meter: Meter) -> ValueBounds:
    """The bounds of a gauge's values. Any other meter's values are unbounded here."""
    if meter.kind != "gauge":
        return ValueBounds()
    outdoor = meter.id in site.outdoor_sensors
    low, high = _usual_values(meter.medium, meter.unit, _serves_a_flat(site, meter), outdoor)
    if meter.plausible_min is not None:
        low = to_millionths(meter.plausible_min)
    if meter.plausible_max is not None:
        high = to_millionths(meter.plausible_max)
    offset = to_millionths(meter.offset) if meter.offset else 0
    return ValueBounds(low - offset, high - offset)


@lru_cache(maxsize=256)
def _usual_values(medium: str, unit: str, in_flat: bool, outdoor: bool) -> tuple[int, int]:
    if outdoor and unit == "C":
        low, high = _in_unit(("C", _OUTDOOR, _OUTDOOR), unit, in_flat)
    elif row := _VALUES.get(dimension(unit)):
        low, high = _in_unit(row, unit, in_flat)
    elif row := _USE.get((medium, dimension(unit))):
        # A total that is kept as a gauge, such as a tank's content.
        high = _in_unit(row, unit, in_flat)[1]
        low = -high
    else:
        low, high = -MAX_MILLIONTHS, MAX_MILLIONTHS
    return max(low, -MAX_MILLIONTHS), min(high, MAX_MILLIONTHS)


def use_bounds(site: Site, meter: Meter) -> UseBounds:
    """The bounds of a counter's or an interval meter's use.

    They are infinite where nothing is known of its medium.
    """
    peak = dial = float("inf")
    if row := _USE.get((meter.medium, dimension(meter.unit))):
        # An allocator's factor rates its radiator, on any scale, and leaves no physical amount.
        factor = 1 if meter.medium == "hca" else float(meter.factor)
        peak, dial = (
            most / factor for most in _in_unit(row, meter.unit, _serves_a_flat(site, meter))
        )
    sustained = peak * SUSTAINED_SHARE
    if meter.plausible_max is not None:
        own = _millionths(meter.plausible_max)
        peak, sustained, dial = own, own, dial * max(1, own / peak)
    # Only electricity flows both ways.
    lowest = -peak if meter.medium == "electricity" else 0
    if meter.plausible_min is not None:
        lowest = _millionths(meter.plausible_min)
    return UseBounds(peak, sustained, lowest, max(dial, _millionths(meter.rollover or Decimal(0))))


def _serves_a_flat(site: Site, meter: Meter) -> bool:
    return meter.role == "sub" and any(place.kind == "unit" for place in site.lineage(meter.place))


@lru_cache(maxsize=256)
def _in_unit(row: _Row, unit: str, in_flat: bool) -> tuple[int, int]:
    first, second = row[1] if in_flat else row[2]
    scale = conversion(row[0], unit) * MILLION
    return round(Fraction(first) * scale), round(Fraction(second) * scale)


def _millionths(number: Decimal) -> float:
    return float(number * MILLION)
