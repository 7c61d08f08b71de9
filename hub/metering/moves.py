"""The days on which a meter's flat changes payer."""

from itertools import pairwise

from hub.model.meters import Meter
from hub.model.periods import ALL_TIME, ONE_DAY, midnight
from hub.model.site import Site


def flat_of(site: Site, meter: Meter) -> str | None:
    """The flat whose payers a meter bills."""
    flats = (place.id for place in site.lineage(meter.place) if place.kind == "unit")
    return next(flats, None) if meter.role == "sub" else None


def moves_at(site: Site, meter: Meter) -> list[int]:
    """The instants at which the payer changes, to or from the owner of an empty flat too.

    The first occupant's first day is none, since the table often just begins there.
    """
    if (flat := flat_of(site, meter)) is None:
        return []
    held = sorted((days, row.id) for row, days in site.occupancy(flat, ALL_TIME))
    changes = {day for days, _ in held for day in (days.first, days.last + ONE_DAY)}
    for (days, payer), (later, follower) in pairwise(held):
        if payer == follower and days.last + ONE_DAY == later.first:
            changes.discard(later.first)
    zone = site.zone(meter.place)
    return [midnight(day, zone) for day in sorted(changes)[1:] if day in ALL_TIME]
