"""The limits beyond which a sensor raises an alarm."""

from dataclasses import asdict, replace

from hub.alarms.service import AlarmService
from hub.alarms.thresholds import SENSORS
from hub.auth.building_view import BuildingView
from hub.auth.errors import not_found
from hub.model.alarms import Threshold
from hub.model.text import Fact, Text
from hub.model.units import MEDIA
from hub.sites.pages.meter_forms import meter_trail
from hub.web.routes import Reply
from hub.web.ui import buildings
from hub.web.ui.editor import SAVED, Editor
from hub.web.ui.fields import Field, Group
from hub.web.ui.labels import DELETED, medium_name, unit_name
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table
from hub.web.ui.urls import url

TITLE = Text("Alarm thresholds")


@buildings.for_building
def thresholds(page: Page, view: BuildingView) -> Reply:
    stored = AlarmService(page.access).thresholds(view.building)
    sensed = {rows[0].medium for rows in view.meters.values() if rows[0].kind in SENSORS}
    unset = sensed - {one.medium for one in stored if one.building}
    blank = [
        Threshold("", m, view.building) for m in MEDIA if m in unset and MEDIA[m].kind in SENSORS
    ]

    def row(one: Threshold) -> Row:
        link = url(
            "/manage/limits/edit",
            building=view.building,
            meter=one.meter or None,
            medium=one.medium or None,
        )
        wide = None if one.building else Text("all buildings")
        subject = (
            buildings.meter_cell(one.meter)
            if one.meter
            else Cell(medium_name(one.medium), None, wide)
        )
        edit = buildings.editing_cell(page, Cell(None if wide else Text("Edit"), link))
        return [subject, one.low, one.high, _unit(view, one), one.minutes or None, *edit]

    columns = [
        Column(Text("Sensors")),
        Column(Text("Lower limit"), True),
        Column(Text("Upper limit"), True),
    ]
    columns += [
        Column(Text("Unit of measure")),
        Column(Text("Delay in minutes"), True),
        *buildings.editing_column(page),
    ]
    rows = [row(one) for one in (*blank, *stored) if one.meter in ("", *view.meters)]
    table = Table("limits", TITLE, columns, rows, empty=Text("This building has no sensors."))
    return page.render(
        "tables.html",
        title=TITLE,
        trail=buildings.trail_to(view, view.building),
        tables=[table],
    )


def edit_threshold(page: Page) -> Reply:
    if meter := page.query("meter"):
        view = page.access.holding("meter", meter)
        blank = Threshold(meter, "", view.building)
        trail = meter_trail(view, view.meters[meter][-1])
    elif page.query("medium") in MEDIA:
        view = page.access.building(page.query("building"))
        blank = Threshold("", page.query("medium"), view.building)
        trail = [
            *buildings.trail_to(view, view.building),
            (TITLE, url("/manage/limits", building=view.building)),
        ]
    else:
        raise not_found("page")
    alarms, unit = AlarmService(page.access), _unit(view, blank)
    same = (t for t in alarms.thresholds(view.building) if t.building)
    old = next((t for t in same if (t.meter, t.medium) == (blank.meter, blank.medium)), None)
    if old and page.call.form.get("delete"):
        alarms.remove_threshold(old)
        return page.redirect(trail[-1][1], DELETED)
    fields = [
        Field("low", Text("Lower limit"), "number", unit=unit),
        Field("high", Text("Upper limit"), "number", unit=unit),
        Field("minutes", Text("Delay in minutes"), "number", True, decimals=0),
    ]
    hint = Text(
        "A sensor's own limits come before its building's. With both empty, it raises no alarm."
    )
    editor = Editor(page, [Group(None, fields, hint)], asdict(old or blank))
    low, high, minutes = editor.values.values()
    if editor.form.valid:
        with editor.form.refusals():
            alarms.set_threshold(replace(blank, low=low, high=high, minutes=int(minutes)))
            return page.redirect(trail[-1][1], SAVED)
    lead = meter or medium_name(blank.medium)
    return editor.render(TITLE, trail, lead=lead, removal=old and Text("Remove these limits"))


def _unit(view: BuildingView, one: Threshold) -> Fact:
    return unit_name(view.meters[one.meter][-1].unit if one.meter else MEDIA[one.medium].unit)
