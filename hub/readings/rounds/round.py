"""A reading round: a building's counters in walking order, on one day.

A round is not stored. It is the readings that were typed for its day, so any number of people
can fill it in, over any number of visits.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np

from hub.metering.counters import Counter
from hub.metering.measurements import Measurements
from hub.model.json import Json
from hub.model.messages import now
from hub.model.meters import Meter, Reading, Status
from hub.model.periods import Period, local
from hub.model.site import Site
from hub.readings.progress import due_date, is_read_on, near_day
from hub.readings.rounds.lines import Line, counter_around, line_at
from hub.store.store import Store
from hub.web.ui.tables import in_order


@dataclass(frozen=True, slots=True)
class SheetRow:
    line: Line
    # Where the reader goes: a unit with its section and floor, or a place above the units.
    stop: str
    # Within it.
    room: str | None
    # Whether it has an accepted reading that stands for the day, typed or not.
    is_read: bool
    # Whether the value to type is the one that the device stored at its yearly reset.
    asks_due_date: bool = False

    @property
    def value(self) -> Decimal | None:
        """What has been entered. A void or an estimated value is still to be read."""
        stored = self.line.stored
        is_real = stored and stored.status not in (Status.VOID, Status.ESTIMATED)
        return stored.value if stored and is_real else None

    def as_json(self, zone: ZoneInfo) -> Json:
        line, meter = self.line, self.line.meter
        return {
            "meter": meter.id,
            "place": meter.place,
            "location": ", ".join(filter(None, (self.stop, self.room))),
            "medium": meter.medium,
            "serial": meter.serial,
            "unit": meter.unit,
            "last": line.last and line.last.as_json(zone),
            "reading": line.stored and line.stored.as_json(zone),
            "read": self.is_read,
            "due_date_value": self.asks_due_date,
        }


@dataclass(frozen=True, slots=True)
class ReadingSheet:
    """The rows of a round or of a handover."""

    title: str
    day: date
    zone: ZoneInfo
    rows: list[SheetRow]

    @property
    def read(self) -> int:
        return sum(row.is_read for row in self.rows)

    def day_of(self, reading: Reading) -> date:
        return local(reading.time, self.zone).date()

    def as_json(self) -> Json:
        """As `--json` has it."""
        rows = [row.as_json(self.zone) for row in self.rows]
        return {"day": self.day, "read": self.read, "total": len(rows), "meters": rows}


def round_sheet(
    store: Store, source: Measurements, building: str, day: date, *, every_meter: bool = False
) -> ReadingSheet:
    """The meters that need reading by hand, or else all counters."""
    site, zone = source.site, source.site.zone(building)
    meters = counters_on(site, building, day)
    if not every_meter:
        remote = _read_remotely(store, meters, day, zone)
        meters = [meter for meter in meters if meter.number not in remote]
    rows = [round_row(store, source, meter, day) for meter in meters]
    return ReadingSheet(site.place_near(building, day).label, day, zone, rows)


def counters_on(site: Site, place_id: str, day: date) -> list[Meter]:
    """The counters at and below a place that are in service as a day ends, in walking order."""
    zone = site.zone(place_id)
    below = (meter for place in site.ever_below(place_id) for meter in site.meters_at(place))
    return walking_order(site, (meter for meter in below if is_read_on(meter, day, zone)), day)


def walking_order(site: Site, meters: Iterable[Meter], day: date) -> list[Meter]:
    """Main meters first. Then by section, floor, unit and room, each by its name: 2 before 10."""

    def position(meter: Meter) -> tuple[object, ...]:
        places = reversed(site.lineage(meter.place, day))
        path = [(in_order(place.label.casefold()), place.id) for place in places]
        return meter.role != "main", path, meter.medium, in_order(meter.id)

    return sorted(meters, key=position)


def location(site: Site, meter: Meter, day: date) -> tuple[str, str | None]:
    """A meter's stop and room, as in a `SheetRow`."""
    *places, building = site.lineage(meter.place, day)
    room = places.pop(0).label if places and places[0].kind == "room" else None
    return ", ".join(place.label for place in reversed(places)) or building.label, room


def round_row(store: Store, source: Measurements, meter: Meter, day: date) -> SheetRow:
    site, zone = source.site, source.site.zone(meter.place)
    first, last = near_day(meter, day, zone)
    counter = counter_around(source, meter, first, max(last, Period(day, day).end(zone)))
    reset = due_date(meter, day, zone)
    line = line_at(site, counter, reset or instant_on(store, counter, day))
    is_read = bool(len(counter.accepted.between(first, last)))
    return SheetRow(line, *location(site, meter, day), is_read, reset is not None)


def instant_on(store: Store, counter: Counter, day: date) -> int:
    """When a round's reading was taken: at noon, or now if it is still morning.

    It comes after the meter's other readings of that day. If one of those was typed, it is that
    one. Midnight is left to handovers and to closing values.
    """
    meter, zone = counter.meter, counter.zone
    start, end = Period(day, day).edges(zone, None)
    others = counter.readings.between(start + 1, end - 1)
    typed = np.isin(others.times, store.changes.entered(meter.number, start + 1, end - 1))
    if len(own := others.times[typed & (others.statuses != Status.ESTIMATED)]):
        return int(own[-1])
    noon = int(datetime.combine(day, time(12), zone).timestamp())
    after = max(start, meter.start, *others.times[-1:].tolist())
    return min(max(min(noon, now()) if now() >= start else noon, after + 1), end - 1)


def _read_remotely(store: Store, meters: Collection[Meter], day: date, zone: ZoneInfo) -> set[int]:
    """The meters whose device has delivered near the day, and that nobody had to read instead."""
    day = min(day, local(now(), zone).date())
    spans = {meter.number: near_day(meter, day, zone) for meter in meters if meter.device}
    return store.coverage.read_within(spans) - store.changes.entered_all(spans).keys()
