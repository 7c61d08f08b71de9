"""The rule "tariff": each payer pays for their own use by a price list. No cost is being split."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from fnmatch import fnmatchcase
from fractions import Fraction
from itertools import groupby
from pathlib import Path
from typing import Annotated

from pydantic import Field, ValidatorFunctionWrapHandler, field_validator

from hub import (
    Allocation,
    Basis,
    BuildingView,
    Charge,
    DataPath,
    Finding,
    FormField,
    FormGroup,
    HubError,
    InputError,
    Line,
    Measurements,
    OptionError,
    Part,
    Period,
    RuleForm,
    Settings,
    Stay,
    Text,
    suggestion,
)

from .metered import FlatMeters
from .price_list import PriceList, find_price_list, is_file_name, setting
from .pricing import Item, price

MEDIA = ("cold_water", "hot_water", "heat", "gas", "electricity")
LIMIT_NOTES = {
    "month": Text("Limits are per month, and in proportion for a shorter time."),
    "year": Text("Limits are per year, and in proportion for a shorter time."),
}
MONTH_NOTES = {
    "days": Text("A part month counts as its days over the days of that month."),
    "thirtieths": Text("A part month counts as a thirtieth for each day."),
}


def _electricity_meters(view: BuildingView) -> dict[str, str]:
    return {key: key for key, rows in view.meters.items() if rows[0].medium == "electricity"}


_TARIFF = FormField(Text("Price list"), choices="price_lists")
_LOW = FormField(
    Text("Meters of the low rate"),
    group=FormGroup(Text("Two rates"), folded=True),
    choices=_electricity_meters,
)


class TariffOptions(Settings):
    tariff: Annotated[DataPath, _TARIFF]
    """A `.toml` file beside the plan, or the name of a list in the hub's folder."""

    low: Annotated[list[str] | None, _LOW] = Field(default=None, max_length=10_000)
    """The meters that are low registers: ids, or patterns such as "*-NT"."""

    @field_validator("tariff", mode="wrap")
    @classmethod
    def _keep_a_name(cls, value: object, handler: ValidatorFunctionWrapHandler) -> object:
        # As a Path, "list.toml/" loses its slash and becomes a file's name.
        named = isinstance(value, str) and not is_file_name(str(Path(value)))
        return Path(str(value)) if named else handler(value)


class TariffRule:
    name = "tariff"
    options = TariffOptions
    form = RuleForm(Text("By a price list"), keys=MEDIA, takes_cost=False)

    def allocate(self, charge: Charge, options: TariffOptions) -> Allocation:
        tariff = _price_list(charge, options)
        basis, key = charge.basis, charge.key or ""
        _check(charge, tariff, options)
        if key:
            # Puts the meters and their doubts on the statements.
            basis.measure(key)
        meters = {unit: basis.meters_of(unit, key) if key else [] for unit in basis.flats}
        billed = {meter.id for own in meters.values() for meter, _ in own}
        low = _matching(options.low or [], billed, basis.source)
        items: dict[str, list[Item]] = {}
        doubts: dict[str, list[Finding]] = {}
        for stay in _tenures(basis):
            own = FlatMeters(
                basis.source, meters[stay.unit], low, tariff.unit, basis, stay.unit, key
            )
            priced = price(tariff, stay.days, own)
            items.setdefault(stay.payer, []).extend(priced.items)
            doubts.setdefault(stay.payer, []).extend(priced.findings)
            basis.warn(*priced.findings)
        parts = _parts(items, key, tariff.spans(basis.period), charge.currency)
        vat = _vat_parts(items, charge.currency)
        return Allocation((*_remarked(parts, doubts), *vat), notes=tuple(_notes(tariff, basis)))


def _price_list(charge: Charge, options: TariffOptions) -> PriceList:
    """The plan's price list, which must have prices for the whole period."""
    try:
        tariff = find_price_list(str(options.tariff), charge.read_price_list)
        tariff.spans(charge.basis.period)
    except InputError:
        raise
    except HubError as error:
        raise OptionError("tariff", error.text) from None
    return tariff


def _check(charge: Charge, tariff: PriceList, options: TariffOptions) -> None:
    prices = [prices for _, prices in tariff.spans(charge.basis.period)]
    if charge.cost is not None:
        cause = Text(
            "a tariff sets its own price, so it takes no {cost} and is not a stage",
            cost=setting("cost"),
        )
        raise OptionError("cost", cause)
    if tariff.currency != charge.currency:
        cause = Text(
            "the price list is in {listed}, the plan in {planned}",
            listed=tariff.currency,
            planned=charge.currency,
        )
        raise OptionError("tariff", cause)
    if charge.key not in MEDIA and (charge.key or any(row.by_use for row in prices)):
        cause = Text(
            "a tariff needs the {key} of its meters: cold_water, hot_water, heat, gas, electricity",
            key=setting("key"),
        )
        raise OptionError("key", cause)
    if options.low is None and any(row.low_price is not None for row in prices):
        cause = Text(
            "the price list has a `low_price`, so name the low registers in {low}",
            low=setting("low"),
        )
        raise OptionError("low", cause)


