"""A price list: one TOML file, with a table of prices for each day on which they change."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hub import (
    Document,
    FieldName,
    FormField,
    FormGroup,
    HubError,
    InputError,
    OptionError,
    Period,
    Settings,
    Text,
    unit_symbol,
)

Quantity = Annotated[Decimal, Field(ge=0, lt=10**12, decimal_places=9)]
# Below zero it is a discount.
Price = Annotated[Decimal, Field(gt=-(10**12), lt=10**12, decimal_places=9)]
Day = Annotated[date, Field(ge=date(1900, 1, 1), lt=date(2200, 1, 1))]
Name = Annotated[str, Field(min_length=1), FormField(Text("Name"))]
Unit = Literal["m3", "l", "Wh", "kWh", "MWh", "MJ", "GJ"]
LimitsPer = Literal["month", "year"]
PartMonths = Literal["days", "thirtieths"]

PER = {"day": Text("a day"), "month": Text("a month"), "year": Text("a year")}

_ABOVE, _PRICE = FormField(Text("For use above")), FormField(Text("Price"))
_DAYS, _FIGURES = FormGroup(), FormGroup()
_ENERGY = FormGroup(Text("Electricity and gas"), folded=True)
_COUNTING = FormGroup(Text("Limits and part months"), folded=True)
_PART_MONTHS = {"days": Text("By its own days"), "thirtieths": Text("A thirtieth a day")}


def setting(name: str) -> FieldName:
    return FieldName(name, f"`{name}`")


_NO_PRICE = Text(
    "{price} is missing; each table of prices stands on its own", price=setting("price")
)


class Block(Settings):
    """Use above the limit has this price instead."""

    above: Annotated[Quantity, _ABOVE] = Field(gt=0)
    price: Annotated[Quantity, _PRICE]


class Surcharge(Settings):
    """Use above the limit has this price on top."""

    name: Name | None = None
    above: Annotated[Quantity, _ABOVE] = Decimal(0)
    price: Annotated[Price, _PRICE]


class Standing(Settings):
    name: Name | None = None
    price: Annotated[Price, _PRICE]
    per: Annotated[Literal["day", "month", "year"], FormField(Text("For each"), choices=PER)]


class Prices(Settings):
    first: Annotated[Day, FormField(Text("Valid from"), group=_DAYS)] = Field(alias="from")
    last: Annotated[Day | None, FormField(Text("Valid until"), group=_DAYS)] = Field(
        default=None, alias="to"
    )
    price: Annotated[Quantity | None, FormField(Text("Price per unit"), group=_FIGURES)] = None
    vat_percent: Annotated[Quantity, FormField(Text("VAT"), unit="%", group=_FIGURES)] = Field(
        le=100
    )
    standing: Annotated[list[Standing], FormField(Text("Standing charges"))] = Field(
        default_factory=list, max_length=20
    )
    blocks: Annotated[list[Block], FormField(Text("Another price above a limit"))] = Field(
        default_factory=list, max_length=20
    )
    surcharges: Annotated[list[Surcharge], FormField(Text("Surcharges"))] = Field(
        default_factory=list, max_length=20
    )
    low_price: Annotated[Quantity | None, FormField(Text("Low-rate price"), group=_ENERGY)] = None
    kwh_per_m3: Annotated[Quantity | None, FormField(Text("kWh in a m³ of gas"), group=_ENERGY)] = (
        Field(default=None, gt=0)
    )
    # For these days alone, in place of the list's.
    limits_per: Annotated[
        LimitsPer | None, FormField(Text("Limits are for"), group=_COUNTING, choices=PER)
    ] = None
    part_months: Annotated[
        PartMonths | None,
        FormField(
            Text("A part month counts"), group=_COUNTING, choices=_PART_MONTHS, default="days"
        ),
    ] = None

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.last and self.last < self.first:
            cause = Text("{last} is before {first}", last=setting("to"), first=setting("from"))
            raise OptionError("to", cause)
        if self.price is None and (self.by_use or not self.standing):
            raise OptionError("price", _NO_PRICE)
        if self.blocks and self.low_price is not None:
            cause = Text(
                "{blocks} and {low_price} do not go together; use {surcharges} above a limit",
                blocks=setting("blocks"),
                low_price=setting("low_price"),
                surcharges=setting("surcharges"),
            )
            raise OptionError("low_price", cause)
        if any(lower.above >= upper.above for lower, upper in pairwise(self.blocks)):
            raise OptionError("blocks", Text("each limit must lie above the one before it"))
        if 0 < self.vat_percent < 1:
            cause = Text("{vat} is in per cent: write 21, not 0.21", vat=setting("vat_percent"))
            raise OptionError("vat_percent", cause)
        return self

    @property
    def by_use(self) -> bool:
        priced = self.price is not None or self.low_price is not None
        return priced or bool(self.blocks or self.surcharges)

    @property
    def has_limits(self) -> bool:
        return bool(self.blocks) or any(surcharge.above for surcharge in self.surcharges)


class Heading(Settings):
    """What holds for all of a list's days."""

    name: Name
    unit: Annotated[Unit, FormField(Text("Unit of measure"), choices={"m3": unit_symbol("m3")})]
    currency: Annotated[str, FormField(Text("Currency"))] = Field(
        default="CZK", pattern="^[A-Z]{3}$"
    )


