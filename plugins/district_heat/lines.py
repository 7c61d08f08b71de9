"""From quantities to the lines of an invoice, exactly and before VAT."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import groupby

from hub import Period, Text, rounded

from . import formulas
from .contract import Contract, Kind, Prices
from .formulas import NOTHING, Season, Worked
from .quantities import Month, Quantities

MONTHS_A_YEAR = 12
SUPPLY_NAMES: dict[Kind, Text] = {
    "heating": Text("Heating"),
    "mixed": Text("Heating and hot water"),
    "hot_water": Text("Hot water"),
}
NAMES = {
    "capacity": Text("yearly price"),
    "heat": Text("heat drawn"),
    "substitute": Text("substitute quantity"),
    "rebilling": Text("estimate billed again"),
    "warm_return": Text("heat returned too warm"),
    "make_up_water": Text("make-up water"),
    "make_up_heat": Text("heat in make-up water"),
    "condensate_credit": Text("returned condensate"),
    "lost_condensate": Text("condensate not returned"),
    "overrun": Text("overrun of the agreed power"),
    "diagram": Text("offtake above the diagram"),
}
# The items whose GJ the customer drew.
DRAWN = ("heat", "substitute", "rebilling")


@dataclass(frozen=True, slots=True)
class Line:
    item: str
    supply: Kind
    days: Period
    quantity: Fraction
    unit: str
    price: Decimal
    vat_percent: Decimal
    exact: Worked

    @property
    def name(self) -> Text:
        return Text("{supply}: {item}", supply=SUPPLY_NAMES[self.supply], item=NAMES[self.item])

    @property
    def amount(self) -> Decimal:
        """The line's amount. This is the one place where a line is rounded."""
        return rounded(self.exact.value)


def running_lines(contract: Contract, quantities: Quantities) -> Iterator[Line]:
    """What monthly invoices hold. Months with the same prices share their lines."""
    for prices, group in groupby(quantities.months, lambda month: contract.prices_in(month.days)):
        months = list(group)
        span = _Span(contract, prices, Period(months[0].days.first, months[-1].days.last))
        for kind in contract.supplies:
            yield from span.capacity(kind)
            yield from span.heat(kind, months)
        yield from span.water(months)
    for correction in quantities.corrections:
        span = _Span(contract, contract.prices_in(correction.days), correction.days)
        yield from span.in_gj("rebilling", correction.kind, correction.gj)


