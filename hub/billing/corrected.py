"""A new version of an issued bill, which leaves only the differences to be settled."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from decimal import Decimal

from hub.billing.rounding import NO_MONEY
from hub.model.bills import Bill, PayerBill
from hub.model.text import Finding, Text


@dataclass(frozen=True, slots=True)
class CorrectedPayer(PayerBill):
    """A payer in a bill that replaces an issued one."""

    # What the statements in force until now came to, for this bill's services.
    earlier_balance: Decimal

    @property
    def difference(self) -> Decimal:
        """Above zero it is refunded; below zero it is owed."""
        return self.balance - self.earlier_balance


def correcting(before: Mapping[str, Bill], bill: Bill) -> Bill:
    """`before` has the earlier bill of each service that had one."""
    if not before:
        return bill
    if any(other.currency != bill.currency for other in before.values()):
        text = Text(
            "The earlier version is in another currency, so its balances are not deducted and the"
            " statements give no payment details."
        )
        return replace(bill, warnings=(*bill.warnings, Finding("other-currency", "", text)))
    earlier: dict[str, Decimal] = {}
    for service, other in before.items():
        for payer in other.payers:
            balance = payer.advances[service] - payer.costs[service]
            earlier[payer.id] = earlier.get(payer.id, NO_MONEY) + balance
    present = {payer.id for payer in bill.payers}
    last_known = {payer.id: payer for other in before.values() for payer in other.payers}
    gone = [last_known[payer] for payer, owed in earlier.items() if owed and payer not in present]
    names = [field.name for field in fields(PayerBill)]
    payers = tuple(
        CorrectedPayer(
            **{name: getattr(payer, name) for name in names},
            earlier_balance=earlier.get(payer.id, NO_MONEY),
        )
        for payer in (*bill.payers, *(_cancelled(payer, bill) for payer in gone))
    )
    nothing = {payer.id: NO_MONEY for payer in gone}
    return replace(
        bill,
        payers=payers,
        services=tuple(replace(s, amounts={**s.amounts, **nothing}) for s in bill.services),
        warnings=(*bill.warnings, *(_dropped(payer.id, earlier[payer.id]) for payer in gone)),
    )


def _cancelled(payer: PayerBill, bill: Bill) -> PayerBill:
    """They stay in the bill with no costs, so that their earlier balance is taken back."""
    nothing = {service.id: NO_MONEY for service in bill.services}
    former = payer.stays or payer.former_stays
    return replace(
        payer, stays=(), devices=(), costs=nothing, advances=nothing, former_stays=former
    )


def _dropped(payer: str, balance: Decimal) -> Finding:
    text = Text(
        "Payer {payer} had a balance of {balance} in the earlier version and has no part in this"
        " one. Their statement takes that balance back.",
        payer=payer,
        balance=balance,
    )
    return Finding("payer-dropped", payer, text)
