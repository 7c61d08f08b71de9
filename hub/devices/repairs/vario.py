"""Techem's Vario 4, of whose display at the set date version 0.1.0 read only 16 bits.

Its closing values so wrapped at 65,536 MJ. The readings show each wrap from the first closing on,
but only a message tells of those before it.
"""

from hub.devices.repairs.meter_repair import MeterRepair
from hub.model.numbers import to_millionths
from hub.model.periods import DAY, midnight
from hub.model.text import Text
from hub.model.units import conversion

MODEL = "techem-vario"
WRAP_MJ = 2**16
# In millionths: a conversion into the row's unit rounds.
ROUNDING = 100


def unwrap_closings(meter: MeterRepair) -> None:
    """Call it before the readings get their bases."""
    wrap, closings, base, use = _wrap(meter), dict[int, int](), 0, 0
    for time, value in _points(meter):
        day = meter.day(time)
        is_set_date = time in meter.evidence.history or (day.month, day.day) == meter.binding.reset
        if is_set_date and time == midnight(day, meter.binding.zone):
            # No closing lies below the one before it, nor below the use since.
            wraps = -((value + ROUNDING - max(base, use)) // wrap)
            closings[time] = base = value + max(wraps, 0) * wrap
            use = 0
        elif value < wrap:
            use = value
    if closings:
        hidden = _hidden(meter, closings, base + use) or 0
        meter.correct({time: value + hidden for time, value in closings.items()})
        meter.reload()


def add_hidden_wraps(meter: MeterRepair) -> bool:
    """For readings that were repaired without a message. False if none tells of the wraps yet."""
    points = _points(meter)
    closings = {t: v for t, v in points if t == midnight(meter.day(t), meter.binding.zone)}
    hidden = _hidden(meter, closings, points[-1][1]) if points else 0
    if hidden:
        total = max(count.at_set_date + count.since_set_date for count in meter.evidence.counts)
        # A value read from the display and imported in a file lacks nothing.
        totals = {time: value + hidden for time, value in points if value + hidden <= total + 1}
        if count := meter.correct(totals):
            text = Text(
                "Version 0.1.0 stored the use since the set date for meter {meter}, and not what"
                " its display shows. Readings corrected: {count}.",
                meter=meter.id,
                count=count,
            )
            meter.note("repaired", meter.span, text)
        meter.doubt_entries(totals)
    return hidden is not None


def _hidden(meter: MeterRepair, closings: dict[int, int], last_total: int) -> int | None:
    """What the wraps before the first closing add up to, if a message tells."""
    wrap, counts = _wrap(meter), meter.evidence.counts
    for count in counts:
        for closing in (value for time, value in closings.items() if time <= count.time + DAY):
            if (count.at_set_date - closing + ROUNDING) % wrap <= 2 * ROUNDING:
                return max(count.at_set_date - closing + ROUNDING, 0) // wrap * wrap
    if later := [count for count in counts if count.time > meter.span[1]]:
        first = min(later)
        return (
            max(first.at_set_date + first.since_set_date - last_total + ROUNDING, 0) // wrap * wrap
        )
    return None


def _wrap(meter: MeterRepair) -> int:
    return to_millionths(WRAP_MJ * conversion("MJ", meter.binding.unit))


def _points(meter: MeterRepair) -> list[tuple[int, int]]:
    readings = meter.delivered
    return list(zip(readings.times.tolist(), readings.values.tolist(), strict=True))
