"""The newest reading of each meter."""

from hub.access.building.sight import Sight
from hub.model.messages import now
from hub.model.meters import Meter
from hub.model.periods import local
from hub.model.text import Text
from hub.portal.forms import Form
from hub.portal.manager import frame
from hub.portal.page import Page
from hub.portal.tables import Cell, Column, Row, Table
from hub.portal.words import medium_name, status_name, unit_name
from hub.web.routes import Reply


@frame.for_building
def live(page: Page, sight: Sight) -> Reply:
    form, meters = Form(page, query=True), frame.in_service(sight)
    in_vain = page.access.alarms.heard_without_reading(sight.building)
    stale = page.access.alarms.stale(sight.building) | in_vain.keys()
    media = [(one, medium_name(one)) for one in dict.fromkeys(meter.medium for meter in meters)]
    sought = form.typed("find").strip().casefold()

    def is_wanted(meter: Meter) -> bool:
        names = f"{meter.id} {meter.serial or ''} {frame.name_of(sight, meter.place)}".casefold()
        asked = form.typed("medium") in ("", meter.medium) and sought in names
        return asked and (meter.id in stale or not form.given("stale"))

    columns = [Column(title) for title in (Text("Meter"), Text("Place"), Text("Measures"))]
    columns += [
        Column(Text("Value"), True),
        Column(Text("Unit of measure")),
        Column(Text("Read at")),
    ]
    wanted = sorted(filter(is_wanted, meters), key=lambda meter: meter.id not in stale)
    rows = [_newest(sight, meter, meter.id in stale, meter.id in in_vain) for meter in wanted]
    table = Table(
        "readings",
        Text("Newest readings"),
        columns,
        rows,
        empty=Text("No meter matches."),
        page_size=250,
    )
    counts = {"meters": len(meters), "stale": len(stale), "time": local(now(), sight.zone)}
    return frame.render_building(
        page, sight, "manager/live.html", form=form, media=media, table=table, **counts
    )


def _newest(sight: Sight, meter: Meter, is_stale: bool, is_heard: bool) -> Row:
    value, time = Cell(), Cell(badge=Text("no reading yet"), tone="bad" if is_stale else "plain")
    if reading := sight.latest(meter.id):
        value = Cell(reading.value, badge=status_name(reading.status))
        time = Cell(local(reading.time, sight.zone))
        if is_stale:
            value = Cell(value.value, badge=value.badge, tone="bad")
            time = Cell(time.value, badge=Text("out of date"), tone="bad")
    if is_heard:
        time = Cell(time.value, badge=Text("heard, but no reading"), tone="bad")
    named: Row = [frame.meter_cell(meter.id), frame.name_of(sight, meter.place)]
    return [*named, medium_name(meter.medium), value, unit_name(meter.unit) or None, time]
