"""S8's table of the single invoices."""

from decimal import Decimal

from hub import Bill, Text

from .formatting import NOTHING, Wording
from .tables import Column, Data, priced, row, table


def invoices_table(bill: Bill, words: Wording) -> Data:
    def cells(invoiced: Decimal, allocated: Decimal | None) -> list[str]:
        remains = None if allocated is None else invoiced - allocated
        return [words.money(amount) for amount in (invoiced, allocated, remains)]

    services = {service.id: service for service in bill.services}
    rows, all_invoiced, all_allocated = [], Decimal(0), Decimal(0)
    for name in dict.fromkeys(invoice.service for invoice in bill.invoices):
        own = [invoice for invoice in bill.invoices if invoice.service == name]
        invoiced = sum((i.amount for i in own if i.currency == bill.currency), Decimal(0))
        if service := services.get(name):
            label, allocated = service.name, service.total
        else:
            label = words.say(Text("{service} (not in this run)", service=name))
            allocated = Decimal(0)
        rows.append(row(label, *cells(invoiced, allocated), style="group"))
        all_invoiced, all_allocated = all_invoiced + invoiced, all_allocated + allocated
        for invoice in own:
            amounts = cells(invoice.amount, invoice.allocated)
            if invoice.currency != bill.currency:
                amounts = [f"{amounts[0]} {invoice.currency}", NOTHING, NOTHING]
            quantity = words.measure(invoice.quantity, invoice.unit)
            names = [invoice.number, invoice.supplier]
            rows.append(row(names, words.days(invoice.days), quantity, *amounts))
    if rows:
        total = words.say(Text("Total"))
        rows.append(row(total, *cells(all_invoiced, all_allocated), style="total"))
    columns: list[Column] = [
        ("text", Text("Invoice and supplier")),
        ("days", Text("Period")),
        ("measure", Text("Invoiced quantity")),
        priced(words, Text("Invoiced")),
        priced(words, Text("Allocated")),
        priced(words, Text("Remains")),
    ]
    note = Text("Invoices are shown whole, even where a part belongs to another period.")
    return table(words, Text("Single invoices"), columns, rows, [note])
