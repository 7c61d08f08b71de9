"""What the checks of a site share. Nothing here assumes that the site is sound."""

from dataclasses import dataclass
from typing import TypeAlias

from hub.model.errors import suggest
from hub.model.meters import Meter
from hub.model.places import Advance, HeatingDay, Occupant, Place
from hub.model.site import Site

Record: TypeAlias = Place | Meter | Occupant | HeatingDay | Advance


@dataclass(frozen=True, slots=True)
class Fault:
    row: Record
    cause: str
    warning: bool = False
    # The id that the row refers to in vain.
    missing: str | None = None

    def __str__(self) -> str:
        if isinstance(self.row, HeatingDay):
            return f"heating days: {self.cause}"
        if isinstance(self.row, Advance):
            return f"advances: {self.cause}"
        return f"{type(self.row).__name__.lower()} '{self.row.id}': {self.cause}"


def missing_place(site: Site, row: Record, place_id: str) -> Fault:
    cause = f"there is no place '{place_id}'{suggest(place_id, site.places)}"
    return Fault(row, cause, missing=place_id)


def building_id(site: Site, place_id: str) -> str | None:
    """None where the chain of parents is broken or runs in a circle."""
    seen = set()
    while place_id in site.places and place_id not in seen:
        seen.add(place_id)
        place = site.place(place_id)
        if place.parent is None:
            return place.id if place.kind == "building" else None
        place_id = place.parent
    return None
