"""From exact shares to hundredths that add up. The law has no rule, so a plan picks one."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Literal, TypeVar

from hub.model.bills import Figure
from hub.model.rounding import apportion, rounded
from hub.model.text import Text

Rounding = Literal["largest_remainder", "largest_share"]
K = TypeVar("K", str, int)

NO_MONEY = Decimal("0.00")

NOTICES: dict[Rounding, Figure] = {
    "largest_remainder": Figure(
        Text("Rounding"),
        Text("The largest remainders are rounded up."),
    ),
    "largest_share": Figure(
        Text("Rounding"),
        Text("Shares go to the nearest hundredth, and the largest takes the difference."),
    ),
}

# For a service that splits no cost: a `rate`, a tariff, or any rule that sets its own price.
DIRECT_NOTICE = Figure(
    Text("Rounding of direct prices"),
    Text("Where no cost is split, your amount for the service goes to the nearest hundredth."),
)


def money_sum(amounts: Iterable[Decimal | None]) -> Decimal:
    """With two decimals even if there are none. None counts as nothing."""
    return sum((amount or NO_MONEY for amount in amounts), NO_MONEY)


def round_to(total: Decimal, exact: Mapping[K, Fraction], rounding: Rounding) -> dict[K, Decimal]:
    """Round amounts to hundredths that add up to `total`. A tie goes to the first."""
    if rounding == "largest_remainder":
        return apportion(total, exact)
    amounts = {key: rounded(amount) for key, amount in exact.items()}
    missing = total - sum(amounts.values())
    for key in sorted(exact, key=lambda key: -abs(exact[key])):
        # A tiny cost among many must not turn into somebody's credit; the next takes the rest.
        overdrawn = (amounts[key] + missing) * total < 0 <= amounts[key] * total
        taken = -amounts[key] if overdrawn else missing
        amounts[key] += taken
        if not (missing := missing - taken):
            break
    return amounts