def _matching(patterns: Sequence[str], meter_ids: set[str], source: Measurements) -> set[str]:
    """The billed meters that the patterns name, or that have replaced one that they name."""
    matched: set[str] = set()
    known = source.site.meters.keys()
    for pattern in patterns:
        named = {pattern} & known or {name for name in known if fnmatchcase(name, pattern)}
        if not (found := {meter.id for meter in source.with_successors(named)} & meter_ids):
            cause = Text(
                "'{pattern}' in {low} is none of the flats' meters{hint}",
                pattern=pattern,
                low=setting("low"),
                hint=suggestion(pattern, meter_ids),
            )
            raise OptionError("low", cause)
        matched |= found
    return matched


def _tenures(basis: Basis) -> list[Stay]:
    """A payer's unbroken days in a flat. A change of persons must not restart their limits."""
    joined: list[Stay] = []
    for stay in basis.stays:
        last = joined[-1] if joined else None
        if last and _continues(last, stay):
            joined[-1] = replace(last, days=Period(last.days.first, stay.days.last))
        else:
            joined.append(stay)
    return joined


def _continues(earlier: Stay, later: Stay) -> bool:
    same = (earlier.payer, earlier.unit) == (later.payer, later.unit)
    return same and earlier.days.last + timedelta(1) == later.days.first


def _parts(
    items: dict[str, list[Item]], key: str, spans: Sequence[tuple[Period, object]], currency: str
) -> Iterator[Part]:
    """A part for each price, so that every line is simply its units times its part's price."""
    for days, _ in spans:
        groups: dict[tuple[Text, str, Decimal], dict[str, list[Item]]] = {}
        for payer, own in items.items():
            for item in own:
                if item.days.first in days:
                    group = groups.setdefault((item.name, item.unit, item.price), {})
                    group.setdefault(payer, []).append(item)
        for (name, unit, rate), group in groups.items():
            if len(spans) > 1:
                name = Text("{name}, from {day}", name=name, day=days.first)
            lines = {payer: _line(own, currency) for payer, own in group.items()}
            cost = sum((line.exact for line in lines.values()), Fraction(0))
            yield Part("direct", name, key if unit else "", unit, cost, lines, Fraction(rate))


def _line(items: list[Item], currency: str) -> Line:
    units = sum((item.quantity for item in items), Fraction(0))
    exact = units * Fraction(items[0].price)
    product = Text(
        "{units} × {price} = {amount} {currency}",
        units=units,
        price=items[0].price,
        amount=exact,
        currency=currency,
    )
    steps = (*(step for item in items for step in item.steps), product)
    return Line(units, exact, steps, estimated=any(item.estimated for item in items))


def _remarked(parts: Iterator[Part], doubts: dict[str, list[Finding]]) -> Iterator[Part]:
    """The parts, with a remark on a missing reading under a payer's first line that goes by use."""
    untold = {payer: found[0].text for payer, found in doubts.items() if found}
    for part in parts:
        lines = {
            payer: replace(line, remark=untold.pop(payer, None)) if part.unit else line
            for payer, line in part.lines.items()
        }
        yield replace(part, lines=lines)


def _vat_parts(items: dict[str, list[Item]], currency: str) -> Iterator[Part]:
    bases: dict[Decimal, dict[str, Fraction]] = {}
    for payer, own in items.items():
        for item in own:
            if percent := item.prices.vat_percent:
                base = bases.setdefault(percent, {})
                base[payer] = base.get(payer, 0) + item.net
    for percent, base in bases.items():
        rate = Fraction(percent) / 100
        lines = {}
        for payer, net in base.items():
            step = Text(
                "{percent} % of {net} = {vat} {currency}",
                percent=percent,
                net=net,
                vat=net * rate,
                currency=currency,
            )
            lines[payer] = Line(net, net * rate, (step,))
        name = Text("VAT {percent} %", percent=percent)
        yield Part("direct", name, "", currency, sum(base.values()) * rate, lines, rate)


def _notes(tariff: PriceList, basis: Basis) -> Iterator[Text]:
    spans = tariff.spans(basis.period)
    yield Text("Charged by the price list “{name}”.", name=tariff.name)
    if len(spans) > 1 and any(row.by_use for _, row in spans):
        yield Text("At a price change, use is divided by the reading nearest to it.")
    limited = [(days, tariff.limits_per_of(row)) for days, row in spans if row.has_limits]
    yield from _dated([(days, LIMIT_NOTES[per]) for days, per in limited if per])
    if limited or any(row.standing for _, row in spans):
        yield from _dated([(days, MONTH_NOTES[tariff.part_months_of(row)]) for days, row in spans])


def _dated(notes: list[tuple[Period, Text]]) -> list[Text]:
    """One note if the same holds throughout, or else each with the day on which it begins."""
    changes = [next(run) for _, run in groupby(notes, key=lambda pair: pair[1])]
    if len(changes) == 1:
        return [changes[0][1]]
    return [Text("From {day}: {note}", day=days.first, note=note) for days, note in changes]
