"""Reads a supplier's list of keys. No message here quotes a cell that may hold one."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from hub import ImportReport, InputError, Problem

from .body import checked_id
from .sheets.grid import Sheet, plain
from .sheets.text_files import text_sheets
from .sheets.workbooks import is_workbook, workbook_sheets
from .tables import bare

MAX_ROWS = 1_000_000
HEADING_ROWS = 20

_KEY_HEADING = re.compile(r"(.*_)?(aes)?(key|klic|schlussel|aes|aes_?128)(_.*)?")
_ID_HEADING = re.compile(
    r"(.*_)?(id|device|zarizeni|serial|serialnumber|sn|s_n|vyrobni|seriove|vc|v_c|meter|meridl[oa]"
    r"|meric|merice|vodomeru|modulu?|radio|radia|sekundarni|secondary|dev_?eui|oznaceni)(_.*)?"
)
_LIKE_AN_ID = re.compile(r"(?=.*[0-9])(?:[a-z]+:)?[\w .+/-]{5,24}", re.I)
_LIKE_A_KEY = re.compile(r"(?:[0-9a-f][ :-]?){24,}", re.I)
_BOTH = re.compile(r"(\S+?)\s*[\s=]\s*((?:0x)?(?:[0-9a-f][ :-]?){24,})", re.I)

Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True, slots=True)
class ListedKey:
    file: str
    line: int
    # A list may give both the meter's number and its radio module's.
    numbers: list[str]
    key: str = field(repr=False)


def listed_keys(path: Path, report: ImportReport) -> Iterator[ListedKey]:
    """Parse a list of keys. Raises InputError."""
    if is_workbook(path):
        tables = [(sheet.name, _rows(sheet)) for sheet in workbook_sheets(path, report)]
    else:
        # Only the ids and keys matter, and they read alike in every code page.
        tables = [(str(path), _best_reading(text_sheets(path, None, ImportReport())))]
    if not any(_keys_by_column(rows) for _, rows in tables):
        cause = "no row has a device's number and a key of 32 hex digits, or of 16 under 'key'"
        raise InputError([Problem(str(path), None, cause)])
    for name, rows in tables:
        if _keys_by_column(rows):
            yield from _KeyTable(name, rows, report).keys()
        elif rows:
            report.warn(name, None, "the sheet has no keys, so it is passed over")


def _best_reading(sheets: list[Sheet]) -> Rows:
    readings, failures = [], []
    for sheet in sheets:
        try:
            readings.append(_rows(sheet))
        except InputError as error:
            failures.append(error)
    best = max(readings, key=lambda rows: _keys_by_column(rows).total(), default=[])
    if failures and not _keys_by_column(best):
        raise failures[0]
    return best


def _rows(sheet: Sheet) -> Rows:
    if sheet.has_more_rows_than(MAX_ROWS):
        raise InputError([Problem(sheet.name, None, f"it has over {MAX_ROWS:,} rows")])
    rows = []
    for grid in sheet.grids():
        for index, line in enumerate(grid.lines.tolist()):
            cells = [plain(cell) for cell in grid.row(index)]
            if len(cells) == 1 and not _key(cells[0]) and (both := _BOTH.fullmatch(cells[0])):
                cells = list(both.groups())
            if any(cells):
                rows.append((line, cells))
    return rows


def _key(cell: str, *, short: bool = False) -> str | None:
    """The key in a cell, or None.

    A `short` one looks like a DevEUI, so it counts only in a column that is known for keys.
    """
    if len(cell) < (16 if short else 32):
        return None
    digits = re.sub(r"0x|[\s:-]", "", cell.lower())
    fits = len(digits) == 32 or (short and len(digits) == 16)
    return digits if fits and re.fullmatch("[0-9a-f]+", digits) else None


def _key_cells(rows: Rows) -> Iterator[tuple[int, int]]:
    """The position of each key's row, and its column."""
    headed = {
        at
        for _, row in rows[:HEADING_ROWS]
        for at, cell in enumerate(row)
        if len(row) > 1 and _KEY_HEADING.fullmatch(bare(cell))
    }
    for index, (_, row) in enumerate(rows):
        yield from ((index, at) for at, cell in enumerate(row) if _key(cell, short=at in headed))


