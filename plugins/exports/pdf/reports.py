"""What the manager's four reports say."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction

from hub import Bill, CorrectedPayer, DeviceUse, ServiceBill, Stay, Text, conversion

from .formatting import NOTHING, Wording, capitalised, unit_names
from .invoices import invoices_table
from .tables import (
    Column,
    Data,
    balance_cells,
    is_room,
    lump_sum_rows,
    meters_table,
    part_cells,
    part_columns,
    price_remarks,
    priced,
    row,
    settlement_cells,
    settlement_columns,
    table,
)


def reports(bill: Bill, words: Wording) -> dict[str, Data]:
    """What each report's template is given, by the name of its file."""
    contents = {
        "s1": (Text("Total costs, consumption and unit prices"), _s1(bill, words)),
        "s2": (Text("Costs, advances and balances by payer"), _s2(bill, words)),
        "s5": (Text("Units, occupants and areas"), _s5(bill, words)),
        "s8": (Text("Input costs"), _s8(bill, words)),
    }
    return {
        name: {
            "code": name.upper(),
            "title": words.say(title),
            "tables": [table for table in tables if table["rows"]],
            "warnings": _warnings(bill, words) if name == "s1" else None,
        }
        for name, (title, tables) in contents.items()
    }


def _warnings(bill: Bill, words: Wording) -> Data | None:
    """A bill's warnings, for a template.

    `items` has them all in one list, for templates that know nothing of `causes`.
    """
    items = [words.say(finding.text) for finding in bill.warnings]
    title = words.say(Text("Check before you send the statements"))
    groups: dict[tuple[Text, str | None], list[str]] = {}
    for finding in bill.warnings:
        # Grave ones are confirmed by their code.
        key = finding.title or finding.text, finding.code if finding.grave else None
        groups.setdefault(key, []).append(words.say(finding.text))
    causes = [
        {
            "title": words.say(own if code is None else Text("Grave: {title}", title=own)),
            "items": said,
            "outcome": None if code is None else words.say(_outcome(bill.confirmations.get(code))),
        }
        for (own, code), said in groups.items()
    ]
    return {"title": title, "items": items, "causes": causes} if items else None


def _outcome(reason: str | None) -> Text:
    return (
        Text("Confirmed: {reason}", reason=reason) if reason else Text("Nobody has confirmed it.")
    )


def _s1(bill: Bill, words: Wording) -> Iterator[Data]:
    rows = []
    for service in bill.services:
        rows.append(row(service.name, words.money(service.total), "", "", "", style="group"))
        for part in service.allocation.parts:
            rows += [row(*part_cells(words, part)), *price_remarks(words, part)]
    total = words.money(_sum(service.total for service in bill.services))
    rows.append(row(words.say(Text("Total")), total, "", "", "", style="total"))
    yield table(words, Text("Costs of services"), part_columns(words), rows)
    yield _supplies(bill, words)
    yield _metered(bill, words)
    yield meters_table(words, Text("Main meters"), bill.main_meters, {})

    rows = []
    for service in bill.services:
        allocation = service.allocation
        if allocation.figures or allocation.notes:
            rows.append(row(service.name, style="group"))
            rows += [row(*words.figure(figure)) for figure in allocation.figures]
            rows += [row(words.say(note), style="remark") for note in allocation.notes]
    columns: list[Column] = [("text", Text("Service")), ("value", Text("Whole building"))]
    yield table(words, Text("Basis of the allocation"), columns, rows)


def _supplies(bill: Bill, words: Wording) -> Data:
    columns: list[Column] = [
        ("text", Text("Service")),
        ("measure", Text("Invoiced quantity")),
        priced(words, Text("Total cost")),
        priced(words, Text("Unit price")),
    ]
    rows = [
        row(s.name, words.measure(s.quantity, s.unit), words.money(s.cost), _price(s, words))
        for s in bill.services
        if s.quantity is not None
    ]
    return table(words, Text("Supplies to the building"), columns, rows)


def _metered(bill: Bill, words: Wording) -> Data:
    """The main meters against the sum of the payers' own, for each medium."""
    own = [use for payer in bill.payers for use in payer.devices if not is_room(use)]
    units = {use.medium: use.unit for use in (*own, *bill.main_meters)}
    mains, subs = _by_medium(bill.main_meters, units), _by_medium(own, units)
    rows = []
    for medium, unit in subs | mains:
        main, sub = mains.get((medium, unit)), subs.get((medium, unit))
        difference = None if main is None or sub is None else main - sub
        measures = (words.measure(value, unit) for value in (main, sub, difference))
        rows.append(row(capitalised(words.key(medium)), *measures))
    labels = (Text("Main meters"), Text("Payers' meters"), Text("Difference"))
    columns: list[Column] = [("text", Text("Medium")), *(("measure", label) for label in labels)]
    return table(words, Text("Consumption by meters"), columns, rows)


def _by_medium(
    uses: Iterable[DeviceUse], units: Mapping[str, str]
) -> dict[tuple[str, str], Fraction]:
    """The use summed by medium, in its one unit where a meter's own can be converted to it."""
    sums: dict[tuple[str, str], Fraction] = defaultdict(Fraction)
    for use in uses:
        try:
            unit, scale = units[use.medium], conversion(use.unit, units[use.medium])
        except ValueError:
            unit, scale = use.unit, Fraction(1)
        sums[use.medium, unit] += use.counted * scale
    return sums


def _price(service: ServiceBill, words: Wording) -> str:
    if service.cost is None or not service.quantity:
        return NOTHING
    return words.money(Fraction(service.cost) / Fraction(service.quantity))


