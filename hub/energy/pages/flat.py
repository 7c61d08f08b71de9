"""A place at a glance: this month's use, its temperatures and its meters."""

from dataclasses import dataclass
from datetime import datetime

from hub.alarms.service import AlarmService
from hub.alarms.titles import alarm_title
from hub.energy.degree_days import outdoor_readings
from hub.energy.pages.consumption import media_of, use_of
from hub.energy.pages.current_values import Current, current, places_of, silence
from hub.energy.pages.dial import may_read_dial
from hub.energy.pages.place_context import PlaceContext, own_flats
from hub.model.alarms import Alarm
from hub.model.messages import now
from hub.model.periods import ONE_DAY, Period, local
from hub.model.rounding import rounded
from hub.model.text import Fact, Text
from hub.web.routes import Reply
from hub.web.ui.dates import stays_in
from hub.web.ui.labels import ROLE_BADGES, medium_name, status_name, unit_name
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table, Tone
from hub.web.ui.time_window import TimeWindow
from hub.web.ui.urls import url

MAX_ALARMS = 10_000


@dataclass(frozen=True, slots=True)
class Tile:
    label: Fact
    value: "Fact | None"
    unit: Fact
    link: str
    remark: Text | None = None
    tone: Tone = "warning"
    time: datetime | None = None


def flat(page: Page) -> Reply:
    if not page.query("id") and page.user.occupant and not own_flats(page):
        return page.render("nothing.html")
    seen = PlaceContext.asked(page)
    fitted = [current(seen, meter) for meter in seen.own_meters if seen.is_fitted(meter)]
    rooms = [one for one in fitted if one.meter.medium == "temperature" and one.meter.unit == "C"]
    if seen.place.kind not in ("unit", "room"):
        rooms = []
    others = [one for one in fitted if one not in rooms]
    month = TimeWindow(page, seen.view.zone, "day", seen.day, ())
    return page.render(
        "energy/flat.html",
        seen=seen,
        flats=[(one.label, url("/flat", id=one.id)) for one in own_flats(page)],
        alarms=_alarms(seen),
        alarm_title=alarm_title,
        month=month.title,
        use=_use(seen, month, fitted) if seen.place.kind in ("unit", "room") else [],
        temperatures=[*map(_room, rooms), *_outdoor(seen)],
        dials=any(may_read_dial(page, one.meter) for one in fitted) and seen.may_hand_over,
        meters=_meters(others),
        inside=_inside(seen),
        payers=_payers(seen),
    )


def _alarms(seen: PlaceContext) -> list[Alarm]:
    own = {meter.id for meter in seen.own_meters}
    active = AlarmService(seen.access).find("active", seen.view.building, limit=MAX_ALARMS)
    return [alarm for alarm in active if alarm.meter in own]


def _use(seen: PlaceContext, month: TimeWindow, fitted: list[Current]) -> list[Tile]:
    tiles = []
    for medium in media_of([one.meter for one in fitted]):
        link = url("/consumption", id=seen.id, medium=medium)
        use = use_of(seen, medium, month.period, None)
        if use is None or use.rows[0].value is None:
            why = Text("damaged") if use and use.total.damaged else Text("no reading yet")
            tiles.append(Tile(medium_name(medium), None, "", link, why))
            continue
        [row] = use.rows
        behind = row.partial or any(c.tone == "bad" for c in fitted if c.meter.medium == medium)
        remark = Text("estimate") if row.estimated else Text("incomplete") if behind else None
        value = rounded(row.value or 0, places_of(use.unit))
        tiles.append(Tile(medium_name(medium), value, unit_name(use.unit), link, remark))
    return tiles


def _room(one: Current) -> Tile:
    link = url("/meter", id=one.meter.id)
    return Tile(one.where, one.value, one.unit, link, one.remark, one.tone, one.time)


def _outdoor(seen: PlaceContext) -> list[Tile]:
    days = Period(seen.day - 3 * ONE_DAY, seen.day)
    readings = seen.marking_damage(lambda: outdoor_readings(seen.view, days))
    if not len(readings):
        return []
    last = readings.reading(-1)
    stale = seen.day == seen.today and now() - last.time > silence(readings)
    return [
        Tile(
            Text("Outdoors"),
            rounded(last.value, 1),
            unit_name("C"),
            url("/temperatures", id=seen.id),
            Text("out of date") if stale else status_name(last.status),
            "bad" if stale else "warning",
            local(last.time, seen.view.zone),
        )
    ]


def _meters(meters: list[Current]) -> Table:
    columns = [
        Column(Text("Meter")),
        Column(Text("Number")),
        Column(Text("Location")),
        Column(Text("Reading"), numeric=True),
        Column(Text("Read at")),
    ]
    rows: list[Row] = [
        [
            Cell(medium_name(one.meter.medium), url("/meter", id=one.meter.id)),
            one.meter.serial or one.meter.id,
            one.where,
            Cell(one.value, unit=one.unit),
            Cell(one.time, badge=one.remark, tone=one.tone),
        ]
        for one in meters
    ]
    return Table("meters", Text("Meters"), columns, rows)


def _inside(seen: PlaceContext) -> Table:
    places = [] if seen.place.kind == "unit" else list(seen.below.values())
    rows: list[Row] = [
        [Cell(place.label, url("/flat", id=place.id)), place.area]
        for place in places
        if place.kind == "unit"
    ]
    columns = [Column(Text("Unit")), Column(Text("Area (m²)"), numeric=True)]
    return Table("flats", Text("Units in it"), columns, rows)


def _payers(seen: PlaceContext) -> Table:
    """For staff. An occupant has these pages in the menu."""
    stays = stays_in(seen.view, seen.id) if seen.view.is_whole else []
    columns = [
        Column(Text("Occupant")),
        Column(Text("From")),
        Column(Text("To")),
        Column(Text("Costs"), exported=False),
        Column(Text("Statements"), exported=False),
    ]
    rows: list[Row] = [
        [
            Cell(row.name, badge=ROLE_BADGES.get(row.role)),
            row.first_day,
            last_day,
            *(
                None
                if row.role == "resident"
                else Cell(title, url(path, payer=row.billed_with or row.id))
                for title, path in (
                    (Text("Cost so far"), "/costs"),
                    (Text("Statements"), "/statements"),
                )
            ),
        ]
        for row, last_day in stays
    ]
    return Table("occupants", Text("Owners and tenants"), columns, rows)
