"""The limits on a recipient's whole heating cost per square metre, § 3(2)."""

from bisect import bisect_left
from copy import copy
from dataclasses import dataclass
from fractions import Fraction
from itertools import count

from hub import OptionError, Text, rounded

from ..components import Split, area_of, basic_step, consumption_step, share_by_area
from ..options import HeatingOptions, chosen
from ..recipients import ZERO, Recipient, total
from .notes import limit_notes


@dataclass(frozen=True, slots=True)
class Limits:
    """Costs per square metre, fixed through all rounds."""

    average: Fraction
    lower: Fraction
    upper: Fraction

    def clamp(self, amount: Fraction, area: Fraction) -> Fraction:
        return min(max(amount, self.lower * area), self.upper * area)


def apply_limits(split: Split, options: HeatingOptions) -> Limits:
    method = _method(split, options)
    limits = _limits(split, options)
    _cap_penalties(split, options, limits)
    bound = split.having("measured")
    pool = total(recipient.whole for recipient in bound)
    # The literal steps run on copies, since they may come to nothing.
    trial = [_copy(recipient) for recipient in bound]
    if options.pinning == "released" and _outside(bound, limits, options.pinning):
        _release(split, options, limits, bound, pool)
    elif _rounds(split, options, limits, trial, pool, method == "resplit"):
        outcome = dict(zip(bound, trial, strict=True))
        split.recipients = [outcome.get(recipient, recipient) for recipient in split.recipients]
    else:
        _fall_back(split, options, limits, bound, pool)
    split.notes += limit_notes(split, options, method)
    return limits


def _copy(recipient: Recipient) -> Recipient:
    twin = copy(recipient)
    twin.steps, twin.basic_steps = list(recipient.steps), list(recipient.basic_steps)
    return twin


def _method(split: Split, options: HeatingOptions) -> str:
    if options.limit_method == "resplit" and not split.law.resplit:
        cause = "since 376/2021 Sb. the cost is split into its components only once (§ 3(2))"
        raise OptionError("limit_method", cause)
    method = options.limit_method or ("resplit" if split.law.resplit else "split_once")
    if method == "resplit" and options.pinning == "released":
        raise OptionError("pinning", 'there are no rounds then; set limit_method = "split_once"')
    return method


def _limits(split: Split, options: HeatingOptions) -> Limits:
    counted = split.having("measured")
    if options.limit_average == "all":
        counted += split.having("unfitted", "disconnected")
    if not split.law.penalty_outside_average:
        counted += split.having("refused")
    cost, area = total(recipient.whole for recipient in counted), area_of(counted)
    low, high = split.law.limits
    limits = Limits(cost / area, cost / area * low / 100, cost / area * high / 100)
    step = Text(
        "limits: {cost} / {area} m² = {average} per m² on average; {low} % is {lower} and"
        " {high} % is {upper}",
        cost=cost,
        area=area,
        average=limits.average,
        low=low,
        lower=limits.lower,
        high=high,
        upper=limits.upper,
    )
    left_out = Text(
        "the limits' average leaves out flats that pay {cost} for {area} m²",
        cost=split.cost - cost,
        area=area_of(split.recipients) - area,
    )
    for recipient in split.having("measured"):
        recipient.steps += [step] if len(counted) == len(split.recipients) else [left_out, step]
    return limits


def _cap_penalties(split: Split, options: HeatingOptions, limits: Limits) -> None:
    if options.penalty_cap == "none":
        return
    if split.law.penalty_outside_average:
        cause = "from 2023 a penalised flat stands outside the limits (Act, § 6(3))"
        raise OptionError("penalty_cap", cause)
    freed = ZERO
    for recipient in split.having("refused"):
        if (over := recipient.whole - limits.upper * recipient.area) > 0:
            freed += over
            _pin(split, limits, recipient, limits.upper)
    if freed:
        measured = split.having("measured")
        pool = total(recipient.consumption for recipient in measured) + freed
        step = Text("capped penalties return {freed}, making {pool}", freed=freed, pool=pool)
        split.price = _by_units(measured, pool, step)


