"""One search in all buildings."""

import datetime
from typing import Literal

from hub import STAFF, Access

from ..endpoints import Resource
from ..schemas import Ask, Json, Shape

resource = Resource("Search")


class Match(Shape):
    kind: Literal["place", "occupant", "meter"]
    id: str
    name: str
    """A meter's is its medium."""
    details: list[str]
    """What else it is found by, such as a serial number or a phone."""
    customer: str
    building: str
    building_name: str
    place: str | None
    """Where an occupant or a meter is."""
    place_name: str | None
    until: datetime.date | None
    """The day of a move-out or a removal."""


class SearchResults(Shape):
    results: list[Match]
    more: bool
    """Whether some kind has more than the 50 that are given."""


class Query(Ask):
    q: str
    """Up to 8 words, all of which must occur. Case and accents are ignored."""


@resource.on("GET /search", STAFF, SearchResults, cost=2)
def search(access: Access, ask: Query) -> Json:
    """Find flats, occupants and meters in all the buildings that the user sees."""
    return access.changes.search(ask.q, all_customers=ask.customer is None).as_json()
