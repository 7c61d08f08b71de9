"""Meters' newest accepted readings, without reading their whole histories."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from zoneinfo import ZoneInfo

from hub.metering.bounds import value_bounds
from hub.metering.downsampled import DownsampledCounter
from hub.metering.measurements import Measurements
from hub.model.messages import now
from hub.model.meters import Meter, Reading, Status
from hub.model.numbers import from_millionths, to_millionths
from hub.model.periods import DAY, local, midnight
from hub.model.series import Series
from hub.model.site import Site
from hub.store.summaries import Newest


def newest_reading(source: Measurements, meter_id: str, first: int, last: int) -> Reading | None:
    """The last accepted one of `source.on_record(meter_id, first, last)`."""
    placements = source.site.placements(meter_id)
    found = Series.of([])
    with source.store.snapshot():
        for meter in reversed(placements):
            if meter.start > last or meter.end < first:
                continue
            if len(found := _accepted_until(source, meter, last).between(first, last)):
                if any(other.start == found.times[-1] > meter.start for other in placements):
                    # The next placement has the last word on the instant that they share.
                    found = source.on_record(meter_id, first, last).accepted()
                break
    return found.reading(-1) if len(found) else None


def _accepted_until(source: Measurements, meter: Meter, last: int) -> Series:
    """Some of a placement's accepted readings, among which is the last one up to an instant."""
    last = min(last, meter.end)
    if meter.kind == "counter":
        return DownsampledCounter(source, meter).exact_around([last]).accepted
    if meter.kind == "gauge":
        return source.gauge(meter, last, last)
    return source.holding(meter, last, last).accepted()


def undoubted_newest(source: Measurements, meter_ids: Sequence[str]) -> dict[str, Reading | None]:
    """The newest accepted readings that need no judging, in a few statements for all meters.

    The other meters are left out, for `newest_reading`.
    """
    site, today = source.site, now() // DAY
    runs: dict[int, tuple[Meter, int, int]] = {}
    for meter_id in meter_ids:
        meter = site.meters[meter_id][-1]
        since, until = meter.start, meter.end
        if meter.reset and meter.kind == "counter":
            day = min(today, until // DAY)
            reset, following = _resets_around(meter.reset, site.zone(meter.place), day)
            since, until = max(since, reset + 1), min(until, following)
        runs[meter.number] = meter, since, until
    stored = source.store.newest({number: run[1] for number, run in runs.items()})
    found: dict[str, Reading | None] = {}
    for number, newest in stored.items():
        meter, since, until = runs[number]
        if newest is None:
            if all(row.initial is None and row.final is None for row in site.meters[meter.id]):
                found[meter.id] = None
        elif reading := _undoubted(site, meter, newest, since, until):
            found[meter.id] = reading
    return found


def _undoubted(site: Site, meter: Meter, newest: Newest, since: int, until: int) -> Reading | None:
    """A counter's last reading is doubted only if one since its last reset is higher."""
    time, value, status, ceiling = newest
    if meter.final is not None and meter.removed is not None and time < meter.removed:
        time, value, status = meter.removed, to_millionths(meter.final), Status.OK
    elif meter.final is not None and time == meter.removed:
        if status == Status.ESTIMATED:
            return None
        value, status = to_millionths(meter.final), Status.OK
    if status >= Status.VOID or not since < time <= until:
        return None
    if meter.kind == "counter":
        lowest = to_millionths(meter.initial) if meter.initial and since == meter.start else 0
        if ceiling is None or value < max(ceiling, lowest, 0):
            return None
    elif meter.kind == "gauge":
        bounds = value_bounds(site, meter)
        if not bounds.low <= value <= bounds.high:
            return None
        value += to_millionths(meter.offset) if meter.offset else 0
    return Reading(time, from_millionths(value), Status(status))


@lru_cache(maxsize=256)
def _resets_around(reset: str, zone: ZoneInfo, day: int) -> tuple[int, int]:
    """The last yearly reset before a day, which is counted from 1970, and the next one."""
    month, day_of_month = map(int, reset.split("-"))
    year = local(day * DAY, zone).year
    resets = [midnight(date(year + n, month, day_of_month), zone) for n in (-1, 0, 1)]
    return (resets[1], resets[2]) if resets[1] < day * DAY else (resets[0], resets[1])
