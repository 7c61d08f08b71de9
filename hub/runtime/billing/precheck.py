"""Checking a plan against a hub's data. Nothing is stored or written."""

from dataclasses import replace

from hub.billing.invoices import with_invoices
from hub.billing.plan import Plan
from hub.billing.precheck import Check, examine
from hub.billing.versions import clashes, scope_of
from hub.corrections.faults import open_faults
from hub.model.errors import HubError, InputError
from hub.model.site import Site
from hub.model.text import Finding
from hub.runtime.billing.bills import bill_files, lacking_files, measurements_for
from hub.runtime.billing.runs import next_bill
from hub.runtime.hub import Hub


def check_plan(hub: Hub, plan: Plan, language: str | None = None) -> Check:
    check = Check()
    try:
        with hub.store.snapshot():
            _examine(hub, plan, check)
            if check.refusals:
                return check
            # The run itself has the last word, so that the two can never disagree.
            bill = next_bill(hub, plan, language)
            check.warn(bill.warnings)
            runs = hub.store.runs.of(hub.customer, bill.building)
            check.warn(clashes(runs, scope_of(plan, bill)))
        # Any one statement may be the one that does not print.
        bill_files(hub, replace(bill, draft=True))
        check.warn(lacking_files(hub))
    except HubError as error:
        check.refuse(error)
    return check


def _examine(hub: Hub, plan: Plan, check: Check) -> None:
    source = measurements_for(hub, plan)
    costed = with_invoices(plan, source.site, hub.store.invoices.of(hub.customer))
    check.refuse(InputError(costed.problems))
    examine(source, costed.plan, check)
    check.warn([*costed.findings, *_faults(hub, plan, source.site)])


def _faults(hub: Hub, plan: Plan, site: Site) -> list[Finding]:
    """Those in the billing unit, on the way up to its buildings, and of their outdoor sensors."""
    above = [place for place_id in plan.places for place in site.lineage(place_id)]
    places = {below for place_id in plan.places for below in site.ever_below(place_id)}
    places.update(place.id for place in above)
    meters = {meter.id for place in places for meter in site.meters_at(place)}
    lent = {
        m for place in above for m in (place.outdoor, place.outdoor_backup, place.heating_meter)
    }
    return [f for f in open_faults(hub.store, site, plan.period) if f.subject in meters | lent]
