"""Units beside a heading, or in a row of their own below it."""

import re
from collections.abc import Collection

from hub import parse_unit

from .tables import fold

_FOREIGN = re.compile(r"[kMGT]?(?:Wh?|J|cal|VArh?|varh?)|hl|gal|ft3|°F")
# A meter's figures are in its own unit, so a row that names another cannot be passed over.
_OF_SITE = re.compile(r"[cm]?m2?|ft2|kc|czk|eur|os|osob|osoby|persons|ks")
# What stands in such a row under a column that has no unit.
_FILLER = re.compile(
    r"|units?|jednotk[ay]|mj|text|id|date|datum|time|cas|local|[dmyrhs]+(?:_[dmyrhs]+)+"
)


def as_unit(text: str) -> str:
    """Empty for what is no unit. One that the hub lacks is kept, since it must be refused."""
    try:
        return parse_unit(text)
    except ValueError:
        return text if _FOREIGN.fullmatch(text) else ""


def units_in(cells: list[str], ids: Collection[int], *, readings: bool) -> dict[int, str]:
    """The units by column, if the row holds nothing else. An id such as "A" is no unit."""
    units = {}
    for at, cell in enumerate(cells):
        text = cell.strip("[]() ")
        unit = as_unit(text) if readings else text * bool(_OF_SITE.fullmatch(fold(text)))
        if unit and at not in ids:
            units[at] = unit
        elif not _FILLER.fullmatch(fold(text)):
            if not readings or text == cell or re.match(r"[-+]?[0-9]", text):
                return {}
            units[at] = text
    return units
