"""By when a balance is settled, and how a refund comes."""

from calendar import monthrange
from collections.abc import Iterator
from datetime import date

from hub.billing.runs.corrected import CorrectedPayer
from hub.model.bills import Bill, PayerBill, Refund
from hub.model.text import Fact, Finding, Text

# From delivery, where nothing shorter is agreed: Act 67/2013 Sb., § 7(3).
SETTLEMENT_MONTHS = 4

_REFUNDS: dict[Refund, Text] = {
    "transfer": Text("It comes to your bank account; give the provider its number if need be."),
    "offset": Text("It is taken off your next advances."),
    "cash": Text("The provider pays it out in cash."),
}


def settlement_terms(bill: Bill, payer: PayerBill) -> Text | None:
    """What a payer is told beside their balance; None if nothing is left to settle."""
    amount = payer.difference if isinstance(payer, CorrectedPayer) else payer.balance
    if not amount:
        return None
    when = Text("by {day}", day=bill.due) if bill.due else _legal_term(bill)
    if amount < 0:
        return Text("Please pay {when}.", when=when)
    how = bill.provider.refund
    if how == "offset" and all(stay.days.last < bill.period.last for stay in payer.stays):
        # Whoever has moved out pays no more advances.
        how = "transfer"
    told = _REFUNDS[how]
    if how == "transfer" and payer.bank_account:
        told = Text("It comes to your account {account}.", account=payer.bank_account)
    return Text("You will get the refund {when}. {how}", when=when, how=told)


def due_date(bill: Bill) -> Fact:
    """The same deadline in a few words."""
    return bill.due or Text("{months} months from delivery", months=SETTLEMENT_MONTHS)


def due_findings(bill: Bill) -> Iterator[Finding]:
    if bill.due and bill.due < bill.issued_on:
        text = Text(
            "The due date, {due}, is before the date on the statements, {issued}. Set a later one.",
            due=bill.due,
            issued=bill.issued_on,
        )
        yield Finding("due-passed", "", text)
    elif bill.due and bill.due > (latest := _latest_due(bill)):
        text = Text(
            "The due date, {due}, is later than the law allows for statements delivered on their"
            " day of issue: {latest} (Act 67/2013 Sb., § 7).",
            due=bill.due,
            latest=latest,
        )
        yield Finding("due-too-late", "", text)


def _legal_term(bill: Bill) -> Text:
    return Text(
        "within {months} months of this statement's delivery (Act 67/2013 Sb., § 7), which is by"
        " {day} if it is delivered on the day of issue",
        months=SETTLEMENT_MONTHS,
        day=_latest_due(bill),
    )


def _latest_due(bill: Bill) -> date:
    return months_after(bill.issued_on, SETTLEMENT_MONTHS)


def months_after(day: date, months: int) -> date:
    """Months end on the day of the same number, or else on the month's last."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    if year > date.max.year:
        return date.max
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
