"""Opening, acknowledging and closing. Call these within a transaction.

An alarm closes only after its trouble has stayed away for a while, so that it cannot flap. A
trouble that comes and goes is waited for longer. A closed alarm never opens again, because those
who were told that it is over must be told of a new one.
"""

from dataclasses import replace

from hub.model.alarms import Alarm
from hub.model.periods import DAY, HOUR
from hub.model.text import Text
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
    "impossible": 6 * HOUR,
    "leak": 30 * HOUR,
    "suspicious": 2 * DAY,
    "balance": 2 * DAY,
}
RETURNS_WITHIN = 28 * DAY
# The calm time of a trouble that has returned. Each burst, outage and tripped contact is news.
CALM_IF_RECURRING = {
    # Enough for a limit that is passed every night. A frost next week is news.
    "threshold": 2 * DAY,
    **dict.fromkeys(("leak", "suspicious", "balance", "flag"), RETURNS_WITHIN),
    **dict.fromkeys(("silent", "outdoor_backup", "impossible"), RETURNS_WITHIN),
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
    level = known.level if found.level is None else found.level
    return replace(
        known, text=found.text, severity=found.severity, closes=found.closes, level=level
    )


def supersede(store: Store, found: Alarm, now: int) -> None:
    """The trouble is another than the one that its alarm told of, so a new alarm takes over."""
    if known := store.alarms.unclosed(found.customer, found.key):
        _tell(store, "alarm.closed", store.alarms.save(replace(known, closed=now)))
    keep_open(store, found, now)


def let_close(store: Store, alarm: Alarm, now: int, *, at_once: bool = False) -> None:
    """The trouble is gone."""
    if (known := store.alarms.unclosed(alarm.customer, alarm.key)) is None:
        return
    closes = now + (0 if at_once else _calm(store, known))
    if known.waiting:
        store.alarms.remove(known)
    elif known.closes is None or closes < known.closes:
        store.alarms.save(replace(known, closes=closes))


def close_quietly(store: Store, alarm: Alarm, now: int) -> None:
    """Close an alarm with its event, but with no mail or other notification."""
    if known := store.alarms.unclosed(alarm.customer, alarm.key):
        closed = store.alarms.save(replace(known, closed=now))
        store.alarms.mark_announced(closed)
        _tell(store, "alarm.closed", closed)


def _calm(store: Store, alarm: Alarm) -> int:
    """How long its trouble must stay away."""
    if _may_recur(alarm):
        # A drip pauses for days by itself, so only a leak that somebody saw to passes for mended.
        unattended = alarm.kind == "leak" and alarm.acknowledged is None
        if unattended or _has_returned(store, alarm):
            return CALM_IF_RECURRING[alarm.kind]
    return CALM_BEFORE_CLOSING.get(alarm.kind, 0)


def _may_recur(alarm: Alarm) -> bool:
    """Of a device's critical flags only a leak lingers. Smoke or a burst is news each time."""
    is_event = alarm.kind == "flag" and alarm.severity == "critical" and alarm.detail != "leak"
    return alarm.kind in CALM_IF_RECURRING and not is_event


def _has_returned(store: Store, alarm: Alarm) -> bool:
    if alarm.customer is None or alarm.building is None:
        return False
    since = alarm.opened - RETURNS_WITHIN
    earlier = store.alarms.closed_since(alarm.customer, alarm.building, since)
    return any(other.key == alarm.key for other in earlier)


def with_progress(alarm: Alarm) -> Alarm:
    """For showing: the text of an alarm that only waits out its calm time says so."""
    if alarm.closed or alarm.closes is None or not _may_recur(alarm):
        return alarm
    text = Text("{what} This has stopped; the alarm closes unless it returns.", what=alarm.text)
    return replace(alarm, text=text)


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
    """Record that somebody has seen an alarm.

    An alarm that is not open stays as it is.
    """
    if alarm.state != "open":
        return alarm
    alarm = replace(alarm, acknowledged=now, acknowledged_by=name)
    if alarm.kind == "leak" and alarm.closes is not None:
        alarm = replace(alarm, closes=min(alarm.closes, now + _calm(store, alarm)))
    alarm = store.alarms.save(alarm)
    _tell(store, "alarm.acknowledged", alarm)
    return alarm


def _tell(store: Store, event: str, alarm: Alarm) -> None:
    names = ("number", "kind", "detail", "severity", "building", "place", "meter")
    data = {name: getattr(alarm, name) for name in names} | {"message": str(alarm.text)}
    store.streams.raise_event(event, alarm.subject, data, customer=alarm.customer)
