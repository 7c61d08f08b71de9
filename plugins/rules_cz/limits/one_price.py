"""Meeting the limits without rounds: by choice, or where the rounds cannot reach the total."""

from bisect import bisect_left
from fractions import Fraction

from hub import OptionError, Text, rounded

from ..components import Split, area_of, share_by_area
from ..options import HeatingOptions
from ..recipients import ZERO, Recipient, total
from .bounds import Limits, per_metre, pin


def release(
    split: Split, options: HeatingOptions, limits: Limits, bound: list[Recipient], pool: Fraction
) -> None:
    """Share the pool at one price. A flat is at a limit only if the final price puts it there."""
    reachable = limits.lower * area_of(bound) <= pool
    split.price = price = _one_price(limits, bound, pool) if reachable else None
    if price is None:
        fall_back(split, options, limits, bound, pool)
        return
    for recipient in bound:
        _at_price(split, limits, recipient, price)


def fall_back(
    split: Split, options: HeatingOptions, limits: Limits, bound: list[Recipient], pool: Fraction
) -> None:
    if options.limit_fallback == "refuse":
        cause = Text("the steps of § 3(2) cannot share out the whole cost within the limits")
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
        using = [recipient for recipient in bound if recipient.units]
        for recipient in using:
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
    split.flag("cz-limits-fallback", text, Text("`limit_fallback`"))


def _one_price(limits: Limits, bound: list[Recipient], pool: Fraction) -> Fraction | None:
    """The price that collects the pool, if there is one.

    What is collected rises with the price, in straight lines between the flats' limits.
    """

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
    if index == 0:
        return ZERO
    if index == len(prices):
        return None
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
        pin(split, limits, recipient, limits.lower)
    elif recipient.whole > limits.upper * recipient.area:
        pin(split, limits, recipient, limits.upper)
    else:
        recipient.steps += [per_metre(recipient), Text("that is within the limits")]
