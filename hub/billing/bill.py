"""The steps of a bill, in order. Nothing here stores a run."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

from hub.app.data_folder import DataFolder
from hub.billing.advances.proposal import with_new_advances
from hub.billing.calculation import OtherRuns, compute_bill
from hub.billing.checks.devices import device_findings, faults_in
from hub.billing.checks.repaired_meters import misbilled_before
from hub.billing.invoiced_costs import with_invoices
from hub.billing.plan import Plan
from hub.billing.plan_loading import bill_language, measurements_for, site_for
from hub.billing.runs.earlier_runs import EarlierRuns
from hub.billing.statements.comparison import with_comparisons
from hub.billing.statements.estimate_formulas import with_formulas
from hub.billing.statements.settlement_terms import due_findings
from hub.billing.statements.vat import with_vat
from hub.model.bills import Bill
from hub.model.errors import InputError
from hub.model.runs import Scope


class NextRun(NamedTuple):
    bill: Bill
    scope: Scope


def make_bill(
    hub: DataFolder, plan: Plan, language: str | None = None, earlier: EarlierRuns | None = None
) -> Bill:
    """A plan's bill. Without `earlier` it stands alone, and corrects no run."""
    language = bill_language(hub, plan, language)
    with hub.store.snapshot():
        # 1. The building's tables and readings.
        source = measurements_for(hub, plan, earlier.site if earlier else None)
        site = source.site

        # 2. The costs, from the plan and from invoices.
        costed = with_invoices(plan, site, hub.store.invoices.of(hub.customer, site.places))
        if costed.problems:
            raise InputError(costed.problems)

        # 3. Each service allocated by its rule and rounded once, and the advances settled.
        others = earlier.services(language) if earlier else OtherRuns()
        bill = compute_bill(source, costed.plan, language, others)

        # 4. What the statements say besides the amounts.
        bill = with_comparisons(site, with_formulas(hub, site, bill))
        bill = with_new_advances(plan, with_vat(plan, bill))

        # 5. What a person should look at before it is issued.
        findings = [
            *costed.findings,
            *faults_in(hub, plan, site),
            *device_findings(hub, site, bill),
            *misbilled_before(hub, source, bill),
            *due_findings(bill),
        ]

        # 6. How it stands to the issued runs.
        if earlier:
            bill = earlier.as_next_version(bill)
            findings += earlier.findings(bill)
    warnings = tuple(dict.fromkeys([*bill.warnings, *findings]))
    return replace(bill, invoices=tuple(costed.shares), warnings=warnings)


def next_bill(
    hub: DataFolder, plan: Plan, language: str | None = None, *, today: date | None = None
) -> NextRun:
    """The plan's bill, as the version that follows those issued so far."""
    with hub.store.snapshot():
        earlier = EarlierRuns(hub, plan, site_for(hub, plan), today)
        bill = make_bill(hub, earlier.plan, language, earlier)
    return NextRun(bill, earlier.scope(bill))
