"""Keys that are not measured. They are weighted by the payer's days in the period."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

from hub.billing.keys.measure import Measure
from hub.model.bills import Stay
from hub.model.display_names import key_name, term, unit_symbol
from hub.model.errors import HubError
from hub.model.periods import Period
from hub.model.site import Site
from hub.model.text import Finding, Text

UNITS = {"area": "m2", "chargeable_area": "m2", "persons": "persons", "units": "flats", "fixed": ""}


def standing_measure(
    site: Site, key: str, stays: Sequence[Stay], period: Period, shares: Mapping[str, Decimal]
) -> Measure:
    measure = Measure(key, UNITS.get(key, ""))
    for stay in stays:
        for days, value in _values(site, key, stay, shares):
            amount = Fraction(value) * len(days) / len(period)
            step = Text(
                "{key} of {flat}: {value} × {days} of {period} days = {amount} {unit}",
                key=key_name(key),
                flat=stay.unit_name,
                value=value,
                days=len(days),
                period=len(period),
                amount=amount,
                unit=unit_symbol(measure.unit),
            )
            measure.add(stay, amount, step)
    return measure


def merged_away(site: Site, measure: Measure) -> Iterator[Finding]:
    """A flat that was joined to another stays in the tables, and only its area falls to zero."""
    for stay, amount in measure.amounts.items():
        if stay.area == 0 and amount and any(row.area for row in site.places[stay.unit]):
            text = Text(
                "Flat {unit} has no area from {day}, but still pays by {key}.",
                unit=stay.unit,
                day=stay.days.first,
                key=key_name(measure.key),
            )
            yield Finding("flat-without-area", stay.unit, text, grave=True)


def _values(
    site: Site, key: str, stay: Stay, shares: Mapping[str, Decimal]
) -> list[tuple[Period, Decimal]]:
    if key not in UNITS:
        spans = site.unchanged_spans(stay.unit, stay.days)
        return [(days, _number(site, key, stay.unit, days)) for days in spans]
    value = {
        "area": stay.area,
        "chargeable_area": stay.chargeable_area,
        "persons": stay.persons,
        "units": Decimal(1),
        "fixed": shares.get(stay.unit, Decimal(0)),
    }[key]
    if value is None and key == "persons":
        raise HubError(
            Text("the cost goes by 'persons', which is empty for occupant {id}", id=stay.payer)
        )
    if value is None:
        raise HubError(
            Text("the cost goes by '{key}', which is empty for flat {id}", key=key, id=stay.unit)
        )
    return [(stay.days, value)]


def _number(site: Site, key: str, unit_id: str, days: Period) -> Decimal:
    """A number kept on the flat, or else the sum of those on its rooms."""
    unit, *rooms = site.below(unit_id, days.first)
    kept = [place.numbers[key] for place in rooms if key in place.numbers]
    if key not in unit.numbers and not kept:
        raise HubError(
            Text(
                "the cost goes by '{key}', which is empty for flat {id}; 0 means none",
                key=term(key),
                id=unit_id,
            )
        )
    if (number := unit.numbers.get(key, sum(kept, Decimal(0)))) < 0:
        raise HubError(
            Text(
                "the cost goes by '{key}', which is below zero for flat {id}",
                key=term(key),
                id=unit_id,
            )
        )
    return number
