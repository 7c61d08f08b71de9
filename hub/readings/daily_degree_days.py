"""Keeping the stored daily degree-days, Teplo(DS), in step with the readings."""

from collections.abc import Iterator

from hub.app.data_folder import DataFolder
from hub.metering.daily_series import daily_series
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.periods import ONE_DAY, local

AUDIT_DAYS = 730
USAGE_DAYS = 90
# Without it, steps follow so closely that the server's writer never gets the lock.
PAUSE_SECONDS = 0.005


def refresh_degree_days(hub: DataFolder, meter: int | None = None) -> Iterator[None]:
    """Work out each building's Teplo(DS) after a day's end, a change of tables or a correction.

    With a meter's number, only that of the buildings that it may bear on.
    """
    store, done = hub.store, hub.state("core.degree_days")
    for customer_id, customer in store.sites.customers().items():
        for building in store.sites.buildings(customer):
            with hub.for_customer(customer_id).measuring(place=building) as source:
                if meter not in (None, *(rows[0].number for rows in source.site.meters.values())):
                    continue
                corrected = store.changes.revision(
                    customer, [b.id for b in source.site.buildings()]
                )
                yesterday = local(now(), source.site.zone(building)).date() - ONE_DAY
                mark = f"{yesterday} {store.sites.revision(customer)} {corrected}"
                key = f"{customer} {building}"
                if done.get(key) == mark:
                    continue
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
