"""The stretch of time that a chart shows, and the ways to move it."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from fractions import Fraction
from typing import Literal
from zoneinfo import ZoneInfo

from babel.dates import format_date

from hub.metering.consumption import Row
from hub.model.messages import now
from hub.model.periods import ONE_DAY, Period, Step, local, next_month
from hub.model.text import Fact, Text
from hub.web.ui.charts import Chart, Point, Trace
from hub.web.ui.page import Page
from hub.web.ui.parsing import Mistake, parse_day

By = Literal["hour", "day", "month", "year"]

YEARS = 6
FIRST_YEAR = 1980
_TABS: dict[By, Text] = {
    "hour": Text("Hours"),
    "day": Text("Days"),
    "month": Text("Months"),
    "year": Text("Years"),
}
_STEPS = {"hour": Text("Hour"), "day": Text("Day"), "month": Text("Month"), "year": Text("Year")}


@dataclass(frozen=True, slots=True)
class TimeWindow:
    """The hours of a day, the days of a month, the months of a year, or some years."""

    page: Page
    zone: ZoneInfo
    by: By
    day: date
    offered: Sequence[By]

    @classmethod
    def asked(cls, page: Page, zone: ZoneInfo, day: date, *, hours: bool = True) -> "TimeWindow":
        offered = [by for by in _TABS if hours or by != "hour"]
        by: By = next((by for by in offered if by == page.query("by")), "day")
        with suppress(Mistake):
            day = parse_day(page.query("on"), page.language)
        day = min(max(day, date(FIRST_YEAR, 1, 1)), local(now(), zone).date())
        return cls(page, zone, by, day, offered)

    @property
    def period(self) -> Period:
        day = self.day
        if self.by == "hour":
            return Period(day, day)
        if self.by == "day":
            return Period(day.replace(day=1), next_month(day) - ONE_DAY)
        first_year = day.year - (YEARS - 1 if self.by == "year" else 0)
        return Period(date(first_year, 1, 1), date(day.year, 12, 31))

    @property
    def is_running(self) -> bool:
        return self.period.end(self.zone) > now()

    @property
    def step(self) -> Step:
        return "month" if self.by == "year" else self.by

    @property
    def year_earlier(self) -> "TimeWindow | None":
        if self.by == "year":
            return None
        day = self.day - ONE_DAY if (self.day.month, self.day.day) == (2, 29) else self.day
        return replace(self, day=day.replace(year=day.year - 1))

    @property
    def title(self) -> Fact:
        if self.by == "hour":
            return self.day
        if self.by == "day":
            return self._worded(self.day, "LLLL y").capitalize()
        return (
            f"{self.period.first.year}–{self.day.year}" if self.by == "year" else str(self.day.year)
        )

    @property
    def tabs(self) -> list[tuple[Text, str]]:
        return [(_TABS[by], self.address(by, self.day)) for by in self.offered]

    @property
    def previous(self) -> str | None:
        day = self.period.first - ONE_DAY
        return self.address(self.by, day) if day.year >= FIRST_YEAR else None

    @property
    def next(self) -> str | None:
        if self.is_running:
            return None
        day = self.period.last + ONE_DAY
        return self.address(
            self.by, day.replace(year=day.year + YEARS - 1) if self.by == "year" else day
        )

    def address(self, by: By, day: date) -> str:
        return self.page.here(by=by, on=day, readings_page=None)

    def points(
        self, rows: Iterable[Row], *, since: int = 0, until: int | None = None
    ) -> list[Point]:
        """Amounts added up by step. One that reaches outside `since` and `until` is incomplete."""
        until = min(until or now(), now())
        points = []
        for group in self._grouped(rows):
            known = [row for row in group if row.value is not None and row.start < now()]
            damaged = any(row.damaged for row in group)
            if damaged or not known:
                points.append(Point(damaged=damaged))
                continue
            seconds = sum(row.end - row.start for row in known)
            whole = seconds >= self._seconds(known[0].start) and known[-1].end <= until
            # A first reading seldom falls on the very start of a step.
            whole &= since <= known[0].start + seconds // 20
            total = Fraction(sum(row.value or 0 for row in known))
            partial = not whole or any(row.partial for row in known)
            points.append(Point(total, any(row.estimated for row in known), partial))
        return points

    def edges(self) -> list[int]:
        """The instants between steps. An hour that the clocks repeat is one step."""
        edges = self.period.edges(self.zone, self.step)
        if self.by != "hour":
            return edges[::12] if self.by == "year" else edges
        hours = (datetime.combine(self.day, time(hour), self.zone) for hour in self._slots())
        return [*(int(hour.timestamp()) for hour in hours), edges[-1]]

    def chart(self, name: str, title: Fact, unit: Fact, places: int, traces: list[Trace]) -> Chart:
        slots, first = self._slots(), self.period.first
        labels: Sequence[Fact] = [str(slot) for slot in slots]
        ticks = [str(slot) for slot in slots]
        if self.by == "hour":
            labels = ticks = [f"{hour}:00" for hour in slots]
        elif self.by == "day":
            labels = list(self.period)
        elif self.by == "month":
            labels = [self._worded(first.replace(month=m), "LLLL y").capitalize() for m in slots]
            ticks = [self._worded(first.replace(month=month), "LLL") for month in slots]
        return Chart(name, title, unit, places, _STEPS[self.by], labels, ticks, traces)

    def _slots(self) -> range:
        if self.by == "hour":
            return range(24)
        return range(getattr(self.period.first, self.by), getattr(self.period.last, self.by) + 1)

    def _grouped(self, rows: Iterable[Row]) -> list[list[Row]]:
        groups: dict[int, list[Row]] = {slot: [] for slot in self._slots()}
        for row in rows:
            # Last year's February may have a day more.
            groups.get(getattr(local(row.start, self.zone), self.by), []).append(row)
        return list(groups.values())

    def _seconds(self, instant: int) -> int:
        """The length of the month or the year around an instant, which several rows may fill."""
        day = local(instant, self.zone).date()
        if self.by in ("hour", "day"):
            return 0
        around = replace(self, by="day" if self.by == "month" else "month", day=day).period
        return around.end(self.zone) - around.start(self.zone)

    def _worded(self, day: date, pattern: str) -> str:
        return format_date(day, pattern, self.page.language.locale)
