"""Alarms for readings beyond a meter's physical bounds, whatever their source."""

import numpy as np

from hub.alarms.building import Building
from hub.alarms.verdicts import Verdicts, of_meter
from hub.metering.bounds import use_bounds, value_bounds
from hub.metering.consumption import is_summed
from hub.metering.counters import Counter
from hub.metering.impossible import (
    USE_REMEDY,
    VALUE_REMEDY,
    Excess,
    counter_excess,
    interval_excess,
    readings_around,
    shown,
)
from hub.metering.measurements import Measurements
from hub.metering.settings import MeteringSettings
from hub.model.meters import Meter, Status
from hub.model.periods import DAY
from hub.model.series import Series
from hub.model.text import Text
from hub.store.blocks import DamagedBlock
from hub.store.read_ahead import ReadAhead

KIND = "impossible"
# Older use is on no bill that is still to be made.
MAX_AGE = 3 * 366 * DAY
# How far back a round looks for new readings.
RECENT = 2 * DAY
# Late readings and corrections may be of any age, so each meter's history is gone through in turn.
DAYS_OF_A_TURN = 28
# A gauge's single stray value is left out, and worth no alarm.
STRAY_VALUES = 1


def check_bounds(
    building: Building, verdicts: Verdicts, settings: MeteringSettings, *, thorough: bool
) -> None:
    """Once a day for all meters, of which few need more than their last days looked at.

    Call it after the other checks: new readings that they have fetched are checked at once.
    """
    meters = (meter for meter in building.meters.values() if meter.kind != "binary")
    due = [meter for meter in meters if building.is_daily or _is_urgent(building, verdicts, meter)]
    first, doubted = building.now - RECENT, []
    building.read_ahead(due, first)
    for meter in due:
        recent = building.holding(meter, first)
        if not is_summed(meter):
            _check_gauge(building, verdicts, meter, recent)
        elif (
            thorough
            or _needs_history(building, verdicts, meter)
            or _excess(building, meter, recent)
        ):
            doubted.append(meter)
    store = ReadAhead(building.store.readings, [meter.number for meter in doubted])
    source = Measurements(building.site, store, settings)
    for meter in doubted:
        try:
            history = source.within_life(meter, meter.start, building.now)
        except DamagedBlock:
            history = building.holding(meter, meter.start)
        if excess := _excess(building, meter, history):
            _raise(building, verdicts, meter, excess, USE_REMEDY)
        else:
            verdicts.clear(KIND, meter.id, for_good=True)


def _is_urgent(building: Building, verdicts: Verdicts, meter: Meter) -> bool:
    if meter.id not in building.fresh:
        return False
    return building.has_read_ahead(meter) or _needs_history(building, verdicts, meter)


def _needs_history(building: Building, verdicts: Verdicts, meter: Meter) -> bool:
    if (KIND, meter.id, "") in verdicts.known:
        return True
    if (building.fresh.get(meter.id, building.now) or 0) < building.now - RECENT:
        return True
    if not building.is_daily:
        return False
    # What a person enters is never among the new readings, and is seldom the newest.
    has_turn = (meter.number + building.today.toordinal()) % DAYS_OF_A_TURN == 0
    latest = building.latest[meter.number]
    return has_turn or (latest.reading is not None and latest.reading == latest.entered_by_hand)


def _excess(building: Building, meter: Meter, readings: Series) -> Excess | None:
    bounds, zone = use_bounds(building.site, meter), building.zone
    first, last = building.now - MAX_AGE, building.now
    if meter.kind == "interval":
        return interval_excess(meter, readings.accepted(), bounds, zone, first, last + 1)
    if not len(readings) or readings.times[-1] < first:
        return None
    low, high = int(readings.values.min()), int(readings.values.max())
    if low >= 0 and high <= bounds.dial and high - low <= bounds.peak and meter.reset is None:
        # Nearly all are like this, and need no judging.
        return None
    if _awaits_next(readings, building.now):
        last = int(readings.times[-1]) - 1
    counter = Counter(meter, readings, zone)
    own = readings_around(counter, first, last)
    return counter_excess(meter, counter.accepted[own], counter.totals[own], bounds, zone)


def _awaits_next(readings: Series, now: int) -> bool:
    """Whether another reading is soon due, which would take a garbled newest one back."""
    gaps = np.diff(readings.times[-10:])
    if len(gaps) < 5 or (usual := np.median(gaps)) > 1.1 * DAY:
        return False
    return bool(now - readings.times[-1] < 3 * usual)


def _check_gauge(building: Building, verdicts: Verdicts, meter: Meter, readings: Series) -> None:
    readings = value_bounds(building.site, meter).judged(readings)
    sound = np.flatnonzero(readings.statuses != Status.IMPLAUSIBLE)
    run = readings[int(sound[-1]) + 1 if len(sound) else 0 :]
    if not len(run):
        verdicts.clear(KIND, meter.id)
    elif (known := verdicts.known.get((KIND, meter.id, ""))) and not known.closes:
        return
    elif len(run) > STRAY_VALUES:
        _raise(building, verdicts, meter, shown(meter, run, building.zone), VALUE_REMEDY)


def _raise(
    building: Building, verdicts: Verdicts, meter: Meter, excess: Excess, remedy: Text
) -> None:
    what = Text("{what} {remedy}", what=excess.what, remedy=remedy)
    verdicts.find(of_meter(building, meter, KIND, excess.since, what))
