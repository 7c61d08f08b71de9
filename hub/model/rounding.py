"""Rounding: half up, and by largest remainder so that shares add up."""

from collections.abc import Hashable, Mapping
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import TypeVar

K = TypeVar("K", bound=Hashable)


def rounded(value: Fraction | Decimal | int, places: int = 2) -> Decimal:
    """Round half up, as in commerce: a half goes away from zero."""
    numerator, denominator = value.as_integer_ratio()
    steps = (2 * abs(numerator) * 10**places + denominator) // (2 * denominator)
    return Decimal(f"{-steps if numerator < 0 else steps}E-{places}")


def apportion(total: Decimal, exact: Mapping[K, Fraction]) -> dict[K, Decimal]:
    """Round amounts to hundredths so that they add up to `total`, by largest remainder.

    `total` is within a hundredth of their sum. A tie goes to the one that comes first.
    """
    hundredths = {key: floor(amount * 100) for key, amount in exact.items()}
    missing = int(total * 100) - sum(hundredths.values())
    if not 0 <= missing <= len(hundredths):
        raise ValueError(f"the amounts do not add up to {total}")
    for key in sorted(exact, key=lambda key: hundredths[key] - exact[key] * 100)[:missing]:
        hundredths[key] += 1
    return {key: Decimal(f"{count}E-2") for key, count in hundredths.items()}
