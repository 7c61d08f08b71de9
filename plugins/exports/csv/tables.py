"""The rows of the three files. Programs read them by position: a new column goes last."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

from hub import (
    Bill,
    CorrectedPayer,
    DeviceUse,
    Line,
    Part,
    PayerBill,
    Stay,
    Text,
    key_name,
    rounded,
)

Cell: TypeAlias = str | int | Decimal | Fraction | date | datetime | Text | None
Row: TypeAlias = Sequence[Cell]

_WHO = (Text("Building ID"), Text("Unit ID"), Text("External ID"), Text("Payer ID"), Text("Payer"))


def balance(bill: Bill) -> Iterator[Row]:
    """A row for each payer. Each service has two columns."""
    yield (
        *_WHO,
        Text("Unit"),
        Text("Address"),
        Text("E-mail"),
        Text("From"),
        Text("To"),
        Text("Days"),
        Text("Floor area"),
        Text("Chargeable area"),
        Text("Persons"),
        Text("Currency"),
        Text("Costs"),
        Text("Advances"),
        Text("Balance"),
        *(Text("Costs: {service}", service=service.name) for service in bill.services),
        *(Text("Advances: {service}", service=service.name) for service in bill.services),
        Text("Earlier balance"),
        Text("To settle"),
    )
    for payer in bill.payers:
        days = _days(payer.stays)
        yield (
            *_who(bill, payer),
            _listed(stay.unit_name for stay in payer.stays or payer.former_stays),
            payer.address and _listed(payer.address.splitlines()),
            payer.email,
            date.fromordinal(min(days)) if days else None,
            date.fromordinal(max(days)) if days else None,
            len(days),
            _mean(payer.stays, len(days), lambda stay: stay.area),
            _mean(payer.stays, len(days), lambda stay: stay.chargeable_area),
            _mean(payer.stays, len(days), lambda stay: stay.persons),
            bill.currency,
            *map(rounded, (payer.cost, payer.advanced, payer.balance)),
            *(rounded(payer.costs[service.id]) for service in bill.services),
            *(rounded(payer.advances[service.id]) for service in bill.services),
            *_to_settle(bill, payer),
        )


def with_state(bill: Bill, rows: Iterator[Row]) -> Iterator[Row]:
    """Add the version and the state to every row, so that no row of a draft passes for issued."""
    yield (*next(rows), Text("Version"), Text("State"))
    state = Text("DRAFT") if bill.draft else Text("issued")
    yield from ((*row, bill.version, state) for row in rows)


def with_blocks(bill: Bill, rows: Iterator[Row]) -> Iterator[Row]:
    """Add to the rows of `balance` what the statements show beside it."""
    yield (
        *next(rows),
        Text("Advances paid as one sum"),
        Text("Advances prescribed"),
        Text("Advances unpaid"),
        Text("Contributions prescribed"),
        Text("Contributions paid"),
        Text("Contributions owed"),
        Text("VAT base"),
        Text("VAT"),
        Text("New monthly advance"),
        Text("New advance from"),
        Text("Reason for the new advance"),
        Text("Message from the manager"),
    )
    for payer, row in zip(bill.payers, rows, strict=True):
        terms = bill.new_advances if payer.new_advances else None
        yield (
            *row,
            *(rounded(payer.lump_sum), payer.prescribed, payer.unpaid),
            _total(one.prescribed for one in payer.contributions),
            _total(one.paid for one in payer.contributions),
            _total(one.owed for one in payer.contributions),
            _total(line.base for line in payer.vat),
            _total(line.tax for line in payer.vat),
            _total(payer.new_advances.values()),
            *((bill.new_advances_from, terms.reason) if terms else (None, None)),
            bill.message,
        )


def _total(amounts: Iterable[Decimal | None]) -> Decimal | None:
    known = [amount for amount in amounts if amount is not None]
    return rounded(sum(known)) if known else None


def _to_settle(bill: Bill, payer: PayerBill) -> Row:
    if isinstance(payer, CorrectedPayer):
        return rounded(payer.earlier_balance), rounded(payer.difference)
    return None, rounded(payer.balance) if bill.version == 1 else None


def costs(bill: Bill) -> Iterator[Row]:
    """A row for each payer and part of a service. A payer's amounts add up to their costs."""
    yield (
        *_WHO,
        Text("Service ID"),
        Text("Service"),
        Text("Medium"),
        Text("Part"),
        Text("Key"),
        Text("Total cost"),
        Text("Total units"),
        Text("Unit of measure"),
        Text("Unit price"),
        Text("Payer's units"),
        Text("Share (%)"),
        Text("Amount"),
        Text("Currency"),
        Text("Estimate"),
        Text("Remark"),
    )
    parts = [
        (service, part, _whole(part))
        for service in bill.services
        for part in service.allocation.parts
    ]
    for payer in bill.payers:
        who = _who(bill, payer)
        for service, part, whole in parts:
            if line := part.lines.get(payer.id):
                yield (
                    *who,
                    service.id,
                    service.name,
                    service.medium and key_name(service.medium),
                    *whole,
                    line.units,
                    _percent(line, part),
                    rounded(line.amount),
                    bill.currency,
                    _yes_or_no(line.estimated),
                    line.remark,
                )


