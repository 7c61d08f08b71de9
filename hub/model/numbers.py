"""Exact numbers. A reading is a 64-bit count of millionths of its meter's unit."""

from collections.abc import Hashable, Mapping
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import TypeVar

MILLION = 1_000_000
# A trillion units. The difference of any two readings then fits 64 bits with room to spare.
MAX_MILLIONTHS = 10**18

K = TypeVar("K", bound=Hashable)


def to_millionths(value: Decimal | Fraction | int) -> int:
    """A value as a count of millionths. Raises ValueError for a number that no meter shows."""
    # Decimal's own comparison first: turning 1e999999999 into a fraction would never end.
    finite = not isinstance(value, Decimal) or value.is_finite()
    if not (finite and -MAX_MILLIONTHS // MILLION < value < MAX_MILLIONTHS // MILLION):
        # That module rounds with this one.
        from hub.model.text import Text

        if not finite:
            raise ValueError(Text("{value} is not a number", value=str(value)))
        cause = Text(
            "{value} is too large: a reading has at most 12 digits before the point",
            value=str(value),
        )
        raise ValueError(cause)
    return round(value * MILLION)


def from_millionths(count: int) -> Decimal:
    whole, rest = divmod(count, MILLION)
    return Decimal(count).scaleb(-6).normalize() if rest else Decimal(whole)


def rounded(value: Fraction | Decimal | int, places: int = 2) -> Decimal:
    """Round half up, as in commerce: a half goes away from zero."""
    numerator, denominator = value.as_integer_ratio()
    steps = (2 * abs(numerator) * 10**places + denominator) // (2 * denominator)
    return Decimal(f"{-steps if numerator < 0 else steps}E-{places}")


def json_number(value: object) -> int | float:
    """An exact quantity for JSON. Money goes as text instead."""
    if isinstance(value, Decimal | Fraction):
        return int(value) if value == int(value) and abs(int(value)) < 2**53 else float(value)
    raise TypeError(f"{type(value).__name__} has no JSON form")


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
