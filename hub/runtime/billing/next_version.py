"""A plan's bill as the next run: its version, its date, and how it stands to the issued runs."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, datetime
from functools import cache
from typing import NamedTuple

from hub.billing import snapshot
from hub.billing.calculation import OtherRuns
from hub.billing.corrected import correcting
from hub.billing.handover import broken_handovers, runs_after
from hub.billing.plan import Plan
from hub.billing.versions import clashes, earlier_versions, overlapping, planned_scope, scope_of
from hub.model.bills import Bill
from hub.model.periods import ONE_DAY, Period
from hub.model.runs import Item, Run, Scope, in_force
from hub.model.text import Finding, Text
from hub.runtime.billing.bills import bill_language, make_bill, site_for
from hub.runtime.hub import Hub


class NextRun(NamedTuple):
    bill: Bill
    scope: Scope


def next_bill(
    hub: Hub, plan: Plan, language: str | None = None, *, today: date | None = None
) -> NextRun:
    """The plan's bill, as the version that follows those issued so far."""
    store, language = hub.store.runs, bill_language(hub, plan, language)

    @cache
    def bill_of(run: int) -> Bill:
        return snapshot.of_run(store, run)

    def services(items: Mapping[Item, Run]) -> list[tuple[str, Bill]]:
        return [(item.service, bill_of(run.number)) for item, run in items.items()]

    with hub.store.snapshot():
        site = site_for(hub, plan)
        today = today or datetime.now(site.zone(plan.settings.building)).date()
        runs = store.of(hub.customer, plan.settings.building)
        planned = planned_scope(plan, runs)
        earlier = earlier_versions(runs, planned)
        told_on = max((bill_of(run.number).issued_on for run in earlier.runs), default=None)
        plan, redated = _dated(plan, told_on, today)
        cancelled = services({item: earlier.replaced[item] for item in planned.cancels})
        standing = [
            item.service
            for item in in_force(runs)
            if item not in planned.touched
            and item.period.clipped(plan.period.first, plan.period.last)
        ]
        others = OtherRuns(_cancelled_names(cancelled, hub.language(language).say), standing)
        bill = make_bill(hub, plan, language, others, site)
        bill = correcting(bill, services(earlier.replaced), services(earlier.kept))
        scope = scope_of(planned, bill)
        # A billing unit of several buildings keeps its runs under only one of them.
        days = Period(plan.period.first, plan.period.last + ONE_DAY)
        hosts = store.buildings_billed(hub.customer, days, {*scope.flats}) - {scope.building}
        by_building = [runs, *(store.of(hub.customer, host) for host in sorted(hosts))]
        beside = {item: run for own in by_building for item, run in overlapping(own, scope).items()}
        bills = {run.number: bill_of(run.number) for run in beside.values()}
        later = {
            run.number: bill_of(run.number) for own in by_building for run in runs_after(own, scope)
        }
    found = [*redated, *clashes(bill, earlier, beside, bills), *broken_handovers(bill, later)]
    warnings = tuple(dict.fromkeys([*bill.warnings, *found]))
    return NextRun(replace(bill, warnings=warnings, version=earlier.version), scope)


def _dated(plan: Plan, told_on: date | None, today: date) -> tuple[Plan, list[Finding]]:
    """A correction starts new terms, so dates left over from the version before do not hold."""
    typed, due = plan.settings.issued, plan.settings.due
    issued, findings = typed or today, []
    if typed and told_on and typed <= told_on and typed < today:
        issued = today
        text = Text(
            "The plan's date of {typed} is not after the earlier version's, so this one is dated"
            " {today}, and the time for objections starts anew.",
            typed=typed,
            today=today,
        )
        findings.append(Finding("date-outdated", "", text))
    if due and told_on and due < issued:
        text = Text("The plan's due day of {due} has passed, so the legal term applies.", due=due)
        findings.append(Finding("date-outdated", "", text))
        due = None
    settings = plan.settings.model_copy(update={"issued": issued, "due": due})
    return replace(plan, settings=settings), findings


def _cancelled_names(
    cancelled: list[tuple[str, Bill]], say: Callable[[Text], str]
) -> dict[str, str]:
    return {
        service.id: service.name
        if service.cancelled
        else say(Text("{name} (cancelled)", name=service.name))
        for service_id, bill in cancelled
        for service in bill.services
        if service.id == service_id
    }
