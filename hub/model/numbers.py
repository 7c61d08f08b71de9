"""Exact numbers. A reading is a 64-bit count of millionths of its meter's unit."""

from decimal import Decimal
from fractions import Fraction

from hub.model.text import Text

MILLION = 1_000_000
# A trillion units. The difference of any two readings then fits 64 bits with room to spare.
MAX_MILLIONTHS = 10**18


def to_millionths(value: Decimal | Fraction | int) -> int:
    """A value as a count of millionths. Raises ValueError for a number that no meter shows."""
    # Decimal's own comparison first: turning 1e999999999 into a fraction would never end.
    finite = not isinstance(value, Decimal) or value.is_finite()
    if not (finite and -MAX_MILLIONTHS // MILLION < value < MAX_MILLIONTHS // MILLION):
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


def json_number(value: object) -> int | float:
    """An exact quantity for JSON. Money goes as text instead."""
    if isinstance(value, Decimal | Fraction):
        return int(value) if value == int(value) and abs(int(value)) < 2**53 else float(value)
    raise TypeError(f"{type(value).__name__} has no JSON form")
