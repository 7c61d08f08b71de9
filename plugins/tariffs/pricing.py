"""From a price list and a use to exact amounts. Nothing here reads, rounds or prints."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import groupby, pairwise
from typing import Protocol

from hub import Finding, Period, Text, unit_symbol

from .months import MONTHS_A_YEAR, count_months
from .price_list import PriceList, Prices, Standing


@dataclass(frozen=True, slots=True)
class Use:
    """A use in the price list's unit. A meter with one register has only `high`."""

    high: Fraction
    low: Fraction = Fraction(0)
    high_steps: tuple[Text, ...] = ()
    low_steps: tuple[Text, ...] = ()
    estimated: bool = False

    @property
    def total(self) -> Fraction:
        return self.high + self.low


class Meters(Protocol):
    def use(self, days: Period, kwh_per_m3: Decimal | None) -> Use:
        """What was used on these days, by real readings: nothing is interpolated."""

    def unread(self, day: date) -> Mapping[str, bool]:
        """The meters with no reading near the start of a day; True with none within a month."""


@dataclass(frozen=True, slots=True)
class Item:
    """A quantity at one price, before VAT. A standing charge has no unit."""

    name: Text
    days: Period
    prices: Prices
    quantity: Fraction
    unit: str
    price: Decimal
    steps: tuple[Text, ...] = ()
    estimated: bool = False

    @property
    def net(self) -> Fraction:
        return self.quantity * Fraction(self.price)

    @property
    def vat(self) -> Fraction:
        return self.net * Fraction(self.prices.vat_percent) / 100


@dataclass(frozen=True, slots=True)
class Priced:
    items: list[Item]
    # By the first day of each piece into which the days were cut.
    uses: dict[date, Use]
    findings: list[Finding]


@dataclass(frozen=True, slots=True)
class _Window:
    """Days that share one limit, with their months and the sum that gives those."""

    days: Period
    months: Fraction
    written: Text

    def share(self, limits_per: str | None) -> tuple[Fraction, Text]:
        """How many times a monthly or a yearly limit these days get."""
        if limits_per == "year":
            return self.months / MONTHS_A_YEAR, Text("({months})/12", months=self.written)
        return self.months, Text("({months})", months=self.written)


def price(tariff: PriceList, days: Period, meters: Meters, cuts: Iterable[date] = ()) -> Priced:
    """What `days` cost. Items also end before each of `cuts`, which changes no total."""
    spans = tariff.spans(days)
    changes = [span.first for span, _ in spans[1:]]
    result = Priced([], {}, list(_unread_changes(changes, meters)))
    starts = [*changes, *cuts]
    for window in _windows(tariff, days, meters, result.findings):
        before = Fraction(0)
        for piece in window.days.cut_at(starts):
            prices = next(prices for span, prices in spans if piece.first in span)
            use = result.uses[piece.first] = meters.use(piece, prices.kwh_per_m3)
            result.items.extend(_ByUse(tariff, prices, piece, use, window, before).items())
            before += use.total
    for span, prices in spans:
        for piece in span.cut_at(starts):
            result.items.extend(_standing(tariff, prices, c, piece, days) for c in prices.standing)
    return result


def _unread_changes(changes: list[date], meters: Meters) -> Iterator[Finding]:
    for day in changes:
        for meter, is_far in meters.unread(day).items():
            text = Text(
                "Meter {meter} has no reading near the price change of {day}, so the nearest"
                " one divides its use between the prices. A reading or an estimate for the day"
                " would be more exact.",
                meter=meter,
                day=day,
            )
            remedy = Text("Enter the missing reading, or an estimate.")
            title = Text("No reading at a price change")
            yield Finding("price-change-unread", meter, text, is_far, remedy, title)


def _windows(
    tariff: PriceList, days: Period, meters: Meters, findings: list[Finding]
) -> Iterator[_Window]:
    """The months or years that limits apply to.

    Two with no reading between them are one, or use would pile up in one.
    """
    spans = tariff.spans(days)
    unread = {day: meters.unread(day) for day in _limit_starts(tariff, spans, days)}
    for meter in dict.fromkeys(meter for names in unread.values() for meter in names):
        text = Text(
            "Meter {meter} was not read near every day on which the limits start again. The"
            " limits on both sides of such a day are added together.",
            meter=meter,
        )
        findings.append(Finding("limits-joined", meter, text))
    counting = [(span.first, tariff.part_months_of(prices)) for span, prices in spans]
    changes = dict(next(run) for _, run in groupby(counting, key=lambda pair: pair[1]))
    for window in days.cut_at([day for day, names in unread.items() if not names]):
        pieces = [
            (piece, changes[max(day for day in changes if day <= piece.first)])
            for piece in window.cut_at(list(changes))
        ]
        yield _Window(window, *count_months(pieces, days))


