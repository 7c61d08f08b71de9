"""A customer's meters, read from the store as they are asked for."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from zoneinfo import ZoneInfo

from hub.model.meters import Meter
from hub.model.site import Site
from hub.store.sites import Sites

# Past this many ids that are nobody's, reading all the meters is quicker than asking for each.
MAX_MISSES = 1000
MAX_NAME_LENGTH = 200


class SiteMeters(Mapping[str, Sequence[Meter]]):
    """Each meter's placements by its id. Outside a snapshot, they may differ in age.

    Asking for an id reads its building's meters. Going through it reads all the customer's.
    """

    def __init__(
        self, sites: Sites, customer: int, buildings: Collection[str] | None = None
    ) -> None:
        """With `buildings`, only theirs."""
        self._sites, self._customer, self._buildings = sites, customer, buildings
        self._meters: dict[str, Sequence[Meter]] = {}
        self._site_of_place: dict[str, Site] = {}
        self._loaded: set[str] = set()
        self._misses: set[str] = set()
        self._assumed: Collection[str] = ()
        self._is_whole = False

    def __getitem__(self, meter_id: str) -> Sequence[Meter]:
        if not (self._is_whole or meter_id in self._meters or meter_id in self._misses):
            self._load(self._sites.buildings_with(self._customer, "meter", meter_id))
            if meter_id not in self._meters:
                self._misses.add(meter_id)
            if len(self._misses) > MAX_MISSES:
                self._load_all()
        return self._meters[meter_id]

    def __iter__(self) -> Iterator[str]:
        self._load_all()
        return iter(self._meters)

    def __len__(self) -> int:
        self._load_all()
        return len(self._meters)

    def with_number(self, number: str) -> list[Meter]:
        """The placements whose `serial` or `device` may be a number, and perhaps others.

        It disregards case, spaces, dots, colons, hyphens, leading zeros and a device's transport.
        """
        bare = re.sub(r"[\s.:-]", "", number).casefold().lstrip("0")
        ids: Collection[str] = self
        if bare.isascii():
            # Where a transport's name ends cannot be told without its colon.
            cuts = range(0 if bare.isdigit() else min(len(bare), MAX_NAME_LENGTH))
            tails = {bare, *(bare[cut + 1 :].lstrip("0") for cut in cuts)}
            ids = {*self._sites.meters_numbered(self._customer, tails), *self._assumed}
        return [row for meter_id in sorted(ids) for row in self.get(meter_id, ())]

    def assume(self, old: Site, new: Site, rejected: Collection[str]) -> None:
        """Answer as if a change were stored. A `rejected` id has no placements."""
        self._loaded.update(row.id for row in old.buildings())
        self._meters |= new.meters
        self._site_of_place |= dict.fromkeys(new.places, new)
        self._meters |= {key: () for key in rejected if key not in self}
        self._assumed = [key for key, rows in new.meters.items() if rows != old.meters.get(key)]

    def zone(self, place_id: str) -> ZoneInfo:
        """The time zone of a place, one of whose meters has been asked for."""
        return self._site_of_place[place_id].zone(place_id)

    def ids_like(self, meter_id: str) -> list[str]:
        """The ids among which to look for what a misspelt one meant."""
        near = self._sites.ids_near(self._customer, "meter", meter_id, self._buildings)
        return [key for key in {*near, *self._meters} if self._meters.get(key, True)]

    def _load_all(self) -> None:
        if not self._is_whole:
            self._load(self._sites.buildings(self._customer))
            self._meters, self._is_whole = dict(sorted(self._meters.items())), True

    def _load(self, buildings: Collection[str]) -> None:
        wanted = set(buildings) - self._loaded
        if self._buildings is not None:
            wanted.intersection_update(self._buildings)
        if wanted:
            site = self._sites.load_meters(self._customer, wanted)
            self._loaded |= wanted
            self._meters |= site.meters
            self._site_of_place |= dict.fromkeys(site.places, site)
