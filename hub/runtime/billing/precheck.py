"""Checking a plan against a hub's data. Nothing is stored or written."""

from dataclasses import replace

from hub.billing.invoices import with_invoices
from hub.billing.plan import Plan
from hub.billing.precheck import Check, examine
from hub.model.errors import HubError, InputError
from hub.runtime.billing.bills import bill_files, faults_in, lacking_files, measurements_for
from hub.runtime.billing.next_version import next_bill
from hub.runtime.hub import Hub


def check_plan(hub: Hub, plan: Plan, language: str | None = None) -> Check:
    """Its warnings are the bill's own, so that the two can never disagree."""
    check = Check()
    with hub.store.snapshot():
        try:
            check.bill = next_bill(hub, plan, language).bill
        except HubError as error:
            _find_all_refusals(hub, plan, check)
            if not check.refusals:
                check.refuse(error)
            return check
    check.warn(check.bill.warnings)
    try:
        # Any one statement may be the one that does not print.
        bill_files(hub, replace(check.bill, draft=True))
        check.warn(lacking_files(hub))
    except HubError as error:
        check.refuse(error)
    return check


def _find_all_refusals(hub: Hub, plan: Plan, check: Check) -> None:
    try:
        source = measurements_for(hub, plan)
        costed = with_invoices(plan, source.site, hub.store.invoices.of(hub.customer))
        check.refuse(InputError(costed.problems))
        examine(source, costed.plan, check)
        check.warn([*costed.findings, *faults_in(hub, plan, source.site)])
    except HubError as error:
        check.refuse(error)
