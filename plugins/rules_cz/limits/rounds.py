"""The decree's rounds: pin the flats outside the limits, and share the rest again."""

from copy import copy
from fractions import Fraction
from itertools import count

from hub import FieldName, OptionError, Text

from ..components import Split, area_of, basic_step, consumption_step
from ..options import HeatingOptions
from ..recipients import ZERO, Recipient, total
from .bounds import Limits, per_metre, pin
from .notes import limit_notes
from .one_price import fall_back, release


def apply_limits(split: Split, options: HeatingOptions) -> Limits:
    method = _method(split, options)
    limits = _limits(split, options)
    _cap_penalties(split, options, limits)
    bound = split.having("measured")
    pool = total(recipient.whole for recipient in bound)
    # The literal steps run on copies, since they may come to nothing.
    trial = [_copy(recipient) for recipient in bound]
    if options.pinning == "released" and _outside(bound, limits, options.pinning):
        release(split, options, limits, bound, pool)
    elif _rounds(split, options, limits, trial, pool, method == "resplit"):
        outcome = dict(zip(bound, trial, strict=True))
        split.recipients = [outcome.get(recipient, recipient) for recipient in split.recipients]
    else:
        fall_back(split, options, limits, bound, pool)
    split.notes += limit_notes(split, options, method)
    return limits


def _copy(recipient: Recipient) -> Recipient:
    twin = copy(recipient)
    twin.steps, twin.basic_steps = list(recipient.steps), list(recipient.basic_steps)
    return twin


def _method(split: Split, options: HeatingOptions) -> str:
    if options.limit_method == "resplit" and not split.law.resplit:
        cause = Text("since 376/2021 Sb. the cost is split into its components only once (§ 3(2))")
        raise OptionError("limit_method", cause)
    method = options.limit_method or ("resplit" if split.law.resplit else "split_once")
    if method == "resplit" and options.pinning == "released":
        cause = Text(
            'there are no rounds then; set {method} = "split_once"',
            method=FieldName("limit_method", "limit_method"),
        )
        raise OptionError("pinning", cause)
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
        cause = Text("from 2023 a penalised flat stands outside the limits (Act, § 6(3))")
        raise OptionError("penalty_cap", cause)
    freed = ZERO
    for recipient in split.having("refused"):
        if (over := recipient.whole - limits.upper * recipient.area) > 0:
            freed += over
            pin(split, limits, recipient, limits.upper)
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
            pin(split, limits, recipient, limit)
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
        recipient.steps += [per_metre(recipient), Text("that is within the limits")]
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