def _by_units(free: list[Recipient], pool: Fraction, lead: Text) -> Fraction:
    units = total(recipient.units for recipient in free)
    for recipient in free:
        recipient.consumption = pool * recipient.units / units if units else ZERO
        recipient.steps += [lead, consumption_step(recipient, pool, units)]
    return pool / units if units else ZERO


def _rounds(
    split: Split,
    options: HeatingOptions,
    limits: Limits,
    free: list[Recipient],
    pool: Fraction,
    resplit: bool,
) -> bool:
    """The decree's steps. Returns whether they shared out all of the pool."""
    everyone, basic_price, price = free, split.basic_price, split.price
    for number in count(2):
        if not (outside := _outside(free, limits, options.pinning)):
            break
        for recipient, limit in outside.items():
            _pin(split, limits, recipient, limit)
        free = [recipient for recipient in free if recipient not in outside]
        pinned = total(r.whole for r in everyone) - total(r.whole for r in free)
        rest, area = pool - pinned, area_of(free)
        if resplit and area:
            basic_price = rest * split.percent / 100 / area
            again = Text("round {number}: {rest} is split again", number=number, rest=rest)
            for recipient in free:
                recipient.basic = recipient.area * basic_price
                recipient.basic_steps += [again, basic_step(recipient, rest, split.percent, area)]
        basic = total(recipient.basic for recipient in free)
        lead = Text(
            "round {number}: the measured flats' {pool} − {pinned} for flats at a limit − the"
            " others' basic component {basic} = {left}",
            number=number,
            pool=pool,
            pinned=pinned,
            basic=basic,
            left=rest - basic,
        )
        price = _by_units(free, rest - basic, lead)
    if total(r.whole for r in everyone) != pool or any(r.consumption < 0 for r in everyone):
        return False
    for recipient in free:
        recipient.steps += [_per_metre(recipient), Text("that is within the limits")]
    for recipient in [*everyone, *split.having("refused", "unfitted", "disconnected")]:
        if recipient.basic != recipient.area * basic_price:
            recipient.basic_remark = Text(
                "At {price} per m², the price before the cost was split again.",
                price=recipient.basic / recipient.area,
            )
    split.basic_price, split.price = basic_price, price if free else None
    return True


def _outside(free: list[Recipient], limits: Limits, pinning: str) -> dict[Recipient, Fraction]:
    low = {r: limits.lower for r in free if r.whole < limits.lower * r.area}
    high = {r: limits.upper for r in free if r.whole > limits.upper * r.area}
    return {"lower_first": low or high, "upper_first": high or low}.get(pinning, low | high)


def _per_metre(recipient: Recipient) -> Text:
    if not recipient.area:
        return Text("no area counts for these days")
    return Text(
        "(basic {basic} + consumption {consumption}) / {area} m² = {rate} per m²",
        basic=recipient.basic,
        consumption=recipient.consumption,
        area=recipient.area,
        rate=recipient.whole / recipient.area,
    )


def _pin(split: Split, limits: Limits, recipient: Recipient, limit: Fraction) -> None:
    recipient.steps.append(_per_metre(recipient))
    recipient.consumption = limit * recipient.area - recipient.basic
    low, high = split.law.limits
    if limit == limits.lower:
        recipient.remark = Text(
            "Raised to the lower limit, {percent} % of the average cost: {limit} per m² for both"
            " components together (§ 3(2)).",
            percent=low,
            limit=rounded(limit),
        )
    else:
        recipient.remark = Text(
            "Lowered to the upper limit, {percent} % of the average cost: {limit} per m² for both"
            " components together (§ 3(2)).",
            percent=high,
            limit=rounded(limit),
        )
    recipient.steps.append(
        Text(
            "that is outside the limits, so: {limit} × {area} m² − basic {basic} = {amount}",
            limit=limit,
            area=recipient.area,
            basic=recipient.basic,
            amount=recipient.consumption,
        )
    )


