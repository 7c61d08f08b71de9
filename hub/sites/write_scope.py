"""What a manager may make of a site. The rest of it is not even loaded for their change."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import chain

from hub.auth.access import Access
from hub.model.meters import Meter
from hub.model.places import Place
from hub.model.site import Site
from hub.model.text import Text
from hub.sites.validation.faults import Fault, Record
from hub.sites.validation.site import site_faults
from hub.store.store import Store

SENSORS = ("outdoor", "outdoor_backup", "heating_meter")

# These refusals read the same whatever their reason, so they say nothing of other people's data.
ID_REFUSED = Text("this id cannot be used; choose another")
DEVICE_REFUSED = Text("only the operator can bind this device")
CHANGE_REFUSED = Text("only the operator can make this change to this meter")


class WriteScope:
    """Make it within the transaction that it guards. `buildings` is None for all of them."""

    def __init__(self, store: Store, customer_id: str, buildings: Collection[str] | None) -> None:
        self._store, self._customer_id, self._buildings = store, customer_id, buildings
        customer = store.sites.customer(customer_id)
        whole = store.sites.load(customer)
        own = {place for place in whole.places if self._owns(whole.building_of(place).id)}
        self.site = whole if buildings is None else _part(whole, own)
        self._others = _part(whole, whole.places.keys() - own)
        # Sensors that other buildings name, whether or not they exist yet.
        self.borrowed = {meter_id for _, meter_id in _sensors(self._others)}
        # A new meter under a deleted one's id would show its history, whichever building had it.
        self._used = set() if buildings is None else store.personal.meters_on_record(customer)

    def _owns(self, building: str) -> bool:
        return self._buildings is None or building in self._buildings

    def faults(self, new: Site) -> list[Fault]:
        found = [*self._site_faults(new), *self._claims(new)]
        for meter_id in sorted(self.borrowed & self.site.meters.keys()):
            if not _serves_alike(self.site.meters[meter_id], new.meters.get(meter_id, [])):
                found.append(Fault(self.site.meter(meter_id), None, CHANGE_REFUSED))
        for meter_id, rows in new.meters.items():
            if rows != self.site.meters.get(meter_id):
                found += [
                    Fault(row, "device", DEVICE_REFUSED) for row in rows if not self.may_bind(row)
                ]
        return found

    def _site_faults(self, new: Site) -> Iterator[Fault]:
        lent = _sensors(self.site)
        for fault in site_faults(self._store, self.site, new):
            row = fault.row
            named = [n for n in SENSORS if fault.missing and getattr(row, n, None) == fault.missing]
            if self._buildings is None or not named or fault.missing in self.site.meters:
                yield fault
            elif not all((name, fault.missing) in lent for name in named):
                # Never a mere warning: the name may be, or become, that of a stranger's sensor.
                yield replace(fault, warning=False)

    def _claims(self, new: Site) -> Iterator[Fault]:
        others = self._others
        taken: list[Record] = [
            *(new.places[key][0] for key in new.places if key in others.places),
            *(new.meters[key][0] for key in new.meters if self.is_taken(key)),
            *(new.occupants[key][0] for key in new.occupants if key in others.occupants),
        ]
        for row in taken:
            if not (isinstance(row, Place) and row.kind == "building"):
                yield Fault(row, "id", ID_REFUSED)
        for row in new.buildings():
            if not self._owns(row.id):
                yield Fault(row, None, Text("your account may not add a building"))

    def is_taken(self, meter_id: str) -> bool:
        named = any(meter_id in ids for ids in (self._others.meters, self.borrowed, self._used))
        return named and meter_id not in self.site.meters

    def may_bind(self, meter: Meter) -> bool:
        """A device that strangers use stays as the operator bound it, or for less time."""
        if meter.device is None:
            return True
        if not any(
            claim.customer != self._customer_id or binding.meter_id in self._others.meters
            for claim in self._store.devices.claims(meter.device)
            for binding in claim.bindings
        ):
            return True
        return any(
            (old.device, old.field, old.medium) == (meter.device, meter.field, meter.medium)
            and old.start <= meter.start
            and meter.end <= old.end
            for old in chain(*self.site.meters.values())
        )


def _part(site: Site, places: Collection[str]) -> Site:
    occupants = [key for key, rows in site.occupants.items() if rows[0].unit in places]
    return Site(
        (row for key in places for row in site.places[key]),
        (row for key in places for row in site.meters_at(key)),
        (row for key in occupants for row in site.occupants[key]),
        (row for key in places for row in site.heating_days.get(key, [])),
        (row for key in occupants for row in site.advances.get(key, [])),
    )


def _sensors(site: Site) -> set[tuple[str, str]]:
    rows = chain(*site.places.values())
    return {(name, meter) for row in rows for name in SENSORS if (meter := getattr(row, name))}


def _serves_alike(old: list[Meter], new: list[Meter]) -> bool:
    return bool(new) and new[0].medium == old[0].medium


def write_scope(access: Access) -> WriteScope | None:
    """The part of a site that a user may change.

    None for an operator, who may change everything. Ask within the change's transaction.
    """
    user = access.user
    if user.customer is None:
        return None
    return WriteScope(access._hub.store, user.customer, user.buildings)
