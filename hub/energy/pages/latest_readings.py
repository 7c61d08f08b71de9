"""The newest reading of each meter."""

from hub.alarms.service import AlarmService
from hub.auth.building_view import BuildingView
from hub.model.messages import now
from hub.model.meters import Meter, Reading
from hub.model.periods import local
from hub.model.text import Text
from hub.web.routes import Reply
from hub.web.ui import buildings
from hub.web.ui.forms import Form
from hub.web.ui.labels import medium_name, status_name, unit_name
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table


@buildings.for_building
def live(page: Page, view: BuildingView) -> Reply:
    form, meters = Form(page, query=True), buildings.in_service(view)
    in_vain = AlarmService(page.access).heard_without_reading(view.building)
    stale = AlarmService(page.access).stale(view.building) | in_vain.keys()
    media = [(one, medium_name(one)) for one in dict.fromkeys(meter.medium for meter in meters)]
    sought = form.typed("find").strip().casefold()

    def is_wanted(meter: Meter) -> bool:
        names = f"{meter.id} {meter.serial or ''} {buildings.name_of(view, meter.place)}".casefold()
        asked = form.typed("medium") in ("", meter.medium) and sought in names
        return asked and (meter.id in stale or not form.given("stale"))

    columns = [Column(title) for title in (Text("Meter"), Text("Place"), Text("Medium"))]
    columns += [
        Column(Text("Value"), True),
        Column(Text("Unit of measure")),
        Column(Text("Read at")),
    ]
    wanted = sorted(filter(is_wanted, meters), key=lambda meter: meter.id not in stale)
    latest = view.latest_of(meter.id for meter in wanted)
    rows = [_newest(view, m, latest(m.id), m.id in stale, m.id in in_vain) for m in wanted]
    table = Table(
        "readings",
        Text("Latest readings"),
        columns,
        rows,
        empty=Text("No meter matches."),
        page_size=250,
    )
    counts = {"meters": len(meters), "stale": len(stale), "time": local(now(), view.zone)}
    return buildings.render_building(
        page, view, "energy/latest_readings.html", form=form, media=media, table=table, **counts
    )


def _newest(
    view: BuildingView, meter: Meter, reading: Reading | None, is_stale: bool, is_heard: bool
) -> Row:
    value, time = Cell(), Cell(badge=Text("no reading yet"), tone="bad" if is_stale else "plain")
    if reading:
        value = Cell(reading.value, badge=status_name(reading.status))
        time = Cell(local(reading.time, view.zone))
        if is_stale:
            value = Cell(value.value, badge=value.badge, tone="bad")
            time = Cell(time.value, badge=Text("out of date"), tone="bad")
    if meter.id in view.damaged_latest:
        time = Cell(badge=Text("damaged"), tone="bad")
    elif is_heard:
        time = Cell(time.value, badge=Text("heard, but no reading"), tone="bad")
    named: Row = [buildings.meter_cell(meter.id), buildings.name_of(view, meter.place)]
    return [*named, medium_name(meter.medium), value, unit_name(meter.unit) or None, time]
