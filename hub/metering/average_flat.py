"""What a building's average flat used, where enough flats hide each one's own use."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import chain

from hub.metering.chart_source import for_chart
from hub.metering.consumption import (
    Consumption,
    Presence,
    Row,
    combined,
    common_unit,
    is_summed,
    presences,
)
from hub.metering.damage import partial_result
from hub.metering.measurements import Measurements
from hub.model.errors import HubError
from hub.model.periods import Period, Step
from hub.model.site import Site
from hub.store.blocks import DamagedBlock

# With fewer flats than this, a building's average would tell a neighbour's use.
MIN_FLATS_IN_AVERAGE = 5


def average_flat(
    source: Measurements, building: str, medium: str, period: Period, by: Step | None
) -> Consumption | None:
    """The average flat's consumption.

    Each row is the mean of the flats whose use is known in it. Other units do not count.
    """
    flats = _meters_by_flat(source.site, building, medium, period)
    if len(flats) < MIN_FLATS_IN_AVERAGE:
        return None
    try:
        unit = common_unit(presence.meter for presence in chain(*flats))
    except HubError:
        # The error would name the neighbours' meters.
        return None
    source, uses = for_chart(source), []
    for present in flats:
        # Where a flat's readings are damaged, its use is not known.
        with suppress(DamagedBlock):
            use = partial(combined, source, present, unit, period, by, interpolate=True)
            uses.append(partial_result(use)[0])
    if not uses:
        return None
    rows = [_mean(same_time) for same_time in zip(*(use.rows for use in uses), strict=True)]
    return Consumption(unit, uses[0].zone, _total(rows), rows, [])


def _meters_by_flat(site: Site, building: str, medium: str, period: Period) -> list[list[Presence]]:
    flats = []
    for place_id in site.ever_below(building):
        place = site.place_near(place_id, period.last)
        if place.kind == "unit" and place.used_as == "flat":
            present = presences(site, place_id, medium, period)
            if summed := [p for p in present if p.meter.role == "sub" and is_summed(p.meter)]:
                flats.append(summed)
    return flats


def _mean(rows: Sequence[Row]) -> Row:
    start, end = rows[0].start, rows[0].end
    values = [row.value for row in rows if row.value is not None and not row.partial]
    if len(values) < MIN_FLATS_IN_AVERAGE:
        return Row(start, end, None)
    mean = sum(values, Fraction(0)) / len(values)
    return Row(start, end, mean, any(row.estimated for row in rows))


def _total(rows: Sequence[Row]) -> Row:
    start, end = rows[0].start, rows[-1].end
    values = [row.value for row in rows if row.value is not None]
    if not values:
        return Row(start, end, None)
    estimated = any(row.estimated for row in rows)
    return Row(start, end, sum(values, Fraction(0)), estimated, partial=len(values) < len(rows))
