"""Charts, drawn by pygal as SVG that the stylesheet colours. Each is also a table."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor, log10
from typing import Any
from xml.etree.ElementTree import Element

from markupsafe import Markup

from hub.model.language import Language
from hub.model.text import Fact, Text
from hub.web.ui.tables import Cell, Column, Table

# Width, height, and how many labels fit beneath. Text scales with a drawing, so there are two.
_SIZES = {"narrow": (340, 240, 7), "wide": (1000, 330, 16)}
_BAR = 0.34
_STEPS = 4
HUES = 6


@dataclass(frozen=True, slots=True)
class Point:
    value: Fraction | None = None
    estimated: bool = False
    # Only a part of its time or of its meters is known.
    partial: bool = False
    # Some or all of its readings are damaged.
    damaged: bool = False

    @property
    def remark(self) -> Text | None:
        if self.damaged:
            return Text("damaged")
        if self.estimated:
            return Text("estimate")
        return Text("incomplete") if self.partial else None


@dataclass(frozen=True, slots=True)
class Trace:
    label: Fact
    points: Sequence[Point]
    # "bars", or a line's class in the stylesheet: "earlier", "average", "hue-0" to "hue-5".
    look: str


@dataclass(frozen=True, slots=True)
class Chart:
    name: str
    title: Fact
    unit: Fact
    places: int
    # What the steps are, each one's name in the table, and its short name under the chart.
    step: Text
    labels: Sequence[Fact]
    ticks: Sequence[Fact]
    traces: Sequence[Trace]

    @property
    def known(self) -> list[Trace]:
        return [trace for trace in self.traces if any(p.value is not None for p in trace.points)]

    @property
    def legend(self) -> list[tuple[Fact, str]]:
        entries = [(trace.label, trace.look) for trace in self.known]
        bars = [point for trace in self.known if trace.look == "bars" for point in trace.points]
        lines = [enumerate(trace.points) for trace in self.known if trace.look != "bars"]
        if any(point.estimated for point in bars):
            entries.append((Text("estimate"), "bars estimated"))
        if any(point.partial and not point.estimated for point in bars):
            entries.append((Text("incomplete"), "bars partial"))
        # A bar's own mark explains the marks above it.
        if any(p.remark and not (bars and bars[at].remark) for line in lines for at, p in line):
            entries.append((Text("incomplete or estimated"), "hollow"))
        return entries

    @property
    def table(self) -> Table:
        titles = (Text("{label} ({unit})", label=t.label, unit=self.unit) for t in self.known)
        columns = [Column(self.step), *(Column(title, True, self.places) for title in titles)]
        rows = [
            [label, *(Cell(point.value, badge=point.remark, tone="warning") for point in points)]
            for label, *points in zip(self.labels, *(t.points for t in self.known), strict=True)
            if any(point.value is not None or point.damaged for point in points)
        ]
        return Table(self.name, self.title, columns, rows)

    def svg(self, language: Language, size: str) -> Markup:
        # It takes 6 MB, which a hub that nobody looks at can save.
        import pygal  # type: ignore[import-untyped]

        width, height, most_ticks = _SIZES[size]
        every = ceil(len(self.ticks) / most_ticks)
        scale, ticks = self._scale(), map(language.say, self.ticks)
        drawing = pygal.XY(
            width=width,
            height=height,
            margin=6,
            margin_top=12,
            margin_left=0,
            style=pygal.style.Style(label_font_size=13, major_label_font_size=13),
            xrange=(-0.5, len(self.ticks) - 0.5),
            range=(float(scale[0]), float(scale[-1])),
            x_labels=[{"value": at, "label": tick} for at, tick in enumerate(ticks)][::every],
            y_labels=[{"value": float(at), "label": language.number(at)} for at in scale],
            show_legend=False,
            truncate_label=-1,
            disable_xml_declaration=True,
            css=[],
            js=[],
        )
        looks = []
        for look, values, options in self._series():
            drawing.add("", values, **options)
            looks.append(look)
        drawing.add_xml_filter(lambda root: _plain(root, size, looks))
        return Markup(drawing.render())

    def _scale(self) -> list[Decimal]:
        """Round numbers that enclose all values. Bars stand on zero."""
        values = [float(p.value) for t in self.known for p in t.points if p.value is not None]
        if any(trace.look == "bars" for trace in self.known):
            values.append(0)
        low, high = min(values), max(values)
        rough = max((high - low or 1) / _STEPS, 10**-self.places)
        steps = (Decimal(factor).scaleb(floor(log10(rough))) for factor in (1, 2, 5, 10))
        step = next(step for step in steps if float(step) >= rough)
        first = floor(low / float(step))
        return [step * n for n in range(first, max(ceil(high / float(step)), first + 1) + 1)]

    def _series(self) -> Iterator[tuple[str, list[Any], dict[str, Any]]]:
        for trace in self.known:
            if trace.look != "bars":
                dots = [
                    {
                        "value": (at, None if point.value is None else float(point.value)),
                        "node": {"class": "hollow" if point.remark else "dot"},
                    }
                    for at, point in enumerate(trace.points)
                ]
                yield f"trace {trace.look}", dots, {"allow_interruptions": True, "dots_size": 2}
                continue
            # pygal cannot lay lines over a bar chart, so bars are the outline of a filled line.
            outlines: dict[str, list[tuple[float, float]]] = {}
            for at, point in enumerate(trace.points):
                if point.value is not None:
                    mark = "estimated" if point.estimated else "partial" if point.partial else ""
                    left, right, top = at - _BAR, at + _BAR, float(point.value)
                    corners = [(left, 0), (left, top), (right, top), (right, 0)]
                    outlines.setdefault(f"bars {mark}", []).extend(corners)
            for look, outline in outlines.items():
                yield look, outline, {"fill": True, "show_dots": False}


@dataclass(frozen=True, slots=True)
class BarChart:
    """A bar for each of some steps, such as months or flats. Its figures are also a table."""

    # As a table's.
    name: str
    # Both are shown above it.
    title: Fact
    unit: Fact
    # What the steps are, such as `Text("Month")`.
    step: Text
    # The steps' short names, in order.
    labels: Sequence[Fact]
    # One for each step. None is a value that is not known.
    values: Sequence[int | Decimal | Fraction | None]
    _: KW_ONLY
    # Decimal places.
    places: int = 0

    @property
    def drawing(self) -> Chart:
        return _drawing(self, [(self.title, self.values, "bars")])

    @property
    def table(self) -> Table:
        return self.drawing.table


@dataclass(frozen=True, slots=True)
class LineChart:
    """Lines over some steps, such as days. Its figures are also a table."""

    # These are as in a `BarChart`.
    name: str
    title: Fact
    unit: Fact
    step: Text
    labels: Sequence[Fact]
    # Each line's values by its name, one for each step. None leaves a gap.
    lines: Mapping[Fact, Sequence[int | Decimal | Fraction | None]]
    _: KW_ONLY
    # Decimal places.
    places: int = 0

    @property
    def drawing(self) -> Chart:
        lines = enumerate(self.lines.items())
        return _drawing(self, [(name, values, f"hue-{at % HUES}") for at, (name, values) in lines])

    @property
    def table(self) -> Table:
        return self.drawing.table


def _drawing(chart: BarChart | LineChart, series: Sequence[tuple[Fact, Any, str]]) -> Chart:
    traces = [
        Trace(name, [Point(None if value is None else Fraction(value)) for value in values], look)
        for name, values, look in series
    ]
    labels = chart.labels
    return Chart(
        chart.name, chart.title, chart.unit, chart.places, chart.step, labels, labels, traces
    )


def _plain(root: Element, size: str, looks: Sequence[str]) -> Element:
    """Without pygal's inline style and script, which the content policy forbids."""
    for parent in list(root.iter()):
        for child in list(parent):
            is_tooltip = "tooltip-overlay" in child.get("class", "")
            if is_tooltip or child.tag in ("defs", "title", "desc"):
                parent.remove(child)
        classes = parent.get("class", "").split()
        if classes[:1] == ["series"]:
            parent.set("class", looks[int(classes[1].removeprefix("serie-"))])
    del root.attrib["id"]
    root.attrib.update({"class": size, "aria-hidden": "true"})
    return root
