"""Teplo(DS): the weighted degree-days of each day, as an interval series of a place."""

from datetime import date

import numpy as np

from hub.metering.degree_days import degree_days
from hub.metering.measurements import Measurements
from hub.metering.room_weights import outdoor_sensors
from hub.model.errors import HubError
from hub.model.meters import Status
from hub.model.periods import DAY, Period, local
from hub.model.series import Ints, Series, ints


def daily_series(source: Measurements, building_id: str, last: date) -> dict[str, Series]:
    """The daily series of each flat and each place above one, from the first outdoor reading on.

    All of it is worked out afresh, so that late readings and corrections follow.
    """
    site, zone = source.site, source.site.zone(building_id)
    sensors = outdoor_sensors(site, building_id)
    firsts = [source.store.first_time(site.meter(sensor).number) for sensor in sensors]
    first = min((local(time, zone).date() for time in firsts if time is not None), default=date.max)
    if first > last:
        return {}
    result = degree_days(source, building_id, period := Period(first, last))
    if missing := [str(finding) for finding in result.findings if finding.code == "size-missing"]:
        raise HubError(" ".join(missing))
    sums: dict[str, np.typing.NDArray[np.float64]] = {}
    statuses: dict[str, Ints] = {}
    for weight in result.weights:
        days = weight.days.within(period)
        pds = result.rooms[weight.room.id].daily[days] * float(weight.total or 0) / DAY
        marks = np.where(result.estimated_days(weight), Status.ESTIMATED, Status.OK)
        for place_id in weight.within:
            sums.setdefault(place_id, np.zeros(len(period)))[days] += pds
            statuses.setdefault(place_id, np.zeros(len(period), dtype=np.int64))[days] |= marks
    starts = ints(period.edges(zone, "day")[:-1])
    return {
        place_id: Series(starts, np.rint(pds).astype(np.int64), statuses[place_id])
        for place_id, pds in sums.items()
    }
