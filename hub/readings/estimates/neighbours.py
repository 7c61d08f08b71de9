"""The use to expect of a meter from what the building's other flats used for each m2."""

from fractions import Fraction

from hub.metering.consumption import is_summed
from hub.metering.damage import none_if_damaged
from hub.metering.use import indicated_use
from hub.model.display_names import unit_symbol
from hub.model.meters import Meter
from hub.model.periods import Period
from hub.model.places import Place
from hub.model.text import Text
from hub.model.units import HEAT, conversion, dimension
from hub.readings.estimates.failure import Failure
from hub.readings.estimates.own_history import UNSOUND
from hub.readings.faults import faults


def from_average(failure: Failure, days: Period) -> list[Fraction]:
    """The use on each of the days, as indicated."""
    site, own = failure.source.site, failure.meter
    flat = next((p for p in site.lineage(own.place, days.last) if p.kind == "unit"), None)
    if flat is None or own.role != "sub":
        raise failure.refusal(Text("the building's average is for a flat's sub-meter"), "method")
    if not (own_area := _area(own, flat)):
        raise failure.refusal(Text("flat '{id}' has no area", id=flat.id), "method")
    used, area, count = [Fraction(0)] * len(days), Fraction(0), 0
    faulty = faulty_meters(failure, days)
    for other in site.below(site.building_of(own.place).id, days.last):
        if other.kind != "unit" or other.id == flat.id or not _area(own, other):
            continue
        meters = _meters(failure, other, days)
        if faulty.isdisjoint(m.id for m in meters) and (daily := _use(failure, meters, days)):
            used = [held + more for held, more in zip(used, daily, strict=True)]
            area, count = area + _area(own, other), count + 1
    if not count:
        raise failure.refusal(
            Text(
                "no other flat has an area and sound readings from {first} to {last}",
                first=days.first,
                last=days.last,
            ),
            "method",
        )
    total, share = sum(used, Fraction(0)), _share(failure, flat, days)
    scale = own_area * share / area / _weight(failure, own, days)
    failure.working.extend(
        [
            Text(
                "Other flats ({count}), {first} to {last}: {use} {unit} ÷ {area} m²"
                " = {rate} per m²",
                count=count,
                first=days.first,
                last=days.last,
                use=total,
                unit=unit_symbol(own.unit),
                area=area,
                rate=total / area,
            ),
            Text(
                "{rate} per m² × {area} m² × this meter's share of the flat {share} ÷ its factor"
                " and coefficient {factor} = {use} {unit}",
                rate=total / area,
                area=own_area,
                share=share,
                factor=_weight(failure, own, days),
                use=total * scale,
                unit=unit_symbol(own.unit),
            ),
        ]
    )
    return [amount * scale for amount in used]


def faulty_meters(failure: Failure, days: Period) -> set[str]:
    return {
        fault.meter.id
        for fault in faults(failure.subject.store, failure.source.site)
        if fault.reported <= days.last and (fault.state != "repaired" or fault.since > days.first)
    }


def _area(meter: Meter, place: Place) -> Fraction:
    return Fraction((place.chargeable if meter.medium in HEAT else place.area) or 0)


def _meters(failure: Failure, flat: Place, days: Period) -> list[Meter]:
    own, zone = failure.meter, failure.subject.zone
    return [
        meter
        for meter in failure.source.site.meters_below(flat.id, days.last)
        if (meter.medium, meter.role) == (own.medium, "sub")
        and is_summed(meter)
        and dimension(meter.unit) == dimension(own.unit)
        and meter.lives_in(days.start(zone), days.end(zone))
    ]


def _weight(failure: Failure, meter: Meter, days: Period) -> Fraction:
    """From a meter's indication to what billing counts, in the failed meter's unit."""
    place = failure.source.site.place_near(meter.place, days.last)
    # A room that counts for nothing still has an allocator that indicates.
    coefficient = (place.coefficient or 1) if meter.medium == "hca" else 1
    return Fraction(meter.factor) * conversion(meter.unit, failure.meter.unit) * coefficient


@none_if_damaged
def _use(failure: Failure, meters: list[Meter], days: Period) -> list[Fraction] | None:
    """A flat's use on each day, if all of it was measured."""
    edges = days.edges(failure.subject.zone, "day")
    daily, measured = [Fraction(0)] * len(days), [False] * len(days)
    for meter in meters:
        use = indicated_use(failure.source, meter, edges, interpolate=True)
        if any(use.estimated) or UNSOUND & {finding.code for finding in use.findings}:
            return None
        weight = _weight(failure, meter, days)
        for day, amount in enumerate(use.amounts):
            if meter.lives_in(edges[day], edges[day + 1]):
                # An interval meter's gaps are among its findings.
                if meter.kind == "counter" and not use.known[day]:
                    return None
                daily[day] += amount * weight
                measured[day] = True
    return daily if all(measured) else None


def _share(failure: Failure, flat: Place, days: Period) -> Fraction:
    """Of heat by the rooms' areas where they are known, otherwise equal among the meters."""
    own, site = failure.meter, failure.source.site
    meters = [m for m in _meters(failure, flat, days) if m.start <= failure.start < m.end]
    places = [meter.place for meter in meters]
    if own.medium in HEAT and flat.id not in places:
        areas = {place: _area(own, site.place_near(place, days.last)) for place in places}
        if all(areas.values()):
            return areas[own.place] / sum(areas.values()) / places.count(own.place)
    return Fraction(1, len(meters))
