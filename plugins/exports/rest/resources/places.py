"""Buildings and all that is in them."""

from datetime import date
from typing import Literal

from hub import EVERY_ROLE, Access, BuildingView

from ..endpoints import Resource
from ..pagination import InBuildings, page_of
from ..schemas import Ask, Id, Json, Shape

resource = Resource("Places")

Kind = Literal["building", "section", "floor", "unit", "room"]


class PlaceVersion(Shape):
    valid_from: date | None
    parent: str | None
    name: str | None
    address: str | None
    external_id: str | None
    use: Literal["flat", "commercial", "garage", "cellar", "common"] | None
    """A unit with none is a flat."""
    area: float | None
    chargeable_area: float | None
    height: float | None
    coef_use: float | None
    coef_position: float | None
    coef_individual: float | None
    unmeasured: float | Literal["auto"] | None
    outdoor: str | None
    outdoor_backup: str | None
    heating_meter: str | None
    numbers: dict[str, float]


class Place(PlaceVersion):
    """A place as its newest row has it."""

    id: str
    kind: Kind
    building: str
    timezone: str
    earlier: list[PlaceVersion]
    """Its other rows, oldest first."""


class Places(InBuildings):
    kind: Kind | None = None


class OnePlace(Ask):
    place: Id


def _place(view: BuildingView, place_id: str) -> Json:
    rows = view.places[place_id]
    *earlier, newest = ({n: getattr(row, n) for n in PlaceVersion.model_fields} for row in rows)
    own = {"id": place_id, "kind": rows[-1].kind, "building": view.building}
    return {**own, "timezone": view.zone.key, **newest, "earlier": earlier}


@resource.on("GET /places", EVERY_ROLE, page_of(Place))
def list_places(access: Access, ask: Places) -> Json:
    """The places, by building and id."""
    found = (
        ((view.building, key, 0), (view, key))
        for view in ask.building_views(access)
        for key in sorted(view.places)
        if ask.kind in (None, view.places[key][-1].kind)
    )
    return ask.page(found, lambda item: _place(*item))


@resource.on("GET /places/{place}", EVERY_ROLE, Place)
def get_place(access: Access, ask: OnePlace) -> Json:
    """One place."""
    return _place(access.holding("place", ask.place), ask.place)