def _keys_by_column(rows: Rows) -> Counter[int]:
    return Counter(at for index, at in _key_cells(rows) if len(rows[index][1]) > 1)


class _KeyTable:
    def __init__(self, file: str, rows: Rows, report: ImportReport) -> None:
        self._file, self._report = file, report
        width = max(len(row) for _, row in rows)
        self._rows = [(line, row + [""] * (width - len(row))) for line, row in rows]
        first, _ = next(_key_cells(rows))
        self._names = [""] * width
        for at in reversed(range(first)):
            if _is_heading(names := [bare(cell) for cell in self._rows[at][1]]):
                self._names, self._rows = names, self._rows[at + 1 :]
                break
        self._key = self._key_column(_keys_by_column(rows))
        self._ids = self._id_columns()

    def _key_column(self, counts: Counter[int]) -> int:
        named = [at for at in counts if _KEY_HEADING.fullmatch(self._names[at])]
        # A stray key in another column is its row's fault, and not the table's.
        found = named or [at for at, count in counts.items() if count * 2 > max(counts.values())]
        if len(found) > 1:
            raise self._refusal(
                f"the columns {found[0] + 1} and {found[1] + 1} both hold keys; keep only one"
            )
        return found[0]

    def _id_columns(self) -> list[int]:
        """The columns that may hold devices' numbers.

        A column of row or flat numbers must not be taken for serials without their zeros.
        """
        data = [row for _, row in self._rows if _key(row[self._key], short=True)]
        filled = [
            at for at in range(len(self._names)) if at != self._key and any(row[at] for row in data)
        ]
        named = [at for at in filled if _ID_HEADING.fullmatch(self._names[at])]
        likely = [
            at
            for at in filled
            if sum(bool(_LIKE_AN_ID.fullmatch(row[at])) for row in data) * 2 >= len(data)
        ]
        for found in ([at for at in named if at in likely], likely):
            if found:
                return found
        if len(found := named or filled) != 1:
            raise self._refusal("head the column of the devices' numbers 'device' or 'serial'")
        return found

    def keys(self) -> Iterator[ListedKey]:
        for line, row in self._rows:
            numbers, written = [row[at] for at in self._ids if row[at]], row[self._key]
            try:
                if key := _key(written, short=True):
                    yield ListedKey(self._file, line, _checked(numbers), key)
                elif any(map(_LIKE_A_KEY.search, row)) or (written and _has_id(numbers)):
                    raise ValueError(_why_not_a_key(written, self._key))
                elif any(map(_LIKE_AN_ID.fullmatch, numbers)) and _has_id(numbers):
                    self._report.warn(self._file, line, "the row has no key and is passed over")
            except ValueError as error:
                self._report.refuse(self._file, line, str(error))

    def _refusal(self, cause: str) -> InputError:
        return InputError([Problem(self._file, None, cause)])


def _is_heading(names: list[str]) -> bool:
    known = (_KEY_HEADING.fullmatch(name) or _ID_HEADING.fullmatch(name) for name in names)
    return any(known) and sum(map(bool, names)) > 1


def _has_id(numbers: list[str]) -> bool:
    return any(re.fullmatch(r"(?:[a-z]+:)?[a-z]*[0-9][\w -]*", text, re.I) for text in numbers)


def _checked(numbers: list[str]) -> list[str]:
    if not numbers or any(map(_LIKE_A_KEY.search, numbers)):
        raise ValueError("the device's number is missing")
    return [checked_id(number) for number in numbers]


def _why_not_a_key(written: str, column: int) -> str:
    if re.fullmatch(r"[0-9][.,0-9]*E\+[0-9]+", written, re.I):
        return "a spreadsheet has turned the key into a number; format the column as text"
    if not written:
        return f"the key is not in column {column + 1}, where the others are"
    length = len(re.sub(r"0x|[\s:-]", "", written.lower()))
    fault = (
        "something other than 0 to 9 and A to F" if length in (16, 32) else f"{length} characters"
    )
    return f"a key is 32 hex digits, or 16, and this one has {fault}"
