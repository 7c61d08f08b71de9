"""The meter that a change is about, and what every change returns."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from zoneinfo import ZoneInfo

import numpy as np

from hub.metering.damage import partial_result
from hub.metering.measurements import Measurements
from hub.metering.settings import MeteringSettings
from hub.model.changes import Author, Correction
from hub.model.errors import HubError, in_field
from hub.model.json import Json, warnings_json
from hub.model.messages import now
from hub.model.meters import Meter, Reading, Status
from hub.model.numbers import to_millionths
from hub.model.periods import HOUR, Period, local, midnight
from hub.model.series import Series
from hub.model.site import Site
from hub.model.text import Finding, Text, worded
from hub.sites.dry_run import all_or_nothing
from hub.sites.importing.wall_clock import instant_of
from hub.store.changes import Change, DialCheck, Kind
from hub.store.store import Store

MAX_REASON_LENGTH = 1000

# A day alone is its 00:00, and a time without an offset is local to the building.
Moment = date | datetime


@dataclass(frozen=True, slots=True)
class Outcome:
    """A change with the readings that it set, as they are stored: without a sensor's offset."""

    meter: Meter
    zone: ZoneInfo
    change: Change
    readings: Sequence[Correction]
    findings: Sequence[Finding] = ()
    dial: DialCheck | None = None
    # What an estimate comes to: the use as indicated, or a sensor's mean.
    estimate: Fraction | None = None

    def as_json(self) -> Json:
        """As `cemhub changes --json` has it."""
        change = self.change

        def time(instant: int) -> str:
            return local(instant, self.zone).isoformat()

        def shown(reading: Reading | None) -> Json | None:
            if reading is None:
                return None
            return {"value": reading.value + self.meter.offset, "status": str(reading.status)}

        report: Json = {
            "number": change.number,
            "meter": self.meter.id,
            "kind": change.kind,
            "from": time(change.first),
            "to": time(change.last),
            "author": change.author.name,
            "reason": change.author.reason,
            "made_at": time(change.made_at),
            "undone_by": change.undone_by,
            "working": [str(line) for line in change.working],
            "readings": [
                {"time": time(row.new.time), "old": shown(row.old), "new": shown(row.new)}
                for row in self.readings
            ],
            "warnings": warnings_json(self.findings),
        }
        if self.estimate is not None:
            report.update(estimate=self.estimate, unit=self.meter.unit)
        if check := self.dial:
            report.update(
                dial=check.dial,
                remote=check.remote,
                remote_time=time(check.remote_time),
                difference=check.difference,
                agrees=check.agrees,
            )
        return report


class Subject:
    """One meter, within one transaction or snapshot."""

    def __init__(
        self,
        store: Store,
        customer: int,
        meter_id: str,
        settings: MeteringSettings | None = None,
        *,
        dry_run: bool = False,
        site: Site | None = None,
    ) -> None:
        """`site` spares loading the meter's building again."""
        self.dry_run = dry_run
        self.store = store
        self.site = site or store.sites.load_around(customer, "meter", meter_id, advances=False)
        self.meter = self.site.meter(meter_id)
        self.zone = self.site.zone(self.meter.place)
        self.settings = settings or MeteringSettings()

    def measurements(self) -> Measurements:
        """Made anew each time, because they cache readings that a change may have replaced."""
        return Measurements(self.site, self.store.readings, self.settings)

    def sound_readings(self) -> Series:
        """All that is stored, less any damaged month."""
        return self.store.readings.salvage(self.meter.number)[0]

    def local(self, instant: int) -> datetime:
        return local(instant, self.zone)

    def instant(self, moment: Moment, field: str = "time") -> int:
        """Here and below, `field` is the argument that a refusal names."""
        with in_field(field):
            if not isinstance(moment, datetime):
                return midnight(Period(moment, moment).first, self.zone)
            try:
                return instant_of(moment, self.zone)
            except OverflowError:
                cause = Text("{day} is not between 1970 and 2199", day=moment.date())
                raise HubError(cause) from None

    def past(self, moment: Moment, field: str = "time") -> int:
        # An hour's grace for a clock that runs fast.
        if (instant := self.instant(moment, field)) > now() + HOUR:
            raise HubError(Text("{time} is in the future", time=self.local(instant)), field=field)
        return instant

    def span(self, first: Moment, last: Moment) -> tuple[int, int]:
        """Both ends are included, and a day as `last` is all of that day."""
        start = self.instant(first, "from")
        with in_field("to"):
            whole_day = not isinstance(last, datetime)
            end = Period(last, last).end(self.zone) - 1 if whole_day else self.instant(last, "to")
            if end < start:
                raise HubError(
                    Text(
                        "the range ends at {last}, before it starts at {first}",
                        last=last,
                        first=first,
                    )
                )
        return start, end

    def placement_at(self, instant: int) -> Meter:
        for meter in self.site.placements(self.meter.id):
            if meter.start <= instant <= meter.end:
                return meter
        cause = Text(
            "meter '{id}' was not installed at {time}", id=self.meter.id, time=self.local(instant)
        )
        raise HubError(cause, field="time")

    def record(
        self,
        author: Author,
        kind: Kind,
        span: tuple[int, int],
        working: Sequence[Text],
        readings: Series | None = None,
    ) -> int:
        only_adds = kind == "correct" and readings is not None and not readings.statuses.any()
        if not author.name.strip() or not (author.reason.strip() or only_adds):
            raise HubError(
                Text("a change needs the name of who makes it, and a reason"), field="reason"
            )
        if max(len(author.name), len(author.reason)) > MAX_REASON_LENGTH:
            raise HubError(
                Text("a name or a reason has at most {most} characters", most=MAX_REASON_LENGTH),
                field="reason",
            )
        return self.store.changes.record(self.meter.number, kind, span, working, author, readings)

    def outcome(self, number: int, findings: Sequence[Finding] = ()) -> Outcome:
        [change] = [c for c in self.store.changes.of_meter(self.meter.number) if c.number == number]
        outcome = self.described(change)
        # A dry run's number will go to whichever change comes next.
        change = replace(change, number=None) if self.dry_run else change
        return replace(outcome, change=change, findings=findings)

    def described(self, change: Change) -> Outcome:
        assert change.number is not None
        readings = self.store.changes.corrections(change.number)
        dial = self.store.changes.dial_check(change.number)
        return Outcome(self.meter, self.zone, change, readings, dial=dial)

    def implausible(self) -> Series:
        record, _ = partial_result(lambda: self.measurements().on_record(self.meter.id))
        return record[record.statuses == Status.IMPLAUSIBLE]

    def newly_implausible(self, before: Series) -> list[Finding]:
        after = self.implausible()
        if not len(fresh := after[~np.isin(after.times, before.times)]):
            return []
        text = Text(
            "This leaves readings of meter {meter} implausible, so they are not counted: {count},"
            " the first being {value} on {time}.",
            meter=self.meter.id,
            count=len(fresh),
            value=fresh.reading(0).value,
            time=self.local(fresh.reading(0).time),
        )
        return [Finding("now-implausible", self.meter.id, text)]


@contextmanager
def changing(
    store: Store,
    customer: int,
    meter_id: str,
    dry_run: bool,
    settings: MeteringSettings | None = None,
) -> Iterator[Subject]:
    with all_or_nothing(store, dry_run):
        yield Subject(store, customer, meter_id, settings, dry_run=dry_run)


def millionths(value: Decimal | Fraction, field: str | None = None) -> int:
    try:
        return to_millionths(value)
    except ValueError as error:
        raise HubError(worded(error), field=field) from None
