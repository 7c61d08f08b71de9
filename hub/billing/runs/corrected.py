"""A new version of an issued bill, which leaves only the differences to be settled."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from decimal import Decimal

from hub.billing.rounding import NO_MONEY
from hub.model.bills import Bill, PayerBill
from hub.model.places import LUMP_SUM
from hub.model.text import Finding, Text


@dataclass(frozen=True, slots=True)
class CorrectedPayer(PayerBill):
    """A payer in a bill that replaces an issued one."""

    # What the statements in force until now came to: the balance that the payer was told.
    earlier_balance: Decimal
    # Its part for services that this bill leaves in force.
    kept_balance: Decimal = NO_MONEY

    @property
    def difference(self) -> Decimal:
        """Above zero it is refunded; below zero it is owed."""
        return self.balance + self.kept_balance - self.earlier_balance


def correcting(
    bill: Bill, replaced: Sequence[tuple[str, Bill]], kept: Sequence[tuple[str, Bill]]
) -> Bill:
    """A bill as a correction of earlier ones.

    Both have the id of each earlier service, with the bill that had it last.
    """
    if not replaced and not kept:
        return bill
    if any(other.currency != bill.currency for _, other in (*replaced, *kept)):
        text = Text(
            "The earlier version is in another currency, so its balances are not deducted and the"
            " statements give no payment details."
        )
        finding = Finding("other-currency", "", text, grave=True)
        return replace(bill, warnings=(*bill.warnings, finding))
    earlier, staying = _joined(_balances(replaced), bill), _joined(_balances(kept), bill)
    present = {payer.id for payer in bill.payers}
    last_known = {payer.id: payer for _, other in replaced for payer in other.payers}
    gone = [last_known[payer] for payer, owed in earlier.items() if owed and payer not in present]
    names = [field.name for field in fields(PayerBill)]
    payers = tuple(
        CorrectedPayer(
            **{name: getattr(payer, name) for name in names},
            earlier_balance=earlier.get(payer.id, NO_MONEY) + staying.get(payer.id, NO_MONEY),
            kept_balance=staying.get(payer.id, NO_MONEY),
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


def cost_and_advances(payer: PayerBill, service: str) -> tuple[Decimal, Decimal]:
    """For a service, or for `LUMP_SUM`."""
    if service == LUMP_SUM:
        return NO_MONEY, payer.lump_sum
    return payer.costs[service], payer.advances[service]


def _balances(services: Sequence[tuple[str, Bill]]) -> dict[str, Decimal]:
    balances: dict[str, Decimal] = {}
    for service, bill in services:
        for payer in bill.payers:
            cost, paid = cost_and_advances(payer, service)
            balances[payer.id] = balances.get(payer.id, NO_MONEY) + paid - cost
    return balances


def joint_recipients(bill: Bill) -> dict[str, str]:
    """For each occupant on a joint statement, the id that it bears."""
    return {share.occupant: payer.id for payer in bill.payers for share in payer.unit_shares}


def _joined(balances: dict[str, Decimal], bill: Bill) -> dict[str, Decimal]:
    """The balance of a unit that had its own statement goes with it to the joint one."""
    recipients = joint_recipients(bill)
    joined: dict[str, Decimal] = {}
    for payer, balance in balances.items():
        recipient = recipients.get(payer, payer)
        joined[recipient] = joined.get(recipient, NO_MONEY) + balance
    return joined


def _cancelled(payer: PayerBill, bill: Bill) -> PayerBill:
    """They stay in the bill with no costs, so that their earlier balance is taken back."""
    nothing = {service.id: NO_MONEY for service in bill.services}
    former = payer.stays or payer.former_stays
    payer = replace(payer, lump_sum=NO_MONEY, prescribed=None, contributions=())
    payer = replace(payer, vat=(), new_advances={}, unit_shares=())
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
