"""The table of each unit's part, on a statement that covers several units."""

from hub import Bill, PayerBill, Text

from .formatting import Wording
from .tables import Column, Data, priced, row, table


def unit_shares_table(bill: Bill, words: Wording, payer: PayerBill) -> Data:
    rows = []
    for share in payer.unit_shares:
        rows.append(row(share.name, words.money(share.cost), style="group"))
        rows += [
            row(service.name, words.money(share.costs[service.id]))
            for service in bill.services
            if service.id in share.costs
        ]
    rows.append(row(words.say(Text("Your costs")), words.money(payer.cost), style="total"))
    columns: list[Column] = [("text", Text("Unit")), priced(words, Text("Your share"))]
    return table(words, Text("Costs by unit"), columns, rows)
