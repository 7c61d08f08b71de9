"""The temperatures of a flat's rooms, and outdoors."""

from hub.energy.degree_days import outdoor_readings
from hub.energy.pages.current_values import means
from hub.energy.pages.place_context import PlaceContext
from hub.model.meters import Meter
from hub.model.periods import DAY
from hub.model.series import Series
from hub.model.text import Text
from hub.web.routes import Reply
from hub.web.ui.charts import HUES, Point, Trace
from hub.web.ui.labels import unit_name
from hub.web.ui.page import Page
from hub.web.ui.time_window import TimeWindow


def temperatures(page: Page) -> Reply:
    seen = PlaceContext.asked(page)
    indoors = seen.own_meters if seen.place.kind in ("unit", "room") else []
    meters = [m for m in indoors if (m.medium, m.unit, m.kind) == ("temperature", "C", "gauge")]
    window = TimeWindow.asked(page, seen.view.zone, seen.newest_day(meters))
    rooms = [
        Trace(label, means(readings, window.edges()), f"hue-{number % HUES}")
        for number, (label, readings) in enumerate(_by_room(seen, window, meters))
    ]
    weather = [Trace(window.title, _outdoors(seen, window), "hue-0")]
    if earlier := window.year_earlier:
        points = aligned(_outdoors(seen, earlier), window)
        weather.append(Trace(Text("A year earlier"), points, "earlier"))
    charts = (
        [window.chart("rooms", Text("In the rooms"), unit_name("C"), 1, rooms)] if meters else []
    )
    charts.append(window.chart("outdoors", Text("Outdoors"), unit_name("C"), 1, weather))
    return page.render("energy/temperatures.html", seen=seen, window=window, charts=charts)


def sensor_readings(seen: PlaceContext, meter_id: str, window: TimeWindow) -> Series:
    """From a day before the window, for the value that holds at its start."""
    start, end = window.period.edges(window.zone, None)
    return seen.marking_damage(lambda: seen.view.readings(meter_id, start - DAY, end)).accepted()


def aligned(points: list[Point], window: TimeWindow) -> list[Point]:
    """Another year's points, whose February may be longer or shorter."""
    return [*points, Point()][: len(window.edges()) - 1]


def _by_room(
    seen: PlaceContext, window: TimeWindow, meters: list[Meter]
) -> list[tuple[str, Series]]:
    """A thermometer that replaced another goes on with its line."""
    lines: dict[object, list[Meter]] = {}
    for meter in meters:
        lines.setdefault(seen.view.succession(meter), []).append(meter)
    found = []
    for line in lines.values():
        readings = Series.of([])
        for meter in line:
            own = sensor_readings(seen, meter.id, window).between(meter.start, meter.end)
            readings = readings.overlaid(own)
        last = max(line, key=lambda meter: meter.start)
        label = seen.row(last.place).label
        if sum(other[0].place == last.place for other in lines.values()) > 1:
            label = f"{label}, {last.serial or last.id}"
        found.append((label, readings))
    return found


def _outdoors(seen: PlaceContext, window: TimeWindow) -> list[Point]:
    readings = seen.marking_damage(lambda: outdoor_readings(seen.view, window.period))
    return means(readings, window.edges())
