"""Readings: in pages, as one stream of CSV, and new ones."""

import csv
import io
from collections.abc import Iterator
from datetime import date, datetime
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import Field

from hub import (
    EVERY_ROLE,
    STAFF,
    Access,
    BuildingView,
    Gap,
    HttpError,
    PartlyDamaged,
    Period,
    Reply,
    Series,
    text_cell,
)
from hub.inputs import ReadingRow, Typed

from ..endpoints import MEGABYTE, Resource, download
from ..pagination import START, Key, Paged
from ..schemas import Ask, Finding, Id, Imported, Json, Medium, Moment, Reading, Shape, Trial

resource = Resource("Readings")

ROWS_PER_CHUNK = 1000
MAX_NEW = 20_000


class MeterReading(Reading):
    meter: str


class MeterReadingPage(Shape):
    items: list[MeterReading]
    next: str | None
    """The `cursor` of the next page; null on the last."""
    warnings: list[Finding] = Field(default_factory=list)
    """Only if readings of its meters are left out because they are damaged."""


class Range(Ask):
    first: Moment | None = Field(default=None, alias="from")
    last: Moment | None = Field(default=None, alias="to")
    """It is included, and a day is all of that day."""

    def series(self, view: BuildingView, meter_id: str) -> tuple[Series, list[Gap]]:
        """The sound readings, and the damaged months."""
        ends = {"first": self.first, "last": self.last}
        instants = {end: _instant(at, view.zone, end) for end, at in ends.items() if at}
        if self.first and self.last and instants["last"] < instants["first"]:
            raise HttpError(400, "`to` is before `from`")
        try:
            return view.readings(meter_id, **instants), []
        except PartlyDamaged as damaged:
            return damaged.partial, damaged.gaps


class Selection(Range):
    building: Id | None = None
    meter: Id | None = None
    medium: Medium | None = None

    def meters(self, access: Access, after: Key = START) -> Iterator[tuple[BuildingView, str]]:
        """An unknown id is refused at once, before any is yielded."""
        buildings = [access.building(self.building).building] if self.building else None
        if self.meter:
            home = access.holding("meter", self.meter).building
            buildings = [home] if self.building in (None, home) else []
        return (
            # A view remembers what it has read, so each meter gets a new one.
            (access.afresh().building(building), key)
            for building in (access.buildings() if buildings is None else buildings)
            if building >= after[0]
            for key, rows in sorted(access.building(building).meters.items())
            if (building, key) >= after[:2]
            if self.meter in (None, key) and self.medium in (None, rows[-1].medium)
        )


class PagedSelection(Selection, Paged):
    pass


class OfMeter(Range, Paged):
    meter: Id


class NewReadings(Typed):
    readings: Annotated[list[ReadingRow], Field(min_length=1, max_length=MAX_NEW)]


def _instant(moment: date, zone: ZoneInfo, end: str) -> int:
    if isinstance(moment, datetime):
        # Of an hour that came twice, the range takes in both.
        fold = int(end == "last")
        return int(moment.replace(tzinfo=moment.tzinfo or zone, fold=fold).timestamp())
    day = Period(moment, moment)
    return day.end(zone) - 1 if end == "last" else day.start(zone)


def _page(ask: PagedSelection | OfMeter, meters: Iterator[tuple[BuildingView, str]]) -> Json:
    after, warnings = ask.after, list[Json]()

    def found() -> Iterator[tuple[Key, Json]]:
        for view, key in meters:
            series, gaps = ask.series(view, key)
            warnings.extend(gap.finding.as_json() for gap in gaps)
            if (view.building, key) == after[:2]:
                series = series[series.times > after[2]]
            for reading in map(series.reading, range(len(series))):
                shown = {"meter": key, **reading.as_json(view.zone)}
                yield (view.building, key, reading.time), shown

    page = ask.page(found(), dict)
    return page | {"warnings": warnings} if warnings else page


@resource.on("GET /meters/{meter}/readings", EVERY_ROLE, MeterReadingPage)
def list_meter_readings(access: Access, ask: OfMeter) -> Json:
    """One meter's readings, oldest first."""
    return _page(ask, iter([(access.holding("meter", ask.meter), ask.meter)]))


@resource.on("GET /readings", EVERY_ROLE, MeterReadingPage, heavy=True, cost=2)
def list_readings(access: Access, ask: PagedSelection) -> Json:
    """Many meters' readings, by building, meter and time."""
    return _page(ask, ask.meters(access, ask.after))


@resource.on("GET /readings.csv", EVERY_ROLE, "text/csv", heavy=True, cost=10)
def download_readings(access: Access, ask: Selection) -> Reply:
    """The same as one stream of CSV, of any length.

    It is UTF-8, with the columns `meter,time,value,unit,status`. A damaged month is one row
    with no value and the status `damaged`, after its meter's readings.
    """
    return download("readings.csv", _chunks(ask, ask.meters(access)))


def _chunks(ask: Selection, meters: Iterator[tuple[BuildingView, str]]) -> Iterator[bytes]:
    # It goes out with the first meter, so that a bad range is still refused with a status.
    heading = b"meter,time,value,unit,status\r\n"
    for view, key in meters:
        (series, gaps), name, unit = (
            ask.series(view, key),
            text_cell(key),
            view.meters[key][-1].unit,
        )
        for start in range(0, len(series) or 1, ROWS_PER_CHUNK):
            part, text = series[start : start + ROWS_PER_CHUNK], io.StringIO()
            csv.writer(text).writerows(
                (
                    name,
                    datetime.fromtimestamp(reading.time, view.zone).isoformat(),
                    f"{reading.value:f}",
                    unit,
                    str(reading.status),
                )
                for reading in map(part.reading, range(len(part)))
            )
            yield heading + text.getvalue().encode()
            heading = b""
        for gap in gaps:
            text, since = io.StringIO(), datetime.fromtimestamp(gap.start, view.zone)
            csv.writer(text).writerow((name, since.isoformat(), "", unit, "damaged"))
            yield text.getvalue().encode()
    yield heading


@resource.on("POST /readings", STAFF, Imported, heavy=True, cost=2, largest_body=4 * MEGABYTE)
def add_readings(access: Access, ask: Trial, body: NewReadings) -> object:
    """Add readings, all or none.

    Sending one again changes nothing. Another value for a stored time corrects it, and the
    original is kept.
    """
    return access.changes.add_readings(body.readings, dry_run=ask.dry_run)
