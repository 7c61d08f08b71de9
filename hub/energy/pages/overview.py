"""What needs attention, in all the user's buildings."""

from collections.abc import Sequence, Set
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from hub.alarms.expiry import expiry_list
from hub.alarms.report_cache import STILL_DAYS, building_reports
from hub.alarms.service import AlarmService
from hub.alarms.titles import alarm_title
from hub.auth.building_view import BuildingView
from hub.energy.pages.lazy_rows import LazyRows
from hub.model.alarms import Alarm
from hub.model.messages import now
from hub.model.meters import Meter
from hub.model.numbers import from_millionths
from hub.model.periods import local
from hub.model.places import DEFAULT_TIMEZONE
from hub.model.text import Text
from hub.readings.faults import Steps, fault_of, unrepaired
from hub.readings.pages.dial_readings import over_tolerance
from hub.readings.rounds.service import RoundService
from hub.store.building_reports import BuildingReport, FailedRow, StillRow
from hub.web.routes import Reply
from hub.web.ui import buildings as frame
from hub.web.ui.labels import FAULT_STATES, medium_name, unit_name
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table, Tone
from hub.web.ui.urls import local_address, url

MAX_ALARMS, SHORT_PAGE = 2000, 15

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
    buildings: Set[str]
    _views: dict[str, BuildingView] = field(default_factory=dict)

    def view(self, building: str) -> BuildingView:
        if building not in self._views:
            self._views.clear()
            self._views[building] = self.page.access.building(building)
        return self._views[building]

    def in_service(self, building: str, meter_id: str) -> Meter:
        first, *later = self.view(building).meters[meter_id]
        return next((meter for meter in reversed(later) if meter.start <= now()), first)

    def place(self, building: str | None, place_id: str | None) -> Cell:
        if building is None or building not in self.buildings:
            return Cell(building)
        view = self.view(building)
        place_id = place_id if place_id and place_id in view.places else building
        name = frame.name_of(view, place_id)
        if len(self.buildings) > 1 and place_id != building:
            name = f"{frame.name_of(view, building)}, {name}"
        return Cell(name, url("/manage/place", id=place_id))

    def time(self, building: str | None, instant: int) -> datetime:
        if building is None or building not in self.buildings:
            return local(instant, ZoneInfo(DEFAULT_TIMEZONE))
        return local(instant, self.view(building).zone)

    def meter(self, building: str, meter: Meter) -> Row:
        return [
            frame.meter_cell(meter.id),
            self.place(building, meter.place),
            medium_name(meter.medium),
        ]


def overview(page: Page) -> Reply:
    if not (buildings := page.access.buildings()):
        return page.render("welcome.html")
    where, service = PlaceLookup(page, set(buildings)), AlarmService(page.access)
    ranks = {severity: rank for rank, severity in enumerate(_SEVERITIES)}
    active = sorted((seen, ranks[severity], -n) for n, severity, seen in service._active())
    alarms = LazyRows(active, lambda key: _alarm_row(where, service.numbered(-key[2])))
    reports = building_reports(page.access._hub.store, page.access.customer_id or "", buildings)
    oldest = min(reports, key=lambda report: report.checked_at)
    is_cached = now() - oldest.checked_at >= 60
    sent = RoundService(page.access).waiting()
    return page.render(
        "energy/overview.html",
        waiting=sum(not seen for seen, _, _ in active),
        alarms=_alarms(alarms, Text("Alarms")),
        failed=_failed(where, reports),
        still=_still(where, reports),
        faults=_faults(where),
        sent=len(sent),
        dials=over_tolerance(page, sent, SHORT_PAGE),
        checked=where.time(buildings[0], oldest.checked_at) if is_cached else None,
    )


def past_alarms(page: Page) -> Reply:
    where = PlaceLookup(page, set(page.access.buildings()))
    closed = AlarmService(page.access).find("closed", limit=MAX_ALARMS)
    title, trail = Text("Past alarms"), [(Text("Overview"), "/manage")]
    tables = [_alarms(LazyRows(closed, partial(_alarm_row, where)), title)]
    return page.render("tables.html", title=title, trail=trail, tables=tables)


def acknowledge(page: Page) -> Reply:
    AlarmService(page.access).acknowledge(page.number("number"))
    told = Text("The alarm is acknowledged. It will close by itself when the trouble is over.")
    return page.redirect(local_address(page.call.form.get("next")), told)


def _alarm_row(where: PlaceLookup, alarm: Alarm) -> Row:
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

    return [
        Cell(
            alarm_title(alarm),
            url("/manage/meter", id=alarm.meter) if alarm.meter else expiry_list(alarm),
            *_SEVERITIES[alarm.severity],
        ),
        where.place(alarm.building, alarm.place),
        alarm.text,
        where.time(alarm.building, alarm.since),
        state(alarm),
    ]


def _alarms(rows: Sequence[Row], title: Text) -> Table:
    titles = (Text("Alarm"), Text("Place"), Text("What happened"), Text("Since"), Text("State"))
    empty = Text("There are no alarms.")
    return Table("alarms", title, [*map(Column, titles)], rows, empty=empty, page_size=SHORT_PAGE)


def _failed(where: PlaceLookup, reports: Sequence[BuildingReport]) -> Table:
    def row(item: tuple[str, Sequence[Any]]) -> Row:
        building, failed = item[0], FailedRow(*item[1])
        last = failed.last_report
        return [
            *where.meter(building, where.in_service(building, failed.meter_id)),
            where.time(building, last) if last else Text("never"),
            failed.gateway,
        ]

    rows = LazyRows([(one.building, failed) for one in reports for failed in one.failed], row)
    columns = [*_METER_COLUMNS, Column(Text("Latest reading")), Column(Text("Last heard by"))]
    return Table("failed-meters", Text("Failed meters"), columns, rows, page_size=SHORT_PAGE)


def _still(where: PlaceLookup, reports: Sequence[BuildingReport]) -> Table:
    lived = {True: Cell(Text("Yes")), False: Cell(Text("No")), None: Cell()}

    def row(item: tuple[str, Sequence[Any]]) -> Row:
        building, still = item[0], StillRow(*item[1])
        meter = where.in_service(building, still.meter_id)
        shown = from_millionths(still.millionths), unit_name(meter.unit)
        return [*where.meter(building, meter), *shown, lived[still.occupied]]

    rows = LazyRows([(one.building, still) for one in reports for still in one.still], row)
    columns = [*_METER_COLUMNS, Column(Text("Reading"), True), Column(Text("Unit of measure"))]
    columns.append(Column(Text("Occupied")))
    title = Text("No consumption for {days} days", days=STILL_DAYS)
    return Table("zero-consumption", title, columns, rows, page_size=SHORT_PAGE)


def _faults(where: PlaceLookup) -> Table:
    def row(item: tuple[str, str, Steps]) -> Row:
        building, meter_id, steps = item
        fault = fault_of(where.view(building).meters[meter_id][-1], steps)
        told = fault.description, fault.reported, FAULT_STATES[fault.state]
        return [*where.meter(building, fault.meter), *told]

    access = where.page.access
    found = unrepaired(access._hub.store, access._customer)
    rows = LazyRows([fault for fault in found if fault[0] in where.buildings], row)
    columns = [*_METER_COLUMNS, *map(Column, (Text("Fault"), Text("Reported on"), Text("State")))]
    return Table("faults", Text("Open faults"), columns, rows, page_size=SHORT_PAGE)