@dataclass(frozen=True, slots=True)
class _Span:
    contract: Contract
    prices: Prices
    days: Period

    def capacity(self, kind: Kind) -> Iterator[Line]:
        supply, paying = self.contract.supplies[kind], self.contract.terms.instalment_months
        due = [m for m in self.days.months() if kind == "hot_water" or m.first.month in paying]
        if not supply.agreed or not due:
            return
        instalments = MONTHS_A_YEAR if kind == "hot_water" else len(paying)
        unit = "kW" if supply.agreed_kw else "GJ"
        price = self.prices.of("per_agreed_kw" if supply.agreed_kw else "per_agreed_gj")
        yearly = Fraction(supply.agreed) * Fraction(price)
        amount = yearly * len(due) / instalments
        step = Text(
            "{agreed} {unit} × {price} = {yearly} a year; × {due}/{instalments} = {amount}",
            agreed=supply.agreed,
            unit=unit,
            price=price,
            yearly=yearly,
            due=len(due),
            instalments=instalments,
            amount=amount,
        )
        yield self.line(
            "capacity", kind, Fraction(supply.agreed), unit, price, Worked(amount, (step,))
        )

    def heat(self, kind: Kind, months: Sequence[Month]) -> Iterator[Line]:
        heat = [month.heat[kind] for month in months]
        yield from self.in_gj("heat", kind, sum((own.drawn for own in heat), NOTHING))
        yield from self.in_gj("substitute", kind, sum((own.substituted for own in heat), NOTHING))
        warm = sum((own.too_warm for own in heat), NOTHING)
        if warm.value:
            percent, full = self.contract.terms.warm_return_percent, self._per_gj(kind)
            extra = full * percent / 100
            step = Text(
                "{percent} % × {expected} = {value}", percent=percent, expected=full, value=extra
            )
            yield self._product(
                "warm_return", kind, warm + Worked(Fraction(0), (step,)), "GJ", extra
            )

    def water(self, months: Sequence[Month]) -> Iterator[Line]:
        contract, main = self.contract, next(iter(self.contract.supplies))
        make_up = sum((month.make_up_tonnes for month in months), NOTHING)
        returned = sum((month.returned_m3 for month in months), NOTHING)
        lost = sum((month.lost_tonnes for month in months), NOTHING)
        if contract.make_up_water and make_up.value:
            price = self.prices.of("make_up_water_per_tonne")
            yield self._product("make_up_water", main, make_up, "t", price)
            gj = formulas.make_up_heat(
                make_up.value, contract.make_up_water.kelvins, contract.terms
            )
            yield from self.in_gj("make_up_heat", main, gj)
        if contract.condensate and returned.value:
            mj, most = contract.condensate.mj_per_m3, contract.terms.most_condensate_mj_per_m3
            credit = formulas.condensate_credit(returned.value, most if mj is None else mj)
            yield from self.in_gj("condensate_credit", main, credit.after(returned))
        if lost.value:
            price = self.prices.of("lost_condensate_per_tonne")
            yield self._product("lost_condensate", main, lost, "t", price)

    def in_gj(self, item: str, kind: Kind, gj: Worked) -> Iterator[Line]:
        if gj.value or gj.steps:
            yield self._product(item, kind, gj, "GJ", self._per_gj(kind))

    def _per_gj(self, kind: Kind) -> Decimal:
        own = kind == "hot_water" and self.prices.hot_water_per_gj is not None
        central = self.contract.supplies[kind].central
        return self.prices.of("hot_water_per_gj" if own or central else "per_gj")

    def _product(self, item: str, kind: Kind, quantity: Worked, unit: str, price: Decimal) -> Line:
        amount = quantity.value * Fraction(price)
        step = Text(
            "{quantity} {unit} × {price} = {amount}",
            quantity=quantity.value,
            unit=unit,
            price=price,
            amount=amount,
        )
        exact = Worked(amount, (step,)).after(quantity)
        return self.line(item, kind, quantity.value, unit, price, exact)

    def line(
        self, item: str, kind: Kind, quantity: Fraction, unit: str, price: Decimal, exact: Worked
    ) -> Line:
        return Line(item, kind, self.days, quantity, unit, price, self.prices.vat_percent, exact)


def overrun_line(contract: Contract, months: Sequence[Month]) -> Line | None:
    """The overrun line, for the month whose peaks together are highest, at that month's prices."""

    def peaks(month: Month) -> dict[Kind, Worked]:
        return {kind: heat.peak for kind, heat in month.heat.items() if heat.peak}

    month = max(months, key=lambda month: sum(peaks(month).values(), NOTHING).value)
    together, agreed = sum(peaks(month).values(), NOTHING), contract.agreed_kw
    if together.value <= agreed:
        return None
    kind, main = next(iter(peaks(month).items()))
    span = _Span(contract, contract.prices_in(month.days), month.days)
    price = span.prices.of("per_agreed_kw")
    exact = formulas.overrun(together.value, main.value, agreed, price, contract.terms)
    excess = together.value - Fraction(agreed)
    return span.line("overrun", kind, excess, "kW", price, exact.after(together))


def diagram_line(contract: Contract, kind: Kind, drawn: Fraction, season: Season | None) -> Line:
    """The line for drawing more than the diagram allows.

    At December's prices. Hot water has no season, because the weather does not move it.
    """
    agreed, weather = contract.supplies[kind].agreed_gj, contract.weather
    assert agreed is not None
    allowed = Worked(Fraction(agreed))
    if season and weather:
        reference = Season(Fraction(weather.reference_outdoor), weather.reference_heating_days)
        allowed = formulas.corrected_agreement(agreed, season, reference, contract.terms)
    span = _Span(contract, contract.prices_in(contract.days.months()[-1]), contract.days)
    price = span.prices.of("per_agreed_gj")
    exact = formulas.diagram_surcharge(drawn, allowed, price, contract.terms)
    return span.line("diagram", kind, max(drawn - allowed.value, Fraction(0)), "GJ", price, exact)
