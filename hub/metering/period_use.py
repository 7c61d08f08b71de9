"""A meter's use in a period as a bill takes it: from the issued run on, and divided at moves."""

from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction
from itertools import pairwise

from hub.metering.boundaries import MAX_DISTANCE_DAYS, Boundaries, Boundary, days_between
from hub.metering.climate import Climate
from hub.metering.measurements import Measurements
from hub.metering.moves import flat_of
from hub.metering.openings import issued_opening
from hub.metering.unread_moves import (
    Division,
    Residence,
    Scale,
    estimate_after,
    estimated_boundary,
    heat_scale,
    is_unread,
    unread_move,
)
from hub.metering.use import Use, boundaries_of, indicated_use
from hub.model.meters import Meter
from hub.model.periods import ONE_DAY, Period, local, midnight
from hub.model.series import Ints
from hub.model.site import Site


def period_use(
    source: Measurements,
    meter: Meter,
    edges: Sequence[int] | Ints,
    *,
    fixed: Mapping[int, Boundary] | None = None,
    divides: bool = True,
    as_rows: bool = False,
) -> Use:
    """A meter's use as a bill takes it.

    As `indicated_use`, but its ends follow the issued run before it and any unread moves. Without
    `divides`, no end is estimated.
    """
    start, end = max(int(edges[0]), meter.start), min(int(edges[-1]), meter.end)
    if meter.kind != "counter" or not (boundaries := boundaries_of(source, meter, end)):
        return indicated_use(source, meter, edges, as_rows=as_rows)
    fixed = dict(fixed or {})
    for edge in {start, end} - fixed.keys() if divides else ():
        if estimate := estimated_boundary(source, boundaries, edge):
            fixed[edge] = estimate
    by_rule = fixed.get(start) or boundaries.closing(start)
    issued = issued_opening(source, boundaries, start, by_rule, divides=divides)
    fixed |= issued.fixed if issued else {}
    use = indicated_use(source, meter, edges, fixed=fixed, as_rows=as_rows)
    use.findings.extend(issued.findings(source, use.closing) if issued else ())
    for used in (use.opening, use.closing):
        if used and used.divided_by:
            day = local(used.reading.time, boundaries.counter.zone).date()
            use.findings.append(unread_move(source, meter, day, used.divided_by))
    return use


def divided_moves(
    source: Measurements, meter: Meter, instants: Sequence[int], period: Period
) -> dict[int, Boundary]:
    """A counter's state at those instants that are unread moves, as a bill divides its use.

    That is the bill of the issued run that a move lies in, or else one for `period`.
    """
    flat = flat_of(source.site, meter)
    if meter.kind != "counter" or flat is None:
        return {}
    zone, found = source.site.zone(meter.place), {}
    for instant in (instant for instant in instants if meter.start < instant < meter.end):
        day = local(instant, zone).date()
        _, changes = _residences(source.site, meter, Period(day - ONE_DAY, day))
        if not changes or instant != midnight(day, zone):
            continue
        if not (boundaries := boundaries_of(source, meter, instant)):
            break
        nearest = boundaries.closing(instant).reading
        if days_between(nearest, instant, boundaries.counter) >= MAX_DISTANCE_DAYS:
            billed = source.billed_period(flat, day) or period
            if state := _divided_at(source, boundaries, instant, billed):
                found[instant] = state
    return found


def _divided_at(
    source: Measurements, boundaries: Boundaries, move: int, period: Period
) -> Boundary | None:
    meter, zone = boundaries.counter.meter, boundaries.counter.zone
    (start, end), day = period.edges(zone, None), local(move, zone).date()
    if not start < move < end:
        return None
    boundaries = boundaries_of(source, meter, end)
    residences, changes = _residences(source.site, meter, period)
    changes = [one for one in changes if meter.start < midnight(one, zone) < meter.end]
    unread = [one for one in changes if is_unread(boundaries, midnight(one, zone), start, end)]
    if day not in unread:
        return None
    read = [one for one in changes if one not in unread]
    days = next(span for span in period.cut_at(read) if day in span)
    use, (since, until) = period_use(source, meter, [start, end]), days.edges(zone, None)
    opening = use.opening if since == start else boundaries.opening(since)
    closing = use.closing if until == end else boundaries.closing(until)
    assert opening and closing

    def for_heat(whole: Period) -> Scale:
        building = source.site.building_of(meter.place).id
        return heat_scale(Climate(source, building, period), whole)

    within = [residence for residence in residences if residence[0].first in days]
    division = Division(boundaries, (opening, closing), within, unread, for_heat)
    segment = division.segment_at(day)
    if not segment or not segment.scale:
        return opening if day <= division.segments[0].first else closing
    rise = round(division.total_at(day)) - segment.opening.total
    return estimate_after(segment.opening, rise, move, meter, segment.scale[0])


def _residences(site: Site, meter: Meter, period: Period) -> tuple[list[Residence], list[date]]:
    """Who lived in a meter's flat, and the days on which a bill starts a new row for the meter."""
    spans = [
        (span, household)
        for household in site.households(flat_of(site, meter) or "", period)
        for span in site.row_spans(meter.place, household.days)
    ]
    keys = [(one.payer and one.payer.id, coefficient(site, meter, span)) for span, one in spans]
    changes = zip(spans[1:], pairwise(keys), strict=True)
    return (
        [(span, household.persons) for span, household in spans],
        [span.first for (span, _), (before, after) in changes if before != after],
    )


def coefficient(site: Site, meter: Meter, days: Period) -> Fraction:
    """What a room's position and use multiply an allocator's units by."""
    if meter.medium != "hca":
        return Fraction(1)
    return site.place_near(meter.place, days.first).coefficient


def stay_ends(
    source: Measurements, meter: Meter, moves: Sequence[int], period: Period
) -> dict[int, Boundary]:
    """A counter's state at an occupant's moves, for a chart of a period to run from and to."""
    if meter.kind != "counter":
        return {}
    start, end = period.edges(source.site.zone(meter.place), None)
    times, near = source.counter(meter).accepted.times, []
    for move in moves:
        after = int(times.searchsorted(move))
        if 0 < after < len(times) and times[after - 1] < end and start < times[after]:
            near.append(move)
    found = divided_moves(source, meter, near, period)
    for move in set(near) - found.keys():
        if opening := period_use(source, meter, [move, move]).opening:
            found[move] = opening
    return found
