"""The alarms that a user may see, and what they may do about them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from hub.alarms import lifecycle
from hub.alarms.building import Building
from hub.alarms.reports import (
    FailedMeter,
    StillMeter,
    alarm_json,
    failed_meters,
    still_meters,
)
from hub.alarms.silence import why_no_reading
from hub.alarms.thresholds import located
from hub.auth.access import Access
from hub.auth.errors import HttpError, forbidden, not_found
from hub.model.alarms import Alarm, AlarmFilter, Threshold
from hub.model.messages import now
from hub.model.periods import local
from hub.model.text import Text

MAX_DAYS = 366
# The troubles that stay with a flat after a move. The others tell of a person's habits.
LASTING_KINDS = ("leak", "burst", "flag", "contact", "threshold", "silent", "no_reading")


class AlarmService:
    """The alarms that a user sees. An operator who names no customer gets every customer's."""

    def __init__(self, access: Access) -> None:
        self._access = access
        self._store = access._hub.store

    def find(
        self,
        state: AlarmFilter = "active",
        building: str | None = None,
        *,
        meter: str | None = None,
        limit: int = 200,
        before: int | None = None,
    ) -> list[Alarm]:
        """The alarms. Newest first. For the next page, give the last one's number as `before`."""
        access = self._access
        if building is not None:
            self._buildings(building)
        everybody = access.user.role == "operator" and not (access._asked or building or meter)
        customer = None if everybody else access.customer_id
        newest = self._store.alarms.newest(state, customer, building, min(before or 2**62, 2**62))
        seen = (a for a in newest if meter in (None, a.meter) and self.may_see(a))
        return [self._shown(alarm) for alarm in islice(seen, limit)]

    def _active(self) -> list[tuple[int, str, bool]]:
        """For staff, without loading the alarms: their numbers, severities and if acknowledged."""
        self._need_staff()
        access, user = self._access, self._access.user
        everybody = user.role == "operator" and not access._asked
        own = None if user.role == "operator" or user.buildings is None else set(user.buildings)
        found = self._store.alarms.active(None if everybody else access.customer_id)
        return [(row[0], row[2], row[3]) for row in found if own is None or row[1] in own]

    def numbered(self, number: int) -> Alarm:
        """One alarm."""
        return self._shown(self._stored(number))

    def as_json(self, alarms: Iterable[Alarm], language: str) -> list[dict[str, Any]]:
        """As `cemhub alarms list --json` prints them, in a language."""
        words = self._access.language(language)
        return [alarm_json(alarm, words) for alarm in alarms]

    def _stored(self, number: int) -> Alarm:
        if (alarm := self._store.alarms.numbered(number)) and self.may_see(alarm):
            return alarm
        raise not_found("alarm")

    def _shown(self, alarm: Alarm) -> Alarm:
        return lifecycle.with_progress(self._redacted(alarm))

    def _redacted(self, alarm: Alarm) -> Alarm:
        """Without what an occupant may not know: who saw to it, and all from before their stay."""
        if self._access.user.role != "occupant":
            return alarm
        alarm = replace(alarm, acknowledged_by=None, level=None)
        if alarm.since >= (moved_in := self._stay_start(alarm) or 0):
            return alarm
        text = Text(
            "This began before you moved in. Check the meter, and tell the building's manager."
        )
        acknowledged = alarm.acknowledged and max(alarm.acknowledged, moved_in)
        opened = max(alarm.opened, moved_in)
        return replace(alarm, text=text, since=moved_in, opened=opened, acknowledged=acknowledged)

    def may_see(self, alarm: Alarm) -> bool:
        user = self._access.user
        if user.role == "operator":
            return True
        if alarm.customer != user.customer:
            return False
        if user.role == "manager":
            return user.buildings is None or alarm.building in user.buildings
        if (moved_in := self._stay_start(alarm)) is None:
            return False
        is_lasting = alarm.kind in LASTING_KINDS and not alarm.closed
        return is_lasting or min(alarm.since, alarm.opened) >= moved_in

    def _stay_start(self, alarm: Alarm) -> int | None:
        """When the occupant's stay began in which an alarm of their meter ended, or still lasts."""
        if not (alarm.building and alarm.place and alarm.meter):
            return None
        try:
            view = self._access.building(alarm.building)
            stays = view.days_at(alarm.place)
        except HttpError:
            return None
        # An alarm's text follows the meter, so one that outlasts their stay is no longer theirs.
        ended = local(alarm.closed or max(now(), alarm.opened), view.zone).date()
        own = (days.start(view.zone) for days in stays if ended in days)
        return min(own, default=None) if alarm.meter in view.meters else None

    def acknowledge(self, number: int) -> Alarm:
        """Say that somebody is seeing to an alarm. It stays listed until it closes by itself."""
        with self._store.transaction():
            alarm = self._stored(number)
            if not self._access.may_edit:
                raise forbidden(Text("acknowledge alarms"))
            return lifecycle.acknowledge(self._store, alarm, self._access.user.name, now())

    def stale(self, building: str) -> set[str]:
        """The ids of the user's meters that missed their reporting interval."""
        view, watched = self._access.building(building), self._watched(building)
        return {
            meter.id
            for meter in watched.meters.values()
            if meter.id in view.meters and meter.place in view.places
            if any(watched.today in days for days in view.days_at(meter.place))
            if watched.pulse(meter).is_stale(watched.now)
        }

    def heard_without_reading(self, building: str) -> dict[str, Text]:
        """For staff: why each meter gets no reading although its device is heard, by its id."""
        [watched] = self._managed(building)
        causes = ((m.id, why_no_reading(watched, m)) for m in watched.meters.values())
        return {meter_id: cause for meter_id, cause in causes if cause}

    def failed_meters(self, building: str | None = None) -> list[FailedMeter]:
        """For staff: the meters that have missed their reporting interval."""
        return [row for watched in self._managed(building) for row in failed_meters(watched)]

    def zero_consumption(self, building: str | None = None, days: int = 30) -> list[StillMeter]:
        """The meters that reported through the last `days`, and did not move."""
        if not 1 <= days <= MAX_DAYS:
            raise HttpError(
                400, Text("the days must be from 1 to {most}", most=MAX_DAYS), field="days"
            )
        return [row for watched in self._managed(building) for row in still_meters(watched, days)]

    def thresholds(self, building: str | None = None) -> list[Threshold]:
        """The user's buildings' own, and those that hold for all the customer's buildings."""
        self._need_staff()
        own = {"", *self._buildings(building)}
        stored = self._store.alarms.thresholds(self._access._customer)
        return [threshold for threshold in stored if threshold.building in own]

    def set_threshold(self, threshold: Threshold) -> None:
        """Set a threshold.

        It replaces the one for the same meter, or for the same medium and building.
        """
        with self._store.transaction():
            self._store.alarms.set_threshold(self._access._customer, self._editable(threshold))

    def remove_threshold(self, threshold: Threshold) -> None:
        """Remove the one for the same meter, or for the same medium and building."""
        with self._store.transaction():
            threshold = self._editable(threshold)
            if not self._store.alarms.remove_threshold(self._access._customer, threshold):
                raise not_found("threshold")

    def _editable(self, threshold: Threshold) -> Threshold:
        access = self._access
        building = threshold.building or None
        if threshold.meter:
            building = access.holding("meter", threshold.meter).building
        access._editing(building)
        if building is None and access.user.buildings is not None:
            raise forbidden(Text("set thresholds for all buildings"))
        return located(self._store, access._customer, threshold)

    def _need_staff(self) -> None:
        if self._access.user.role == "occupant":
            raise forbidden()

    def _buildings(self, building: str | None) -> list[str]:
        if building is not None and not self._access._sees(building):
            raise not_found("building")
        return self._access.buildings() if building is None else [building]

    def _managed(self, building: str | None) -> Iterator[Building]:
        self._need_staff()
        return map(self._watched, self._buildings(building))

    def _watched(self, building: str) -> Building:
        return Building(self._store, self._access.customer_id or "", building, now())
