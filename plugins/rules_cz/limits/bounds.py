"""The two limits, and setting a recipient to one of them."""

from dataclasses import dataclass
from fractions import Fraction

from hub import Text, rounded

from ..components import Split
from ..recipients import Recipient


@dataclass(frozen=True, slots=True)
class Limits:
    """Costs per square metre, fixed through all rounds."""

    average: Fraction
    lower: Fraction
    upper: Fraction

    def clamp(self, amount: Fraction, area: Fraction) -> Fraction:
        return min(max(amount, self.lower * area), self.upper * area)


def per_metre(recipient: Recipient) -> Text:
    if not recipient.area:
        return Text("no area counts for these days")
    return Text(
        "(basic {basic} + consumption {consumption}) / {area} m² = {rate} per m²",
        basic=recipient.basic,
        consumption=recipient.consumption,
        area=recipient.area,
        rate=recipient.whole / recipient.area,
    )


def pin(split: Split, limits: Limits, recipient: Recipient, limit: Fraction) -> None:
    recipient.steps.append(per_metre(recipient))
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
