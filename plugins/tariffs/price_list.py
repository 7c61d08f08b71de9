"""A price list: one TOML file, with a table of prices for each day on which they change."""

from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hub import Document, HubError, InputError, Period, Settings

Quantity = Annotated[Decimal, Field(ge=0, lt=10**12, decimal_places=9)]
# Below zero it is a discount.
Price = Annotated[Decimal, Field(gt=-(10**12), lt=10**12, decimal_places=9)]
Day = Annotated[date, Field(ge=date(1900, 1, 1), lt=date(2200, 1, 1))]
Name = Annotated[str, Field(min_length=1)]
LimitsPer = Literal["month", "year"]
PartMonths = Literal["days", "thirtieths"]

NO_PRICE = "`price` is missing; each table of prices stands on its own"


class Block(Settings):
    """Use above the limit has this price instead."""

    above: Quantity = Field(gt=0)
    price: Quantity


class Surcharge(Settings):
    """Use above the limit has this price on top."""

    name: Name | None = None
    above: Quantity = Decimal(0)
    price: Price


class Standing(Settings):
    name: Name | None = None
    price: Price
    per: Literal["day", "month", "year"]


class Prices(Settings):
    first: Day = Field(alias="from")
    last: Day | None = Field(default=None, alias="to")
    vat_percent: Quantity = Field(le=100)
    price: Quantity | None = None
    low_price: Quantity | None = None
    kwh_per_m3: Quantity | None = Field(default=None, gt=0)
    blocks: list[Block] = Field(default_factory=list, max_length=20)
    surcharges: list[Surcharge] = Field(default_factory=list, max_length=20)
    standing: list[Standing] = Field(default_factory=list, max_length=20)
    # For these days alone, in place of the list's.
    limits_per: LimitsPer | None = None
    part_months: PartMonths | None = None

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.last and self.last < self.first:
            raise ValueError("`to` is before `from`")
        if self.price is None and (self.by_use or not self.standing):
            raise ValueError(NO_PRICE)
        if self.blocks and self.low_price is not None:
            raise ValueError("`blocks` do not go with `low_price`; use `surcharges` above a limit")
        if any(lower.above >= upper.above for lower, upper in pairwise(self.blocks)):
            raise ValueError("each of `blocks` must start above the one before it")
        if 0 < self.vat_percent < 1:
            raise ValueError("`vat_percent` is in per cent: write 21, not 0.21")
        return self

    @property
    def by_use(self) -> bool:
        priced = self.price is not None or self.low_price is not None
        return priced or bool(self.blocks or self.surcharges)

    @property
    def has_limits(self) -> bool:
        return bool(self.blocks) or any(surcharge.above for surcharge in self.surcharges)


class PriceList(Settings):
    name: Name
    unit: Literal["m3", "l", "Wh", "kWh", "MWh", "MJ", "GJ"]
    currency: str = Field(default="CZK", pattern="^[A-Z]{3}$")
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
            raise HubError(f"the price list '{self.name}' has no prices for {day}")
        return row


def read_price_list(document: Document) -> PriceList:
    tariff = document.validate(PriceList, document.data)
    rows = sorted(enumerate(tariff.prices), key=lambda pair: pair[1].first)
    problems = [
        document.problem(("prices", index, "from"), f"{later.first} already has prices")
        for (_, earlier), (index, later) in pairwise(rows)
        if later.first <= (earlier.last or earlier.first)
    ]
    cause = 'a limit needs `limits_per`, "month" or "year", in its table or at the top of the file'
    problems += [
        document.problem(("prices", index), cause)
        for index, row in rows
        if row.has_limits and not tariff.limits_per_of(row)
    ]
    if any(row.by_use for row in tariff.prices):
        problems += [document.problem(("prices", i), NO_PRICE) for i, row in rows if not row.by_use]
    if problems:
        raise InputError(problems)
    return tariff
