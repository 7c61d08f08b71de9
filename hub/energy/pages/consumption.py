"""A place's use, against a year earlier and against the house's average flat."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from hub.auth.errors import HttpError
from hub.energy.chart_use import place_use
from hub.energy.degree_days import BuildingDegreeDays, degree_days_around
from hub.energy.pages.current_values import places_of
from hub.energy.pages.place_context import PlaceContext
from hub.metering.boundaries import MAX_DISTANCE_DAYS
from hub.metering.consumption import Consumption, is_summed
from hub.model.errors import HubError
from hub.model.meters import Meter
from hub.model.periods import DAY, Period, Step
from hub.model.rounding import rounded
from hub.model.text import Fact, Text
from hub.model.units import MEDIA, conversion, dimension
from hub.web.routes import Reply
from hub.web.ui.charts import Chart, Point, Trace
from hub.web.ui.labels import medium_name, unit_name
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table, Tone
from hub.web.ui.time_window import TimeWindow

DEGREE_DAYS = "degree_days"
_SO_FAR = Text("so far")


@dataclass(frozen=True, slots=True)
class Summary:
    """What stands above a chart of amounts."""

    total: "Fact | None"
    remark: Text | None
    # By what the use is compared with: how many per cent more it is.
    comparisons: list[tuple[Text, int]]

    @property
    def tone(self) -> Tone:
        return "plain" if self.remark == _SO_FAR else "warning"


def media_of(meters: Iterable[Meter]) -> list[str]:
    counted = {meter.medium for meter in meters if is_summed(meter) and meter.role == "sub"}
    return [medium for medium in MEDIA if medium in counted]


def use_of(
    seen: PlaceContext, medium: str, period: Period, by: Step | None, *, interpolate: bool = True
) -> Consumption | None:
    """A place's consumption of one medium.

    None where the place had no such meter then, or has ones that do not add up.
    """
    try:
        return seen.marking_damage(
            lambda: place_use(seen.view, seen.id, medium, period, by, interpolate=interpolate)
        )
    except HubError as error:
        if type(error) is not HubError:
            raise
        return None


def known_since(seen: PlaceContext, meters: Sequence[Meter]) -> int:
    """The time of the counters' first value, or 0 unless all the meters are counters."""
    if any(meter.kind != "counter" for meter in meters):
        return 0
    firsts = [seen.view._source.store.first_time(meter.number) for meter in meters]
    firsts += [meter.installed for meter in meters if meter.initial is not None]
    return min((first for first in firsts if first is not None), default=0)


def known_until(seen: PlaceContext, meters: Iterable[Meter]) -> int | None:
    """The time that all the fitted counters have been read up to."""
    fitted = [meter.id for meter in meters if meter.kind == "counter" and seen.is_fitted(meter)]
    return min((r.time for r in map(seen.view.latest_of(fitted), fitted) if r), default=None)


def consumption(page: Page) -> Reply:
    seen = PlaceContext.asked(page)
    names = {medium: medium_name(medium) for medium in media_of(seen.meters)}
    if seen.view.has_degree_days(seen.id):
        names[DEGREE_DAYS] = Text("Degree-days")
    medium = page.query("medium") if page.query("medium") in names else next(iter(names), None)
    if medium is None:
        return page.render("nothing.html")
    source = "temperature" if medium == DEGREE_DAYS else medium
    meters = [meter for meter in seen.meters if meter.medium == source and meter.role == "sub"]
    day = seen.newest_day(meters)
    window = TimeWindow.asked(page, seen.view.zone, day, hours=medium != DEGREE_DAYS)
    rooms = problem = billed = None
    reasons: list[Text] = []
    if medium != DEGREE_DAYS:
        chart = _metered(seen, window, medium, meters)
        if is_billable(window):
            billed = use_of(seen, medium, window.period, None, interpolate=False)
    else:
        try:
            chart, rooms, reasons = _degree_days(seen, window)
        except HttpError as refusal:
            chart, problem = window.chart("use", "", "", 0, []), page.explain(refusal.text)
    return page.render(
        "energy/consumption.html",
        seen=seen,
        window=window,
        medium=medium,
        media=[(name, page.here(medium=one)) for one, name in names.items()],
        chart=chart,
        summary=summary(chart, window, billed),
        rooms=rooms,
        problem=problem,
        reasons=reasons,
    )


