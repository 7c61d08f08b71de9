"""Checking a plan against a hub's data. Nothing is stored or written."""

from dataclasses import replace

from hub.app.data_folder import DataFolder
from hub.billing.bill import next_bill
from hub.billing.checks.devices import faults_in
from hub.billing.checks.refusals import Check, check_plan_data
from hub.billing.delivery.files import bill_files, lacking_files
from hub.billing.invoiced_costs import with_invoices
from hub.billing.plan import Plan
from hub.billing.plan_loading import measurements_for
from hub.model.errors import HubError, InputError


def check_plan(hub: DataFolder, plan: Plan, language: str | None = None) -> Check:
    """Check a plan against the hub's data.

    Its warnings are the bill's own, so that the two can never disagree.
    """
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


def _find_all_refusals(hub: DataFolder, plan: Plan, check: Check) -> None:
    try:
        source = measurements_for(hub, plan)
        invoices = hub.store.invoices.of(hub.customer, source.site.places)
        costed = with_invoices(plan, source.site, invoices)
        check.refuse(InputError(costed.problems))
        check_plan_data(source, costed.plan, check)
        check.warn([*costed.findings, *faults_in(hub, plan, source.site)])
    except HubError as error:
        check.refuse(error)
