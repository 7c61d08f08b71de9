"""A meter's newest accepted reading, mostly without judging its whole history."""

from hub.metering.counters import Counter
from hub.metering.measurements import Measurements
from hub.model.meters import Meter, Reading
from hub.model.numbers import to_millionths
from hub.model.periods import DAY
from hub.model.series import Series


def newest_reading(source: Measurements, meter_id: str, first: int, last: int) -> Reading | None:
    """The last accepted one of `source.on_record(meter_id, first, last)`."""
    meter = source.site.meter(meter_id)
    tail = source.gauge(meter, meter.end, meter.end)
    in_range = len(tail) and first <= tail.times[-1] <= last
    if not (in_range and _is_beyond_doubt(source, meter, tail)):
        tail = source.on_record(meter_id, first, last).accepted()
    return tail.reading(-1) if len(tail) else None


def _is_beyond_doubt(source: Measurements, meter: Meter, tail: Series) -> bool:
    """Whether the last reading can be accepted without judging the rest.

    A counter's last reading is doubted only if one since its last reset is higher.
    """
    if meter.kind != "counter":
        return True
    time, value = int(tail.times[-1]), int(tail.values[-1])
    since, lowest = meter.start, to_millionths(meter.initial or 0)
    if meter.reset:
        calendar = Counter(meter, Series.of([]), source.site.zone(meter.place))
        if resets := calendar.resets(max(meter.start, time - 367 * DAY), time - 1):
            since, lowest = resets[-1] + 1, 0
    return value >= max(0, lowest) and not source.store.exceeds(meter.number, since, time, value)