def _metered(seen: PlaceContext, window: TimeWindow, medium: str, meters: list[Meter]) -> Chart:
    own = use_of(seen, medium, window.period, window.step)
    unit = own.unit if own else meters[0].unit
    # An hour's water reads better in litres than in thousandths.
    if medium.endswith("water") and window.by == "hour" and seen.place.kind == "unit":
        unit = "l"
    since = known_since(seen, meters)

    def points(use: Consumption | None, until: int | None = None) -> list[Point]:
        if use is None or dimension(use.unit) != dimension(unit):
            return window.points([])
        scale = conversion(use.unit, unit)
        return [
            replace(point, value=point.value and point.value * scale)
            for point in window.points(use.rows, since=since, until=until)
        ]

    traces = [Trace(window.title, points(own, known_until(seen, meters)), "bars")]
    if earlier := window.year_earlier:
        use = use_of(seen, medium, earlier.period, window.step)
        traces.append(Trace(Text("A year earlier"), points(use), "earlier"))
    if own and seen.place.kind == "unit":
        use = seen.view.average_flat(medium, window.period, window.step)
        traces.append(_average(traces[0], points(use)))
    return window.chart("use", medium_name(medium), unit_name(unit), places_of(unit), traces)


def _degree_days(seen: PlaceContext, window: TimeWindow) -> tuple[Chart, Table, list[Text]]:
    def over(period: Period) -> BuildingDegreeDays:
        return seen.marking_damage(lambda: degree_days_around(seen.view, seen.id, period))

    found = over(window.period)
    traces = [Trace(window.title, window.points(found.own), "bars")]
    if earlier := window.year_earlier:
        rows = over(earlier.period).own
        traces.append(Trace(Text("A year earlier"), window.points(rows), "earlier"))
    if seen.place.kind == "unit":
        traces.append(_average(traces[0], window.points(found.average)))
    chart = window.chart("use", Text("Weighted degree-days"), "PDS", 0, traces)
    return chart, _rooms(seen, found), found.reasons


def _average(own: Trace, points: list[Point]) -> Trace:
    """Only where there is something to compare it with."""
    pairs = zip(own.points, points, strict=True)
    shown = [Point() if mine.value is None else point for mine, point in pairs]
    return Trace(Text("Average flat"), shown, "average")


def _rooms(seen: PlaceContext, found: BuildingDegreeDays) -> Table:
    columns = [
        Column(Text("Room")),
        Column(Text("Degree-days"), numeric=True, places=1),
        Column(Text("Weighted degree-days"), numeric=True, places=0),
    ]
    rows: list[Row] = [
        [
            " / ".join(p.label for p in seen.lineage(room_id)[len(seen.lineage(seen.id)) :])
            or room.name,
            Cell(room.ds, badge=Text("estimate") if room.estimated else None, tone="warning"),
            room.pds,
        ]
        for room_id, room in found.rooms.items()
    ]
    return Table("rooms", Text("By room"), columns, rows)


def is_billable(window: TimeWindow) -> bool:
    return window.by != "hour" and not window.is_running


def summary(chart: Chart, window: TimeWindow, billed: Consumption | None) -> Summary:
    """Of a chart whose first trace is the amounts, and whose others are compared with them.

    `billed` is the same use as a bill takes it. It is the total where its readings are near.
    """
    own = chart.traces[0].points if chart.traces else []
    known = [point for point in own if point.value is not None]
    if any(point.damaged for point in own):
        return Summary(None, Text("damaged"), [])
    if not known:
        return Summary(None, None, [])
    total = Fraction(sum(point.value or 0 for point in known))
    whole = len(known) == len(own) and not any(point.partial for point in known)
    near = min(MAX_DISTANCE_DAYS + 1, len(window.period) // 4) * DAY
    estimated = any(point.estimated for point in known)
    if billed and billed.total.value is not None and billed.reading_distance < near:
        total, estimated = billed.total.value, estimated or billed.total.estimated
    remark = Point(total, estimated, not whole).remark
    if window.is_running and remark == Text("incomplete"):
        remark = _SO_FAR
    against = {
        "earlier": Text("Against a year earlier"),
        "average": Text("Against the average flat"),
    }
    comparisons = [
        (against[trace.look], percent)
        # One day against another is chance, not a trend.
        for trace in (chart.traces[1:] if window.by != "hour" else [])
        if (percent := _percent_more(own, trace.points)) is not None
    ]
    return Summary(rounded(total, chart.places), remark, comparisons)


def _percent_more(own: Sequence[Point], other: Sequence[Point]) -> int | None:
    """Over the steps that are wholly known for both."""
    pairs = [
        (mine.value, theirs.value)
        for mine, theirs in zip(own, other, strict=True)
        if mine.value is not None and theirs.value is not None
        if not mine.partial and not theirs.partial
    ]
    used, base = sum(mine for mine, _ in pairs), sum(theirs for _, theirs in pairs)
    return int(rounded(Fraction(100 * used) / base - 100, 0)) if base else None
