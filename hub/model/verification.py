"""Legal verification of meters: how it is written, and when it expires under Czech law.

A meter keeps the period that it was verified under. The period starts on 1 January after the
year of verification (decree 262/2000, section 7).
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from hub.model.text import Text

CONSTRUCTIONS = ("mechanical", "static")
FIRST_YEAR, LAST_YEAR = 1970, 2199


@dataclass(frozen=True, slots=True)
class Periods:
    """The periods of meters that were verified from `first` to `last`, both included."""

    first: date
    last: date
    source: str
    # Years for a mechanical and a static meter, by medium, or by medium and role.
    years: Mapping[str, tuple[int, int]]


# A water sub-meter serves only to allocate costs. The period for gas is a diaphragm meter's.
_AT_FIRST = {"cold_water": (6, 6), "hot_water": (4, 4), "heat": (4, 4), "gas": (10, 10)}
PERIODS = (
    Periods(date.min, date(2011, 12, 31), "345/2002 Sb.", _AT_FIRST),
    Periods(
        date(2012, 1, 1),
        date(2024, 6, 30),
        "345/2002 Sb., 285/2011 Sb.",
        _AT_FIRST | {"cold_water sub": (5, 5), "hot_water sub": (5, 5)},
    ),
    Periods(
        date(2024, 7, 1),
        date.max,
        "345/2002 Sb., 127/2024 Sb.",
        {"cold_water": (5, 8), "hot_water": (5, 8), "heat": (5, 5), "gas": (10, 10)},
    ),
)
VERIFIED_MEDIA = frozenset(_AT_FIRST)


@dataclass(frozen=True, slots=True)
class Expiry:
    """The last day on which a verification is valid."""

    day: date
    # Why it may be later. None if it is certain.
    doubt: Text | None = None


def normal_verified(text: str) -> str:
    """A year, a mark such as M22, or a day, as it is stored: "2022" or "2024-09-15".

    Raises ValueError.
    """
    written, normal = re.sub(r"\s", "", text).upper(), ""
    if mark := re.fullmatch(r"(?:CE)?M?([0-9]{2})", written):
        normal = f"20{mark[1]}"
    elif year := re.fullmatch(r"M?([0-9]{4})", written):
        normal = year[1]
    elif day := (
        re.fullmatch(r"(?P<y>[0-9]{4})-(?P<m>[0-9]{2})-(?P<d>[0-9]{2})(?:T?00:00:00)?", written)
        or re.fullmatch(r"(?P<d>[0-9]{1,2})\.(?P<m>[0-9]{1,2})\.(?P<y>[0-9]{4})", written)
    ):
        with suppress(ValueError):
            normal = date(int(day["y"]), int(day["m"]), int(day["d"])).isoformat()
    if not normal or not FIRST_YEAR <= int(normal[:4]) <= LAST_YEAR:
        raise ValueError(
            Text("write the verification as 2022, M22 or 2024-09-15, not '{text}'", text=text)
        )
    return normal


@lru_cache(maxsize=1024)
def legal_expiry(medium: str, role: str, verified: str, construction: str | None) -> Expiry | None:
    """When a verification expires: the earliest day, where several periods could apply.

    None for a medium whose period is not known.
    """
    if medium not in VERIFIED_MEDIA:
        return None
    year = int(verified[:4])
    first, last = date(year, 1, 1), date(year, 12, 31)
    if len(verified) > 4:
        first = last = date.fromisoformat(verified)
    by_law = [
        [
            years
            for kind, years in zip(
                CONSTRUCTIONS, law.years.get(f"{medium} {role}", law.years[medium]), strict=True
            )
            if construction in (None, kind)
        ]
        for law in PERIODS
        if law.first <= last and first <= law.last
    ]
    shortest, doubt = min(map(min, by_law)), None
    if any(years != by_law[0] for years in by_law):
        doubt = Text("the shorter period, as the day of verification is not known")
    if construction is None and any(len(set(years)) > 1 for years in by_law):
        doubt = (
            Text(
                "the shorter period, as the construction and the day of verification are not known"
            )
            if doubt
            else Text("the shorter period, as it is not known whether it is mechanical or static")
        )
    return Expiry(date(year + shortest, 12, 31), doubt)
