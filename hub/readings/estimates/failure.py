"""A failure that is to be estimated, with the working as it grows."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import reduce
from typing import Literal

from hub.metering.measurements import Measurements
from hub.model.errors import HubError
from hub.model.meters import Meter
from hub.model.periods import Period
from hub.model.text import Finding, Text
from hub.readings.meter_change import Subject

Method = Literal["periods", "average", "degree-days"]

# How many days before a failure the degree-day method learns from, unless it is told others.
RECENT_DAYS = 30


@dataclass(frozen=True, slots=True)
class Failure:
    subject: Subject
    source: Measurements
    # The placement that failed, and the part of the given days that lies within its life.
    meter: Meter
    start: int
    end: int
    days: Period
    method: Method
    like: Sequence[Period]
    working: list[Text] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def comparable(self) -> list[Period]:
        """The periods given, or else the method's own."""
        first, last = self.days.first, self.days.last
        if self.like:
            return list(self.like)
        if self.method == "degree-days":
            return [Period(first - timedelta(RECENT_DAYS), first - timedelta(1))]
        return [Period(_earlier(first, years), _earlier(last, years)) for years in (1, 2)]

    def note(self, formula: Text) -> None:
        if formula not in self.working:
            self.working.append(formula)

    def pass_over(self, period: Period) -> None:
        """Warn of a period without sound readings, or refuse if the user chose it."""
        if self.like:
            raise self.refusal(
                Text(
                    "it has no sound readings from {first} to {last}",
                    first=period.first,
                    last=period.last,
                ),
                "like",
            )
        text = Text(
            "Meter {meter} has no sound readings from {first} to {last}, so those days are not"
            " compared.",
            meter=self.meter.id,
            first=period.first,
            last=period.last,
        )
        self.findings.append(Finding("no-history", self.meter.id, text))

    def without_history(self) -> HubError:
        spans = [
            Text("from {first} to {last}", first=days.first, last=days.last)
            for days in self.comparable()
        ]
        tried = reduce(lambda one, other: Text("{one} or {other}", one=one, other=other), spans)
        return self.refusal(
            Text(
                "it has no sound readings {tried}; name comparable days, or take the average",
                tried=tried,
            ),
            "method",
        )

    def refusal(self, cause: Text, field: str | None = None) -> HubError:
        return HubError(
            Text("meter '{id}' cannot be estimated: {cause}", id=self.meter.id, cause=cause),
            field=field,
        )


def _earlier(day: date, years: int) -> date:
    leap_day = (day.month, day.day) == (2, 29)
    return day.replace(year=day.year - years, day=28 if leap_day else day.day)
