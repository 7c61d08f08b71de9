"""What a statement asks to be paid or promises back. A corrected one settles the difference."""

from decimal import Decimal

from hub import Bill, CorrectedPayer, PayerBill, Text

from .formatting import Wording, unit_names
from .glyphs import printable
from .payment import payment_order, qr_svg
from .tables import Data


def balance(words: Wording, payer: PayerBill) -> Data:
    due = _due(payer)
    if due > 0:
        kind, label = "refund", Text("Refund due to you")
    elif due < 0:
        kind, label = "arrears", Text("Arrears to pay")
    else:
        kind, label = "settled", Text("Nothing to pay")
    shown = {
        "kind": kind,
        "costs": [words.say(Text("Your costs")), words.sum(payer.cost)],
        "advances": [words.say(Text("Advances paid")), words.sum(payer.advanced)],
        "result": [words.say(label), words.sum(abs(due))],
        "correction": None,
    }
    return shown | _correction(words, payer) if isinstance(payer, CorrectedPayer) else shown


def _due(payer: PayerBill) -> Decimal:
    return payer.difference if isinstance(payer, CorrectedPayer) else payer.balance


def _correction(words: Wording, payer: CorrectedPayer) -> Data:
    def standing(when: Text, amount: Decimal) -> list[str]:
        what = Text("refund") if amount > 0 else Text("arrears") if amount else Text("settled")
        return [words.say(Text("{when}: {what}", when=when, what=what)), words.sum(abs(amount))]

    if payer.difference > 0:
        label = Text("Difference in your favour")
    else:
        label = Text("Difference to pay") if payer.difference else Text("No difference")
    note = Text(
        "Only the difference is settled now; do not pay again what you have paid. If the earlier"
        " balance is still open, add the difference to it: together they make the new balance."
    )
    if payer.kept_balance:
        kept = Text(
            "Both balances include {amount} for services that stay as they were billed.",
            amount=words.sum(payer.kept_balance),
        )
        note = Text("{one} {other}", one=kept, other=note)
    return {
        "result": [words.say(label), words.sum(abs(payer.difference))],
        "correction": {
            "earlier": standing(Text("Earlier"), payer.earlier_balance),
            "now": standing(Text("After correction"), payer.balance + payer.kept_balance),
            "note": words.say(note),
        },
    }


def payment(bill: Bill, words: Wording, iban: str | None, payer: PayerBill) -> Data | None:
    owed = -_due(payer)
    earlier_unknown = bill.version > 1 and not isinstance(payer, CorrectedPayer)
    if owed <= 0 or earlier_unknown or not bill.provider.account:
        return None
    symbol = variable_symbol(payer)
    message = words.say(
        Text(
            "Statement {year} {unit} {payer}",
            year=str(bill.period.last.year),
            unit=unit_names(payer),
            payer=payer.name or "",
        )
    )
    facts = [
        (Text("Account"), bill.provider.account),
        (Text("Amount"), words.sum(owed)),
        (Text("Variable symbol"), symbol),
    ]
    order = iban and payment_order(iban, owed, bill.currency, symbol, message)
    return {
        "title": words.say(Text("Payment details")),
        "facts": printable([[words.say(label), value] for label, value in facts if value]),
        "order": order,
        "code": order and qr_svg(order),
    }


def variable_symbol(payer: PayerBill) -> str | None:
    """The payer's own, or else the number by which the accounts know the unit, if it is one."""
    return payer.variable_symbol or payer.unit_symbol
