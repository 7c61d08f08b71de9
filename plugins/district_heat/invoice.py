"""The invoice for a month or for the year: its lines, VAT, advances and what to allocate."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from hub import Period, Text, apportion, rounded

from . import formulas
from .contract import Contract, Kind, name_of
from .formulas import Season, Worked
from .lines import DRAWN, Line, diagram_line, overrun_line, running_lines
from .quantities import Heat, Month, Quantities

NO_MONEY = Decimal("0.00")


@dataclass(frozen=True, slots=True)
class Invoice:
    lines: list[Line]
    # What a month already shows of the charges that only the year's invoice has.
    pending: list[Line]

    @property
    def bases(self) -> dict[Decimal, Decimal]:
        """The sum of the rounded lines, by rate of VAT."""
        bases: dict[Decimal, Decimal] = {}
        for line in self.lines:
            bases[line.vat_percent] = bases.get(line.vat_percent, NO_MONEY) + line.amount
        return bases

    @property
    def vat(self) -> dict[Decimal, Decimal]:
        return {rate: rounded(_tax(base, rate)) for rate, base in self.bases.items()}

    @property
    def net(self) -> Decimal:
        return sum(self.bases.values(), NO_MONEY)

    @property
    def total(self) -> Decimal:
        return self.net + sum(self.vat.values())

    def costs(self) -> dict[Kind, Decimal]:
        """Each supply's cost with VAT. They add up to the total."""
        costs = {line.supply: NO_MONEY for line in self.lines}
        for rate, vat in self.vat.items():
            nets = dict.fromkeys(costs, NO_MONEY)
            for line in self.lines:
                nets[line.supply] += line.amount if line.vat_percent == rate else 0
            shares = apportion(vat, {kind: _tax(net, rate) for kind, net in nets.items()})
            for kind in costs:
                costs[kind] += nets[kind] + shares[kind]
        return costs


def _tax(base: Decimal, percent: Decimal) -> Fraction:
    return Fraction(base) * Fraction(percent) / 100


def drawn_gj(lines: Iterable[Line], kind: Kind) -> Fraction:
    own = (line.quantity for line in lines if line.supply == kind and line.item in DRAWN)
    return sum(own, Fraction(0))


def month_invoice(contract: Contract, quantities: Quantities) -> Invoice:
    overrun = overrun_line(contract, quantities.months)
    return Invoice(list(running_lines(contract, quantities)), [overrun] if overrun else [])


def year_invoice(contract: Contract, quantities: Quantities, season: Season | None) -> Invoice:
    running = month_invoice(contract, quantities)
    diagrams = [
        diagram_line(
            contract, kind, drawn_gj(running.lines, kind), None if kind == "hot_water" else season
        )
        for kind, supply in contract.supplies.items()
        if supply.diagram_is_checked
    ]
    return Invoice([*running.lines, *running.pending, *diagrams], [])


def advances_due(contract: Contract, days: Period) -> Iterator[tuple[Period, Worked]]:
    """Each month's advance with VAT: a share of the invoice for the diagram's quantities."""
    if not contract.advances:
        return
    terms = contract.terms
    for month in days.months():
        if contract.advances.by == "month":
            base = month
            percent, least = terms.month_advance_percent, terms.least_month_advance
        else:
            base = contract.days
            percent, least = terms.year_advance_percent, terms.least_year_advance
        planned = Quantities([_planned(contract, part) for part in base.months()])
        yield month, formulas.advance(month_invoice(contract, planned).total, percent, least)


def advances_paid(contract: Contract, days: Period) -> Iterator[tuple[Period, Worked]]:
    """Each month's advance as the contract's file says it was paid, or else as it was due."""
    for month, due in advances_due(contract, days):
        paid = contract.advances.paid.get(name_of(month)) if contract.advances else None
        yield month, due if paid is None else Worked(Fraction(paid), (Text("as paid"),))


def _planned(contract: Contract, month: Period) -> Month:
    heat = {
        kind: Heat(Worked(Fraction((supply.diagram_gj or {}).get(name_of(month), 0))))
        for kind, supply in contract.supplies.items()
    }
    return Month(month, heat)
