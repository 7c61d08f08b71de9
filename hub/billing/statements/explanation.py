"""Where one payer's balance comes from, in steps that a calculator can follow."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from fractions import Fraction
from math import floor
from typing import NamedTuple

from hub.billing.allocation import SHARED_BY
from hub.billing.json import blocks_json, correction_json
from hub.billing.rounding import NOTICES
from hub.billing.runs.corrected import CorrectedPayer
from hub.billing.statements.settlement_terms import settlement_terms
from hub.billing.statements.unit_prices import price_explanation
from hub.model.bills import Bill, Figure, Line, Part, PayerBill, ServiceBill
from hub.model.display_names import key_name, unit_symbol
from hub.model.json import Json
from hub.model.language import Language
from hub.model.rounding import rounded
from hub.model.text import EndOfDay, Fact, Text

# The figures that set the main meter against the flats' meters.
_BALANCE = (Text("Main meter"), Text("Sum of the flats' meters"), Text("Common use and losses"))


@dataclass(frozen=True, slots=True)
class Section:
    """Read in this order: the title, the steps, the inner sections, the notes."""

    title: Text
    steps: tuple[Text, ...] = ()
    sections: tuple["Section", ...] = ()
    notes: tuple[Text, ...] = ()


class Explanation(NamedTuple):
    """A payer's figures and how they came about, in a language."""

    payer: PayerBill
    section: Section
    language: Language

    def as_json(self) -> Json:
        """As `cemhub explain --json` prints it."""
        payer, explanation, language = self
        return {
            "payer": payer.id,
            "cost": f"{payer.cost:.2f}",
            "advances": f"{payer.advanced:.2f}",
            "balance": f"{payer.balance:.2f}",
            **correction_json(payer),
            **blocks_json(payer),
            "services": {service: f"{cost:.2f}" for service, cost in payer.costs.items()},
            "explanation": _section_json(explanation, language),
        }


def explain(bill: Bill, payer: PayerBill, *, superseded: bool = False) -> Section:
    """The steps that lead to one payer's balance.

    A payer may read it: of the others it shows only the building's sums.

    A `superseded` bill asks for no payment.
    """
    title = Text(
        "{name} ({payer}), {building}, {first} to {last}, in {currency}",
        name=Text("Owner of the flat") if payer.name is None else payer.name,
        payer=payer.id,
        building=payer.building_name or bill.building_name,
        first=bill.period.first,
        last=bill.period.last,
        currency=bill.currency,
    )
    stays = tuple(
        Text(
            "{flat}: {first} to {last}, {days} of the period's {period} days",
            flat=stay.unit_name,
            first=stay.days.first,
            last=stay.days.last,
            days=len(stay.days),
            period=len(bill.period),
        )
        for stay in payer.stays
    )
    stays += tuple(
        Text("Costs of {flat}: {amount}", flat=share.name, amount=share.cost)
        for share in payer.unit_shares
    )
    services = (_service(bill, service, payer) for service in bill.services)
    balance = _balance(bill, payer)
    if not superseded and (terms := settlement_terms(bill, payer)):
        balance = replace(balance, notes=(terms,))
    notes = [
        Text(
            "Nothing is rounded before the steps that say so. Numbers are shown to six decimals, so"
            " a calculator may differ in the last digits."
        )
    ]
    if bill.draft:
        notes.append(Text("This is a draft: it has not been issued."))
    return Section(title, stays, (*services, balance), tuple(notes))


