"""What the checks of a site share. Nothing here assumes that the site is sound."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import TypeAlias

from hub.model.errors import suggest
from hub.model.meters import Meter
from hub.model.places import Advance, HeatingDay, Occupant, Place
from hub.model.site import Site

MOST_LEVELS = 16

Record: TypeAlias = Place | Meter | Occupant | HeatingDay | Advance


@dataclass(frozen=True, slots=True)
class Fault:
    row: Record
    cause: str
    warning: bool = False
    # The id that the row refers to in vain.
    missing: str | None = None
    # The ids that it might have meant. Searching them is slow, so it waits until it is shown.
    known: Collection[str] = ()

    def __str__(self) -> str:
        cause = self.cause + suggest(self.missing or "", self.known)
        if isinstance(self.row, HeatingDay):
            return f"heating days: {cause}"
        if isinstance(self.row, Advance):
            return f"advances: {cause}"
        return f"{type(self.row).__name__.lower()} '{self.row.id}': {cause}"


def missing_place(site: Site, row: Record, place_id: str) -> Fault:
    return Fault(row, f"there is no place '{place_id}'", missing=place_id, known=site.places)


def building_id(site: Site, place_id: str) -> str | None:
    """None where the chain of parents is broken, too long or runs in a circle."""
    for _ in range(MOST_LEVELS + 1):
        if place_id not in site.places:
            break
        place = site.place(place_id)
        if place.parent is None:
            return place.id if place.kind == "building" else None
        place_id = place.parent
    return None
