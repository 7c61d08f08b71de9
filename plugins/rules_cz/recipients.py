"""A flat's account while a cost is shared out, and its division among the flat's payers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from hub import Basis, Line, Measure, Stay, Text

from .options import CommonOptions, refuse_flats_listed_twice

Standing = Literal["measured", "refused", "unfitted", "disconnected"]
ZERO = Fraction(0)


def total(numbers: Iterable[Fraction]) -> Fraction:
    return sum(numbers, ZERO)


@dataclass(slots=True, eq=False)
class Recipient:
    stays: list[Stay]
    standing: Standing
    area: Fraction
    units: Fraction
    basic: Fraction = ZERO
    consumption: Fraction = ZERO
    basic_steps: list[Text] = field(default_factory=list)
    steps: list[Text] = field(default_factory=list)
    # Why a component is not the recipient's units at the common price.
    basic_remark: Text | None = None
    remark: Text | None = None

    @property
    def whole(self) -> Fraction:
        return self.basic + self.consumption


def standings(basis: Basis, options: CommonOptions) -> dict[str, Standing]:
    listed: dict[Standing, set[str]] = {
        "refused": basis.flats_at(options.refused, "refused"),
        "unfitted": basis.flats_at(options.unfitted, "unfitted"),
        "disconnected": basis.flats_at(options.disconnected, "disconnected"),
    }
    # The options have checked the ids as written. A section or a floor stands for its flats.
    resumed = basis.flats_at(options.resumed, "resumed")
    refuse_flats_listed_twice(
        {**{str(k): flats for k, flats in listed.items()}, "resumed": resumed}
    )
    found = {unit: standing for standing, units in listed.items() for unit in units}
    return {unit: found.get(unit, "measured") for unit in basis.flats}


def recipients_of(
    standing: Mapping[str, Standing], areas: Measure, readings: Measure, *, by_payer: bool = False
) -> list[Recipient]:
    groups: dict[tuple[str, str], list[Stay]] = {}
    for stay in areas.amounts:
        groups.setdefault((stay.unit, stay.payer if by_payer else ""), []).append(stay)
    return [
        Recipient(
            stays,
            standing[unit],
            total(areas.amounts[stay] for stay in stays),
            total(readings.amounts.get(stay, ZERO) for stay in stays),
        )
        for (unit, _), stays in groups.items()
    ]


def basic_lines(recipient: Recipient, areas: Measure) -> dict[Stay, Line]:
    shares = _divided(recipient, recipient.basic, areas)
    return {
        stay: Line(
            areas.amounts[stay],
            exact,
            (*_own_steps(recipient, stay, areas), *recipient.basic_steps, *division),
            recipient.basic_remark,
        )
        for stay, (exact, division) in shares.items()
    }


def consumption_lines(recipient: Recipient, areas: Measure, readings: Measure) -> dict[Stay, Line]:
    """The consumption component's lines.

    By the payers' own units, or like the basic component where the flat has none.
    """
    shares = _divided(recipient, recipient.consumption, readings if recipient.units else areas)
    substituted = recipient.standing in ("refused", "unfitted")
    return {
        stay: Line(
            readings.amounts.get(stay, ZERO),
            exact,
            (*_own_steps(recipient, stay, readings), *recipient.steps, *division),
            recipient.remark,
            substituted or stay in readings.estimated,
        )
        for stay, (exact, division) in shares.items()
    }


def _own_steps(recipient: Recipient, stay: Stay, measure: Measure) -> list[Text]:
    """The steps to show with a stay.

    A payer's steps all go with their first stay, so that they read in order.
    """
    own = [other for other in recipient.stays if other.payer == stay.payer]
    return [step for s in own for step in measure.steps.get(s, [])] if stay == own[0] else []


def _divided(
    recipient: Recipient, amount: Fraction, key: Measure
) -> dict[Stay, tuple[Fraction, list[Text]]]:
    weights = {stay: key.amounts[stay] for stay in recipient.stays}
    whole = total(weights.values())
    shares = {}
    for stay, weight in weights.items():
        own = total(weights[other] for other in weights if other.payer == stay.payer)
        steps = []
        if amount and own != whole:
            steps.append(
                Text(
                    "your part of the flat's amount: {amount} × your {own} / the flat's {whole}"
                    " = {share}",
                    amount=amount,
                    own=own,
                    whole=whole,
                    share=amount * own / whole,
                )
            )
        shares[stay] = (amount * weight / whole if amount else ZERO), steps
    return shares
