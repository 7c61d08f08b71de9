"""Water meters that version 0.1.0 read in the wrong unit: Apator's 17-2, and a coarse IZAR."""

from decimal import Decimal
from fractions import Fraction
from math import log

import numpy as np

from hub.devices.repairs.meter_repair import MeterRepair
from hub.model.numbers import MILLION, to_millionths
from hub.model.periods import DAY
from hub.model.text import Text, shown

APATOR, APATOR_RATIO = "apator-17-2", Fraction(1, 1000)
# More than any flat's meter shows, or uses in a day.
OUTSIZED_TOTAL, OUTSIZED_DAY = 10_000 * MILLION, 20 * MILLION


def shows_apator(meter: MeterRepair) -> bool:
    """Whether the evidence points to an Apator 17-2.

    Nothing else counts in thirds of a cubic metre.
    """
    thirds = np.unique(meter.delivered.values) * 3
    off = np.abs((thirds + MILLION // 2) % MILLION - MILLION // 2)
    return bool(
        meter.binding.unit == "m3" and np.count_nonzero(off == 1) >= 3 and np.mean(off <= 1) > 0.9
    )


def may_be_apator(meter: MeterRepair) -> bool:
    """Whether its values are whole thirds, as wmbusmeters rounds them too, and outsized."""
    readings = meter.delivered
    if meter.binding.unit != "m3" or not len(readings):
        return False
    off = np.abs((readings.values * 3 + MILLION // 2) % MILLION - MILLION // 2)
    days = max(int(readings.times[-1] - readings.times[0]) / DAY, 1)
    use = int(readings.values[-1] - readings.values[0])
    is_outsized = readings.values[-1] > OUTSIZED_TOTAL or use > OUTSIZED_DAY * days
    return bool(is_outsized and (off <= MILLION // 10).all())


def repair(meter: MeterRepair, ratio: Fraction) -> None:
    """Multiply the readings that came from the device."""
    totals: dict[int, int] = {}
    following, readings = None, meter.delivered[::-1]
    for time, value in zip(readings.times.tolist(), readings.values.tolist(), strict=True):
        scaled = round(value * ratio)
        # Which of the two leads up to the next reading tells a dial's value from the radio's.
        if following is None:
            is_dial = meter.was_heard_at(time) is False
        elif meter.was_heard_at(time):
            is_dial = following / 2 <= value <= following * 1.005
        else:
            is_dial = value <= following * 1.005 and not value < scaled <= following * 1.005
        totals[time] = value if is_dial else scaled
        following = totals[time] or following
    if not (count := meter.correct(totals)):
        return
    text = Text(
        "Version 0.1.0 read meter {meter} in the wrong unit. Readings multiplied by {ratio}:"
        " {count}.",
        meter=meter.id,
        ratio=ratio,
        count=count,
    )
    meter.note("repaired", meter.span, text)
    meter.doubt_entries(totals)
    _mend_rows(meter, ratio, totals)


def _mend_rows(meter: MeterRepair, ratio: Fraction, totals: dict[int, int]) -> None:
    """Take back what was typed to make up for the wrong unit."""
    for row in meter.rows:
        if makes_up := _is_nearer(row.factor / shown(ratio), row.factor, 1):
            meter.set_cell(row, "factor", row.factor / shown(ratio))
        own = [totals[time] for time in sorted(totals) if row.start <= time <= row.end] or [0]
        if row.rollover and makes_up:
            meter.set_cell(row, "rollover", row.rollover * shown(ratio))
        # A first value may lie far below the first reading, but never above it.
        if row.initial and (
            makes_up or (ratio < 1 and 0 < own[0] * 2 < to_millionths(row.initial))
        ):
            scaled = row.initial * shown(ratio)
            if to_millionths(scaled) <= own[0] * 1.005:
                meter.set_cell(row, "initial", scaled)
        if row.final and _is_nearer(row.final * shown(ratio), row.final, own[-1] / MILLION):
            meter.set_cell(row, "final", row.final * shown(ratio))


def _is_nearer(one: Decimal, other: Decimal, to: float) -> bool:
    """By their ratios."""
    return min(one, other) > 0 < to and abs(log(float(one) / to)) < abs(log(float(other) / to))
