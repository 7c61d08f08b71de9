"""Keeping the stored daily degree-days, Teplo(DS), in step with the readings."""

from collections.abc import Iterator

from hub.app.data_folder import DataFolder
from hub.metering.daily_series import daily_series
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.periods import ONE_DAY, local
from hub.store.store import Store


def refresh_degree_days(hub: DataFolder, meter: int | None = None) -> Iterator[None]:
    """Work out each building's Teplo(DS) after a day's end, an edit, an import or a correction.

    With a meter's number, only that of the buildings that it may bear on.
    """
    store, done = hub.store, hub.state("core.degree_days")
    for customer_id, customer in store.sites.customers().items():
        for building in _buildings(store, customer_id, customer, meter):
            with store.snapshot():
                revisions = store.sites.revisions_around(customer, building)
                corrected = store.changes.revision(customer, revisions.keys())
                imported = store.sites.revisions.of_history(customer, revisions.keys())
                if (zone := store.sites.zone(customer, building)) is None:
                    continue
                yesterday = local(now(), zone).date() - ONE_DAY
                mark = f"{yesterday} {list(revisions.values())} {corrected} {imported}"
                key = f"{customer} {building}"
                if done.get(key) == mark:
                    continue
                site = store.sites.load_around(customer, "place", building, advances=False)
                source = hub.for_customer(customer_id).measurements(site, customer)
                try:
                    series, failure = daily_series(source, building, yesterday), None
                except HubError as error:
                    series, failure = {}, {"cause": str(error)}
            with store.transaction():
                for place_id, values in series.items():
                    number = store.sites.number(customer, "place", place_id)
                    store.derived.keep(number, values)
                if failure:
                    hub.raise_event(
                        "degree_days.failed", building, failure, customer=customer_id, once=mark
                    )
                done[key] = mark
            yield


def _buildings(store: Store, customer_id: str, customer: int, meter: int | None) -> list[str]:
    """A customer's buildings, or those that have a meter or name it as their sensor."""
    if meter is None:
        return store.sites.buildings(customer)
    owner, meter_id = store.sites.identify("meter", meter) or (None, "")
    if owner != customer_id:
        return []
    borrowers = (use.building for use in store.sites.sensor_uses(customer, [meter_id]))
    return sorted({*store.sites.buildings_with(customer, "meter", meter_id), *borrowers})
