"""Versions of a run: what it replaces of the runs issued before it, and what stays in force."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from hub.billing.json import bill_json, causes_json
from hub.billing.plan import Plan
from hub.billing.rounding import NO_MONEY
from hub.billing.runs.corrected import cost_and_advances
from hub.model.bills import Bill, ServiceBill
from hub.model.errors import HubError, InputError
from hub.model.json import Json, warnings_json
from hub.model.places import LUMP_SUM
from hub.model.runs import Item, Run, Scope, in_force
from hub.model.text import Finding, Text


@dataclass(frozen=True, slots=True)
class Difference:
    """One payer's figures for one service, which are zero where a run lacks either.

    An empty `service` stands for the advances that have none.
    """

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

    # Both are as stored.
    run: Run
    bill: Bill
    # The issued runs that it is a new version of, and what has changed since them.
    replaces: tuple[int, ...]
    differences: tuple[Difference, ...]
    # The bill's own, and those about the files and the draft.
    warnings: tuple[Finding, ...]
    files: tuple[str, ...]

    def as_json(self) -> Json:
        """As `cemhub bill --json` prints it."""
        return {
            **bill_json(self.bill),
            "warnings": warnings_json(self.warnings),
            "causes": causes_json(self.warnings, self.bill),
            "files": self.files,
            "run": self.run.as_json(),
            "replaces": self.replaces,
            "differences": differences_json(self.differences),
        }


@dataclass(frozen=True, slots=True)
class EarlierVersions:
    """The versions before a run. Both mappings give the run that billed an item last."""

    version: int
    replaced: Mapping[Item, Run]
    # What was on the same statements and stays in force.
    kept: Mapping[Item, Run]

    @property
    def runs(self) -> list[Run]:
        return list({r.number: r for r in (*self.replaced.values(), *self.kept.values())}.values())

    def billed_in(
        self, items: Mapping[Item, Run], bill_of: Callable[[int], Bill]
    ) -> list[tuple[str, Bill]]:
        """The `replaced` or the `kept` services, each with its bill.

        A run's lump sums are among them, as a service, and are replaced with the last of its own.
        """
        kept = {run.number for run in self.kept.values()}
        runs = {run.number for run in items.values()} - (set() if items is self.kept else kept)
        services = [(item.service, bill_of(run.number)) for item, run in items.items()]
        return [*services, *((LUMP_SUM, bill_of(number)) for number in sorted(runs))]


def planned_scope(plan: Plan, runs: Sequence[Run]) -> Scope:
    """What a plan bills and cancels, as yet without flats and payers."""
    places = tuple(sorted(set(plan.places)))
    services = tuple(service.id for service in plan.settings.services)
    own = {Item(plan.period, places, service) for service in services}
    cancels = tuple(item for item in _corrected_items(plan, runs) if item not in own)
    return Scope(plan.settings.building, plan.period, places, (), services, (), cancels)


def scope_of(planned: Scope, bill: Bill) -> Scope:
    services = tuple(service.id for service in bill.services)
    own = {Item(bill.period, planned.places, service) for service in services}
    return Scope(
        bill.building,
        bill.period,
        planned.places,
        flats=tuple(sorted({stay.unit for payer in bill.payers for stay in payer.stays})),
        services=services,
        payers=tuple(payer.id for payer in bill.payers),
        cancels=tuple(item for item in planned.cancels if item not in own),
    )


def _corrected_items(plan: Plan, runs: Sequence[Run]) -> list[Item]:
    if (number := plan.settings.corrects) is None:
        return []
    run = next((run for run in runs if run.number == number), None)
    named = {"run": str(number)}
    if run is None or run.is_draft:
        building = plan.settings.building
        cause = Text("building {building} has no issued run {run}", building=building, **named)
    elif run.superseded:
        newer = str(newest_version(runs, run).number)
        cause = Text("run {run} has been replaced; correct run {newer}", newer=newer, **named)
    elif not run.scope.period.clipped(plan.period.first, plan.period.last):
        cause = Text(
            "run {run} is for other days, {first} to {last}; a new period corrects nothing",
            first=run.scope.period.first,
            last=run.scope.period.last,
            **named,
        )
    else:
        return [item for item, last in in_force(runs).items() if last.number == number]
    raise InputError([plan.document.problem(("corrects",), cause)])


def _family(runs: Iterable[Run], scope: Scope) -> list[Run]:
    """The issued runs that are versions of a scope, or of one of its versions."""
    family: list[Run] = []
    others, touched = [run for run in runs if not run.is_draft], scope.touched
    while joined := [run for run in others if not touched.isdisjoint(run.scope.touched)]:
        family += joined
        others = [run for run in others if run not in joined]
        touched = touched.union(*(run.scope.touched for run in joined))
    return family


def newest_version(runs: Sequence[Run], run: Run) -> Run:
    """The run itself, unless it is superseded."""
    if not run.superseded:
        return run
    return max(_family(runs, run.scope), key=lambda other: (other.version, other.number))


def later_versions(runs: Sequence[Run], run: Run) -> list[Run]:
    return [other for other in _family(runs, run.scope) if other.version > run.version]


def earlier_versions(
    runs: Sequence[Run], scope: Scope, below: int | None = None
) -> EarlierVersions:
    """The issued versions that come before a run.

    With `below`, as they stood when that version was issued.
    """
    family = _family((run for run in runs if below is None or run.version < below), scope)
    standing, touched = in_force(family), scope.touched
    return EarlierVersions(
        1 + max((run.version for run in family), default=0),
        {item: run for item, run in standing.items() if item in touched},
        {item: run for item, run in standing.items() if item not in touched},
    )


def overlapping(runs: Sequence[Run], scope: Scope) -> dict[Item, Run]:
    """What stands of other runs for some of the same flats and days, and is not replaced."""
    period, touched = scope.period, scope.touched
    return {
        item: run
        for item, run in in_force(runs).items()
        if item not in touched or run.scope.building != scope.building
        if item.period.clipped(period.first, period.last)
        if not {*run.scope.flats}.isdisjoint(scope.flats)
    }


def clashes(
    bill: Bill, earlier: EarlierVersions, beside: Mapping[Item, Run], bills: Mapping[int, Bill]
) -> Iterator[Finding]:
    """Issued runs that overlap a bill, which does not wholly replace them."""
    for run in dict.fromkeys(earlier.kept.values()):
        text = Text(
            "Run {run} also billed {services}, which this plan does not have. That part"
            " of it stays in force.",
            run=str(run.number),
            services=", ".join(item.service for item, last in earlier.kept.items() if last is run),
        )
        yield Finding("partly-replaced", str(run.number), text, grave=True)
    for run in dict.fromkeys(beside.values()):
        standing = {item.service for item, last in beside.items() if last is run}
        twice = [
            other.id
            for other in bills[run.number].services
            if other.id in standing and any(_is_same(other, own) for own in bill.services)
        ]
        days = run.scope.period.clipped(bill.period.first, bill.period.last)
        if twice and days:
            text = Text(
                "Run {run} has already billed {services} to some of these flats from {first} to"
                " {last}. It has another period, billing unit or service id, so this run does not"
                " replace it.",
                run=str(run.number),
                services=", ".join(twice),
                first=days.first,
                last=days.last,
            )
            yield Finding("billed-twice", str(run.number), text, grave=True)


def _is_same(one: ServiceBill, other: ServiceBill) -> bool:
    """Whether two services look like one, if under another id."""
    if one.cancelled or other.cancelled:
        return False
    has_same_cost = bool(one.total) and (one.total, one.medium) == (other.total, other.medium)
    return one.id == other.id or one.name.casefold() == other.name.casefold() or has_same_cost


def differences(before: Iterable[tuple[str, Bill]], after: Bill) -> tuple[Difference, ...]:
    """What changed, by payer. `before` has each earlier service's id, with its bill."""
    nothing = NO_MONEY, NO_MONEY
    old: dict[tuple[str, str], tuple[Decimal, Decimal]] = {}
    for service, bill in before:
        if bill.currency != after.currency:
            raise HubError(
                Text(
                    "a run in {currency} cannot be compared with one in {other}",
                    currency=after.currency,
                    other=bill.currency,
                )
            )
        for payer in bill.payers:
            cost, paid = old.get((payer.id, service), nothing)
            own_cost, own_paid = cost_and_advances(payer, service)
            old[payer.id, service] = cost + own_cost, paid + own_paid
    new = {(p.id, s): cost_and_advances(p, s) for p in after.payers for s in (*p.costs, LUMP_SUM)}
    by_payer: dict[str, list[Difference]] = {}
    for payer_id, service in new | old:
        own = by_payer.setdefault(payer_id, [])
        cost_was, paid_was = old.get((payer_id, service), nothing)
        cost, paid = new.get((payer_id, service), nothing)
        if (cost_was, paid_was) != (cost, paid):
            own.append(Difference(payer_id, service, cost_was, cost, paid_was, paid))
    return tuple(difference for own in by_payer.values() for difference in own)


def between(before: Bill, after: Bill) -> tuple[Difference, ...]:
    services = (*(service.id for service in before.services), LUMP_SUM)
    return differences(((service, before) for service in services), after)


def differences_json(differences: Iterable[Difference]) -> list[Json]:
    money = ("cost_before", "cost_after", "advances_before", "advances_after", "balance_change")
    return [
        {"payer": one.payer, "service": one.service}
        | {name: f"{getattr(one, name):.2f}" for name in money}
        for one in differences
    ]
