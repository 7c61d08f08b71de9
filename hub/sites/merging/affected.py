"""The part of a stored site that a change can bear on, which is all that it needs to load."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from hub.model.site import Site
from hub.store.sites import SENSORS, Sites

# For each table of an import, its columns that hold an id, with the stored table of that id.
_REFERENCES = {
    "places": {"id": "place", "parent": "place"} | dict.fromkeys(SENSORS, "meter"),
    "meters": {"id": "meter", "place": "place"},
    "occupants": {"id": "occupant", "unit": "place", "billed_with": "occupant"},
    "advances": {"occupant": "occupant"},
    "invoices": {"building": "place"},
    "heating_days": {"building": "place"},
}


def affected_site(
    sites: Sites,
    customer: int,
    rows: Iterable[tuple[str, Mapping[str, Any]]],
    within: Collection[str] | None = None,
) -> Site:
    """The buildings that rows name or whose sensors they change, and all that lend those sensors.

    A row is its table and its cells. It has the advances of only the occupants that are named.
    `within` keeps it to a manager's buildings.
    """

    def allowed(buildings: Iterable[str]) -> set[str]:
        return set(buildings) if within is None else set(buildings).intersection(within)

    named, changed_meters = defaultdict[str, set[str]](set), set()
    for table, cells in rows:
        for column, target in _REFERENCES.get(table, {}).items():
            if cells.get(column):
                named[target].add(cells[column])
        if table == "meters":
            changed_meters.add(cells["id"])
    homes = {table: sites.buildings_of(customer, table, ids) for table, ids in named.items()}
    found = allowed(building for own in homes.values() for building in own.values())
    found |= allowed(use.building for use in sites.sensor_uses(customer, changed_meters))
    # Each building is checked with its sensors, and so are those that lend them.
    fresh = found
    while fresh := allowed(sites.lenders(customer, fresh)) - found:
        found = found | fresh
    payers = [key for key, building in homes.get("occupant", {}).items() if building in found]
    return sites.load_buildings(customer, found, advances_of=payers)
