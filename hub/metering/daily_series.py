"""Teplo(DS): the weighted degree-days of each day, as an interval series of a place."""

from collections.abc import Container
from datetime import date

import numpy as np
from numpy.typing import NDArray

from hub.metering.damage import around_damage
from hub.metering.degree_days import DegreeDays, degree_days
from hub.metering.heating_days import Doubt, deciding_meters, heating_days_around_damage
from hub.metering.measurements import Measurements
from hub.metering.room_weights import outdoor_sensors, room_weights
from hub.model.errors import HubError
from hub.model.meters import Status
from hub.model.periods import DAY, Period, local
from hub.model.series import Ints, Series, ints
from hub.store.blocks import DamagedBlock

# By room: each gap that its degree-days rest on, with those days of the period.
DamagedDays = dict[str, list[Doubt]]


def degree_days_around_damage(
    source: Measurements, building_id: str, period: Period
) -> tuple[DegreeDays, DamagedDays]:
    """The degree-days, and the days on which rooms' are not to be used."""
    site, zone = source.site, source.site.zone(building_id)
    meters = (meter for rows in site.meters.values() for meter in rows)
    indoors = [m for m in meters if m.medium == "temperature" and m.id not in site.outdoor_sensors]
    shared = deciding_meters(site, building_id)
    result, gaps = around_damage(
        source, [*indoors, *shared], lambda sound: degree_days(sound, building_id, period)
    )
    if not gaps:
        return result, {}
    damaged: DamagedDays = {}
    for_all = heating_days_around_damage(source, building_id, period)[1]
    for meter, gap in gaps:
        if meter.id in outdoor_sensors(site, building_id):
            for_all.append((gap, gap.touches(period, zone) & result.heating.heated))
        elif meter not in shared:
            damaged.setdefault(meter.place, []).append((gap, gap.touches(period, zone)))
    return result, {room: [*damaged.get(room, ()), *for_all] for room in result.rooms}


def sound_degree_days(
    source: Measurements, building_id: str, period: Period, rooms: Container[str] | None = None
) -> DegreeDays:
    """The degree-days, refused only if one of the period's own days rests on damage.

    With `rooms`, only theirs are checked, and no other room's may be used.
    """
    result, damaged = degree_days_around_damage(source, building_id, period)
    for room, doubts in damaged.items():
        for gap, days in doubts:
            if days.any() and (rooms is None or room in rooms):
                raise DamagedBlock(gap.month.cause, month=gap.month)
    return result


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
