"""How a run stands to the runs issued before it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from hub.billing.plan import Plan
from hub.billing.rounding import NO_MONEY
from hub.model.bills import Bill
from hub.model.errors import HubError
from hub.model.runs import Run, Scope
from hub.model.text import Finding, Text


@dataclass(frozen=True, slots=True)
class Difference:
    """One payer's figures for one service, which are zero where a run lacks either."""

    payer: str
    service: str
    cost_before: Decimal
    cost_after: Decimal
    advances_before: Decimal
    advances_after: Decimal

    @property
    def balance_change(self) -> Decimal:
        """Above zero it is in the payer's favour."""
        return self.advances_after - self.advances_before - self.cost_after + self.cost_before


@dataclass(frozen=True, slots=True)
class Billed:
    """A stored run with its figures."""

    run: Run
    bill: Bill
    # The issued runs that it is a new version of, and what has changed since them.
    replaces: tuple[int, ...]
    differences: tuple[Difference, ...]
    # The bill's own, and those about other runs.
    warnings: tuple[Finding, ...]
    files: tuple[str, ...]


def scope_of(plan: Plan, bill: Bill) -> Scope:
    return Scope(
        bill.building,
        bill.period,
        places=tuple(sorted(set(plan.places))),
        flats=tuple(sorted({stay.unit for payer in bill.payers for stay in payer.stays})),
        services=tuple(service.id for service in bill.services),
        payers=tuple(payer.id for payer in bill.payers),
    )


def standing(runs: Sequence[Run], scope: Scope, below_version: int | None = None) -> dict[str, Run]:
    """For each of the scope's services that has been issued, the run that last billed it."""
    issued = [run for run in runs if not run.is_draft and run.scope.is_version_of(scope)]
    return {
        service: run
        for run in sorted(issued, key=lambda run: run.version)
        if below_version is None or run.version < below_version
        for service in run.scope.services
        if service in scope.services
    }


def next_version(runs: Sequence[Run], scope: Scope) -> int:
    return 1 + max((run.version for run in standing(runs, scope).values()), default=0)


def clashes(runs: Sequence[Run], scope: Scope) -> Iterator[Finding]:
    """Warn of issued runs that overlap this one and that it does not wholly replace."""
    for run in runs:
        other, shared = run.scope, [s for s in run.scope.services if s in scope.services]
        if run.state != "issued" or not shared:
            continue
        if other.is_version_of(scope):
            held = standing(runs, other)
            if left := [s for s in other.services if s not in shared and held[s] is run]:
                text = Text(
                    "Run {run} also billed {services}, which this plan does not have. That part"
                    " of it stays in force.",
                    run=str(run.number),
                    services=", ".join(left),
                )
                yield Finding("partly-replaced", str(run.number), text)
        elif {*other.flats} & {*scope.flats} and (
            days := other.period.clipped(scope.period.first, scope.period.last)
        ):
            text = Text(
                "Run {run} has already billed {services} to some of these flats from {first} to"
                " {last}. It has another period or billing unit, so this run does not replace it.",
                run=str(run.number),
                services=", ".join(shared),
                first=days.first,
                last=days.last,
            )
            yield Finding("billed-twice", str(run.number), text)


def differences(before: Mapping[str, Bill], after: Bill) -> tuple[Difference, ...]:
    """What changed, by payer. `before` has the earlier bill of each service that had one."""
    if others := {bill.currency for bill in before.values()} - {after.currency}:
        raise HubError(f"a run in {after.currency} cannot be compared with one in {others.pop()}")
    old = {
        (payer.id, service): (payer.costs[service], payer.advances[service])
        for service, bill in before.items()
        for payer in bill.payers
    }
    new = {(p.id, s): (p.costs[s], p.advances[s]) for p in after.payers for s in p.costs}
    by_payer: dict[str, list[Difference]] = {}
    nothing = NO_MONEY, NO_MONEY
    for payer_id, service in new | old:
        own = by_payer.setdefault(payer_id, [])
        cost_was, paid_was = old.get((payer_id, service), nothing)
        cost, paid = new.get((payer_id, service), nothing)
        if (cost_was, paid_was) != (cost, paid):
            own.append(Difference(payer_id, service, cost_was, cost, paid_was, paid))
    return tuple(difference for own in by_payer.values() for difference in own)


def between(before: Bill, after: Bill) -> tuple[Difference, ...]:
    return differences({service.id: before for service in before.services}, after)
