"""Occupants' own readings: taking them in, deciding them, and finding who has sent none."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from zoneinfo import ZoneInfo

from hub.metering.measurements import Measurements
from hub.metering.moves import flat_of, moves_at
from hub.model.changes import Author
from hub.model.json import Json
from hub.model.meters import Meter
from hub.model.periods import DAY, Period, local
from hub.model.places import Occupant
from hub.model.site import Site
from hub.model.text import Text
from hub.model.units import WATER
from hub.readings.progress import near_day
from hub.readings.rounds.entries import NOT_COUNTED, EntryResult, MeterEntry, enter
from hub.readings.rounds.lines import Line, counter_around, line_at
from hub.readings.rounds.round import location, walking_order
from hub.store.dial_readings import DialReading
from hub.store.store import Store

OVER_TOLERANCE = Text("It differs from the remote reading by more than 0.3 m³.")
_NOT_INSTALLED = Text("The meter was not installed at that time.")


@dataclass(frozen=True, slots=True)
class WaitingReading:
    """An occupant's reading, with what a manager needs to decide it."""

    sent: DialReading
    zone: ZoneInfo
    location: str
    occupant_name: str
    # None if the meter's dates have since been changed to leave it out.
    line: Line | None

    @property
    def obstacle(self) -> Text | None:
        """Why it cannot be accepted at all."""
        if self.line is None:
            return _NOT_INSTALLED
        return None if self.sent.agrees or self.line.would_count(self.sent.value) else NOT_COUNTED

    @property
    def doubt(self) -> Text | None:
        """Why it should not be accepted unseen."""
        sent, line = self.sent, self.line
        if line is None:
            return _NOT_INSTALLED
        if sent.agrees is not None:
            return None if sent.agrees else OVER_TOLERANCE
        if line.stored and line.stored.value != sent.value:
            return Text("It would replace {value}, which is stored.", value=line.stored.value)
        return line.doubt(sent.value)

    def as_json(self) -> Json:
        """As `--json` has it."""
        last = self.line and self.line.last
        return self.sent.as_json(self.zone) | {
            "location": self.location,
            "last": last and last.as_json(self.zone),
            "doubt": self.doubt and str(self.doubt),
        }


@dataclass(frozen=True, slots=True)
class Unanswered:
    """A unit with water meters that have no reading near a day, and none that waits."""

    # Both are ids.
    building: str
    unit: str
    location: str
    occupants: list[Occupant]
    meters: list[Meter]

    def as_json(self) -> Json:
        """As `--json` has it."""
        return {
            "building": self.building,
            "unit": self.unit,
            "occupants": [row.id for row in self.occupants],
            "meters": [meter.id for meter in self.meters],
        }


def queue_reading(
    store: Store, customer: int, change: int, occupant: str, value: Decimal, zone: ZoneInfo
) -> None:
    """Put a dial check before the manager, in place of an undecided one of the same day."""
    store.dial_readings.add(customer, change, occupant, value)
    own = store.dial_readings.of_occupant(customer, occupant)
    [new] = [one for one in own if one.number == change]
    for old in own:
        is_same_day = local(old.time, zone).date() == local(new.time, zone).date()
        if old is not new and old.state == "waiting" and old.meter == new.meter and is_same_day:
            store.dial_readings.settle(old.number, "replaced")


def described(source: Measurements, sent: DialReading) -> WaitingReading:
    site, placements = source.site, source.site.placements(sent.meter)
    meter = next((m for m in placements if m.start <= sent.time <= m.end), None)
    shown = meter or placements[-1]
    zone, line = site.zone(shown.place), None
    if meter and meter.kind == "counter":
        counter = counter_around(source, meter, sent.time - 2 * DAY, sent.time)
        instant = sent.time
        for move in moves_at(site, meter):
            # A bill would prefer any reading of the last days before the move to this one.
            is_first = not len(counter.readings.between(move - DAY, sent.time))
            if meter.start < move < sent.time < move + DAY and is_first:
                instant = move
        line = line_at(site, counter, instant)
    where = ", ".join(filter(None, location(site, shown, local(sent.time, zone).date())))
    name = site.occupants[sent.occupant][-1].name if sent.occupant in site.occupants else ""
    return WaitingReading(sent, zone, where, name, line)


def accept(store: Store, waiting: WaitingReading, author: Author, confirmed: bool) -> EntryResult:
    """Make it a reading. One that agrees with the remote value leaves the meter's own to stand."""
    sent, line = waiting.sent, waiting.line
    if line is None or waiting.obstacle:
        return EntryResult(sent.meter, "refused", waiting.obstacle)
    if waiting.doubt and not confirmed:
        return EntryResult(sent.meter, "odd", waiting.doubt)
    told = Text("The occupant's reading of {value} is accepted.", value=sent.value)
    result = EntryResult(sent.meter, "unchanged")
    if not sent.agrees:
        entry = MeterEntry(sent.meter, sent.value, confirmed=True)
        result = enter(store, line, entry, author, told, waiting.zone)
    if result.is_stored:
        decision = result.change or _record(store, line.meter, sent, told, author)
        store.dial_readings.settle(sent.number, "accepted", decision)
    return result


def reject(store: Store, site: Site, sent: DialReading, author: Author) -> None:
    told = Text("The occupant's reading of {value} is rejected.", value=sent.value)
    decision = _record(store, site.meter(sent.meter), sent, told, author)
    store.dial_readings.settle(sent.number, "rejected", decision)


def _record(store: Store, meter: Meter, sent: DialReading, told: Text, author: Author) -> int:
    return store.changes.record(meter.number, "dial", (sent.time, sent.time), [told], author)


def unanswered(
    site: Site, unread: Collection[Meter], waiting: Collection[DialReading], day: date
) -> Iterator[Unanswered]:
    """One building's units in walking order, from its meters that lack a reading."""
    by_unit: dict[str, list[Meter]] = {}
    for meter in walking_order(site, unread, day):
        first, last = near_day(meter, day, site.zone(meter.place))
        is_sent = any(one.meter == meter.id and first <= one.time <= last for one in waiting)
        if meter.medium in WATER and not is_sent and (unit := flat_of(site, meter)):
            by_unit.setdefault(unit, []).append(meter)
    for unit, meters in by_unit.items():
        people = [row for row, _ in site.occupancy(unit, Period(day, day))]
        stop, _ = location(site, meters[0], day)
        yield Unanswered(site.building_of(unit).id, unit, stop, people, meters)
