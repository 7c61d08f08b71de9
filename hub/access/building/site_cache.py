"""Buildings' tables, kept between calls until any of them changes."""

import threading
from dataclasses import dataclass

from hub.access.building.derived import Derived
from hub.access.building.reach import Reach, whole_building
from hub.model.site import Site
from hub.store.store import Store

# A row takes about half a kilobyte.
MOST_ROWS = 150_000


@dataclass(frozen=True, slots=True)
class Loaded:
    site: Site
    whole: Reach
    place_numbers: dict[str, int]
    derived: Derived
    rows: int


class SiteCache:
    """Any thread may use it. What it hands out is never changed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        # By customer, building and the tables' revision. The last used comes last.
        self._loaded: dict[tuple[int, str, int], Loaded] = {}

    def building(self, store: Store, customer: int, building_id: str) -> Loaded:
        with store.snapshot():
            key = customer, building_id, store.sites.revision(customer)
            with self._lock:
                if loaded := self._loaded.pop(key, None):
                    self._loaded[key] = loaded
                    return loaded
            site = store.sites.load_around(customer, "place", building_id)
            numbers = store.sites.place_numbers(customer, building_id)
            derived = Derived(site, building_id, store.changes.replaced_by)
        tables = (site.places, site.meters, site.occupants, site.advances, site.heating_days)
        rows = sum(len(group) for table in tables for group in table.values())
        loaded = Loaded(site, whole_building(site, building_id), numbers, derived, rows)
        # What a transaction sees may yet be rolled back, and its revision used again.
        if not store.is_writing():
            self._keep(key, loaded)
        return loaded

    def _keep(self, key: tuple[int, str, int], loaded: Loaded) -> None:
        """Drop the customer's older revisions, and then the least used until there is room."""
        customer, _, revision = key
        with self._lock:
            kept = {
                (whose, building, made_at): other
                for (whose, building, made_at), other in self._loaded.items()
                if whose != customer or made_at >= revision
            }
            rows = loaded.rows + sum(other.rows for other in kept.values())
            while kept and rows > MOST_ROWS:
                rows -= kept.pop(next(iter(kept))).rows
            self._loaded = {**kept, key: loaded}
