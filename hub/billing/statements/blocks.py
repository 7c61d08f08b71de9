"""The tables that follow a statement's balance, worded once for the PDF and the portal."""

from collections.abc import Iterator
from decimal import Decimal

from hub.billing.rounding import money_sum
from hub.model.bills import Bill, PayerBill, StatementBlock
from hub.model.text import Fact, Text

_TOTAL = Text("Total")


def statement_blocks(bill: Bill, payer: PayerBill) -> tuple[StatementBlock, ...]:
    """Those that the payer has anything in."""
    names = {service.id: service.name for service in bill.services}
    return (
        *_prescribed(payer),
        *_contributions(payer),
        *_vat(payer, names),
        *_new_advances(bill, payer, names),
    )


def _prescribed(payer: PayerBill) -> Iterator[StatementBlock]:
    if payer.unpaid is None:
        return
    rest = Text("Unpaid") if payer.unpaid >= 0 else Text("Paid in excess")
    note = Text(
        "The balance counts only what was paid. Unpaid advances are part of it, so do not pay them"
        " separately."
    )
    yield StatementBlock(
        Text("Prescribed and paid advances"),
        (Text("Item"), Text("Prescribed"), Text("Paid"), rest),
        ((Text("Advances for services"), payer.prescribed, payer.advanced, abs(payer.unpaid)),),
        notes=(note,) if payer.unpaid > 0 else (),
    )


def _contributions(payer: PayerBill) -> Iterator[StatementBlock]:
    if rows := tuple((one.name, one.prescribed, one.paid, one.owed) for one in payer.contributions):
        _, *amounts = zip(*rows, strict=True)
        yield StatementBlock(
            Text("Contributions"),
            (Text("Contribution"), Text("Prescribed"), Text("Paid"), Text("Owed")),
            rows,
            (_TOTAL, *map(money_sum, amounts)) if rows[1:] else None,
            (Text("Contributions are not services, and are no part of the balance above."),),
        )


def _vat(payer: PayerBill, names: dict[str, str]) -> Iterator[StatementBlock]:
    if not payer.vat:
        return
    rows: list[tuple[Fact | None, ...]] = []
    rates = list(dict.fromkeys(line.percent for line in payer.vat))
    for rate in rates:
        own = {v.service: (v.base, v.tax, v.gross) for v in payer.vat if v.percent == rate}
        rows += [(names[service], _percent(rate), *amounts) for service, amounts in own.items()]
        # A rate with one service has its sums in that row already.
        if rate is not None and len(own) > 1 and len(rates) > 1:
            sums = map(money_sum, zip(*own.values(), strict=True))
            rows.append((Text("Total at this rate"), _percent(rate), *sums))
    base, tax = (
        money_sum(line.base for line in payer.vat),
        money_sum(line.tax for line in payer.vat),
    )
    # With a rate missing, the sums of the base and the tax would not make the total.
    parts = (None, None) if None in rates else (base, tax)
    yield StatementBlock(
        Text("VAT within your costs"),
        (Text("Service"), Text("VAT rate"), Text("VAT base"), Text("VAT"), Text("With VAT")),
        tuple(rows),
        (_TOTAL, None, *parts, payer.cost),
        (Text("This breakdown is for your information, and is not a tax document."),),
    )


def _percent(rate: Decimal | None) -> Text:
    return Text("not stated") if rate is None else Text("{percent} %", percent=rate)


def _new_advances(bill: Bill, payer: PayerBill, names: dict[str, str]) -> Iterator[StatementBlock]:
    terms, first_day = bill.new_advances, bill.new_advances_from
    if not (terms and first_day and payer.new_advances):
        return
    notes = [
        Text(
            "Each is your average monthly cost in this statement, with the expected change, rounded"
            " up to a multiple of {step}.",
            step=terms.round_to,
        )
    ]
    units = {stay.unit for stay in payer.stays}
    if sum(len(stay.days) for stay in payer.stays) < len(units) * len(bill.period):
        notes.append(
            Text(
                "You had the unit for a part of the period, so your costs are scaled to all of it,"
                " and heating goes by the house's average."
            )
        )
    notes.append(Text("They apply no sooner than the month after this statement is delivered."))
    if terms.reason:
        notes.insert(0, Text("Reason: {reason}", reason=" ".join(terms.reason.split())))
    yield StatementBlock(
        Text("Proposed monthly advances from {day}", day=first_day),
        (Text("Service"), Text("Expected change"), Text("A month")),
        tuple(
            (names[service], _percent(terms.changes[service]), amount)
            for service, amount in payer.new_advances.items()
        ),
        (_TOTAL, None, money_sum(payer.new_advances.values())),
        tuple(notes),
    )
