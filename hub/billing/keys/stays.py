"""Who pays for which flat on which days."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

from hub.model.bills import Stay
from hub.model.errors import HubError
from hub.model.periods import Period
from hub.model.site import Site
from hub.model.text import Finding, Text


def owner_of(unit_id: str) -> str:
    return f"{unit_id}:owner"


def natural(text: str) -> list[tuple[int, int, str]]:
    """A sort key that puts F2 before F10."""
    parts = re.split(r"([0-9]{1,18})", text)
    return [(i % 2, int(part) if i % 2 else 0, part) for i, part in enumerate(parts)]


def units_below(site: Site, place_ids: Iterable[str], period: Period) -> dict[str, bool]:
    """The flats under some places in a period, each with whether it is there for all of it."""
    tops = {site.place(place_id).id for place_id in place_ids}
    below = {place_id for top in tops for place_id in site.ever_below(top)}
    units = sorted((unit for unit in below if site.place(unit).kind == "unit"), key=natural)
    moves = {
        row.valid_from
        for place_id in below
        for earlier, row in pairwise(site.places[place_id])
        if row.valid_from and row.parent != earlier.parent
    }
    if not moves:
        return dict.fromkeys(units, True)
    found = {}
    for unit in units:
        is_below = [
            any(place.id in tops for place in site.lineage(unit, days.first))
            for days in period.cut_at(moves)
        ]
        if any(is_below):
            found[unit] = all(is_below)
    return found


def overlaps(site: Site, unit_id: str, period: Period) -> Iterator[Finding]:
    occupancy = sorted(site.occupancy(unit_id, period), key=lambda pair: pair[1])
    for (one, days), (other, later_days) in pairwise(occupancy):
        if later_days.first <= days.last:
            text = Text(
                "Occupants {one} and {other} overlap in flat {unit} from {day}. End the first"
                " one's stay in the column 'to'.",
                one=one.id,
                other=other.id,
                unit=unit_id,
                day=later_days.first,
            )
            yield Finding("overlapping-occupants", unit_id, text)


def uncounted_people(site: Site, stays: Iterable[Stay]) -> Iterator[Finding]:
    """Those whose empty `persons` counts as none, since another of the household has some."""
    for stay in stays:
        for row in site.households(stay.unit, stay.days)[0].people:
            if row.persons is None and row.role != "owner":
                text = Text(
                    "Occupant {id} of unit {unit} has no number of persons, and adds none.",
                    id=row.id,
                    unit=stay.unit,
                )
                yield Finding("persons-missing", stay.unit, text)


def stays_in(site: Site, unit_id: str, period: Period) -> list[Stay]:
    """Every day on which the flat exists has one payer: its occupant, or else its owner."""
    if clashes := list(overlaps(site, unit_id, period)):
        raise HubError("\n".join(map(str, clashes)))
    spans = (
        (days, household)
        for household in site.households(unit_id, period)
        for days in site.row_spans(unit_id, household.days)
    )
    stays = []
    for days, household in spans:
        unit, occupant = site.place_on(unit_id, days.first), household.payer
        if unit is None and occupant is not None:
            raise HubError(
                Text(
                    "occupant {id} lives in flat {other} on {first}, but the flat's first row in"
                    " places is valid only from {valid_from}",
                    id=occupant.id,
                    other=unit_id,
                    first=days.first,
                    valid_from=site.places[unit_id][0].valid_from or "",
                )
            )
        if unit is not None:
            stays.append(
                Stay(
                    payer=occupant.id if occupant else owner_of(unit_id),
                    unit=unit_id,
                    days=days,
                    unit_name=unit.label,
                    external_id=unit.external_id,
                    area=unit.area,
                    chargeable_area=unit.chargeable,
                    persons=household.persons,
                )
            )
    return stays
