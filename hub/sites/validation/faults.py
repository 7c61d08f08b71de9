"""What the checks of a site share. Nothing here assumes that the site is sound."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import TypeAlias

from hub.model.meters import Meter
from hub.model.places import Advance, HeatingDay, Occupant, Place
from hub.model.site import Site
from hub.model.suggestions import suggestion
from hub.model.text import Text

MAX_LEVELS = 16

Record: TypeAlias = Place | Meter | Occupant | HeatingDay | Advance


@dataclass(frozen=True, slots=True)
class Fault:
    row: Record
    # The column at fault.
    field: str | None
    cause: Text
    warning: bool = False
    # The id that the row refers to in vain.
    missing: str | None = None
    # The ids that it might have meant. Searching them is slow, so it waits until it is shown.
    known: Collection[str] = ()
    # What they are ids of: "building", "place", "meter" or "occupant".
    table: str | None = None

    @property
    def text(self) -> Text:
        """With the row that it is about."""
        hint = suggestion(self.missing or "", self.known)
        cause = Text("{cause}{hint}", cause=self.cause, hint=hint)
        if isinstance(self.row, HeatingDay):
            return Text("heating days: {cause}", cause=cause)
        if isinstance(self.row, Advance):
            return Text("advances: {cause}", cause=cause)
        if isinstance(self.row, Place):
            return Text("place '{id}': {cause}", id=self.row.id, cause=cause)
        if isinstance(self.row, Meter):
            return Text("meter '{id}': {cause}", id=self.row.id, cause=cause)
        return Text("occupant '{id}': {cause}", id=self.row.id, cause=cause)


def missing_place(site: Site, row: Record, field: str, place_id: str) -> Fault:
    cause = Text("there is no place '{id}'", id=place_id)
    return Fault(row, field, cause, missing=place_id, known=site.places, table="place")


def wrong_building(row: Record, field: str, home: str, other: str) -> Fault:
    cause = Text(
        "it belongs to building '{home}' and cannot move to '{other}'", home=home, other=other
    )
    return Fault(row, field, cause)


def building_id(site: Site, place_id: str) -> str | None:
    """The id of the building that a place is in.

    None where the chain of parents is broken, too long or runs in a circle.
    """
    for _ in range(MAX_LEVELS + 1):
        if place_id not in site.places:
            break
        place = site.place(place_id)
        if place.parent is None:
            return place.id if place.kind == "building" else None
        place_id = place.parent
    return None
