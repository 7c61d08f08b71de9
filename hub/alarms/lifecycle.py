"""Opening, acknowledging and closing. Call these within a transaction.

An alarm closes only after its trouble has stayed away for a while, so that it cannot flap.
"""

from dataclasses import replace

from hub.model.alarms import Alarm
from hub.model.periods import DAY, HOUR
from hub.store.store import Store

MINUTE = 60
CALM_BEFORE_CLOSING = {
    "transport": 5 * MINUTE,
    "contact": 15 * MINUTE,
    "threshold": HOUR,
    "gateway": HOUR,
    "silent": 6 * HOUR,
    "outdoor_backup": 6 * HOUR,
    "flag": 6 * HOUR,
    "burst": 6 * HOUR,
    "leak": 30 * HOUR,
    "suspicious": 2 * DAY,
    "balance": 2 * DAY,
}


def keep_open(store: Store, found: Alarm, now: int, *, after: int = 0) -> None:
    """The trouble is there. A new alarm opens `after` some seconds, if it lasts that long."""
    known = store.alarms.unclosed(found.customer, found.key)
    if known is None:
        alarm = store.alarms.save(replace(found, opened=now + after, waiting=after > 0))
        if not alarm.waiting:
            _tell(store, "alarm.opened", alarm)
    elif (updated := brought_up_to_date(known, found)) != known:
        store.alarms.save(updated)


def brought_up_to_date(known: Alarm, found: Alarm) -> Alarm:
    return replace(known, text=found.text, severity=found.severity, closes=found.closes)


def let_close(store: Store, alarm: Alarm, now: int, *, at_once: bool = False) -> None:
    """The trouble is gone."""
    if (known := store.alarms.unclosed(alarm.customer, alarm.key)) is None:
        return
    closes = now + (0 if at_once else CALM_BEFORE_CLOSING.get(known.kind, 0))
    if known.waiting:
        store.alarms.remove(known)
    elif known.closes is None or closes < known.closes:
        store.alarms.save(replace(known, closes=closes))


def settle(store: Store, now: int) -> None:
    """Open and close the alarms whose time has come. It takes its own transaction."""
    if not store.alarms.due(now):
        return
    with store.transaction():
        for alarm in store.alarms.due(now):
            if alarm.waiting:
                _tell(store, "alarm.opened", store.alarms.save(replace(alarm, waiting=False)))
            else:
                _tell(store, "alarm.closed", store.alarms.save(replace(alarm, closed=now)))


def acknowledge(store: Store, alarm: Alarm, name: str, now: int) -> Alarm:
    """An alarm that is not open stays as it is."""
    if alarm.state != "open":
        return alarm
    alarm = store.alarms.save(replace(alarm, acknowledged=now, acknowledged_by=name))
    _tell(store, "alarm.acknowledged", alarm)
    return alarm


def _tell(store: Store, event: str, alarm: Alarm) -> None:
    names = ("number", "kind", "detail", "severity", "building", "place", "meter")
    data = {name: getattr(alarm, name) for name in names} | {"message": str(alarm.text)}
    store.streams.raise_event(event, alarm.subject, data, customer=alarm.customer)