def _limit_starts(
    tariff: PriceList, spans: Sequence[tuple[Period, Prices]], days: Period
) -> Iterator[date]:
    """The days on which limits start again. One is where they turn monthly or yearly."""
    limited = [(span.first, tariff.limits_per_of(p)) for span, p in spans if p.has_limits]
    if not limited:
        return
    turns = {day: per for (_, before), (day, per) in pairwise(limited) if per != before}
    for stretch in days.cut_at(list(turns)):
        if stretch.first in turns:
            yield stretch.first
        yield from _restarts(stretch, turns.get(stretch.first, limited[0][1]))


def _restarts(days: Period, limits_per: str | None) -> list[date]:
    if limits_per == "month":
        return [month.first for month in days.months()[1:]]
    years = range(days.first.year + 1, days.last.year + 1)
    # Counted from the month's first day, because 29 February has no anniversary.
    starts = (date(year, days.first.month, 1) + timedelta(days.first.day - 1) for year in years)
    return [day for day in starts if day in days]


@dataclass(frozen=True, slots=True)
class _ByUse:
    tariff: PriceList
    prices: Prices
    days: Period
    use: Use
    window: _Window
    # What was used earlier in the window, which fills the blocks first.
    before: Fraction

    def items(self) -> Iterator[Item]:
        prices, use, unit = self.prices, self.use, unit_symbol(self.tariff.unit)
        if prices.price is None:
            return
        limits = [*(block.above for block in prices.blocks), None]
        if prices.low_price is not None:
            yield self._item(Text("high rate"), use.high, prices.price, use.high_steps)
            yield self._item(Text("low rate"), use.low, prices.low_price, use.low_steps)
        else:
            name = Text("use")
            if limits[0]:
                name = Text("use up to {limit} {unit}", limit=limits[0], unit=unit)
            steps = use.high_steps + use.low_steps
            yield self._between(name, Decimal(0), limits[0], prices.price, steps)
        for block, upper in zip(prices.blocks, limits[1:], strict=True):
            name = Text("use above {limit} {unit}", limit=block.above, unit=unit)
            yield self._between(name, block.above, upper, block.price)
        for extra in prices.surcharges:
            name = Text("{name}", name=extra.name) if extra.name else Text("surcharge")
            if extra.above:
                name = Text("{name} above {limit} {unit}", name=name, limit=extra.above, unit=unit)
            yield self._between(name, extra.above, None, extra.price)

    def _between(
        self,
        name: Text,
        lower: Decimal,
        upper: Decimal | None,
        price: Decimal,
        steps: tuple[Text, ...] = (),
    ) -> Item:
        if not lower and upper is None:
            return self._item(name, self.use.total, price, steps)

        share, written = self.window.share(self.tariff.limits_per_of(self.prices))

        def filled(used: Fraction) -> Fraction:
            if upper is not None:
                used = min(used, Fraction(upper) * share)
            return max(used - Fraction(lower) * share, Fraction(0))

        after = self.before + self.use.total
        quantity = filled(after) - filled(self.before)
        step = Text(
            "use counted towards the limit rose from {before} to {after}, of which {quantity}"
            " {unit} is in this band",
            before=self.before,
            after=after,
            quantity=quantity,
            unit=unit_symbol(self.tariff.unit),
        )
        limits = (self._limit(limit, share, written) for limit in (lower, upper) if limit)
        return self._item(name, quantity, price, (*steps, *limits, step))

    def _limit(self, limit: Decimal, share: Fraction, written: Text) -> Text:
        return Text(
            "limit for {first} to {last}: {limit} × {share} = {scaled} {unit}",
            first=self.window.days.first,
            last=self.window.days.last,
            limit=limit,
            share=written,
            scaled=Fraction(limit) * share,
            unit=unit_symbol(self.tariff.unit),
        )

    def _item(
        self, name: Text, quantity: Fraction, price: Decimal, steps: tuple[Text, ...]
    ) -> Item:
        unit, estimated = self.tariff.unit, self.use.estimated
        return Item(name, self.days, self.prices, quantity, unit, price, steps, estimated)


def _standing(
    tariff: PriceList, prices: Prices, charge: Standing, days: Period, held: Period
) -> Item:
    label = charge.name or Text("standing charge")
    months, written = count_months([(days, tariff.part_months_of(prices))], held)
    count: Text | int
    if charge.per == "day":
        name, quantity, count = Text("{name}, per day", name=label), Fraction(len(days)), len(days)
    elif charge.per == "month":
        name, quantity, count = Text("{name}, per month", name=label), months, written
    else:
        name, quantity = Text("{name}, per year", name=label), months / MONTHS_A_YEAR
        count = Text("({months})/12", months=written)
    step = Text(
        "{first} to {last} counts as {count}", first=days.first, last=days.last, count=count
    )
    return Item(name, days, prices, quantity, "", charge.price, (step,))
