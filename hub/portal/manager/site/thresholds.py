"""The limits beyond which a sensor raises an alarm."""

from dataclasses import asdict, replace

from hub.access.building.sight import Sight
from hub.access.refusals import not_found
from hub.alarms.thresholds import LONGEST_MINUTES, SENSORS
from hub.model.alarms import Threshold
from hub.model.text import Fact, Text
from hub.model.units import MEDIA
from hub.portal.links import url
from hub.portal.manager import frame
from hub.portal.manager.editor import SAVED, Editor
from hub.portal.manager.fields import Field, Group
from hub.portal.manager.site.meter_forms import meter_trail
from hub.portal.manager.words import DELETED
from hub.portal.page import Page
from hub.portal.tables import Cell, Column, Row, Table
from hub.portal.words import medium_name, unit_name
from hub.web.routes import Reply

TITLE = Text("Limits for alarms")


@frame.for_building
def thresholds(page: Page, sight: Sight) -> Reply:
    stored = page.access.alarms.thresholds(sight.building)
    sensed = {rows[0].medium for rows in sight.meters.values() if rows[0].kind in SENSORS}
    unset = sensed - {one.medium for one in stored if one.building}
    blank = [
        Threshold("", m, sight.building) for m in MEDIA if m in unset and MEDIA[m].kind in SENSORS
    ]

    def row(one: Threshold) -> Row:
        link = url(
            "/manage/limits/edit",
            building=sight.building,
            meter=one.meter or None,
            medium=one.medium or None,
        )
        wide = None if one.building else Text("all buildings")
        subject = (
            frame.meter_cell(one.meter) if one.meter else Cell(medium_name(one.medium), None, wide)
        )
        edit = frame.editing_cell(page, Cell(None if wide else Text("Edit"), link))
        return [subject, one.low, one.high, _unit(sight, one), one.minutes or None, *edit]

    columns = [
        Column(Text("Sensors")),
        Column(Text("Lower limit"), True),
        Column(Text("Upper limit"), True),
    ]
    columns += [
        Column(Text("Unit of measure")),
        Column(Text("After minutes"), True),
        *frame.editing_column(page),
    ]
    rows = [row(one) for one in (*blank, *stored) if one.meter in ("", *sight.meters)]
    table = Table("limits", TITLE, columns, rows, empty=Text("This building has no sensors."))
    return page.render(
        "manager/tables.html",
        title=TITLE,
        trail=frame.trail_to(sight, sight.building),
        tables=[table],
    )


def edit_threshold(page: Page) -> Reply:
    if meter := page.query("meter"):
        sight = page.access.holding("meter", meter)
        blank = Threshold(meter, "", sight.building)
        trail = meter_trail(sight, sight.meters[meter][-1])
    elif page.query("medium") in MEDIA:
        sight = page.access.building(page.query("building"))
        blank = Threshold("", page.query("medium"), sight.building)
        trail = [
            *frame.trail_to(sight, sight.building),
            (TITLE, url("/manage/limits", building=sight.building)),
        ]
    else:
        raise not_found("page")
    alarms, unit = page.access.alarms, _unit(sight, blank)
    same = (t for t in alarms.thresholds(sight.building) if t.building)
    old = next((t for t in same if (t.meter, t.medium) == (blank.meter, blank.medium)), None)
    if old and page.call.form.get("delete"):
        alarms.remove_threshold(old)
        return page.redirect(trail[-1][1], DELETED)
    fields = [
        Field("low", Text("Lower limit"), "number", unit=unit),
        Field("high", Text("Upper limit"), "number", unit=unit),
        Field(
            "minutes",
            Text("After minutes"),
            "number",
            True,
            least=0,
            most=LONGEST_MINUTES,
            decimals=0,
        ),
    ]
    hint = Text(
        "A sensor's own limits come before its building's. With both empty, it raises no alarm."
    )
    editor = Editor(page, [Group(None, fields, hint)], asdict(old or blank))
    low, high, minutes = editor.values.values()
    if low is not None and high is not None and high < low:
        editor.form.reject("high", Text("Write {least} or more.", least=low))
    if editor.form.valid:
        with editor.form.refusals():
            alarms.set_threshold(replace(blank, low=low, high=high, minutes=int(minutes)))
            return page.redirect(trail[-1][1], SAVED)
    lead = meter or medium_name(blank.medium)
    return editor.render(TITLE, trail, lead=lead, removal=old and Text("Remove these limits"))


def _unit(sight: Sight, one: Threshold) -> Fact:
    return unit_name(sight.meters[one.meter][-1].unit if one.meter else MEDIA[one.medium].unit)