def consumption(bill: Bill) -> Iterator[Row]:
    """A row for each payer and device."""
    yield (
        *_WHO,
        Text("Meter ID"),
        Text("Meter type"),
        Text("Serial number"),
        Text("Medium"),
        Text("Location"),
        Text("Service"),
        Text("From"),
        Text("To"),
        Text("Time of first reading"),
        Text("First reading"),
        Text("Time of last reading"),
        Text("Last reading"),
        Text("Indicated use"),
        Text("Conversion factor"),
        Text("Converted use"),
        Text("Coefficient"),
        Text("Counted use"),
        Text("Unit of measure"),
        Text("Estimate"),
    )
    names = {service.id: service.name for service in bill.services}
    for payer in bill.payers:
        who = _who(bill, payer)
        for use in payer.devices:
            yield (*who, *_device(use, _listed(names[service] for service in use.services)))


def _device(use: DeviceUse, services: str) -> Row:
    return (
        use.meter,
        use.model,
        use.serial,
        key_name(use.medium),
        use.place_name,
        services,
        use.days.first,
        use.days.last,
        use.first_time,
        use.first_value,
        use.last_time,
        use.last_value,
        use.indicated,
        use.factor,
        use.converted,
        use.coefficient,
        use.counted,
        use.unit,
        _yes_or_no(use.estimated),
    )


def _who(bill: Bill, payer: PayerBill) -> Row:
    stays = payer.stays or payer.former_stays
    return (
        payer.building or bill.building,
        _listed(stay.unit for stay in stays),
        _listed(stay.external_id for stay in stays),
        payer.id,
        Text("Owner of the unit") if payer.name is None else payer.name,
    )


def _whole(part: Part) -> Row:
    # A price for a weighted degree-day is tiny, and six places would not give the amount.
    price = None if part.price is None else rounded(part.price, 10).normalize()
    return (part.name, key_name(part.key), rounded(part.cost), part.units, part.unit, price)


def _percent(line: Line, part: Part) -> Fraction | None:
    return 100 * line.exact / part.cost if part.cost else None


def _yes_or_no(fact: bool) -> Text:
    return Text("yes") if fact else Text("no")


def _listed(names: Iterable[str | None]) -> str:
    return ", ".join(dict.fromkeys(filter(None, names)))


def _days(stays: Iterable[Stay]) -> set[int]:
    spans = [range(stay.days.first.toordinal(), stay.days.last.toordinal() + 1) for stay in stays]
    return set().union(*spans)


def _mean(
    stays: Iterable[Stay], days: int, value_of: Callable[[Stay], Decimal | None]
) -> Fraction | None:
    """A mean over the payer's days, so two units held at once add up."""
    known = [(value, len(stay.days)) for stay in stays if (value := value_of(stay)) is not None]
    return Fraction(sum(value * length for value, length in known)) / days if known else None
