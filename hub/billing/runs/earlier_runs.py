"""The issued runs that a plan's bill follows, corrects or stands beside."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, datetime
from functools import cache, partial

from hub.app.data_folder import DataFolder
from hub.billing.advances.lump_sums import credited_payers, runs_beside, settled_sums
from hub.billing.calculation import OtherRuns
from hub.billing.keys.stays import units_below
from hub.billing.plan import Plan
from hub.billing.runs import snapshot
from hub.billing.runs.corrected import correcting
from hub.billing.runs.handover import broken_handovers, repaired_since, runs_after
from hub.billing.runs.versions import (
    clashes,
    earlier_versions,
    overlapping,
    planned_scope,
    scope_of,
)
from hub.model.bills import Bill
from hub.model.periods import ONE_DAY, Period
from hub.model.runs import Item, Run, Scope, in_force
from hub.model.site import Site
from hub.model.text import Finding, Text


class EarlierRuns:
    """Use it within one snapshot of the store."""

    def __init__(self, hub: DataFolder, plan: Plan, site: Site, today: date | None) -> None:
        self._hub, self.site = hub, site
        self._bill_of = cache(partial(snapshot.of_run, hub.store.runs))
        self._runs = hub.store.runs.of(hub.customer, plan.settings.building)
        self._planned = planned_scope(plan, self._runs)
        self._versions = earlier_versions(self._runs, self._planned)
        dates = [self._bill_of(run.number).issued_on for run in self._versions.runs]
        today = today or datetime.now(site.zone(plan.settings.building)).date()
        # The plan with the dates of the next version.
        self.plan, self._redated = _dated(plan, max(dates, default=None), today)

    def services(self, language: str) -> OtherRuns:
        """Those that the plan cancels, and those that stay billed beside it."""
        period, planned = self.plan.period, self._planned
        cancelled = self._bills({item: self._versions.replaced[item] for item in planned.cancels})
        still_billed = [
            item.service
            for item in in_force(self._runs)
            if item not in planned.touched and self._overlaps(item, period)
        ]
        names = _cancelled_names(cancelled, self._hub.language(language).say)
        places = [place for place in planned.places if place in self.site.places]
        flats = tuple(units_below(self.site, places, period))
        staying = runs_beside(self._hub, replace(planned, flats=flats))
        beside = [self._bill_of(run.number) for run in staying]
        still_billed += {one.id for b in beside for p in b.payers for one in p.contributions}
        sums = settled_sums(beside), credited_payers(beside)
        return OtherRuns(names, still_billed, self._left_to_other_plans(), *sums)

    def _left_to_other_plans(self) -> set[str]:
        """The services of other drafts and plans, and those billed apart in the period before."""
        period, own = self.plan.period, {*self._planned.services}
        apart = [run for run in self._runs if own.isdisjoint(run.scope.services)]
        drafted = [item for run in apart if run.is_draft for item in run.scope.items]
        found = {i.service for i in (*drafted, *self.plan.beside) if self._overlaps(i, period)}
        eve = Period(period.first - ONE_DAY, period.first - ONE_DAY)
        before = {i: run for i, run in in_force(self._runs).items() if self._overlaps(i, eve)}
        if any(item.service in own for item in before):
            found |= {item.service for item, run in before.items() if run in apart}
        return found

    def _overlaps(self, item: Item, days: Period) -> bool:
        """Whether it bills some of those days, in some of the plan's places."""
        site, own = self.site, {*self._planned.places}
        theirs = {place for place in item.places if place in site.places}
        return bool(item.period.clipped(days.first, days.last)) and (
            any(own.intersection(site.ever_below(place)) for place in theirs)
            or any(theirs.intersection(site.ever_below(place)) for place in own)
        )

    def as_next_version(self, bill: Bill) -> Bill:
        """With its version's number, and what each payer was told before."""
        versions = self._versions
        replaced = versions.billed_in(versions.replaced, self._bill_of)
        bill = correcting(bill, replaced, versions.billed_in(versions.kept, self._bill_of))
        return replace(bill, version=versions.version)

    def scope(self, bill: Bill) -> Scope:
        return scope_of(self._planned, bill)

    def findings(self, bill: Bill) -> list[Finding]:
        """Outdated dates, what is billed twice, and later runs that no longer fit."""
        scope, store, customer = self.scope(bill), self._hub.store.runs, self._hub.customer
        # A billing unit of several buildings keeps its runs under only one of them.
        days = Period(bill.period.first, bill.period.last + ONE_DAY)
        hosts = store.buildings_billed(customer, days, {*scope.flats}) - {scope.building}
        by_building = [self._runs, *(store.of(customer, host) for host in sorted(hosts))]
        beside = {item: run for own in by_building for item, run in overlapping(own, scope).items()}
        after = [run for own in by_building for run in runs_after(own, scope)]
        bills = {run.number: self._bill_of(run.number) for run in beside.values()}
        later = {run.number: self._bill_of(run.number) for run in after}
        repaired = {r.number: repaired_since(self._hub.store, self.site, r.made_at) for r in after}
        return [
            *self._redated,
            *clashes(bill, self._versions, beside, bills),
            *broken_handovers(self.site, bill, later, repaired),
        ]

    def _bills(self, items: Mapping[Item, Run]) -> list[tuple[str, Bill]]:
        return [(item.service, self._bill_of(run.number)) for item, run in items.items()]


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
