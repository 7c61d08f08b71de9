"""The days on which a meter's flat changes payer."""

from hub.model.meters import Meter
from hub.model.periods import ALL_TIME, ONE_DAY, midnight
from hub.model.site import Site


def flat_of(site: Site, meter: Meter) -> str | None:
    """The flat whose payers a meter bills."""
    flats = (place.id for place in site.lineage(meter.place) if place.kind == "unit")
    return next(flats, None) if meter.role == "sub" else None


def moves_at(site: Site, meter: Meter, *, of_residents: bool = False) -> list[int]:
    """The instants at which the payer changes, to or from the owner of an empty flat too.

    The first occupant's first day is none, since the table often just begins there.
    `of_residents` adds the instants at which a resident comes or goes.
    """
    if (flat := flat_of(site, meter)) is None:
        return []
    stays = list(site.occupancy(flat, ALL_TIME))
    stays += site.stays(flat, ALL_TIME, "resident") if of_residents else ()
    came = {(row.id, days.first) for row, days in stays}
    left = {(row.id, days.last + ONE_DAY) for row, days in stays}
    changes = {day for _, day in came ^ left}
    zone = site.zone(meter.place)
    return [midnight(day, zone) for day in sorted(changes)[1:] if day in ALL_TIME]
