"""What needs attention, in all the user's buildings."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

from hub.alarms.service import AlarmService
from hub.alarms.titles import alarm_title
from hub.model.alarms import Alarm
from hub.model.meters import Meter
from hub.model.periods import local
from hub.model.places import DEFAULT_TIMEZONE
from hub.model.text import Text
from hub.readings.service import ReadingService
from hub.web.routes import Reply
from hub.web.ui import buildings as frame
from hub.web.ui.labels import FAULT_STATES, medium_name, unit_name
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table, Tone
from hub.web.ui.urls import local_address, url

MAX_ALARMS, STILL_DAYS, SHORT_PAGE = 2000, 30, 15

_SEVERITIES: dict[str, tuple[Text, Tone]] = {
    "critical": (Text("urgent"), "bad"),
    "warning": (Text("warning"), "warning"),
    "notice": (Text("for information"), "plain"),
}
_METER_COLUMNS = [Column(Text("Meter")), Column(Text("Place")), Column(Text("Medium"))]


@dataclass(frozen=True, slots=True)
class PlaceLookup:
    """Names and local times for things in any of the user's buildings."""

    page: Page
    buildings: Sequence[str]

    def place(self, building: str | None, place_id: str | None) -> Cell:
        if building is None or building not in self.buildings:
            return Cell(building)
        view = self.page.access.building(building)
        place_id = place_id if place_id and place_id in view.places else building
        name = frame.name_of(view, place_id)
        if len(self.buildings) > 1 and place_id != building:
            name = f"{frame.name_of(view, building)}, {name}"
        return Cell(name, url("/manage/place", id=place_id))

    def time(self, building: str | None, instant: int) -> datetime:
        if building is None or building not in self.buildings:
            return local(instant, ZoneInfo(DEFAULT_TIMEZONE))
        return local(instant, self.page.access.building(building).zone)

    def meter(self, building: str, meter: Meter) -> Row:
        return [
            frame.meter_cell(meter.id),
            self.place(building, meter.place),
            medium_name(meter.medium),
        ]


def overview(page: Page) -> Reply:
    if not (buildings := page.access.buildings()):
        return page.render("welcome.html")
    where = PlaceLookup(page, buildings)
    active = AlarmService(page.access).find("active", limit=MAX_ALARMS)
    active.sort(key=lambda alarm: (alarm.state != "open", list(_SEVERITIES).index(alarm.severity)))
    return page.render(
        "energy/overview.html",
        waiting=sum(alarm.state == "open" for alarm in active),
        alarms=_alarms(where, active, Text("Alarms")),
        failed=_failed(where),
        still=_still(where),
        faults=_faults(where),
    )


def past_alarms(page: Page) -> Reply:
    where = PlaceLookup(page, page.access.buildings())
    closed = AlarmService(page.access).find("closed", limit=MAX_ALARMS)
    title, trail = Text("Past alarms"), [(Text("Overview"), "/manage")]
    tables = [_alarms(where, closed, title)]
    return page.render("tables.html", title=title, trail=trail, tables=tables)


def acknowledge(page: Page) -> Reply:
    AlarmService(page.access).acknowledge(page.number("number"))
    told = Text("The alarm is acknowledged. It will close by itself when the trouble is over.")
    return page.redirect(local_address(page.call.form.get("next")), told)


def _alarms(where: PlaceLookup, alarms: Sequence[Alarm], title: Text) -> Table:
    page = where.page

    def state(alarm: Alarm) -> Cell:
        if alarm.closed:
            return Cell(Text("Over since {time}", time=where.time(alarm.building, alarm.closed)))
        if alarm.acknowledged:
            return Cell(Text("Seen by {name}", name=alarm.acknowledged_by or ""))
        if not page.access.may_edit or page.query("format") == "csv":
            return Cell(Text("Not acknowledged"))
        link = url("/manage/alarms/acknowledge", number=alarm.number)
        return Cell(Text("Acknowledge"), link, post={"next": page.here()})

    rows: list[Row] = [
        [
            Cell(
                alarm_title(alarm),
                alarm.meter and url("/manage/meter", id=alarm.meter),
                *_SEVERITIES[alarm.severity],
            ),
            where.place(alarm.building, alarm.place),
            alarm.text,
            where.time(alarm.building, alarm.since),
            state(alarm),
        ]
        for alarm in alarms
    ]
    titles = (Text("Alarm"), Text("Place"), Text("What happened"), Text("Since"), Text("State"))
    empty = Text("There are no alarms.")
    return Table("alarms", title, [*map(Column, titles)], rows, empty=empty, page_size=SHORT_PAGE)


def _failed(where: PlaceLookup) -> Table:
    rows: list[Row] = [
        [
            *where.meter(row.building, row.meter),
            where.time(row.building, row.last) if row.last else Text("never"),
            row.gateway,
        ]
        for row in AlarmService(where.page.access).failed_meters()
    ]
    columns = [*_METER_COLUMNS, Column(Text("Latest reading")), Column(Text("Last heard by"))]
    return Table("failed-meters", Text("Failed meters"), columns, rows, page_size=SHORT_PAGE)


def _still(where: PlaceLookup) -> Table:
    lived = {True: Cell(Text("Yes")), False: Cell(Text("No")), None: Cell()}
    rows: list[Row] = [
        [
            *where.meter(row.building, row.meter),
            row.value,
            unit_name(row.meter.unit),
            lived[row.occupied],
        ]
        for row in AlarmService(where.page.access).zero_consumption(days=STILL_DAYS)
    ]
    columns = [*_METER_COLUMNS, Column(Text("Reading"), True), Column(Text("Unit of measure"))]
    columns.append(Column(Text("Occupied")))
    title = Text("No consumption for {days} days", days=STILL_DAYS)
    return Table("zero-consumption", title, columns, rows, page_size=SHORT_PAGE)


def _faults(where: PlaceLookup) -> Table:
    rows: list[Row] = [
        [
            *where.meter(building, fault.meter),
            fault.description,
            fault.reported,
            FAULT_STATES[fault.state],
        ]
        for building in where.buildings
        for fault in ReadingService(where.page.access).faults(building)
        if fault.state != "repaired"
    ]
    columns = [*_METER_COLUMNS, *map(Column, (Text("Fault"), Text("Reported on"), Text("State")))]
    return Table("faults", Text("Open faults"), columns, rows, page_size=SHORT_PAGE)
