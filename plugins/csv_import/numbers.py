"""Parsing numbers as people write them, with a decimal comma or point."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Context, Decimal

import numpy as np

from hub import Text

from . import flags
from .sheets.grid import (
    EXACT_POINT,
    Cells,
    Flags,
    Ints,
    by_shape,
    clean,
    number_at,
    plain,
    raw_text,
)
from .tables import cause_of

_MAX_DIGITS = 18
_NO_VALUE = frozenset(("", "-", "--", "–", "—", "n/a", "na", "nan", "null"))
_SPACES = re.compile(r"[\s'’]")
_NUMBER = re.compile(
    r"(?P<sign>[-+−–]?) ?(?=[.,]?[0-9])"
    r"(?P<whole>(?!.*[eE])[1-9][0-9]{0,2}(?P<group>[ .,])[0-9]{3}(?:(?P=group)[0-9]{3})*|[0-9]*)"
    rf"(?:(?P<point>[.,{EXACT_POINT}])(?P<fraction>[0-9]*))?(?P<power>[eE][-+]?[0-9]{{1,2}})?"
)
_DOUBTFUL = re.compile(r"[-+−–]? ?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_NAMES = {".": Text("a decimal point"), ",": Text("a decimal comma")}


@dataclass(frozen=True, slots=True)
class Numbers:
    """A column's values, each digits / 10**decimals where it is neither empty nor bad."""

    digits: Ints
    decimals: Ints
    empty: Flags
    bad: Flags


class NumberStyle:
    """Tells whether 1,234 is more than a thousand, from the other numbers of its file."""

    def __init__(self, chosen: str | None, usual: str | None, survey: Callable[[], None]) -> None:
        """`survey` shows it all the file's numbers, when those seen so far do not tell.

        Where none of them does, a mark in `usual` is a decimal one.
        """
        self._chosen, self._usual, self._survey = chosen, usual, survey
        self._points: set[str] = set()
        self._groups: set[str] = set()

    def learn(self, text: str) -> None:
        text = _SPACES.sub(" ", text)
        if not _DOUBTFUL.fullmatch(text) and (match := _NUMBER.fullmatch(text)):
            self._points.add(match["point"])
            self._groups.add(match["group"])

    @staticmethod
    def is_number(text: str) -> bool:
        return _NUMBER.fullmatch(_SPACES.sub(" ", text)) is not None

    def learn_column(self, cells: Cells) -> None:
        for shape, _ in _shapes(cells):
            self.learn(clean(shape))

    def parse(self, written: str) -> Decimal:
        """Parse one number. Raises ValueError."""
        text = _SPACES.sub(" ", written)
        if doubtful := _DOUBTFUL.fullmatch(text):
            point = "." if self._is_point(doubtful[1], written) else ""
            return Decimal(re.sub("[−–]", "-", text.replace(doubtful[1], point).replace(" ", "")))
        match = _NUMBER.fullmatch(text)
        if not match or (match["point"] and match["point"] == match["group"]):
            raise ValueError(Text("'{text}' is not a number", text=plain(written)))
        if self._chosen and match["point"] not in (None, EXACT_POINT, self._chosen):
            raise ValueError(
                Text(
                    "'{text}' is not a number with {mark}", text=written, mark=_NAMES[self._chosen]
                )
            )
        sign = "" if match["sign"] in "+" else "-"
        whole = re.sub("[ .,]", "", match["whole"])
        return Decimal(f"{sign}0{whole}.{match['fraction'] or ''}{match['power'] or ''}")

    def cause(self, text: str) -> Text:
        """Why a cell is bad."""
        try:
            self.parse(text)
        except ValueError as error:
            return cause_of(error) if text else Text("it may not be empty")
        return Text("'{text}' is not a number", text=text)

    def _is_point(self, mark: str, text: str) -> bool:
        if self._chosen:
            return mark == self._chosen
        if mark not in self._points | self._groups:
            self._survey()
        if (mark in self._points) != (mark in self._groups):
            return mark in self._points
        if mark in (self._usual or "") and not (self._points | self._groups) & _NAMES.keys():
            return True
        raise ValueError(
            Text(
                "'{text}' may have decimals or thousands; settle it with {option}",
                option=flags.DECIMAL,
                text=text,
            )
        )

    def parse_column(self, cells: Cells) -> Numbers:
        digits, decimals = np.zeros((2, len(cells)), np.int64)
        empty, bad = np.zeros((2, len(cells)), np.bool_)
        shapes = _shapes(cells)
        for shape, _ in shapes:
            self.learn(clean(shape))
        for shape, rows in shapes:
            if clean(shape).lower() in _NO_VALUE:
                empty[rows] = True
                continue
            try:
                sample = self.parse(clean(shape))
            except ValueError:
                bad[rows] = True
                continue
            positions = [at for at, byte in enumerate(shape.encode()) if byte in b"01"]
            if len(positions) <= _MAX_DIGITS and "e" not in shape.lower():
                digits[rows] = number_at(cells[rows], positions) * (-1 if sample.is_signed() else 1)
                decimals[rows] = _parts(sample)[1]
            else:
                for row in rows.tolist():
                    digits[row], decimals[row] = _parts(self.parse(clean(raw_text(cells[row]))))
        return Numbers(digits, decimals, empty, bad)


def _shapes(cells: Cells) -> list[tuple[str, Ints]]:
    """A column's rows, grouped by shape.

    A leading zero stays in the shape, because 0,123 is in no doubt.
    """
    shapes = []
    for shape, rows in by_shape(cells):
        zero = cells[rows, max(shape.encode().find(b"1"), 0)] == ord("0")
        shapes += [(shape, rows[~zero]), (shape.replace("1", "0", 1), rows[zero])]
    return [(shape, rows) for shape, rows in shapes if len(rows)]


def _parts(number: Decimal) -> tuple[int, int]:
    sign, digits, exponent = Context(prec=_MAX_DIGITS).plus(number).as_tuple()
    return int(Decimal((sign, digits, 0))), -int(exponent)