def _s2(bill: Bill, words: Wording) -> Iterator[Data]:
    payers, settlement = bill.payers, settlement_columns(words)
    cost, advanced = _sum(p.cost for p in payers), _sum(p.advanced for p in payers)
    refunds = _sum(max(payer.balance, Decimal(0)) for payer in payers)
    sums = map(words.money, (cost, advanced, refunds, refunds - (advanced - cost)))
    net = row(
        words.say(Text("Total after offsetting")),
        *settlement_cells(words, cost, advanced),
        style="total",
    )
    rows = [
        row(unit_names(p), words.payer(p), *settlement_cells(words, p.cost, p.advanced))
        for p in payers
    ]
    rows.append(row(words.say(Text("Total")), *sums, style="total"))
    columns: list[Column] = [("name", Text("Unit")), ("text", Text("Payer")), *settlement]
    yield _corrections(bill, words)
    yield table(words, Text("Balances of payers"), columns, rows)

    columns = [("text", Text("Service")), *settlement]
    rows = [
        row(s.name, *settlement_cells(words, s.total, _sum(p.advances[s.id] for p in payers)))
        for s in bill.services
    ]
    rows += lump_sum_rows(words, _sum(p.lump_sum for p in payers))
    yield table(words, Text("Balances of services"), columns, [*rows, net])

    rows = []
    for payer in payers:
        cells = settlement_cells(words, payer.cost, payer.advanced)
        name = " · ".join(filter(None, (unit_names(payer), words.payer(payer))))
        rows.append(row(name, *cells, style="group"))
        rows += [
            row(s.name, *settlement_cells(words, payer.costs[s.id], payer.advances[s.id]))
            for s in bill.services
        ]
        rows += lump_sum_rows(words, payer.lump_sum)
    yield table(words, Text("Each payer by service"), columns, rows)


def _corrections(bill: Bill, words: Wording) -> Data:
    payers = [p for p in bill.payers if isinstance(p, CorrectedPayer) and p.difference]
    labels = (Text("Earlier balance"), Text("New balance"), Text("Refund"), Text("Arrears"))
    columns: list[Column] = [("name", Text("Unit")), ("text", Text("Payer"))]
    columns += [priced(words, label) for label in labels]
    rows = [
        row(
            unit_names(p),
            words.payer(p),
            words.money(p.earlier_balance),
            words.money(p.balance + p.kept_balance),
            *balance_cells(words, p.difference),
        )
        for p in payers
    ]
    note = Text("Only these differences are settled now. A balance below zero is arrears.")
    return table(words, Text("Differences from the earlier version"), columns, rows, [note])


def _s5(bill: Bill, words: Wording) -> Iterator[Data]:
    units: dict[str, list[tuple[Stay, str]]] = {}
    for payer in bill.payers:
        name = words.say(Text("Unit vacant")) if payer.name is None else payer.name
        for stay in payer.stays:
            units.setdefault(stay.unit, []).append((stay, name))
    stays = [pair for pairs in units.values() for pair in sorted(pairs, key=lambda p: p[0].days)]
    rows = [
        row(
            [stay.unit_name, stay.external_id] if stay.external_id else stay.unit_name,
            name,
            words.days(stay.days),
            words.number(len(stay.days)),
            words.number(stay.persons),
            words.quantity(stay.area),
            words.quantity(stay.chargeable_area),
        )
        for stay, name in stays
    ]
    means = (
        sum(Fraction(getattr(stay, fact) or 0) * len(stay.days) for stay, _ in stays)
        / Fraction(len(bill.period))
        for fact in ("persons", "area", "chargeable_area")
    )
    label = words.say(Text("Whole building, averaged over the period"))
    rows.append(row(label, *(words.number(mean, 2) for mean in means), style="total"))
    columns: list[Column] = [
        ("name", Text("Unit")),
        ("text", Text("Occupant")),
        ("days", Text("Period")),
        ("count", Text("Days")),
        ("count", Text("Persons")),
        ("number", f"{words.say(Text('Floor area'))} (m²)"),
        ("number", f"{words.say(Text('Chargeable area'))} (m²)"),
    ]
    yield table(words, Text("Units in the building: {count}", count=len(units)), columns, rows)


def _s8(bill: Bill, words: Wording) -> Iterator[Data]:
    def cells(invoiced: Decimal, allocated: Decimal) -> Iterable[str]:
        return map(words.money, (invoiced, allocated, invoiced - allocated))

    total = words.say(Text("Total"))
    split = [(service, service.cost) for service in bill.services if service.cost is not None]
    rows = [
        row(s.name, words.measure(s.quantity, s.unit), _price(s, words), *cells(cost, s.total))
        for s, cost in split
    ]
    sums = cells(_sum(cost for _, cost in split), _sum(service.total for service, _ in split))
    columns: list[Column] = [
        ("text", Text("Service")),
        ("measure", Text("Invoiced quantity")),
        priced(words, Text("Unit price")),
        priced(words, Text("Invoiced")),
        priced(words, Text("Allocated")),
        priced(words, Text("Remains")),
    ]
    if rows:
        rows.append(row(total, *sums, style="total"))
    yield table(words, Text("Costs from suppliers' invoices"), columns, rows)
    yield invoices_table(bill, words)

    direct = [service for service in bill.services if service.cost is None]
    rows = [row(service.name, words.money(service.total)) for service in direct]
    if rows:
        rows.append(row(total, words.money(_sum(s.total for s in direct)), style="total"))
    columns = [("text", Text("Service")), priced(words, Text("Charged"))]
    note = Text("These services have a set price, so no invoice is being split.")
    yield table(words, Text("Services at a direct price"), columns, rows, [note])


def _sum(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, Decimal(0))
