"""The monthly advances that a statement proposes for the time after it."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from math import ceil

from hub.billing.plan import NewAdvanceSettings, Plan
from hub.billing.rounding import NO_MONEY
from hub.model.bills import Bill, NewAdvances, PayerBill, ServiceBill, Stay
from hub.model.periods import Period, next_month
from hub.model.rounding import rounded

# Their cost depends on the season, so a part of a year says little of a whole one.
_SEASONAL = ("heat", "hca", "degree_days")


def with_new_advances(plan: Plan, bill: Bill) -> Bill:
    """With a proposal for each payer who has a unit on the last day, if the plan asks for it."""
    terms = plan.settings.new_advances
    if not terms.propose:
        return bill
    own = {service.id: service.advance_change_percent for service in plan.settings.services}
    changes = {
        service: terms.change_percent if percent is None else percent
        for service, percent in own.items()
    }
    payers = (replace(p, new_advances=_proposed(bill, p, changes, terms)) for p in bill.payers)
    proposal = NewAdvances(changes, terms.round_to, terms.reason, terms.first)
    return replace(bill, payers=tuple(payers), new_advances=proposal)


def _proposed(
    bill: Bill, payer: PayerBill, changes: dict[str, Decimal], terms: NewAdvanceSettings
) -> dict[str, Decimal]:
    if payer.name is None or all(stay.days.last != bill.period.last for stay in payer.stays):
        return {}
    months, step, proposed = _months(bill.period), Fraction(terms.round_to), {}
    for service in bill.services:
        if service.id in changes:
            costs = (
                _whole_period_cost(bill, service, *one) for one in _unit_costs(payer, service.id)
            )
            expected = sum(costs, Fraction(0)) / months
            expected *= 1 + Fraction(changes[service.id]) / 100
            # Rounded first, so that a fraction of a hundredth does not raise it by a step.
            proposed[service.id] = max(
                rounded(ceil(Fraction(rounded(expected)) / step) * step), NO_MONEY
            )
    return proposed


def _unit_costs(payer: PayerBill, service: str) -> list[tuple[Fraction, list[Stay]]]:
    """A payer's cost with the stays that it is for: each unit's apart, on a joint statement."""
    if not payer.unit_shares:
        return [(Fraction(payer.costs[service]), list(payer.stays))]
    costs: dict[tuple[str, ...], Fraction] = {}
    for share in payer.unit_shares:
        costs[share.units] = costs.get(share.units, 0) + Fraction(share.costs.get(service, 0))
    return [(cost, [s for s in payer.stays if s.unit in units]) for units, cost in costs.items()]


def _whole_period_cost(
    bill: Bill, service: ServiceBill, cost: Fraction, own: list[Stay]
) -> Fraction:
    """What the units of the stays that last to the end would have cost for the whole period."""
    days, staying = len(bill.period), [s for s in own if s.days.last == bill.period.last]
    if not (cost and staying):
        return Fraction(0)
    if _days_by_unit(own) == {stay.unit: days for stay in staying}:
        return cost
    total, stays = cost, own
    if service.medium in _SEASONAL:
        everybody = (one for payer in bill.payers for one in _unit_costs(payer, service.id))
        total, stays = Fraction(service.total), [s for paid, its in everybody if paid for s in its]
    by_area = all(stay.area for stay in stays)

    def size(stay: Stay) -> Fraction:
        return Fraction(stay.area or 0) if by_area else Fraction(1)

    return total * days * sum(map(size, staying)) / sum(size(s) * len(s.days) for s in stays)


def _days_by_unit(stays: Iterable[Stay]) -> dict[str, int]:
    days: dict[str, int] = {}
    for stay in stays:
        days[stay.unit] = days.get(stay.unit, 0) + len(stay.days)
    return days


def month_share(days: Period) -> Fraction:
    """The part of their month that some days of it make."""
    return Fraction(len(days), (next_month(days.first) - days.first.replace(day=1)).days)


def _months(period: Period) -> Fraction:
    return sum(map(month_share, period.months()), Fraction(0))
