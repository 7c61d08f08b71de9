"""Teplo(DS): the weighted degree-days of each day, as an interval series of a place."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from hub.metering.damage import Gap, around_damage
from hub.metering.degree_days import DegreeDays, degree_days
from hub.metering.measurements import Measurements
from hub.metering.room_weights import outdoor_sensors, room_weights
from hub.model.errors import HubError
from hub.model.meters import Status
from hub.model.periods import DAY, Period, local
from hub.model.series import Ints, Series, ints

# By room: each gap in its thermometers, and the days of the period that it touches.
DamagedDays = dict[str, list[tuple[Gap, NDArray[np.bool_]]]]


def degree_days_around_damage(
    source: Measurements, building_id: str, period: Period
) -> tuple[DegreeDays, DamagedDays]:
    """The degree-days, and the days on which rooms' are not to be used.

    Damage to an outdoor sensor concerns all rooms, and raises DamagedBlock.
    """
    site = source.site
    meters = (meter for rows in site.meters.values() for meter in rows)
    indoors = [m for m in meters if m.medium == "temperature" and m.id not in site.outdoor_sensors]
    result, gaps = around_damage(source, indoors, lambda s: degree_days(s, building_id, period))
    edges = ints(period.edges(site.zone(building_id), "day") if gaps else [])
    damaged: DamagedDays = {}
    for meter, gap in gaps:
        days = (edges[:-1] < gap.end) & (gap.start < edges[1:])
        damaged.setdefault(meter.place, []).append((gap, days))
    return result, damaged


def daily_series(source: Measurements, building_id: str, last: date) -> dict[str, Series]:
    """The daily series of each flat and each place above one, from the first outdoor reading on.

    All of it is worked out afresh, so that late readings and corrections follow. Days that rest
    on damaged readings are left out, so what was stored for them stays.
    """
    site, zone = source.site, source.site.zone(building_id)
    sensors = outdoor_sensors(site, building_id)
    firsts = [source.store.first_time(site.meter(sensor).number) for sensor in sensors]
    first = min((local(time, zone).date() for time in firsts if time is not None), default=date.max)
    if first > last:
        return {}
    # Before any reading is read: such a house has nothing stored, and is asked again and again.
    _, findings = room_weights(site, building_id, period := Period(first, last))
    if missing := [str(finding) for finding in findings if finding.code == "size-missing"]:
        raise HubError(" ".join(missing))
    result, damaged = degree_days_around_damage(source, building_id, period)
    sums: dict[str, np.typing.NDArray[np.float64]] = {}
    statuses: dict[str, Ints] = {}
    lost: dict[str, NDArray[np.bool_]] = {}
    for weight in result.weights:
        days = weight.days.within(period)
        pds = result.rooms[weight.room.id].daily[days] * float(weight.total or 0) / DAY
        marks = np.where(result.estimated_days(weight), Status.ESTIMATED, Status.OK)
        for place_id in weight.within:
            sums.setdefault(place_id, np.zeros(len(period)))[days] += pds
            statuses.setdefault(place_id, np.zeros(len(period), dtype=np.int64))[days] |= marks
            lost.setdefault(place_id, np.zeros(len(period), dtype=bool))
            for _, there in damaged.get(weight.room.id, ()):
                lost[place_id] |= there
    starts = ints(period.edges(zone, "day")[:-1])
    return {
        place_id: Series(starts, np.rint(pds).astype(np.int64), statuses[place_id])[~lost[place_id]]
        for place_id, pds in sums.items()
    }
