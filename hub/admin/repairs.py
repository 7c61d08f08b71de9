"""The meters that the hub has repaired or doubts, and the issued runs that rest on them."""

from collections import defaultdict
from collections.abc import Iterator

from hub.app.data_folder import DataFolder
from hub.billing.checks.devices import billed_meters
from hub.billing.checks.repaired_meters import CODE, misbilled
from hub.billing.runs.lifecycle import list_runs, run_bill
from hub.devices.repairs import repair_due
from hub.devices.repairs.findings import RepairNote, noted
from hub.model.messages import now
from hub.model.periods import DAY
from hub.model.runs import Run
from hub.model.site import Site
from hub.model.text import Fact, Finding, Text

# A repair is told of until the year that it concerns has been billed.
TOLD_FOR = 400 * DAY


def repair_customer(hub: DataFolder) -> list[Finding]:
    """Repair the meters that are due, and tell of the customer's."""
    repair_due(hub.store, hub.catalogue(), hub.plugins.collect("register_decoders"))
    return list(repair_findings(hub))


def repair_findings(hub: DataFolder) -> Iterator[Finding]:
    """The findings about the repaired and doubtful meters of the hub's customer."""
    site = hub.store.sites.load(hub.customer, advances=False)
    by_meter = defaultdict[str, list[RepairNote]](list)
    for one in noted(hub.store, {rows[0].number: key for key, rows in site.meters.items()}):
        by_meter[one.finding.subject].append(one)
        is_repair = one.finding.code.endswith("repaired") and now() - one.made_at < TOLD_FOR
        if is_repair or not one.is_settled:
            yield one.finding
    if by_meter:
        yield from _runs(hub, site, by_meter)


def _runs(hub: DataFolder, site: Site, by_meter: dict[str, list[RepairNote]]) -> Iterator[Finding]:
    buildings = {site.building_of(row.place).id for key in by_meter for row in site.meters[key]}
    for run in list_runs(hub):
        places = (
            place for place in (run.scope.building, *run.scope.places) if place in site.places
        )
        if run.issued_at is None or run.superseded:
            continue
        if buildings.isdisjoint(site.building_of(place).id for place in places):
            continue
        yield from _run_findings(hub, site, run, by_meter)


def _run_findings(
    hub: DataFolder, site: Site, run: Run, by_meter: dict[str, list[RepairNote]]
) -> Iterator[Finding]:
    bill = run_bill(hub, run.number)
    doubted: set[str] = set()
    # A meter in grave doubt tells nothing of what the run should have billed.
    unknown: set[str] = set()
    repaired: set[str] = set()
    recent: set[str] = set()
    for meter, days in billed_meters(site, bill):
        for one in by_meter.get(meter.id, ()):
            bears = one.bears_on(*days.edges(site.zone(meter.place), None))
            if bears and not one.is_settled:
                doubted.add(meter.id)
                unknown.update([meter.id] if one.finding.grave else ())
            elif one.is_settled and run.made_at < one.made_at:
                repaired.add(meter.id)
                recent.update([meter.id] if bears and now() - one.made_at < TOLD_FOR else ())
    facts: dict[str, Fact] = {"run": str(run.number), "building": run.scope.building}
    facts |= {"first": run.scope.period.first, "last": run.scope.period.last}
    with hub.store.snapshot():
        wrong = misbilled(
            hub.measurements(site, hub.customer), run.number, bill, repaired - unknown
        )
    if wrong:
        yield wrong
    if doubted:
        text = Text(
            "Issued run {run} ({building}, {first} to {last}) rests on readings that are in doubt,"
            " of {meters}. Correct it if they turn out to be wrong.",
            meters=", ".join(sorted(doubted)),
            **facts,
        )
        yield Finding(CODE, str(run.number), text)
    elif recent and not wrong:
        text = Text(
            "Issued run {run} ({building}, {first} to {last}) rests on readings that have been"
            " repaired, of {meters}. The use that it billed is right, so it needs no correction.",
            meters=", ".join(sorted(recent)),
            **facts,
        )
        yield Finding(CODE, str(run.number), text)
