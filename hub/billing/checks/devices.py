"""What a bill has to say of how its meters' messages were read."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from hub.app.data_folder import DataFolder
from hub.billing.checks.meters import meters_behind
from hub.billing.plan import Plan
from hub.devices.repairs.findings import noted
from hub.model.bills import Bill
from hub.model.errors import InputError
from hub.model.meters import Meter
from hub.model.periods import Period
from hub.model.site import Site
from hub.model.text import Finding, Text
from hub.protocols import Catalogue
from hub.readings.faults import open_faults

MAX_METERS_NAMED = 3
# A display that shows less agrees with a value in any unit.
MIN_TELLING_DIAL = 1


def device_findings(hub: DataFolder, site: Site, bill: Bill) -> list[Finding]:
    """Models that nobody has compared with a display, and readings that the hub doubts."""
    billed = list(billed_meters(site, bill))
    return [*_unconfirmed(hub, [meter for meter, _ in billed]), *_doubted(hub, site, billed)]


def billed_meters(site: Site, bill: Bill) -> Iterator[tuple[Meter, Period]]:
    devices = (device for payer in bill.payers for device in payer.devices)
    return meters_behind(site, [*bill.main_meters, *devices])


def _doubted(
    hub: DataFolder, site: Site, billed: Sequence[tuple[Meter, Period]]
) -> Iterator[Finding]:
    spans = defaultdict(list)
    for meter, days in billed:
        spans[meter.id].append(days.edges(site.zone(meter.place), None))
    for one in noted(hub.store, {meter.number: meter.id for meter, _ in billed}):
        if not one.is_settled and any(one.bears_on(*span) for span in spans[one.finding.subject]):
            yield one.finding


def _unconfirmed(hub: DataFolder, meters: Sequence[Meter]) -> Iterator[Finding]:
    states = hub.store.devices.states({meter.device for meter in meters if meter.device})
    groups: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
    for meter in (meter for meter in meters if meter.device):
        state = states.get(meter.device or "")
        if model := (state and state.model) or meter.model:
            groups[model, _measure(meter.medium)].add(meter.id)
    if not groups:
        return
    compared = {
        (model, _measure(medium))
        for model, medium, dial in hub.store.changes.agreeing_dials(hub.customer)
        if abs(dial) >= MIN_TELLING_DIAL
    }
    catalogue = _catalogue(hub)
    for model, measure in sorted(groups.keys() - compared):
        if model in catalogue and catalogue.named(model).confirmed_by != "inference":
            continue
        ids = sorted(groups[model, measure])
        text = Text(
            "How the hub reads the model {model} rests on inference, and nobody has compared such a"
            " meter with its display. Meters billed: {count} ({meters}).",
            model=model,
            count=len(ids),
            meters=", ".join(ids[:MAX_METERS_NAMED]) + (", …" if ids[MAX_METERS_NAMED:] else ""),
        )
        remedy = Text("Read the display of one of them, and record it as a dial check.")
        title = Text("Models not compared with a display")
        yield Finding("unconfirmed-model", model, text, remedy=remedy, title=title)


def _measure(medium: str) -> str:
    """A description may cover water and heat meters, which prove nothing of each other."""
    return "water" if medium.endswith("_water") else medium


def _catalogue(hub: DataFolder) -> Catalogue:
    try:
        return hub.catalogue()
    except InputError:
        # A faulty description stops no bill. The user's own models then count as unconfirmed.
        return Catalogue()


def faults_in(hub: DataFolder, plan: Plan, site: Site) -> list[Finding]:
    """Those in the billing unit, on the way up to its buildings, and of their outdoor sensors."""
    above = [place for place_id in plan.places for place in site.lineage(place_id)]
    places = {below for place_id in plan.places for below in site.ever_below(place_id)}
    places.update(place.id for place in above)
    meters = {meter.id for place in places for meter in site.meters_at(place)}
    lent = {
        m for place in above for m in (place.outdoor, place.outdoor_backup, place.heating_meter)
    }
    return [f for f in open_faults(hub.store, site, plan.period) if f.subject in meters | lent]
