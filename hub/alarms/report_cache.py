"""The failed-meters and zero-consumption reports of many buildings, made ahead by a job.

A report is used only while the store finds it valid; any other building is checked on the spot.
The one thing that it may not know yet is that a meter has begun or ceased to move.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from hub.alarms.building import Building
from hub.alarms.reports import failed_meters, still_meters
from hub.app.data_folder import DataFolder
from hub.model.messages import now
from hub.model.numbers import to_millionths
from hub.model.periods import HOUR
from hub.store.blocks import DamagedBlock
from hub.store.building_reports import BuildingReport, FailedRow, StillRow
from hub.store.store import Store

STILL_DAYS = 30
# So few buildings are always checked on the spot.
MAX_UNCACHED_BUILDINGS = 2
# The job renews a report at half this age.
MAX_AGE = HOUR


def building_reports(
    store: Store, customer_id: str, buildings: Sequence[str]
) -> list[BuildingReport]:
    """A report for each building, in their order."""
    with store.snapshot():
        customer, time = store.sites.customer(customer_id), now()
        is_cached = len(buildings) > MAX_UNCACHED_BUILDINGS
        valid = store.building_reports.valid(customer, buildings, time) if is_cached else {}
        return [valid.get(one) or _checked(store, customer_id, one, time) for one in buildings]


def refresh_reports(hub: DataFolder) -> Iterator[None]:
    """Renew the reports that are missing, outdated or getting old, one building a step."""
    store = hub.store
    store.building_reports.prune(now())
    for customer_id, customer in store.sites.customers().items():
        if len(buildings := store.sites.buildings(customer)) <= MAX_UNCACHED_BUILDINGS:
            continue
        with store.snapshot():
            valid = store.building_reports.valid(customer, buildings, now())
        for building in buildings:
            if building in valid and now() - valid[building].checked_at < MAX_AGE // 2:
                continue
            # Damaged readings have an alarm of their own.
            with suppress(DamagedBlock):
                with store.snapshot():
                    if not store.sites.buildings_with(customer, "place", building):
                        continue
                    report = _checked(store, customer_id, building, now())
                store.building_reports.save(customer, report)
            yield


def _checked(store: Store, customer_id: str, building_id: str, time: int) -> BuildingReport:
    building, reports = Building(store, customer_id, building_id, time), store.building_reports
    failed = [
        FailedRow(
            row.meter.id,
            row.meter.number,
            building.latest[row.meter.number].reading or 0,
            row.last,
            row.gateway,
        )
        for row in failed_meters(building)
    ]
    still = [
        StillRow(row.meter.id, to_millionths(row.value), row.occupied)
        for row in still_meters(building, STILL_DAYS)
    ]
    pulses = map(building.pulse, building.meters.values())
    changes = [pulse.since + pulse.timeout + 1 for pulse in pulses if pulse.timeout is not None]
    changes += [
        at for rows in building.site.meters.values() for m in rows for at in (m.start, m.end)
    ]
    expires_at = min([time + MAX_AGE, *(at for at in changes if at > time)])
    revision = reports.site_revisions(building.customer_number, [building_id])[building_id]
    stamps = revision, reports.last_correction()
    return BuildingReport(building_id, time, expires_at, *stamps, failed, still)
