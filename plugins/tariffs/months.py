"""How many months some days make."""

from calendar import monthrange
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import reduce

from hub import Period, Text

MONTHS_A_YEAR = 12
THIRTIETHS = 30


def count_months(spans: Iterable[tuple[Period, str]], held: Period) -> tuple[Fraction, Text]:
    """The months in some spans of days, each with its `part_months`, and the sum that gives them.

    `held` is all that is being charged. A whole month is one, however a price change divides it.
    """
    shares = [share for days, part_months in spans for share in _shares(days, held, part_months)]
    whole = sum(counted == length for counted, length in shares)
    terms = [Text("{number}", number=whole)] if whole else []
    for counted, length in shares:
        if counted != length:
            terms.append(Text("{days}/{of}", days=counted, of=length))
    written = reduce(lambda left, right: Text("{left} + {right}", left=left, right=right), terms)
    return sum((Fraction(*share) for share in shares), Fraction(0)), written


def _shares(days: Period, held: Period, part_months: str) -> Iterator[tuple[int, int]]:
    """For each month: how many of its days are counted, and out of how many."""
    for part in days.months():
        length = monthrange(part.first.year, part.first.month)[1]
        whole = part.first.replace(day=1) in held and part.first.replace(day=length) in held
        yield len(part), length if whole or part_months == "days" else THIRTIETHS
