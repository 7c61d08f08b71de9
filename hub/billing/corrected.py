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
    names = [field.name for field in fields(PayerBill)]
    payers = tuple(
        CorrectedPayer(
            **{name: getattr(payer, name) for name in names},
            earlier_balance=earlier.pop(payer.id, NO_MONEY),
        )
        for payer in bill.payers
    )
    dropped = (_dropped(payer, balance) for payer, balance in earlier.items() if balance)
    return replace(bill, payers=payers, warnings=(*bill.warnings, *dropped))


def _dropped(payer: str, balance: Decimal) -> Finding:
    text = Text(
        "Payer {payer} had a balance of {balance} in the earlier version and has no statement in"
        " this one. Settle with them separately.",
        payer=payer,
        balance=balance,
    )
    return Finding("payer-dropped", payer, text)
