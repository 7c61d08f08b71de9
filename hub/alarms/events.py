"""Alarms that come from stored events, which is how any plugin can raise one."""

import logging
from collections.abc import Collection
from dataclasses import replace

from hub.alarms import gateway_times, lifecycle
from hub.alarms.building import Building
from hub.alarms.device_checks import flag_alarm
from hub.alarms.outages import outage_cause
from hub.model.alarms import Alarm
from hub.model.errors import HubError
from hub.model.messages import Event
from hub.model.periods import DAY
from hub.model.text import Text
from hub.store.database import StoreError
from hub.store.store import Store
from hub.store.texts import fact_from_json

RAISE, CLEAR = "alarm.raise", "alarm.clear"
BATCH = 200
# A transport that is back within this time was only reconnecting.
TRANSPORT_GRACE = 60

log = logging.getLogger(__name__)


def follow_events(store: Store, now: int) -> bool:
    """Take some events, each exactly once. Returns whether there were any."""
    memory = store.state("core.alarms")
    if found := bool(store.streams.events_after(memory.get("position", 0), 1)):
        with store.transaction():
            for event in store.streams.events_after(memory.get("position", 0), BATCH):
                try:
                    _take(store, event, now)
                except StoreError:
                    raise
                except (HubError, KeyError, TypeError, ValueError) as error:
                    # It would fail again at every try, and hold back all the events after it.
                    log.warning("event %s makes no alarm: %r", event.kind, error)
                memory["position"] = event.number
    return found


def forget_outages(store: Store, transports: Collection[str], now: int) -> None:
    """Let the alarms of transports' outages close.

    For a server that is starting. A transport that is still down will say so again.
    """
    with store.transaction():
        for alarm in store.alarms.unclosed_of("transport"):
            # Any other may be another hub's, which would not say so again.
            if alarm.subject in transports or not store.is_shared:
                lifecycle.let_close(store, alarm, now)


def _take(store: Store, event: Event, now: int) -> None:
    if event.kind == "device.flags":
        _flags(store, event, now)
    elif event.kind == "transport.up":
        for alarm in store.alarms.unclosed_of("transport"):
            if alarm.subject == event.subject:
                lifecycle.let_close(store, alarm, event.time)
    elif event.kind == CLEAR:
        key = event.data["kind"], event.subject, event.data["detail"]
        if known := store.alarms.unclosed(event.customer, key):
            lifecycle.let_close(store, known, now, at_once=True)
    elif (found := _alarm_of(event)) and (found.closes is None or found.closes > now):
        found = replace(found, customer=event.customer)
        if found.kind == "transport":
            lifecycle.keep_open(store, found, event.time, after=TRANSPORT_GRACE)
        else:
            lifecycle.keep_open(store, found, now)


def _flags(store: Store, event: Event, now: int) -> None:
    """Open a raised flag's alarm at once, as the flag may be gone by the next round."""
    if event.customer is None or not event.data["raised"] or now - event.time > DAY:
        return
    customer = store.sites.customer(event.customer)
    for name in store.alarms.buildings_of_device(customer, event.subject):
        building = Building(store, event.customer, name, now)
        for flag in event.data["raised"]:
            if alarm := flag_alarm(building, event.subject, flag, event.time):
                lifecycle.keep_open(store, alarm, now)


def _alarm_of(event: Event) -> Alarm | None:
    subject, data, time = event.subject, event.data, event.time
    if event.kind == RAISE:
        text = fact_from_json(data["text"])
        if not isinstance(text, Text):
            raise TypeError("its text is no sentence")
        own = {name: data[name] for name in ("severity", "detail", "building", "closes")}
        return Alarm(data["kind"], subject, text, time, **own)
    if event.kind == "transport.down":
        cause = outage_cause(data["cause"])
        text = Text("The connection {name} is down: {cause}", name=subject, cause=cause)
        return Alarm("transport", subject, text, time, "critical", data.get("plugin", ""))
    if event.kind == "api.limited":
        text = Text("The API calls of {user} were over the limit, and refused.", user=subject)
        # The event comes once a UTC day, so this outlasts the next one.
        return Alarm("api_limited", subject, text, time, closes=(time // DAY + 2) * DAY)
    return gateway_times.alarm_of(event)
