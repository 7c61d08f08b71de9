"""What a check concludes. An alarm on which it passes no verdict stays as it is."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime

from hub.alarms import lifecycle
from hub.alarms.building import Building
from hub.model.alarms import Alarm, Severity
from hub.model.meters import Meter
from hub.model.periods import local
from hub.model.text import Text
from hub.store.store import Store

Key = tuple[str, str, str]


@dataclass(slots=True)
class Verdicts:
    # The alarms that were not closed when the check began.
    known: dict[Key, Alarm]
    found: dict[Key, Alarm] = field(default_factory=dict)
    gone: dict[Key, Alarm] = field(default_factory=dict)
    # Of those found, the ones that replace their known alarm.
    superseding: set[Key] = field(default_factory=set)
    # Of those gone, the ones that need no calm time.
    ended: set[Key] = field(default_factory=set)
    withdrawn: list[Alarm] = field(default_factory=list)

    @classmethod
    def on(cls, alarms: Iterable[Alarm]) -> "Verdicts":
        return cls({alarm.key: alarm for alarm in alarms})

    def find(self, alarm: Alarm, *, as_new: bool = False) -> None:
        """`as_new` opens another alarm in place of the known one, so that people are told."""
        self.found[alarm.key] = alarm
        if as_new:
            self.superseding.add(alarm.key)

    def clear(self, kind: str, subject: str, detail: str = "", *, for_good: bool = False) -> None:
        """`for_good` is for a trouble that cannot return."""
        if known := self.known.get((kind, subject, detail)):
            self.gone[known.key] = known
            if for_good:
                self.ended.add(known.key)

    def withdraw(self, alarm: Alarm) -> None:
        """Close an alarm without notifying anybody, because another one tells of its trouble."""
        self.withdrawn.append(alarm)

    def record(self, store: Store, now: int) -> None:
        """Store the verdicts. Only what has changed is written."""
        found = [
            alarm
            for key, alarm in self.found.items()
            if key not in self.known
            or key in self.superseding
            or lifecycle.brought_up_to_date(self.known[key], alarm) != self.known[key]
        ]
        gone = [
            alarm
            for key, alarm in self.gone.items()
            if key not in self.found and (alarm.closes is None or key in self.ended)
        ]
        if found or gone or self.withdrawn:
            with store.transaction():
                for alarm in self.withdrawn:
                    lifecycle.close_quietly(store, alarm, now)
                for alarm in found:
                    is_new = alarm.key in self.superseding
                    (lifecycle.supersede if is_new else lifecycle.keep_open)(store, alarm, now)
                for alarm in gone:
                    lifecycle.let_close(store, alarm, now, at_once=alarm.key in self.ended)


def of_meter(
    building: Building,
    meter: Meter,
    kind: str,
    since: int,
    what: Text,
    severity: Severity = "warning",
) -> Alarm:
    place = building.site.place_near(meter.place, building.today)
    flat = building.flat_of(meter) or place
    where = ", ".join(dict.fromkeys([flat.label, place.label]))
    text = Text("Meter {meter} ({place}): {what}", meter=meter.id, place=where, what=what)
    alarm = of_building(building, kind, since, text, severity)
    return replace(alarm, subject=meter.id, place=meter.place, meter=meter.id)


def of_building(
    building: Building, kind: str, since: int, text: Text, severity: Severity = "warning"
) -> Alarm:
    customer, name = building.customer, building.id
    return Alarm(kind, name, text, since, severity, customer=customer, building=name)


def moment(building: Building, instant: int) -> datetime:
    """The building's wall clock at that instant, for an alarm's text."""
    return local(instant, building.zone).replace(tzinfo=None)
