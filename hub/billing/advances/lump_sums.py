"""Advances with no service, which only one of the runs for their day may settle.

A run settles what the other runs in force have left of each, and keeps that for as long as any of
its services is in force. So a run for some services takes only what was paid or deleted since.
"""

from collections.abc import Iterable
from decimal import Decimal

from hub.app.data_folder import DataFolder
from hub.billing.advances.settlement import SumKey
from hub.billing.rounding import NO_MONEY
from hub.billing.runs import snapshot
from hub.model.bills import Bill, LumpSum
from hub.model.errors import HubError
from hub.model.runs import Run, Scope, in_force
from hub.model.text import Text


def runs_beside(hub: DataFolder, scope: Scope) -> list[Run]:
    """The issued runs for some of a scope's flats and days that stay in force beside it."""
    store, period, touched = hub.store.runs, scope.period, scope.touched
    hosts = {scope.building, *store.buildings_billed(hub.customer, period, {*scope.flats})}
    found = {
        run.number: run
        for host in sorted(hosts)
        for item, run in in_force(store.of(hub.customer, host)).items()
        if item not in touched or host != scope.building
        if item.period.clipped(period.first, period.last)
        if not {*run.scope.flats}.isdisjoint(scope.flats)
    }
    return list(found.values())


def settled_sums(bills: Iterable[Bill]) -> dict[SumKey, Decimal]:
    """How much of each lump sum some bills settle together."""
    settled: dict[SumKey, Decimal] = {}
    for one in (one for bill in bills for one in bill.lump_sums):
        settled[_key(one)] = settled.get(_key(one), NO_MONEY) + one.amount
    return settled


def credited_payers(bills: Iterable[Bill]) -> dict[SumKey, str]:
    """Whose statement has each lump sum that some bills settle."""
    return {_key(one): one.payer for bill in bills for one in bill.lump_sums if one.amount}


def refuse_settling_twice(hub: DataFolder, scope: Scope, bill: Bill) -> None:
    """For the transaction that issues a bill, which may be an old draft or have lost a race."""
    if not bill.lump_sums:
        return
    others = (snapshot.of_run(hub.store.runs, run.number) for run in runs_beside(hub, scope))
    settled = settled_sums(others)
    if any(settled.get(_key(one), NO_MONEY) != one.elsewhere for one in bill.lump_sums):
        raise HubError(
            Text(
                "another run has settled these payers' advances with no service meanwhile;"
                " make a new draft"
            )
        )


def _key(one: LumpSum) -> SumKey:
    return one.occupant, one.day, one.kind
