"""How far the reading of buildings has got: which counters have a reading near a day."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from zoneinfo import ZoneInfo

from hub.model.meters import Meter
from hub.model.periods import ONE_DAY, midnight
from hub.store.store import Store

# The trade takes a reading from this many days on either side of a period's end.
NEAR_DAYS = 15
# For so many days after a yearly reset, a round is after the value that closed the year.
DUE_DATE_DAYS = 30


@dataclass(slots=True)
class Progress:
    """One building's counters that are in service on a day."""

    # How many have a reading near it.
    read: int = 0
    # The others.
    unread: list[Meter] = field(default_factory=list)

    @property
    def missing(self) -> int:
        return len(self.unread)

    @property
    def total(self) -> int:
        return self.read + self.missing


def reading_progress(
    store: Store, customer: int, buildings: Iterable[str], day: date
) -> dict[str, Progress]:
    """Each building's progress, in a few statements for all of them.

    No history is read, so an implausible reading counts as one. The check of a bill finds those.
    """
    found = {building: Progress() for building in buildings}
    with store.snapshot():
        site = store.sites.load_meters(customer, found)
        meters = [
            (meter, near_day(meter, day, zone))
            for rows in site.meters.values()
            for meter in rows
            if is_read_on(meter, day, zone := site.zone(meter.place))
        ]
        read = store.coverage.read_within({meter.number: span for meter, span in meters})
    for meter, (first, last) in meters:
        own = found[site.building_of(meter.place).id]
        ends = (meter.start, meter.initial), (meter.end, meter.final)
        if meter.number in read or any(first <= at <= last and v is not None for at, v in ends):
            own.read += 1
        else:
            own.unread.append(meter)
    return found


def is_read_on(meter: Meter, day: date, zone: ZoneInfo) -> bool:
    """Whether it is a counter that is in service as the day ends."""
    return meter.kind == "counter" and meter.start < midnight(day + ONE_DAY, zone) <= meter.end


def near_day(meter: Meter, day: date, zone: ZoneInfo) -> tuple[int, int]:
    """The first and the last instant at which a reading stands for a day.

    No reading after a yearly reset closes the year before it.
    """
    reach = timedelta(NEAR_DAYS)
    first, last = midnight(day - reach, zone), midnight(day + reach + ONE_DAY, zone) - 1
    if reset := _reset_between(meter, day - timedelta(DUE_DATE_DAYS - 1), day + reach):
        first, last = midnight(min(day, reset) - reach, zone), midnight(reset, zone)
    return max(first, meter.start), min(last, meter.end)


def due_date(meter: Meter, day: date, zone: ZoneInfo) -> int | None:
    """The instant of the yearly reset just before a day, whose value the device has stored."""
    reset = _reset_between(meter, day - timedelta(DUE_DATE_DAYS - 1), day)
    return instant if reset and (instant := midnight(reset, zone)) > meter.start else None


def _reset_between(meter: Meter, first: date, last: date) -> date | None:
    if meter.reset is None:
        return None
    month, day = map(int, meter.reset.split("-"))
    resets = (date(year, month, day) for year in (first.year, last.year))
    return next((reset for reset in resets if first <= reset <= last), None)
