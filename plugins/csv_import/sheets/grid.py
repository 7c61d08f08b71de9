"""Rows of cells, whatever file they came from, in a form that gives whole columns quickly."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hub import InputError, Problem, Text

MAX_COLUMNS = 5000
MAX_CELL_LENGTH = 1000

# Stands for the decimal point of a workbook's number, which unlike text is never in doubt.
EXACT_POINT = "\u2396"

Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
# A column: a row of UTF-8 bytes for each cell, padded with zeros to a multiple of eight.
Cells: TypeAlias = NDArray[np.uint8]

_ALL = slice(None)
_SEPARATOR = "\x1f"
_BREAK = re.compile("[\n\r\x1f]+")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff\x00\x1a]")
# An apostrophe before a number or a formula, or before another such apostrophe.
_GUARD = re.compile(r"""(?:^|(?<=;))'(?=['"\s]*[-=+@－＝＋＠])|^'(?='+\d|\d[^']*$)""")
_HASH = np.random.default_rng(0).integers(2**63, size=MAX_CELL_LENGTH, dtype=np.uint64) * 2 + 1


class Grid:
    """Some lines of a sheet. Each ends with a line feed, and no cell holds one or the delimiter."""

    def __init__(
        self, file: str, text: str, delimiter: str, lines: int | Ints, done: float
    ) -> None:
        self.done = done
        self._data = text.encode(errors="replace")
        self._delimiter = delimiter
        self._bytes = np.frombuffer(self._data + bytes(MAX_CELL_LENGTH + 8), np.uint8)
        self._ends = np.flatnonzero((self._bytes == 10) | (self._bytes == ord(delimiter)))
        self._starts = np.concatenate([[0], self._ends[:-1] + 1])
        last = np.flatnonzero(self._bytes[self._ends] == 10)
        self._first = np.concatenate([[0], last[:-1] + 1])
        self.widths: Ints = last - self._first + 1
        self.lines: Ints = np.arange(len(last)) + lines if isinstance(lines, int) else lines
        if len(long := np.flatnonzero(self._ends - self._starts > MAX_CELL_LENGTH)):
            line = int(self.lines[np.searchsorted(last, long[0])])
            raise InputError(
                [
                    Problem(
                        file,
                        line,
                        Text("a cell is over {count:,} bytes long", count=MAX_CELL_LENGTH),
                    )
                ]
            )
        if self.widths.max() > MAX_COLUMNS:
            line = int(self.lines[self.widths.argmax()])
            raise InputError(
                [Problem(file, line, Text("it has over {count:,} columns", count=MAX_COLUMNS))]
            )

    @classmethod
    def of(cls, file: str, rows: Sequence[Sequence[str]], lines: list[int], done: float) -> "Grid":
        text = "\n".join(map(_SEPARATOR.join, rows)) + "\n"
        separators = sum(map(len, rows)) - sum(map(bool, rows))
        if text.count("\n") != len(rows) or text.count(_SEPARATOR) != separators:
            flat = (_SEPARATOR.join(_BREAK.sub(" ", cell) for cell in row) for row in rows)
            text = "\n".join(flat) + "\n"
        return cls(file, text, _SEPARATOR, np.array(lines, np.int64), done)

    def row(self, index: int) -> list[str]:
        first = self._first[index]
        data = self._data[self._starts[first] : self._ends[first + self.widths[index] - 1]]
        return [clean(cell) for cell in data.decode().split(self._delimiter)]

    def filled(self, columns: int | Ints, rows: Ints | slice = _ALL) -> Ints:
        """How many bytes each row has in the cells after its first `columns`."""
        totals = np.concatenate([[0], np.cumsum(self._ends - self._starts)])
        first, widths = self._first[rows], self.widths[rows]
        counts: Ints = totals[first + widths] - totals[first + np.minimum(widths, columns)]
        return counts

    def cells(self, rows: Ints, columns: int | Ints) -> Cells:
        """The cell of each row in a column. A row that stops short of it has an empty one."""
        present = self.widths[rows] > columns
        cells = self._first[rows] + columns * present
        starts = self._starts[cells]
        lengths = (self._ends[cells] - starts) * present
        width = max(8, -(-int(lengths.max(initial=0)) // 8) * 8)
        found: Cells = sliding_window_view(self._bytes, width)[starts]
        found *= np.arange(width, dtype=np.int16) < lengths.astype(np.int16)[:, None]
        return found


@dataclass(frozen=True, slots=True)
class Sheet:
    name: str
    # Reads it from the start, each time it is called.
    grids: Callable[[], Iterator[Grid]]
    # The decimal mark that goes with its delimiter, if any does.
    usual_decimal: str | None = None

    def has_more_rows_than(self, most: int, below_line: int = 0) -> bool:
        """Counted in bulk, for a reader that would otherwise hold them all to find out."""
        counts = (((grid.lines > below_line) & (grid.filled(0) > 0)).sum() for grid in self.grids())
        return any(total > most for total in accumulate(counts))


def clean(cell: str) -> str:
    """A cell without padding, and without the ="..." or ' that keep a spreadsheet off it."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).replace("\xa0", " ")
    cell = _INVISIBLE.sub("", cell).strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1].strip()
    return _GUARD.sub("", cell) if "'" in cell else cell


def raw_text(cell: Cells) -> str:
    return cell.tobytes().rstrip(b"\0").decode()


def plain(text: str) -> str:
    return text.replace(EXACT_POINT, ".")


def distinct(cells: Cells) -> tuple[list[str], Ints]:
    """The different cells of a column as they are written, and which of them each row has."""
    if not len(cells):
        return [], np.empty(0, np.int64)
    words = cells.view(np.uint64)
    if (words == words[0]).all():
        return [raw_text(cells[0])], np.zeros(len(cells), np.int64)
    hashes, which = np.unique(
        (words ^ (words >> 29)) @ _HASH[: words.shape[1]], return_inverse=True
    )
    samples = np.empty(len(hashes), np.int64)
    samples[which] = np.arange(len(cells))
    texts = cells.view(f"S{cells.shape[1]}")[:, 0]
    if (words[samples][which] != words).any():
        _, samples, which = np.unique(texts, return_index=True, return_inverse=True)
    return [text.decode() for text in texts[samples].tolist()], which


def by_shape(cells: Cells) -> Iterator[tuple[str, Ints]]:
    """The rows of a column by what they look like once every digit is a 1.

    A column has few shapes, so each is parsed once and the digits are then read in bulk.
    """
    shapes, which = distinct(np.where(cells - np.uint8(48) < 10, np.uint8(49), cells))
    order = which.astype(np.min_scalar_type(len(shapes))).argsort(kind="stable")
    groups = np.split(order, np.bincount(which).cumsum()[:-1])
    return zip(shapes, groups, strict=False)


def number_at(cells: Cells, positions: Sequence[int]) -> Ints:
    """The number that the digits at these positions spell in each row."""
    number = np.zeros(len(cells), np.int64)
    for position in positions:
        number *= 10
        number += cells[:, position] - np.uint8(48)
    return number
