"""Parsing dates and times as people write them."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hub import Text

from . import flags
from .sheets.grid import Cells, Flags, Ints, by_shape, clean, number_at, plain
from .tables import fold

_MONTH_NAMES = (
    "january jan leden ledna",
    "february feb unor unora",
    "march mar brezen brezna",
    "april apr duben dubna",
    "may kveten kvetna",
    "june jun cerven cervna",
    "july jul cervenec cervence",
    "august aug srpen srpna",
    "september sep sept zari",
    "october oct rijen rijna",
    "november nov listopad listopadu",
    "december dec prosinec prosince",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_OFFSETS = {"": None, "z": 0, "utc": 0, "gmt": 0, "cet": 1, "sec": 1, "cest": 2, "selc": 2}

# These match shapes, in which every digit is a 1.
_WORD = r"(?P<name>[^\W\d_]{3,9})"
_YEAR = r"(?P<year>1111|11)"
_DAYS = (
    r"(?P<year>1111)(?P<mark>[-/.])\s*(?P<month>11?)(?P=mark)\s*(?P<day>11?)",
    rf"(?P<day>11?)\s*\.\s*(?P<month>11?)\s*\.\s*{_YEAR}",
    rf"(?P<first>11?)(?P<mark>[-/])(?P<second>11?)(?P=mark){_YEAR}",
    rf"(?P<day>11?)[-.\s]+{_WORD}[-.\s]+{_YEAR}",
    rf"{_WORD}\.?\s+(?P<day>11?),?\s+(?P<year>1111)",
    r"(?P<year>1111)(?P<month>11)(?P<day>11)",
)
_CLOCK = (
    r"(?:(?:T|,?\s+)(?P<hour>11?)[:.](?P<minute>11)(?:[:.](?P<seconds>11)(?:[.,]1+)?)?"
    r"\s*(?P<half>[ap]m)?\s*(?P<zone>[^\W\d_]{1,4})?"
    r"\s*(?:(?P<sign>[-+−])(?P<hours>11?)(?::?(?P<minutes>11))?)?)?"
)
_PATTERNS = [
    re.compile(rf"[\s\ufeff\u200b\0=\"']*{day}{_CLOCK}[\s\u200b\0\"]*", re.I) for day in _DAYS
]


@dataclass(frozen=True, slots=True)
class Times:
    """Seconds since 1970: on the wall clock where `local` is set, else in UTC."""

    seconds: Ints
    local: Flags
    # The offset that was written, in seconds.
    offsets: Ints
    bad: Flags


@lru_cache(maxsize=1024)
def _match(shape: str) -> re.Match[str] | None:
    for pattern in _PATTERNS:
        if match := pattern.fullmatch(shape):
            name = match.groupdict().get("name")
            known = fold(match["zone"] or "") in _OFFSETS and (not name or fold(name) in _MONTHS)
            return match if known else None
    return None


def _is_range(match: re.Match[str]) -> bool:
    """Whether a time is a range.

    In 1. 1. 2025 10:00-11:00 the second time ends an interval, and is no offset.
    """
    after_minutes = match.string[match.end("minute") :] if match["minute"] else ""
    year_first = match.start("year") == match.string.index("1")
    return not year_first and re.match(r"\s*[-−]11?:11", after_minutes) is not None


def looks_like_time(text: str) -> bool:
    return _match(re.sub("[0-9]", "1", text)) is not None


def _field(match: re.Match[str], cells: Cells, name: str) -> Ints:
    start = len(match.string[: match.start(name)].encode())
    return number_at(cells, range(start, start + len(match[name] or "")))


class DateStyle:
    """Tells whether 01/02/2025 is in January, from the other dates of its file."""

    def __init__(self, chosen: str | None, survey: Callable[[], None]) -> None:
        """`survey` shows it all the file's dates, when those seen so far do not tell."""
        self._chosen, self._survey = chosen, survey
        self._orders: set[str] = set()

    def learn_column(self, cells: Cells) -> None:
        for shape, rows in by_shape(cells):
            if (match := _match(shape)) and "first" in match.re.groupindex:
                first, second = (_field(match, cells[rows], name) for name in ("first", "second"))
                if ((first > 12) & (second <= 12)).any():
                    self._orders.add("dmy")
                if ((second > 12) & (first <= 12)).any():
                    self._orders.add("mdy")

    def _order(self) -> str | None:
        if not self._chosen and not self._orders:
            self._survey()
        return self._chosen or (min(self._orders) if len(self._orders) == 1 else None)

    def parse_column(self, cells: Cells) -> Times:
        seconds, offsets = np.zeros((2, len(cells)), np.int64)
        local, bad = np.ones((2, len(cells)), np.bool_)
        for shape, rows in by_shape(cells):
            if (match := _match(shape)) and not _is_range(match):
                some = cells if len(rows) == len(cells) else cells[rows]
                if "first" in match.re.groupindex:
                    self.learn_column(some)
                days, real_day = self._days(match, some)
                clock, real_time = _clock(match, some)
                offset, real_offset = _offset(match, some)
                seconds[rows], offsets[rows] = days * 86_400 + clock - offset, offset
                local[rows] = not (match["zone"] or match["sign"])
                bad[rows] = ~(real_day & real_time & real_offset)
        return Times(seconds, local, offsets, bad)

    def _days(self, match: re.Match[str], cells: Cells) -> tuple[Ints, Flags]:
        year = _field(match, cells, "year")
        if len(match["year"]) == 2:
            year += np.where(year < 60, 2000, 1900)
        if "first" in match.re.groupindex:
            day, month = _field(match, cells, "first"), _field(match, cells, "second")
            if (order := self._order()) == "mdy":
                day, month = month, day
            elif order is None:
                # Only a date that reads alike both ways is real; the others get month 0.
                month *= day == month
        elif "name" in match.re.groupindex:
            day = _field(match, cells, "day")
            month = np.full_like(year, _MONTHS[fold(match["name"])])
        else:
            day, month = _field(match, cells, "day"), _field(match, cells, "month")
        real = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
        months = ((year - 1900) * 12 + month - 1) * real
        days = _MONTH_STARTS[months] + day - 1
        return days, real & (days < _MONTH_STARTS[months + 1])

    def cause(self, written: str) -> Text:
        """Why a cell is bad."""
        text = plain(clean(written))
        match = _match(re.sub("[0-9]", "1", text))
        if not text:
            return Text("the time is missing")
        if not match or _is_range(match):
            return Text(
                "'{text}' is not a date such as 2025-12-31 or 31. 12. 2025 14:30", text=text
            )
        if "first" in match.re.groupindex and self._order() is None:
            return Text(
                "the file does not tell whether the day or the month comes first in '{text}';"
                " settle it with {option}",
                option=flags.DATES,
                text=text,
            )
        return Text("'{text}' is not a real date and time between 1900 and 2199", text=text)


_MONTH_STARTS = np.arange("1900-01", "2200-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)


def _clock(match: re.Match[str], cells: Cells) -> tuple[Ints, Flags]:
    hour, minute, second = (_field(match, cells, name) for name in ("hour", "minute", "seconds"))
    real = (minute < 60) & (second < 60)
    if match["half"]:
        real &= hour <= 12
        hour = hour % 12 + 12 * (match["half"].lower() == "pm")
    clock = hour * 3600 + minute * 60 + second
    return clock, real & (clock <= 86_400)


def _offset(match: re.Match[str], cells: Cells) -> tuple[Ints, Flags]:
    hours, minutes = _field(match, cells, "hours"), _field(match, cells, "minutes")
    offset = (hours * 3600 + minutes * 60) * (1 if match["sign"] == "+" else -1)
    named = _OFFSETS[fold(match["zone"] or "")] or 0
    return offset + named * 3600, (hours <= 14) & (minutes < 60)
