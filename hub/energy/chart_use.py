"""Consumption for charts and tiles: the usual figures from summaries, and without findings."""

from copy import copy
from dataclasses import replace

from hub.auth.building_view import BuildingView
from hub.metering.chart_source import for_chart
from hub.metering.consumption import Consumption
from hub.model.periods import Period, Step


def meter_use(
    view: BuildingView, meter_id: str, period: Period, by: Step | None, *, interpolate: bool
) -> Consumption:
    """As `BuildingView.consumption`."""
    use = _for_chart(view).consumption(meter_id, period, by, interpolate=interpolate)
    return _figures_of(use, interpolate)


def place_use(
    view: BuildingView,
    place_id: str,
    medium: str,
    period: Period,
    by: Step | None,
    *,
    interpolate: bool,
) -> Consumption:
    """As `BuildingView.place_consumption`."""
    use = _for_chart(view).place_consumption(place_id, medium, period, by, interpolate=interpolate)
    return _figures_of(use, interpolate)


def _for_chart(view: BuildingView) -> BuildingView:
    limited = copy(view)
    limited._source = for_chart(view._source)
    return limited


def _figures_of(use: Consumption, interpolate: bool) -> Consumption:
    return replace(use, findings=[], reading_distance=0 if interpolate else use.reading_distance)
