"""The meters that the hub has repaired or doubts, and the issued runs that rest on them."""

from collections import defaultdict
from collections.abc import Iterator

from hub.app.data_folder import DataFolder
from hub.billing.checks.devices import billed_meters
from hub.billing.runs.lifecycle import list_runs, run_bill
from hub.devices.repairs import repair_due
from hub.devices.repairs.findings import Noted, noted
from hub.model.messages import now
from hub.model.periods import DAY
from hub.model.site import Site
from hub.model.text import Finding, Text

# A repair is told of until the year that it concerns has been billed.
TOLD_FOR = 400 * DAY


def repair_customer(hub: DataFolder) -> list[Finding]:
    """Repair the meters that are due, and tell of the customer's."""
    repair_due(hub.store, hub.catalogue(), hub.plugins.collect("register_decoders"))
    return list(repair_findings(hub))


def repair_findings(hub: DataFolder) -> Iterator[Finding]:
    """For the hub's customer."""
    site, by_meter = hub.site(), defaultdict[str, list[Noted]](list)
    for one in noted(hub.store, {rows[0].number: key for key, rows in site.meters.items()}):
        by_meter[one.finding.subject].append(one)
        is_repair = one.finding.code.endswith("repaired") and now() - one.made_at < TOLD_FOR
        if is_repair or not one.is_settled:
            yield one.finding
    if by_meter:
        yield from _runs(hub, site, by_meter)


def _runs(hub: DataFolder, site: Site, by_meter: dict[str, list[Noted]]) -> Iterator[Finding]:
    buildings = {site.building_of(row.place).id for key in by_meter for row in site.meters[key]}
    for run in list_runs(hub):
        places = (
            place for place in (run.scope.building, *run.scope.places) if place in site.places
        )
        if run.issued_at is None or run.superseded:
            continue
        if buildings.isdisjoint(site.building_of(place).id for place in places):
            continue
        meters = {
            meter.id
            for meter, days in billed_meters(site, run_bill(hub, run.number))
            for one in by_meter.get(meter.id, ())
            if one.bears_on(*days.edges(site.zone(meter.place), None))
            and (run.issued_at < one.made_at or not one.is_settled)
        }
        if meters:
            text = Text(
                "Issued run {run} ({building}, {first} to {last}) rests on readings that were wrong"
                " or are in doubt, of {meters}. Bill that period again and issue it, even if no"
                " amount differs: the next period opens on its readings.",
                run=str(run.number),
                building=run.scope.building,
                first=run.scope.period.first,
                last=run.scope.period.last,
                meters=", ".join(sorted(meters)),
            )
            yield Finding("run-on-misread-meter", str(run.number), text)
