"""What a manager may make of a site. Buildings that are not theirs are never loaded for it."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from hub.auth.access import Access
from hub.model.meters import Meter
from hub.model.places import Place
from hub.model.site import Site
from hub.model.text import Text
from hub.sites.validation.faults import Fault, Record
from hub.sites.validation.site import site_faults
from hub.store.sites import SENSORS
from hub.store.store import Store

# These refusals read the same whatever their reason, so they say nothing of other people's data.
ID_REFUSED = Text("this id cannot be used; choose another")
DEVICE_REFUSED = Text("only the operator can bind this device")
CHANGE_REFUSED = Text("only the operator can make this change to this meter")


class WriteScope:
    """Use it within the transaction that it guards. `buildings` is None for all of them."""

    def __init__(self, store: Store, customer_id: str, buildings: Collection[str] | None) -> None:
        self.buildings = None if buildings is None else frozenset(buildings)
        self._store, self._customer = store, store.sites.customer(customer_id)

    def _owns(self, building: str) -> bool:
        return self.buildings is None or building in self.buildings

    def faults(self, old: Site, new: Site) -> list[Fault]:
        found = [*self._site_faults(old, new), *self._claims(old, new)]
        unlike = [k for k, rows in old.meters.items() if not _serves_alike(rows, new.meters.get(k))]
        found += [Fault(old.meter(k), None, CHANGE_REFUSED) for k in sorted(self.borrowed(unlike))]
        for meter_id, rows in new.meters.items():
            if rows != old.meters.get(meter_id):
                found += [
                    Fault(row, "device", DEVICE_REFUSED) for row in rows if not self.may_bind(row)
                ]
        return found

    def _site_faults(self, old: Site, new: Site) -> Iterator[Fault]:
        for fault in site_faults(self._store, old, new):
            row, missing = fault.row, fault.missing
            named = {name for name in SENSORS if missing and getattr(row, name, None) == missing}
            if self.buildings is None or not missing or not named or missing in old.meters:
                yield fault
                continue
            uses = self._store.sites.sensor_uses(self._customer, [missing])
            if not named <= {use.role for use in uses if self._owns(use.building)}:
                # Never a mere warning: the name may be, or become, that of a stranger's sensor.
                yield replace(fault, warning=False)

    def _claims(self, old: Site, new: Site) -> Iterator[Fault]:
        places = self._elsewhere("place", new.places.keys() - old.places.keys())
        meters = self.taken(new.meters.keys() - old.meters.keys())
        occupants = self._elsewhere("occupant", new.occupants.keys() - old.occupants.keys())
        taken: list[Record] = [
            *(new.places[key][0] for key in sorted(places)),
            *(new.meters[key][0] for key in sorted(meters)),
            *(new.occupants[key][0] for key in sorted(occupants)),
        ]
        for row in taken:
            if not (isinstance(row, Place) and row.kind == "building"):
                yield Fault(row, "id", ID_REFUSED)
        for row in new.buildings():
            if not self._owns(row.id):
                yield Fault(row, None, Text("your account may not add a building"))

    def _elsewhere(self, table: str, row_ids: Iterable[str]) -> set[str]:
        if self.buildings is None:
            return set()
        homes = self._store.sites.buildings_of(self._customer, table, row_ids)
        return {key for key, building in homes.items() if not self._owns(building)}

    def borrowed(self, meter_ids: Collection[str]) -> set[str]:
        """Those that other buildings name as their sensors, whether or not they exist yet."""
        if self.buildings is None:
            return set()
        uses = self._store.sites.sensor_uses(self._customer, meter_ids)
        return {use.meter for use in uses if not self._owns(use.building)}

    def taken(self, meter_ids: Collection[str]) -> set[str]:
        """Those that a new meter of this manager's may not have."""
        if self.buildings is None:
            return set()
        homes = self._store.sites.buildings_of(self._customer, "meter", meter_ids)
        free = [key for key in meter_ids if key not in homes]
        # A new meter under a deleted one's id would show its history, whichever building had it.
        used = self._store.personal.meters_on_record(self._customer, free)
        return {key for key in homes if not self._owns(homes[key])} | self.borrowed(free) | used

    def may_bind(self, meter: Meter) -> bool:
        """A device that strangers use stays as the operator bound it, or for less time."""
        if meter.device is None:
            return True
        homes = self._store.sites.buildings_on(meter.device)
        own = {home for whose, home in homes if whose == self._customer and self._owns(home)}
        return len(own) == len(homes) or any(
            (old.field, old.medium) == (meter.field, meter.medium)
            and old.start <= meter.start
            and meter.end <= old.end
            for home in own
            for old in self._store.sites.meters_on(meter.device, (self._customer, home))
        )


def _serves_alike(old: list[Meter], new: list[Meter] | None) -> bool:
    return new is not None and new[0].medium == old[0].medium


def write_scope(access: Access) -> WriteScope | None:
    """The part of a site that a user may change.

    None for an operator, who may change everything. Ask within the change's transaction.
    """
    user = access.user
    if user.customer is None:
        return None
    return WriteScope(access._hub.store, user.customer, user.buildings)
