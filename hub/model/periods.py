"""Time. Instants are UTC seconds; hours, days and months are cut in a building's zone."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Literal, overload
from zoneinfo import ZoneInfo

from hub.model.errors import HubError
from hub.model.text import Text

HOUR = 3600
DAY = 86_400
ONE_DAY = timedelta(days=1)

# Readings lie between 1970 and 2200; a time outside is a typing error or a broken clock.
FIRST_INSTANT = 0
END_OF_TIME = 7_258_118_400

Step = Literal["hour", "day", "month"]


def midnight(day: date, zone: ZoneInfo) -> int:
    return int(datetime(day.year, day.month, day.day, tzinfo=zone).timestamp())


def local(instant: int, zone: ZoneInfo) -> datetime:
    return datetime.fromtimestamp(instant, zone)


@overload
def local_time(instant: float) -> str: ...
@overload
def local_time(instant: None) -> None: ...
def local_time(instant: float | None) -> str | None:
    """ISO text in this machine's zone, for what belongs to no building."""
    if instant is None:
        return None
    return datetime.fromtimestamp(instant, UTC).astimezone().isoformat()


def next_month(day: date) -> date:
    return date(day.year + day.month // 12, day.month % 12 + 1, 1)


@dataclass(frozen=True, slots=True, order=True)
class Period:
    """Local days, the first and the last both included."""

    # Both are days in the building's zone.
    first: date
    last: date

    def __post_init__(self) -> None:
        if self.last < self.first:
            raise HubError(
                Text(
                    "the period ends on {last}, before it starts on {first}",
                    last=self.last,
                    first=self.first,
                )
            )
        if self.first.year < 1900 or self.last.year >= 2200:
            raise HubError(
                Text(
                    "the period {first} to {last} is not within 1900 to 2199",
                    first=self.first,
                    last=self.last,
                )
            )

    def __len__(self) -> int:
        return (self.last - self.first).days + 1

    def __iter__(self) -> Iterator[date]:
        return map(date.fromordinal, range(self.first.toordinal(), self.last.toordinal() + 1))

    def __contains__(self, day: date) -> bool:
        return self.first <= day <= self.last

    def clipped(self, first: date | None, last: date | None) -> "Period | None":
        """The part that lies within the given days, where None is no limit."""
        first = max(self.first, first or date.min)
        last = min(self.last, last or date.max)
        return Period(first, last) if first <= last else None

    def within(self, whole: "Period") -> slice:
        """Where these days are in a list that has one item for each day of `whole`."""
        offset = (self.first - whole.first).days
        return slice(offset, offset + len(self))

    def cut_at(self, days: "set[date] | list[date]") -> "list[Period]":
        """The pieces that result when each of `days` starts a new one."""
        starts = sorted({self.first, *(day for day in days if day in self)})
        ends = [*(day - ONE_DAY for day in starts[1:]), self.last]
        return [Period(first, last) for first, last in zip(starts, ends, strict=True)]

    def months(self) -> "list[Period]":
        """The period, cut at the start of each month."""
        return self.cut_at([day for day in self if day.day == 1])

    def start(self, zone: ZoneInfo) -> int:
        """The instant at which the first day begins."""
        return midnight(self.first, zone)

    def end(self, zone: ZoneInfo) -> int:
        """The instant at which the last day ends."""
        return midnight(self.last + ONE_DAY, zone)

    def edges(self, zone: ZoneInfo, by: Step | None) -> list[int]:
        """The instants that bound each hour, day or month; without a step, the period's own."""
        start, end = self.start(zone), self.end(zone)
        if by == "hour":
            return [*range(start, end, HOUR), end]
        if by == "day":
            return [*(midnight(day, zone) for day in self), end]
        if by == "month":
            return [*(month.start(zone) for month in self.months()), end]
        return [start, end]


def year_up_to(last: date) -> Period:
    """The twelve months that end on a day."""
    after = last + ONE_DAY
    return Period(date(after.year - 1, after.month, 1) + timedelta(after.day - 1), last)


ALL_TIME = Period(date(1970, 1, 2), date(2199, 12, 30))


def extend_spans(spans: list[Period], days: Period) -> None:
    """Add later days to a list, as part of its last span if they follow it without a gap."""
    if spans and (days.first - spans[-1].last).days == 1:
        spans[-1] = Period(spans[-1].first, days.last)
    else:
        spans.append(days)
