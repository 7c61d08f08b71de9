"""Units beside a heading, or in a row of their own below it."""

import re
from collections.abc import Collection

from hub import parse_unit

from .tables import fold

_FOREIGN = re.compile(
    r"[kMGT]?(?:Wh?|J|cal|VArh?|varh?|Pa)|hl|ml|gal|ft[3³]|°F|mbar|psi|(?:l|m[3³])/(?:s|min)"
)
_PREPOSITION = re.compile(r"^(?:in|ve?)\s+")
# Thousands or tenths of a unit, as in "tis. m3", "x10 l" or "0,1 kWh".
_MULTIPLE = re.compile(r"(?:tis\.|tis\s|[x×]?\s*(?:10+|0[.,]0*1))\s*(\D.*)")
# A meter's figures are in its own unit, so a row that names another cannot be passed over.
_OF_SITE = re.compile(r"[cm]?m2?|ft2|kc|czk|eur|os|osob|osoby|persons|ks")
# What stands in such a row under a column that has no unit.
_FILLER = re.compile(
    r"units?|jednotk[ay]|text|id|date|datum|time|cas|local|[dmyrhs]+(?:_[dmyrhs]+)+"
)


def as_unit(text: str) -> str:
    """The unit in a text, or empty if there is none.

    One that the hub lacks is kept, since it must be refused.
    """
    text = _PREPOSITION.sub("", text.strip())
    try:
        return parse_unit(text)
    except ValueError:
        multiple = _MULTIPLE.fullmatch(text)
        return text if _FOREIGN.fullmatch(text) or (multiple and as_unit(multiple[1])) else ""


def _as_site_unit(text: str) -> str:
    return text if _OF_SITE.fullmatch(fold(text)) else ""


def units_in(cells: list[str], ids: Collection[int], *, readings: bool) -> dict[int, str]:
    """The units by column, if it is a row of units. One that names a meter or a place is not.

    Among readings, what else it holds counts as a unit too, to be refused where it matters.
    """
    units, sure = {}, False
    for at, cell in enumerate(cells):
        text = cell.strip("[]() ")
        unit = as_unit(text) if readings else _as_site_unit(text)
        if not unit and (not text.strip("-–—") or _FILLER.fullmatch(fold(text))):
            continue
        if at in ids or re.match(r"[-+−]?[.,]?[0-9]", text) or not (unit or readings):
            return {}
        units[at] = unit or text
        sure |= bool(unit) or text != cell
    return units if sure else {}