def _service(bill: Bill, service: ServiceBill, whose: PayerBill) -> Section:
    allocation, payer = service.allocation, whose.id
    title = Text("{name}: {amount}", name=service.name, amount=service.amounts[payer])
    own = [(part, part.lines[payer]) for part in allocation.parts if payer in part.lines]
    if not own:
        why = (_figure(figure) for figure in allocation.figures if figure.label == SHARED_BY)
        return Section(title, (Text("You have no share in this service."), *why))
    steps = list(_cost(bill, service))
    has_losses = any(part.kind == "losses" for part, _ in own)
    steps += (
        _figure(f) for f in allocation.figures if has_losses or f.label in (SHARED_BY, *_BALANCE)
    )
    ends = {stay.days.last for stay in whose.stays} | {use.days.last for use in whose.devices}
    parts = (
        Section(
            part.name,
            tuple(_closing(step, ends) for step in _part(service, part, line)),
            notes=tuple(filter(None, [price_explanation(bill, service, part)])),
        )
        for part, line in own
    )
    rounding = Section(Text("rounding"), tuple(_rounding(service, payer, [ln for _, ln in own])))
    return Section(title, tuple(steps), (*parts, rounding), _notes(service, whose))


def _notes(service: ServiceBill, payer: PayerBill) -> tuple[Text, ...]:
    media = dict.fromkeys(use.medium for use in payer.devices if service.id in use.services)
    compared = (
        Text("Your use ({medium}): {comparison}.", medium=key_name(medium), comparison=text)
        for medium in media
        if (text := payer.comparisons.get(medium))
    )
    return (*compared, *service.allocation.notes)


def _closing(step: Text, ends: Collection[date]) -> Text:
    """A last reading at the midnight that ends the payer's days is dated with their last day."""
    facts = dict(step.facts)
    if isinstance(read := facts.get("last_time"), datetime) and read.time() == time.min:
        closing = EndOfDay.combine(read.date(), read.timetz())
        if closing.closed_day in ends:
            return Text.on_behalf_of(step.origin, step.template, facts | {"last_time": closing})
    return step


def _cost(bill: Bill, service: ServiceBill) -> Iterator[Text]:
    for invoice in bill.invoices:
        if invoice.service == service.id and invoice.allocated is not None:
            yield Text(
                "invoice {number} of {supplier}: {allocated} of its {amount}",
                number=invoice.number,
                supplier=invoice.supplier,
                allocated=invoice.allocated,
                amount=invoice.amount,
            )
    if service.cost is not None:
        yield Text("cost to be split: {cost}", cost=service.cost)


def _figure(figure: Figure) -> Text:
    unit = unit_symbol(figure.unit)
    return Text("{label}: {value} {unit}", label=figure.label, value=figure.value, unit=unit)


def _part(service: ServiceBill, part: Part, line: Line) -> Iterator[Text]:
    # A rule's own steps lead to its amount. Those of a plain key lead only to the units.
    reached = _states(line.steps, line.exact)
    plain = (
        part.kind in ("shared", "losses", "direct")
        and (not reached or line.exact == line.units)
        and line.exact == line.units * (part.price or 0)
    )
    if plain and service.cost and part.cost != service.cost:
        yield Text(
            "this part: {cost} × {percent} % = {part}",
            cost=service.cost,
            percent=100 * part.cost / Fraction(service.cost),
            part=part.cost,
        )
    yield from line.steps
    unit = unit_symbol(part.unit)
    if plain and not _states(line.steps, line.units):
        yield Text("your units in all: {units} {unit}", units=line.units, unit=unit)
    if plain and part.price is not None and part.kind == "direct":
        yield Text(
            "{units} {unit} × price {price} = {amount}",
            units=line.units,
            unit=unit,
            price=part.price,
            amount=line.exact,
        )
    elif plain and part.price is not None and part.cost == part.units * part.price:
        yield Text(
            "{cost} × your {units} / everybody's {total} {unit} = {amount}",
            cost=part.cost,
            units=line.units,
            total=part.units,
            unit=unit,
            amount=line.exact,
        )
    elif not reached:
        yield Text("your share of this part: {amount}", amount=line.exact)
    if line.remark:
        yield line.remark
    if line.estimated:
        yield Text("This rests on an estimate or a substitute value.")


