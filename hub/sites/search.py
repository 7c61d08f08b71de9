"""One search for a flat, a person or a meter in many buildings."""

import re
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from datetime import date
from typing import Literal

from hub.model.errors import HubError
from hub.model.json import Json
from hub.model.periods import local
from hub.model.site import Site
from hub.model.text import Text
from hub.store.store import Store

# Of each kind.
MAX_RESULTS = 50
MAX_QUERY_LENGTH, MAX_WORDS = 200, 8

Kind = Literal["place", "occupant", "meter"]
KINDS: tuple[Kind, ...] = ("place", "occupant", "meter")


@dataclass(frozen=True, slots=True)
class Match:
    """A place, an occupant or a meter, as its newest row has it."""

    kind: Kind
    id: str
    # A meter's is its medium.
    name: str
    # What else it is found by, such as a serial number or a phone.
    details: list[str]
    customer: str
    building: str
    building_name: str
    # Where an occupant or a meter is.
    place: str | None
    place_name: str | None
    # The day of a move-out or a removal.
    until: date | None


@dataclass(frozen=True, slots=True)
class SearchResults:
    """What a search found: places, then occupants, then meters."""

    results: list[Match]
    # Whether some kind has more than are given.
    more: bool

    def as_json(self) -> Json:
        """As `cemhub search --json` prints it."""
        return asdict(self)


def search(store: Store, query: str, within: Mapping[str, Collection[str] | None]) -> SearchResults:
    """What has all the words of a query. `within` has each customer's buildings, None for all."""
    words, matches = _words(query), []
    with store.snapshot():
        numbers = store.sites.customers()
        for customer, buildings in within.items():
            found: dict[str, list[tuple[str, str]]] = {
                kind: store.search.matches(
                    numbers[customer], kind, words, buildings, MAX_RESULTS + 1
                )
                for kind in KINDS
            }
            site = store.search.rows(numbers[customer], found)
            matches += [_match(site, customer, k, *one) for k in KINDS for one in found[k]]
    by_kind = [[match for match in matches if match.kind == kind] for kind in KINDS]
    results = [match for own in by_kind for match in own[:MAX_RESULTS]]
    return SearchResults(results, len(results) < len(matches))


def _words(query: str) -> list[str]:
    # A phone may be stored without its country, and a number without its leading zeros.
    plain = re.sub(r"(?<!\S)(\+|00)42[01] ?(?=(\d ?){9}(?!\d))", "", query)
    plain = "".join(sign if sign.isprintable() and sign != "," else " " for sign in plain)
    words = [re.sub(r"^0+(?=\d{4,}$)", "", word) for word in dict.fromkeys(plain.split())]
    if not words:
        raise HubError(Text("write what to search for"), field="q")
    if len(query) > MAX_QUERY_LENGTH or len(words) > MAX_WORDS:
        cause = Text(
            "search for at most {words} words and {signs} characters",
            words=MAX_WORDS,
            signs=MAX_QUERY_LENGTH,
        )
        raise HubError(cause, field="q")
    return words


def _match(site: Site, customer: str, kind: Kind, key: str, building: str) -> Match:
    place = until = None
    details: tuple[str | None, ...]
    if kind == "place":
        row = site.place(key)
        name, details = row.label, (row.address, row.external_id)
    elif kind == "occupant":
        person = site.occupants[key][-1]
        name, place, until = person.name, person.unit, person.last_day
        details = person.email, person.phone, person.variable_symbol
    else:
        meter = site.meter(key)
        name, place, details = meter.medium, meter.place, (meter.serial, meter.device)
        until = local(meter.removed, site.zone(building)).date() if meter.removed else None
    home = customer, building, site.place(building).label
    at = place, place and _place_name(site, place)
    return Match(kind, key, name, list(filter(None, details)), *home, *at, until)


def _place_name(site: Site, place_id: str) -> str:
    """A room is named with its flat."""
    place = site.place(place_id)
    if place.kind == "room" and place.parent:
        return f"{site.place(place.parent).label}, {place.label}"
    return place.label
