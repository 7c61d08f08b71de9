"""The cache of buildings' site tables. An edit invalidates only the buildings that it touched."""

import threading
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from hub.auth.visibility import Visibility, whole_building
from hub.metering.daily_series import daily_series
from hub.metering.measurements import Measurements
from hub.metering.room_weights import thermometers
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.meters import Meter
from hub.model.periods import END_OF_TIME, FIRST_INSTANT, HOUR, ONE_DAY, local
from hub.model.series import Series
from hub.model.site import Site
from hub.model.sorting import by_name
from hub.store.store import Store

# A row takes about half a kilobyte. Advances, which far outnumber the rest, are not kept.
MAX_ROWS = 200_000


@dataclass(frozen=True, slots=True)
class CachedBuilding:
    site: Site
    whole: Visibility
    place_numbers: dict[str, int]
    derived: "Derived"
    rows: int
    # The revisions of the buildings in `site`.
    revisions: dict[str, int]
    # The customer's revision at which they were last found to hold.
    checked_at: int


class BuildingCache:
    """A thread-safe LRU cache of buildings. What it hands out is never changed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        # By customer and building. The last used comes last.
        self._loaded: OrderedDict[tuple[int, str], CachedBuilding] = OrderedDict()
        self._rows = 0
        # By customer: their revision and the quarter of an hour, and their buildings' names then.
        self._names: dict[int, tuple[tuple[int, int], Mapping[str, str]]] = {}

    def names(self, store: Store, customer: int) -> Mapping[str, str]:
        """Each building's label today, in the order of those labels."""
        # A new name holds from midnight, which in any zone is the start of a quarter of an hour.
        with store.snapshot():
            stamp = store.sites.revision(customer), now() // (HOUR // 4)
            known, names = self._names.get(customer, (None, {}))
            if known != stamp:
                stored = store.sites.building_names(customer).items()
                names = dict(sorted(stored, key=lambda one: by_name(one[1])))
        if not store.is_writing():
            self._names[customer] = stamp, names
        return names

    def building(self, store: Store, customer: int, building_id: str) -> CachedBuilding:
        key = customer, building_id
        with self._lock:
            loaded = self._loaded.get(key)
        with store.snapshot():
            revision = store.sites.revision(customer)
            if loaded is None or loaded.checked_at != revision:
                revisions = store.sites.revisions_around(*key)
                if loaded and loaded.revisions == revisions:
                    loaded = replace(loaded, checked_at=revision)
                else:
                    loaded = _load(store, customer, building_id, revisions, revision)
        # What a transaction sees may yet be rolled back, and its revision used again.
        if not store.is_writing():
            self._put_and_evict(key, loaded)
        return loaded

    def _put_and_evict(self, key: tuple[int, str], loaded: CachedBuilding) -> None:
        """Cache a building, and evict the least recently used."""
        with self._lock:
            if other := self._loaded.pop(key, None):
                self._rows -= other.rows
            self._rows += loaded.rows
            while self._loaded and self._rows > MAX_ROWS:
                self._rows -= self._loaded.popitem(last=False)[1].rows
            self._loaded[key] = loaded


def _load(
    store: Store, customer: int, building_id: str, revisions: dict[str, int], revision: int
) -> CachedBuilding:
    site = store.sites.load_around(customer, "place", building_id, advances=False)
    numbers = store.sites.place_numbers(customer, building_id)
    derived = Derived(site, building_id, store.changes.replaced_by)
    tables = (site.places, site.meters, site.occupants, site.heating_days)
    rows = sum(len(group) for table in tables for group in table.values())
    whole = whole_building(site, building_id)
    return CachedBuilding(site, whole, numbers, derived, rows, revisions, revision)


# How long degree-days that the nightly job has not stored yet are used again.
UNSTORED_TTL_SECONDS = 60

# A meter's number, and which of its placements it is, from 0.
Placement = tuple[int, int]


class Derived:
    """A thread-safe cache of values derived from a building. It is dropped with the tables."""

    def __init__(self, site: Site, building: str, replaced_by: Callable[[int], int | None]) -> None:
        self._site, self._building = site, building
        # By a meter's id and start: the placements that followed each other there, in order.
        self.successions = {
            (meter.id, meter.start): tuple(
                (other.number, site.meters[other.id].index(other)) for other in chain
            )
            for place_id in site.ever_below(building)
            for chain in _successions(site.meters_at(place_id), replaced_by)
            for meter in chain
        }
        self._unstored: tuple[int, dict[str, Series]] = (0, {})

    @cached_property
    def with_degree_days(self) -> set[str]:
        """The flats that ever had a thermometer, and the places above them."""
        site = self._site
        if not any(row.outdoor or row.outdoor_backup for row in site.places[self._building]):
            return set()
        found: set[str] = set()
        for place_id in site.ever_below(self._building):
            if thermometers(site, place_id, FIRST_INSTANT, END_OF_TIME):
                lineage = site.lineage(place_id)
                if any(place.kind == "unit" for place in lineage):
                    found.update(place.id for place in lineage if place.kind != "room")
        return found

    def unstored_degree_days(self, source: Measurements) -> dict[str, Series]:
        made, series = self._unstored
        if not 0 <= now() - made < UNSTORED_TTL_SECONDS:
            yesterday = local(now(), self._site.zone(self._building)).date() - ONE_DAY
            try:
                series = daily_series(source, self._building, yesterday)
            except HubError:
                series = {}
            self._unstored = now(), series
        return series


def _successions(
    meters: list[Meter], replaced_by: Callable[[int], int | None]
) -> Iterator[list[Meter]]:
    """One place's meters, each after the removed one of its sort whose place it took."""
    sorts: dict[tuple[str, str, str], list[Meter]] = defaultdict(list)
    for meter in meters:
        sorts[meter.medium, meter.kind, meter.role].append(meter)
    for alike in sorts.values():
        chains: list[list[Meter]] = []
        several = len(alike) > 1
        # A recorded swap chooses first: several meters of a flat are often replaced at once.
        swapped = {m.number: replaced_by(m.number) for m in alike if m.installed and several}
        for meter in sorted(alike, key=lambda m: (m.start, not swapped.get(m.number), m.number)):
            if free := [chain for chain in chains if chain[-1].end <= meter.start]:
                old = swapped.get(meter.number)
                max(free, key=lambda chain: _fit(chain[-1], meter, old)).append(meter)
            else:
                chains.append([meter])
        yield from chains


def _fit(old: Meter, new: Meter, recorded: int | None) -> tuple[bool, bool, int, int]:
    same_device = old.device is not None and (old.device, old.field) == (new.device, new.field)
    return old.number in (recorded, new.number), same_device, old.end, -old.number
