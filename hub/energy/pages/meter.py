"""One meter: what it shows, its chart and its readings."""

from hub.energy.chart_use import meter_use
from hub.energy.pages.consumption import is_billable, known_since, known_until, summary
from hub.energy.pages.current_values import current, means, places_of, shown_value
from hub.energy.pages.dial import may_read_dial
from hub.energy.pages.lazy_rows import LazyRows
from hub.energy.pages.place_context import PlaceContext
from hub.energy.pages.temperatures import aligned, sensor_readings
from hub.metering.consumption import is_summed
from hub.model.meters import Meter
from hub.model.periods import local
from hub.model.text import Text
from hub.web.routes import Reply
from hub.web.ui.charts import Chart, Point, Trace
from hub.web.ui.labels import medium_name, status_name, unit_name
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table
from hub.web.ui.time_window import TimeWindow


def meter(page: Page) -> Reply:
    view = page.access.holding("meter", page.query("id"))
    placed = view.meters[page.query("id")][-1]
    seen = PlaceContext(page.access, view, placed.place)
    window = TimeWindow.asked(page, view.zone, seen.newest_day([placed]))
    chart = None if placed.kind == "binary" else _chart(seen, placed, window)
    billed = None
    if is_summed(placed) and is_billable(window):
        billed = seen.marking_damage(
            lambda: meter_use(view, placed.id, window.period, None, interpolate=False)
        )
    return page.render(
        "energy/meter.html",
        seen=seen,
        meter=placed,
        current=current(seen, placed),
        fitted=placed.installed and local(placed.installed, view.zone).date(),
        removed=placed.removed and local(placed.removed, view.zone).date(),
        dial=may_read_dial(page, placed) and seen.is_fitted(placed) and seen.may_hand_over,
        window=window,
        chart=chart,
        summary=summary(chart, window, billed) if chart and is_summed(placed) else None,
        readings=_readings(seen, placed, window),
    )


def _chart(seen: PlaceContext, placed: Meter, window: TimeWindow) -> Chart:
    def points(over: TimeWindow) -> list[Point]:
        if not is_summed(placed):
            return aligned(means(sensor_readings(seen, placed.id, over), over.edges()), window)
        use = seen.marking_damage(
            lambda: meter_use(seen.view, placed.id, over.period, over.step, interpolate=True)
        )
        since, until = known_since(seen, [placed]), known_until(seen, [placed])
        return window.points(use.rows, since=since, until=until)

    traces = [Trace(window.title, points(window), "bars" if is_summed(placed) else "hue-0")]
    if earlier := window.year_earlier:
        traces.append(Trace(Text("A year earlier"), points(earlier), "earlier"))
    title = Text("Consumption") if is_summed(placed) else medium_name(placed.medium)
    return window.chart("chart", title, unit_name(placed.unit), places_of(placed.unit), traces)


def _readings(seen: PlaceContext, placed: Meter, window: TimeWindow) -> Table:
    start, end = window.period.edges(window.zone, None)
    newest_first = seen.marking_damage(lambda: seen.view.readings(placed.id, start, end))[::-1]

    def row(index: int) -> Row:
        reading = newest_first.reading(index)
        shown = reading.value if placed.kind == "gauge" else shown_value(placed, reading.value)
        remark = status_name(reading.status)
        return [local(reading.time, window.zone), Cell(shown, badge=remark, tone="warning")]

    value = Text("{label} ({unit})", label=Text("Reading"), unit=unit_name(placed.unit))
    return Table(
        "readings",
        Text("Readings: {period}", period=window.title),
        [Column(Text("Read at")), Column(value if placed.unit else Text("Reading"), numeric=True)],
        LazyRows(range(len(newest_first)), row),
        empty=Text("There are no readings from this time."),
        page_size=12,
    )