def _states(steps: tuple[Text, ...], number: Fraction) -> bool:
    """Whether a step arrives at a number."""
    return any(fact == number for step in steps for _, fact in step.facts)


def _rounding(service: ServiceBill, payer: str, lines: list[Line]) -> Iterator[Text]:
    exact, amount = sum((line.exact for line in lines), Fraction(0)), service.amounts[payer]
    if len(lines) > 1:
        yield Text("{terms} = {sum}", terms=_added([line.exact for line in lines]), sum=exact)
    down = rounded(Fraction(floor(exact * 100), 100))
    if exact == amount:
        yield Text("{amount} needs no rounding", amount=amount)
    elif amount != rounded(exact) and NOTICES["largest_share"] in service.allocation.notices:
        yield Text(
            "{exact} rounds to {nearest}; the largest share also takes the {difference} by which"
            " all miss {total}, making {amount}",
            exact=exact,
            nearest=rounded(exact),
            difference=amount - rounded(exact),
            total=service.total,
            amount=amount,
        )
        return
    elif amount == down:
        yield Text("{exact} rounded down = {amount}", exact=exact, amount=amount)
    else:
        yield Text("{exact} rounded up = {amount}", exact=exact, amount=amount)
    if amount != rounded(exact):
        yield Text(
            "All shares must add up to {total}, so only those with the largest remainders are"
            " rounded up.",
            total=service.total,
        )


def _added(terms: Sequence[Fact]) -> Fact:
    # Halved, so that a long sum does not nest deeply.
    if len(terms) == 1:
        return terms[0]
    half = len(terms) // 2
    return Text("{one} + {other}", one=_added(terms[:half]), other=_added(terms[half:]))


def _balance(bill: Bill, payer: PayerBill) -> Section:
    ids, balance = [service.id for service in bill.services], payer.balance
    due = payer.difference if isinstance(payer, CorrectedPayer) else balance
    if due > 0:
        title = Text("Refund: {amount}", amount=due)
    elif due < 0:
        title = Text("Arrears: {amount}", amount=-due)
    else:
        title = Text("Nothing to pay or to refund")

    def total(terms: Sequence[Fact], amount: Fact) -> Fact:
        return Text("{terms} = {sum}", terms=_added(terms), sum=amount) if terms[1:] else amount

    paid = [payer.advances[name] for name in ids] + [payer.lump_sum] * bool(payer.lump_sum)
    steps: tuple[Text, ...] = (
        Text("costs: {sum}", sum=total([payer.costs[name] for name in ids], payer.cost)),
        Text("advances: {sum}", sum=total(paid, payer.advanced)),
        Text(
            "balance: {advances} − {costs} = {balance}",
            advances=payer.advanced,
            costs=payer.cost,
            balance=balance,
        ),
    )
    if not isinstance(payer, CorrectedPayer):
        return Section(title, steps)
    if payer.kept_balance:
        balance += payer.kept_balance
        kept = Text(
            "with the services that stay as billed: {balance} + ({kept}) = {sum}",
            balance=payer.balance,
            kept=payer.kept_balance,
            sum=balance,
        )
        steps = (*steps, kept)
    corrected = Text(
        "less the balance of the earlier version: {balance} − ({earlier}) = {difference}",
        balance=balance,
        earlier=payer.earlier_balance,
        difference=due,
    )
    return Section(title, (*steps, corrected))


def _section_json(section: Section, language: Language) -> Json:
    return {
        "title": language.say(section.title),
        "steps": [{"text": language.say(step), "values": _values(step)} for step in section.steps],
        "sections": [_section_json(inner, language) for inner in section.sections],
        "notes": [language.say(note) for note in section.notes],
    }


def _values(text: Text) -> Json:
    return {name: _value(fact) for name, fact in text.facts}


def _value(fact: Fact) -> object:
    if isinstance(fact, EndOfDay):
        return datetime.combine(fact.date(), fact.timetz())
    return _values(fact) if isinstance(fact, Text) else fact