def _release(
    split: Split, options: HeatingOptions, limits: Limits, bound: list[Recipient], pool: Fraction
) -> None:
    """A flat is at a limit only if the final price puts it there."""
    reachable = limits.lower * area_of(bound) <= pool
    split.price = price = _one_price(limits, bound, pool) if reachable else None
    if price is None:
        _fall_back(split, options, limits, bound, pool)
        return
    for recipient in bound:
        _at_price(split, limits, recipient, price)


def _fall_back(
    split: Split, options: HeatingOptions, limits: Limits, bound: list[Recipient], pool: Fraction
) -> None:
    if options.limit_fallback == "refuse":
        cause = "the steps of § 3(2) cannot share out the whole cost within the limits"
        raise OptionError("limit_fallback", cause)
    area, basic = area_of(bound), total(recipient.basic for recipient in bound)
    split.price = None
    if not limits.lower * area <= pool <= limits.upper * area:
        text = Text(
            "What the measured flats must pay together lies outside the limits of § 3(2), so no"
            " split can meet them. They all pay the same per m², which comes nearest."
        )
        share_by_area(bound, pool - basic, text)
    elif (price := _one_price(limits, bound, pool)) is not None:
        text = Text(
            "The steps of § 3(2) could not share out the whole cost. One price per unit was found"
            " at which the amounts, held within the limits, add up to it."
        )
        split.price = price
        for recipient in bound:
            _at_price(split, limits, recipient, price)
    else:
        text = Text(
            "The steps of § 3(2) could not share out the whole cost. Flats with any consumption"
            " pay the upper limit, and the rest goes by area to the others."
        )
        for recipient in (using := [r for r in bound if r.units]):
            recipient.consumption = limits.upper * recipient.area - recipient.basic
            recipient.remark = text
            recipient.steps.append(
                Text(
                    "at the upper limit: {limit} × {area} m² − basic {basic} = {amount}",
                    limit=limits.upper,
                    area=recipient.area,
                    basic=recipient.basic,
                    amount=recipient.consumption,
                )
            )
        rest = pool - basic - total(recipient.consumption for recipient in using)
        share_by_area([r for r in bound if not r.units], rest, text)
    split.flag("cz-limits-fallback", chosen(text, "limit_fallback", "one_price"))


def _one_price(limits: Limits, bound: list[Recipient], pool: Fraction) -> Fraction | None:
    """What is collected rises with the price, in straight lines between the flats' limits."""

    def collected(price: Fraction) -> Fraction:
        return total(limits.clamp(r.basic + price * r.units, r.area) for r in bound)

    bends = {
        max((limit * recipient.area - recipient.basic) / recipient.units, ZERO)
        for recipient in bound
        for limit in (limits.lower, limits.upper)
        if recipient.units
    }
    prices = sorted({ZERO, *bends})
    index = bisect_left(prices, pool, key=collected)
    if index in (0, len(prices)):
        return None if index else ZERO
    low, high = prices[index - 1], prices[index]
    return low + (high - low) * (pool - collected(low)) / (collected(high) - collected(low))


def _at_price(split: Split, limits: Limits, recipient: Recipient, price: Fraction) -> None:
    recipient.consumption = recipient.units * price
    recipient.steps.append(
        Text(
            "at the one price that reaches the total: {price} × the flat's {units} units"
            " = {amount}",
            price=rounded(price, 10),
            units=recipient.units,
            amount=recipient.consumption,
        )
    )
    if recipient.whole < limits.lower * recipient.area:
        _pin(split, limits, recipient, limits.lower)
    elif recipient.whole > limits.upper * recipient.area:
        _pin(split, limits, recipient, limits.upper)
    else:
        recipient.steps += [_per_metre(recipient), Text("that is within the limits")]
