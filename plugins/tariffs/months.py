"""How many months some days make."""

from calendar import monthrange
from collections.abc import Iterator
from fractions import Fraction
from functools import reduce

from hub import Period, Text

MONTHS_A_YEAR = 12
THIRTIETHS = 30


def count_months(days: Period, held: Period, part_months: str) -> tuple[Fraction, Text]:
    """The months in `days`, and the sum that gives them. `held` is all that is being charged.

    A whole month is always one, however a price change divides it.
    """
    shares = list(_shares(days, held, part_months))
    terms = [Text("{number}", number=whole)] if (whole := sum(a == b for a, b in shares)) else []
    terms += [Text("{days}/{of}", days=a, of=b) for a, b in shares if a != b]
    written = reduce(lambda left, right: Text("{left} + {right}", left=left, right=right), terms)
    return sum((Fraction(*share) for share in shares), Fraction(0)), written


def _shares(days: Period, held: Period, part_months: str) -> Iterator[tuple[int, int]]:
    for part in days.months():
        length = monthrange(part.first.year, part.first.month)[1]
        whole = part.first.replace(day=1) in held and part.first.replace(day=length) in held
        yield len(part), length if whole or part_months == "days" else THIRTIETHS
