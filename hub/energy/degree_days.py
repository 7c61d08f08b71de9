"""The weather and the degree-days around one place, as whoever sees that place may know them."""

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise

import numpy as np

from hub.auth.building_view import BuildingView
from hub.auth.errors import HttpError
from hub.metering.average_flat import MIN_FLATS_IN_AVERAGE
from hub.metering.consumption import Row
from hub.metering.daily_series import DamagedDays, degree_days_around_damage
from hub.metering.damage import Gap, PartlyDamaged, around_damage
from hub.metering.degree_days import KELVIN_DAY, DegreeDays
from hub.metering.outdoor import outdoor_temperature
from hub.metering.room_weights import outdoor_sensors
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.periods import ONE_DAY, Period, local
from hub.model.series import Series
from hub.model.text import Text
from hub.store.blocks import DamagedBlock

UNKNOWN = Text("the building's degree-days cannot be worked out")
NO_WEATHER = Text("There are no degree-days: no finished day here has an outdoor temperature.")
_REASONS = ("no-outdoor-sensor", "no-heating-days", "heating-days-unknown", "outdoor-silent")


@dataclass(slots=True)
class RoomTotal:
    name: str
    ds: Fraction = Fraction(0)
    pds: Fraction = Fraction(0)
    estimated: bool = False


@dataclass(frozen=True, slots=True)
class BuildingDegreeDays:
    """Weighted degree-days, a row for each finished day since the building has had weather."""

    own: list[Row] = field(default_factory=list)
    # Of the building's measured flats, on the days when enough of them hide each one.
    average: list[Row] = field(default_factory=list)
    rooms: dict[str, RoomTotal] = field(default_factory=dict)
    # Why there are none, or none on some days. They name no sensor, so an occupant may read them.
    reasons: list[Text] = field(default_factory=list)


def outdoor_readings(view: BuildingView, period: Period) -> Series:
    """Those that degree-days use, so the backup's too, from the one that holds at the start."""
    site = view._source.site
    try:
        used, found = around_damage(
            view._source,
            [m for sensor in outdoor_sensors(site, view.building) for m in site.placements(sensor)],
            lambda source: outdoor_temperature(source, view.building, period),
        )
    except HubError as error:
        if type(error) is not HubError:
            raise
        return Series.of([])
    firsts = np.unique(used.read_at, return_index=True)[1]
    readings = Series(used.read_at, used.values, used.estimated)[firsts]
    if gaps := [gap for _, gap in found if gap.overlaps(*period.edges(view.zone, None))]:
        raise PartlyDamaged(readings, gaps)
    return readings


def degree_days_around(view: BuildingView, place_id: str, period: Period) -> BuildingDegreeDays:
    view.days_at(place_id)
    if not (days := _with_weather(view, period)):
        return BuildingDegreeDays(reasons=[NO_WEATHER])
    try:
        whole, damaged = degree_days_around_damage(view._source, view.building, days)
    except DamagedBlock as error:
        raise HttpError(409, UNKNOWN) from error
    except HubError as error:
        # The cause names the building's sensors.
        raise HttpError(409, error.text if view.is_whole else UNKNOWN) from error
    result = BuildingDegreeDays(average=_average(view, whole, damaged))
    result.reasons.extend(found.text for found in whole.findings if found.code in _REASONS)
    sums = np.zeros(len(days))
    known, guessed, lost = np.zeros((3, len(days)), dtype=bool)
    gaps: dict[str, list[Gap]] = {}
    for weight in whole.weights:
        room = weight.room
        if room.id not in view.places or place_id not in (room.id, *weight.within):
            continue
        for held in view.days_at(room.id):
            if not (own := weight.days.clipped(held.first, held.last)):
                continue
            if weight.total is None:
                raise HttpError(409, UNKNOWN)
            span, measured = own.within(days), whole.rooms[room.id]
            sums[span] += measured.daily[span] * float(weight.total) / KELVIN_DAY
            known[span] = True
            for gap, there in damaged.get(room.id, ()):
                if there[span].any():
                    lost[span] |= there[span]
                    gaps.setdefault(room.id, []).append(gap)
            total = result.rooms.setdefault(room.id, RoomTotal(room.label))
            total.ds += whole.ds(room.id, own)
            total.pds += whole.ds(room.id, own) * weight.total
            if measured.estimated is not None:
                guessed[span] |= measured.estimated[span]
                total.estimated |= bool(measured.estimated[span].any())
    known &= ~whole.heating.unknown & ~lost
    result.own.extend(
        Row(
            start,
            end,
            Fraction(sums[i]) if known[i] else None,
            bool(guessed[i]),
            damaged=bool(lost[i]),
        )
        for i, (start, end) in enumerate(pairwise(days.edges(view.zone, "day")))
    )
    if gaps:
        for room_id in gaps:
            del result.rooms[room_id]
        raise PartlyDamaged(result, [gap for own in gaps.values() for gap in own])
    return result


def _with_weather(view: BuildingView, period: Period) -> Period | None:
    site = view._source.site
    named = {m for row in site.places[view.building] for m in (row.outdoor, row.outdoor_backup)}
    firsts = [view._source.store.first_time(site.meter(m).number) for m in named if m]
    since = min((first for first in firsts if first is not None), default=now())
    yesterday = local(now(), view.zone).date() - ONE_DAY
    return period.clipped(local(since, view.zone).date(), yesterday)


def _average(view: BuildingView, whole: DegreeDays, damaged: DamagedDays) -> list[Row]:
    sums, flats = np.zeros((2, len(whole.period)))
    for weights in whole.flats.values():
        if any(weight.total is None for weight in weights):
            continue
        own = np.zeros(len(sums))
        measured, lost = np.zeros((2, len(sums)), dtype=bool)
        for weight in weights:
            span = weight.days.within(whole.period)
            own[span] += whole.rooms[weight.room.id].daily[span] * float(weight.total or 0)
            measured[span] = True
            for _, there in damaged.get(weight.room.id, ()):
                lost |= there
        sums += own * ~lost
        flats += measured & ~lost
    known = (flats >= MIN_FLATS_IN_AVERAGE) & ~whole.heating.unknown
    return [
        Row(start, end, Fraction(sums[i] / flats[i] / KELVIN_DAY) if known[i] else None)
        for i, (start, end) in enumerate(pairwise(whole.period.edges(view.zone, "day")))
    ]
