"""Why a metered unit costs the payers another price than it cost the house."""

from fractions import Fraction

from hub.model.bills import Bill, Part, ServiceBill
from hub.model.display_names import unit_symbol
from hub.model.rounding import rounded
from hub.model.text import Fact, Text
from hub.model.units import MEDIA, conversion, parse_unit


def price_explanation(bill: Bill, service: ServiceBill, part: Part) -> Text | None:
    """Why a part's unit price differs from the supplier's.

    None where the prices agree, or the part does not go by meters in the supply's unit.
    """
    metered = part.key in MEDIA and part.kind in ("shared", "consumption")
    if not (metered and service.cost and part.price and part.units):
        return None
    cost, unit = Fraction(service.cost), unit_symbol(part.unit)
    main = _main_use(bill, service, part)
    invoiced = _invoiced(service, part.unit)
    if not (supplied := invoiced or main):
        return None
    # A price per litre or watt-hour would round to nothing.
    places = min(max(2 - rounded(cost / supplied, 9).adjusted(), 2), 9)
    theirs, ours = rounded(cost / supplied, places), rounded(part.price, places)
    if theirs == ours:
        return None
    facts: dict[str, Fact] = {"quantity": _short(supplied), "unit": unit, "price": theirs}
    if invoiced:
        told = Text("The supplier invoiced {quantity} {unit} at {price} per {unit}.", **facts)
    else:
        told = Text("The main meter shows {quantity} {unit}, at {price} per {unit}.", **facts)
    if invoiced and main and main != invoiced:
        metered_total = Text("The main meter shows {main} {unit}.", main=_short(main), unit=unit)
        told = Text("{one} {other}", one=told, other=metered_total)
    facts = {"units": _short(part.units), "unit": unit, "price": ours}
    facts["cost"] = Text("The whole cost")
    if part.cost != cost:
        facts["cost"] = Text("{percent} % of the cost", percent=_short(100 * part.cost / cost, 2))
    if part.price * part.units == part.cost:
        own = Text(
            "{cost} is divided by the {units} {unit} on the flats' meters, which makes {price}.",
            **facts,
        )
    else:
        own = Text(
            "{cost} goes by the {units} {unit} on the flats' meters, which after limits and"
            " substitute amounts makes {price}.",
            **facts,
        )
    # The invoice behind other meters may be for something else in the same unit, such as gas.
    same_stuff = main == supplied or part.key == "cold_water"
    if same_stuff and len(service.allocation.parts) == 1 and supplied > part.units:
        own = Text("{one} {other}", one=own, other=_remainder(service, part, supplied, main))
    return Text("{one} {other}", one=told, other=own)


def _remainder(service: ServiceBill, part: Part, supplied: Fraction, main: Fraction | None) -> Text:
    rest, unit = _short(supplied - part.units), unit_symbol(part.unit)
    lines = [part.lines.get(payer) for payer in service.amounts]
    if main == supplied and all(line and not line.remark for line in lines):
        return Text("The other {rest} {unit} are common use and losses.", rest=rest, unit=unit)
    return Text(
        "The other {rest} {unit} are common use, losses and any use not counted here.",
        rest=rest,
        unit=unit,
    )


def _invoiced(service: ServiceBill, unit: str) -> Fraction | None:
    try:
        return Fraction(service.quantity or 0) * conversion(parse_unit(service.unit or ""), unit)
    except ValueError:
        return None


def _main_use(bill: Bill, service: ServiceBill, part: Part) -> Fraction | None:
    own = [m for m in bill.main_meters if service.id in m.services and m.medium == part.key]
    try:
        total = sum((m.converted * conversion(m.unit, part.unit) for m in own), Fraction(0))
    except ValueError:
        return None
    return total if total > 0 else None


def _short(number: Fraction, places: int = 3) -> Fraction:
    return Fraction(rounded(number, places))
