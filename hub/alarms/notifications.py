"""Putting news of alarms into the outbox, for those who may see them."""

from collections.abc import Mapping
from dataclasses import replace

import orjson

from hub.alarms.expiry import expiry_list
from hub.alarms.reports import alarm_json
from hub.alarms.service import AlarmService
from hub.alarms.titles import alarm_title
from hub.app.data_folder import DataFolder
from hub.app.outbox import enqueue
from hub.auth.access import Access
from hub.auth.building_cache import BuildingCache
from hub.auth.one_time_links import addressed_to
from hub.model.accounts import User, per_grant
from hub.model.alarms import Alarm
from hub.model.email_addresses import is_address
from hub.model.language import Language
from hub.model.messages import now
from hub.model.notifications import MAIL, Notifier, Queued
from hub.model.text import Text

# Alarms of one cause open within seconds of each other, and go in one mail.
BATCHING_SECONDS = 3


class AlarmNotifier:
    def __init__(self, hub: DataFolder, notifiers: Mapping[str, Notifier]) -> None:
        self._hub, self._notifiers = hub, notifiers
        self._languages: dict[str | None, Language] = {}
        self._cache = BuildingCache()

    def announce(self) -> None:
        """An alarm is marked in the transaction that queues its news, so that happens once."""
        alarms = self._hub.store.alarms
        while news := alarms.unannounced():
            users = self._hub.store.accounts.users() if MAIL in self._notifiers else []
            users = [u for u in users if not u.disabled and is_address(u.email or "")]
            users = [one for user in users for one in per_grant(user)]
            readers = {alarm.number: self._readers(alarm, users) for alarm, _ in news}
            with self._hub.transaction():
                for alarm, opening_is_told in alarms.unannounced():
                    if alarm.number in readers:
                        if not opening_is_told:
                            self._queue(replace(alarm, closed=None), readers[alarm.number])
                        if alarm.closed:
                            self._queue(alarm, readers[alarm.number])
                        alarms.mark_announced(alarm)

    def _readers(self, alarm: Alarm, users: list[User]) -> list[User]:
        hub = self._hub
        # This only spares asking about the occupants of other buildings.
        housed = {None, *hub.store.alarms.occupants_in(alarm.customer, alarm.building)}
        near = [u for u in users if u.occupant in housed and u.customer in (None, alarm.customer)]
        return list({u.number: u for u in near if self._service(u).may_see(alarm)}.values())

    def _service(self, user: User) -> AlarmService:
        return AlarmService(Access(self._hub, user, "read", cache=self._cache))

    def _language(self, code: str | None) -> Language:
        if code not in self._languages:
            self._languages[code] = self._hub.language(code)
        return self._languages[code]

    def _queue(self, alarm: Alarm, readers: list[User]) -> None:
        for channel, notifier in self._notifiers.items():
            if channel != MAIL and notifier.customer in (None, alarm.customer):
                event = {"event": "alarm.closed" if alarm.closed else "alarm.opened"}
                told = alarm_json(replace(alarm, acknowledged_by=None), self._language(None))
                item = Queued(channel, "alarm", channel, told["title"], alarm.customer)
                enqueue(self._hub, item, orjson.dumps(event | told).decode())
        # A trouble is not over while a newer alarm tells of it.
        newer = self._hub.store.alarms.unclosed(alarm.customer, alarm.key) if alarm.closed else None
        goes_on = newer is not None and not newer.waiting
        if not goes_on and not (alarm.closed and alarm.severity == "notice"):
            for user in readers:
                self._mail(alarm, user)

    def _mail(self, alarm: Alarm, user: User) -> None:
        hub, say = self._hub, self._language(user.language).say
        title = alarm_title(alarm)
        if alarm.closed:
            title = Text("Over: {title}", title=title)
        where = [alarm.customer if user.role == "operator" else None, self._house(alarm)]
        subject = " · ".join([say(title), *filter(None, where)])
        due = now() + BATCHING_SECONDS
        if alarm.closed or alarm.severity != "critical":
            last = hub.store.outbox.last_sent(MAIL, user.email or "", "alarm") or 0
            due = max(due, last + hub.config.settings.alarms.digest_minutes * 60)
        body = say(self._service(user)._redacted(alarm).text)
        if address := expiry_list(alarm):
            body += f"\n{hub.config.settings.http.url}{address}"
        enqueue(hub, replace(addressed_to(user, "alarm", subject), due=due), body)

    def _house(self, alarm: Alarm) -> str | None:
        if alarm.building is None or alarm.customer is None:
            return None
        return self._hub.store.alarms.building_name(alarm.customer, alarm.building)
