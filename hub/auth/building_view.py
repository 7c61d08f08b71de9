"""One building as one user may see it."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from hub.auth.building_cache import Derived, Placement
from hub.auth.errors import HttpError, forbidden, not_found
from hub.auth.visibility import Visibility
from hub.metering.average_flat import average_flat
from hub.metering.consumption import (
    Consumption,
    Presence,
    combined,
    common_unit,
    is_summed,
    meter_consumption,
    place_consumption,
)
from hub.metering.daily_series import sound_degree_days
from hub.metering.damage import (
    Gap,
    PartlyDamaged,
    around_damage,
    newest_around_damage,
    partial_result,
)
from hub.metering.degree_days import DegreeDays
from hub.metering.downsampled import readings_between
from hub.metering.measurements import Measurements
from hub.metering.moves import moves_at
from hub.metering.newest import newest_reading, undoubted_newest
from hub.metering.use import boundaries_of, handover_reading
from hub.metering.water_balance import WaterBalance, water_balance
from hub.model.errors import HubError
from hub.model.meters import Meter, Reading, Status
from hub.model.numbers import from_millionths
from hub.model.periods import ALL_TIME, END_OF_TIME, FIRST_INSTANT, Period, Step
from hub.model.places import Advance, Household
from hub.model.series import Series
from hub.model.text import Text
from hub.store.blocks import DamagedBlock


class BuildingView:
    """One building, as far as a user may see it. Any other id raises a 404 HttpError."""

    def __init__(
        self,
        source: Measurements,
        building: str,
        visibility: Visibility,
        numbers: Mapping[str, int],
        derived: Derived,
        load_advances: Callable[[Iterable[str]], dict[str, list[Advance]]],
    ) -> None:
        # Its id.
        self.building = building
        # Its time zone.
        self.zone = source.site.zone(building)
        # Both hold the rows that the user sees, by id.
        self.places, self.meters = visibility.places, visibility.meters
        # By the occupant's id.
        self.occupants = visibility.occupants
        # By a meter's id: the damaged month for which `latest` has given None.
        self.damaged_latest: dict[str, Gap] = {}
        self._source = source
        self._visibility = visibility
        self._numbers = numbers
        self._derived = derived
        self._load_advances = load_advances

    @cached_property
    def advances(self) -> dict[str, list[Advance]]:
        """The paid ones, by the occupant's id."""
        own = self._all_advances.items()
        paid = {key: [row for row in rows if row.kind == "paid"] for key, rows in own}
        return {key: rows for key, rows in paid.items() if rows}

    @cached_property
    def _all_advances(self) -> dict[str, list[Advance]]:
        return self._load_advances(self.occupants)

    @property
    def is_whole(self) -> bool:
        return self._visibility.meter_days is None

    def place_number(self, place_id: str) -> int:
        """The lasting integer of a place, as `Meter.number` is of a meter."""
        self.days_at(place_id)
        return self._numbers[place_id]

    def days_at(self, place_id: str) -> list[Period]:
        """The days on which the user may know what happened at a place."""
        if place_id not in self.places:
            raise not_found("place")
        return (
            [ALL_TIME]
            if self._visibility.place_days is None
            else self._visibility.place_days[place_id]
        )

    def _households(self, unit_id: str, days: Period) -> list[Household]:
        """For counting a unit's persons. An occupant must not be shown the others' rows."""
        self.days_at(unit_id)
        return self._source.site.households(unit_id, days)

    def readings(
        self, meter_id: str, first: int = FIRST_INSTANT, last: int = END_OF_TIME
    ) -> Series:
        """A meter's readings with their statuses, both ends included."""
        spans = self._spans(meter_id)
        record, gaps = partial_result(
            partial(readings_between, self._source, meter_id, first, last)
        )
        if not self.is_whole:
            allowed = np.zeros(len(record), dtype=bool)
            for start, end in spans:
                allowed |= (record.times >= start) & (record.times <= end)
            record = record[allowed]
        if own := [gap for gap in gaps if any(gap.overlaps(a, b + 1) for a, b in spans)]:
            raise PartlyDamaged(record, own)
        return record

    def latest(self, meter_id: str) -> Reading | None:
        """The newest accepted reading."""
        return self.latest_of([meter_id])(meter_id)

    def latest_of(self, meter_ids: Iterable[str]) -> Callable[[str], Reading | None]:
        """`latest` for any of these meters, which is much quicker as they are fetched together."""
        source = self._source
        undoubted = undoubted_newest(source, [key for key in meter_ids if key in self.meters])

        def latest(meter_id: str) -> Reading | None:
            spans = self._spans(meter_id)
            if meter_id in undoubted:
                last = undoubted[meter_id]
                if last is None or any(start <= last.time <= end for start, end in spans):
                    return last
            found = (newest_reading(source, meter_id, *span) for span in spans)
            with suppress(DamagedBlock):
                return max(filter(None, found), key=lambda reading: reading.time, default=None)
            return self._latest_around_damage(meter_id)

        return latest

    def _latest_around_damage(self, meter_id: str) -> Reading | None:
        if isinstance(found := newest_around_damage(partial(self.readings, meter_id)), Gap):
            self.damaged_latest[meter_id] = found
            return None
        return found

    def _spans(self, meter_id: str) -> list[tuple[int, int]]:
        """The times whose readings the user may see, both ends included."""
        present = self._presences(meter_id)
        if self.is_whole:
            return [(FIRST_INSTANT, END_OF_TIME)]
        return [
            (
                max(p.days.start(self.zone), p.meter.start),
                min(p.days.end(self.zone) - 1, p.meter.end),
            )
            for p in present
        ]

    def succession(self, meter: Meter) -> tuple[Placement, ...]:
        """The placements that replaced each other where this one is, itself among them.

        Each is a meter's `number`, and which of that meter's placements it is, from 0.
        """
        self._presences(meter.id)
        return self._derived.successions[meter.id, meter.start]

    def consumption(
        self, meter_id: str, period: Period, by: Step | None = None, *, interpolate: bool = False
    ) -> Consumption:
        """As `Measurements.consumption`, within the user's own days."""
        present = self._presences(meter_id)
        if self.is_whole:
            return meter_consumption(self._source, meter_id, period, by, interpolate=interpolate)
        return self._own(present, period, by, interpolate)

    def place_consumption(
        self,
        place_id: str,
        medium: str,
        period: Period,
        by: Step | None = None,
        *,
        interpolate: bool = False,
    ) -> Consumption:
        """As `Measurements.place_consumption`, within the user's own days."""
        self.days_at(place_id)
        source = self._source
        if self.is_whole:
            return place_consumption(source, place_id, medium, period, by, interpolate=interpolate)
        below = set(source.site.ever_below(place_id))
        present = [
            presence
            for meter_id in self.meters
            for presence in self._presences(meter_id)
            if presence.meter.medium == medium and presence.meter.place in below
        ]
        if not present:
            raise HubError(Text("the place has no meter of this medium"), field="medium")
        summed = [presence for presence in present if is_summed(presence.meter)]
        return self._own(summed or present, period, by, interpolate)

    def has_meter_at(self, meter_id: str, instant: int) -> bool:
        """Whether what the meter showed at that time is the user's to know."""
        present = self._presences(meter_id)
        return self.is_whole or any(
            p.days.start(self.zone) <= instant < p.days.end(self.zone) for p in present
        )

    def _presences(self, meter_id: str) -> list[Presence]:
        if meter_id not in self.meters:
            raise not_found("meter")
        return [] if self._visibility.meter_days is None else self._visibility.meter_days[meter_id]

    def _own(
        self, present: list[Presence], period: Period, by: Step | None, interpolate: bool
    ) -> Consumption:
        unit = common_unit(presence.meter for presence in present)
        # A gap at a move shows in the rows.
        cut, _ = around_damage(
            self._source,
            [presence.meter for presence in present],
            lambda source: [self._cut(source, presence) for presence in present],
        )
        result = combined(self._source, cut, unit, period, by, interpolate=interpolate)
        # Findings quote readings, which may be from before the stay.
        return replace(result, findings=[])

    def _cut(self, source: Measurements, presence: Presence) -> Presence:
        """A presence with its moves, which keep other occupants' use out.

        A counter with readings on both sides of a move is divided there, as in a bill. Any other
        meter's life is cut there.
        """
        meter = presence.meter
        start, end = presence.days.edges(self.zone, None)
        everyones = moves_at(source.site, meter, of_residents=True)
        moves = [move for move in everyones if move in (start, end)]
        divided: tuple[int, ...] = ()
        if moves and meter.kind == "counter":
            boundaries = boundaries_of(source, meter, moves[-1])
            divided = tuple(move for move in moves if boundaries.around(move))
        came = meter.start < start and start in moves and start not in divided
        if came and handover_reading(source, meter, start) is None:
            meter = replace(meter, installed=start, initial=None)
        if end < meter.end and presence.days.last < ALL_TIME.last and end not in divided:
            read = handover_reading(source, presence.meter, end)
            meter = replace(meter, removed=max(end, read.time if read else end), final=None)
        return Presence(meter, presence.days, moves=divided)

    def average_flat(
        self, medium: str, period: Period, by: Step | None = None
    ) -> Consumption | None:
        """What the building's metered flats used on average, if enough of them hide each one."""
        # By the hour, one neighbour's night would show in it.
        if by == "hour" and not self.is_whole:
            return None
        return average_flat(self._source, self.building, medium, period, by)

    def outdoor(self, period: Period, by: Step | None = None) -> Consumption | None:
        """The building's outdoor temperature, which every user may see."""
        sensor = self._source.site.place_near(self.building, period.last).outdoor
        known = sensor in self._source.site.meters
        return meter_consumption(self._source, sensor, period, by) if sensor and known else None

    def degree_days(self, period: Period) -> DegreeDays:
        """The building's degree-days.

        For an occupant it holds their own rooms on their own days, and no findings.
        """
        if self.is_whole:
            return sound_degree_days(self._source, self.building, period)
        try:
            whole = sound_degree_days(self._source, self.building, period, self.places)
        except HubError as error:
            raise HttpError(409, Text("the building's degree-days cannot be worked out")) from error
        own = replace(whole, heating=replace(whole.heating, findings=[]), findings=[])
        own = replace(own, rooms={}, flats={})
        for weight in (weight for weight in whole.weights if weight.room.id in self.places):
            for held in self.days_at(weight.room.id):
                if days := weight.days.clipped(held.first, held.last):
                    mine = replace(weight, days=days, within=weight.within[:1])
                    own.flats.setdefault(weight.within[0], []).append(mine)
        for room_id in {weight.room.id for weight in own.weights}:
            room = whole.rooms[room_id]
            there = np.array([any(day in d for d in self.days_at(room_id)) for day in period])
            guessed = None if room.estimated is None else room.estimated & there
            own.rooms[room_id] = replace(room, daily=room.daily * there, estimated=guessed)
        return own

    def has_degree_days(self, place_id: str) -> bool:
        """Whether a place has `daily_degree_days`."""
        return place_id in self.places and place_id in self._derived.with_degree_days

    def daily_degree_days(self, place_id: str) -> Series:
        """Teplo(DS) of a flat or a place above it: PDS at the start of each finished day."""
        days = self.days_at(place_id)
        series = Series.of([])
        with suppress(DamagedBlock):
            series = self._source.store.series(self._numbers[place_id])
        if not len(series):
            # The nightly job has not been here yet, or will make it again.
            series = self._derived.unstored_degree_days(self._source).get(place_id, series)
        return Series.joined(
            [series.between(d.start(self.zone), d.end(self.zone) - 1) for d in days]
        )

    def latest_degree_days(self, place_ids: Iterable[str]) -> dict[str, Reading | None]:
        """The last of each place's `daily_degree_days`."""
        numbers = {place_id: self.place_number(place_id) for place_id in place_ids}
        found: dict[str, Reading | None] = {}
        stored = self._source.store.newest(dict.fromkeys(numbers.values(), FIRST_INSTANT))
        unstored = partial(self._derived.unstored_degree_days, self._source)
        for place_id, number in numbers.items():
            if (last := stored.get(number)) and self.is_whole:
                value = from_millionths(last.value)
                found[place_id] = Reading(last.time, value, Status(last.status))
            elif last is None and number in stored and place_id not in unstored():
                found[place_id] = None
            else:
                days = self.daily_degree_days(place_id).accepted()
                found[place_id] = days.reading(-1) if len(days) else None
        return found

    def water_balance(
        self,
        place_id: str,
        medium: str,
        period: Period,
        by: Step | None = None,
        *,
        interpolate: bool = False,
    ) -> WaterBalance:
        """The main meters at and below a place against its sub-meters. For staff only."""
        self.days_at(place_id)
        if not self.is_whole:
            raise forbidden(Text("see the water balance"))
        return water_balance(self._source, place_id, medium, period, by, interpolate=interpolate)