class PriceList(Heading):
    part_months: PartMonths = "days"
    limits_per: LimitsPer | None = None
    prices: list[Prices] = Field(min_length=1, max_length=2000)

    def limits_per_of(self, prices: Prices) -> LimitsPer | None:
        return prices.limits_per or self.limits_per

    def part_months_of(self, prices: Prices) -> PartMonths:
        return prices.part_months or self.part_months

    def spans(self, days: Period) -> list[tuple[Period, Prices]]:
        """The days, cut where the prices change. A day without prices is refused."""
        ends = [row.last + timedelta(1) for row in self.prices if row.last]
        pieces = days.cut_at([*(row.first for row in self.prices), *ends])
        return [(piece, self._on(piece.first)) for piece in pieces]

    def _on(self, day: date) -> Prices:
        begun = [row for row in self.prices if row.first <= day]
        row = max(begun, key=lambda row: row.first, default=None)
        if row is None or (row.last and row.last < day):
            cause = Text("the price list '{name}' has no prices for {day}", name=self.name, day=day)
            raise HubError(cause, field="tariff")
        return row


def conflicts(
    prices: list[Prices], limits_per: LimitsPer | None = None
) -> Iterator[tuple[int, str, Text]]:
    """Where tables do not fit each other or the list's `limits_per`: index, setting and cause."""
    rows = sorted(enumerate(prices), key=lambda pair: pair[1].first)
    for (_, earlier), (index, later) in pairwise(rows):
        if later.first <= (earlier.last or earlier.first):
            yield index, "from", Text("{day} already has prices", day=later.first)
    any_by_use = any(row.by_use for row in prices)
    for index, row in rows:
        if row.has_limits and not (row.limits_per or limits_per):
            cause = Text("a limit needs {per}: a month or a year", per=setting("limits_per"))
            yield index, "limits_per", cause
        if any_by_use and not row.by_use:
            cause = Text(
                "{price} is missing for the days from {day}; either all of a list's tables have"
                " one, or none has",
                price=setting("price"),
                day=row.first,
            )
            yield index, "price", cause


def read_price_list(document: Document) -> PriceList:
    tariff = document.validate(PriceList, document.data)
    if found := list(conflicts(tariff.prices, tariff.limits_per)):
        raise InputError(document.problem(("prices", at, name), cause) for at, name, cause in found)
    return tariff


def is_file_name(tariff: str) -> bool:
    return tariff.lower().endswith(".toml")


def find_price_list(tariff: str, read_named: Callable[[str], Document]) -> PriceList:
    """Load a price list. A file is taken as it is. A bare name is one of the hub's lists."""
    return read_price_list(
        Document.read(Path(tariff)) if is_file_name(tariff) else read_named(tariff)
    )
