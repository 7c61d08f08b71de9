"""CSV files in any usual encoding and with any usual delimiter."""

import codecs
import csv
import os
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TextIO

import numpy as np

from hub import ImportReport, InputError, Problem, Text

from .. import flags
from .grid import Grid, Sheet

MAX_BYTES = 16 << 30
MAX_LINE_BYTES = 1 << 20
BLOCK = 1 << 20
DELIMITERS = ";,\t|"

_USUAL_DECIMAL = {";": ",", ",": "."}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# In the order of likelihood, which settles a tie.
_CODE_PAGES = ("cp1250", "iso8859-2", "cp1252", "cp852", "mac-latin2")
_CZECH = "áčďéěíňóřšťúůýžäöüß"
_EXPECTED = frozenset(_CZECH + _CZECH.upper() + "\xa0°²³–„“€§")


def text_sheets(path: Path, encoding: str | None, report: ImportReport) -> list[Sheet]:
    """The file read with each delimiter that it may have, the likeliest first."""
    if path.stat().st_size > MAX_BYTES:
        raise _refusal(path, None, Text("it is over {size} GB; split it", size=MAX_BYTES >> 30))
    encoding = encoding or _encoding(path, report)
    try:
        with path.open(encoding=encoding, errors="replace") as file:
            start = file.read(1 << 16)
    except (LookupError, UnicodeError):
        raise _refusal(
            path, None, Text("it cannot be read as '{encoding}'", encoding=encoding)
        ) from None
    if "\0" in start.rstrip("\0"):
        raise _refusal(path, None, Text("it is not a text file"))
    lines = re.sub(r'"[^"\n]*"', "", start).split("\n")[:200]
    delimiters = sorted(DELIMITERS, key=lambda mark: -sum(mark in line for line in lines))
    return [
        Sheet(str(path), partial(_grids, path, encoding, mark), _USUAL_DECIMAL.get(mark))
        for mark in delimiters
        if mark in start or mark == delimiters[0]
    ]


def _encoding(path: Path, report: ImportReport) -> str:
    with path.open("rb") as file:
        block = file.read(BLOCK)
        for mark, encoding in _MARKS.items():
            if block.startswith(mark):
                return encoding
        even, odd = block[0:400:2].count(0), block[1:400:2].count(0)
        if abs(even - odd) > len(block[:400]) // 4:
            return "utf-16-be" if even > odd else "utf-16-le"
        while block and block.isascii():
            block = file.read(BLOCK)
        block += file.readline(MAX_LINE_BYTES)
    as_utf8 = block.decode(errors="replace")
    # A damaged UTF-8 file is still UTF-8: reading it then names the line.
    if as_utf8.count("\ufffd") <= len(re.findall("[\x80-\u017f]", as_utf8)):
        return "utf-8"
    high = bytes(byte for byte in block[: 1 << 18] if byte > 127) or block
    strange = {
        page: sum(letter not in _EXPECTED for letter in high.decode(page, errors="replace"))
        for page in _CODE_PAGES
    }
    best = min(strange, key=strange.__getitem__)
    if strange[best] > max(3, len(high) // 3):
        raise _refusal(
            path,
            None,
            Text("its encoding is not recognised; name it with {option}", option=flags.ENCODING),
        )
    if best != _CODE_PAGES[0] or strange[best]:
        cause = Text(
            "it is read as {encoding}; if names come out wrong, import it again with {option}",
            option=flags.ENCODING,
            encoding=best,
        )
        report.warn(str(path), None, cause)
    return best


def _grids(path: Path, encoding: str, delimiter: str) -> Iterator[Grid]:
    size, line = max(path.stat().st_size, 1), 1
    with path.open(encoding=encoding, errors="replace") as file:
        while text := file.read(BLOCK):
            rest = file.readline(MAX_LINE_BYTES)
            text += rest
            if len(rest) == MAX_LINE_BYTES:
                raise _refusal(path, line + text.count("\n"), Text("the line is over 1 MB long"))
            if (damage := text.find("\ufffd")) >= 0:
                cause = Text(
                    "it is not valid {encoding}; save it again, or name its {option}",
                    option=flags.ENCODING,
                    encoding=encoding,
                )
                raise _refusal(path, line + text.count("\n", 0, damage), cause)
            text, done = text.removesuffix("\n"), os.lseek(file.fileno(), 0, os.SEEK_CUR) / size
            text = _unquoted(text, delimiter)
            if '"' in text:
                rows, lines, line = _quoted_rows(path, text.split("\n"), file, delimiter, line)
                yield Grid.of(str(path), rows, lines, done)
            else:
                grid = Grid(str(path), text + "\n", delimiter, line, done)
                line += len(grid.lines)
                yield grid


def _unquoted(text: str, delimiter: str) -> str:
    """The text without its quotes, if each pair merely wraps a whole, plain cell."""
    if '"' not in text:
        return text
    data = np.frombuffer(f"\n{text}\n".encode(errors="replace"), np.uint8)
    quotes = np.flatnonzero(data == ord('"'))
    ends = np.flatnonzero((data == ord("\n")) | (data == ord(delimiter)))
    opening = quotes[::2]
    cells = ends.searchsorted(opening)
    whole = (ends[cells - 1] == opening - 1).all() and np.array_equal(ends[cells] - 1, quotes[1::2])
    return text.replace('"', "") if whole else text


def _quoted_rows(
    path: Path, block: list[str], file: TextIO, delimiter: str, line: int
) -> tuple[list[list[str]], list[int], int]:
    """A block's rows, their lines and the next line. The last row may reach past the block."""
    block = [text + "\n" for text in block]
    size = len(block)

    def further() -> Iterator[str]:
        # The empty line at the end makes a quote left open on the last line show.
        for text in chain(iter(partial(file.readline, MAX_LINE_BYTES), ""), ["\n"]):
            block.append(text)
            yield text

    reader = csv.reader(chain(block[:], further()), delimiter=delimiter, skipinitialspace=True)
    rows, lines, taken = [], [], 0
    try:
        while taken < size:
            rows.append(next(reader))
            lines.append(line + taken)
            if reader.line_num > taken + 1:
                # A stray quote would swallow the rows after it, so this one must be flawless.
                spanned = block[taken : reader.line_num]
                next(csv.reader(spanned, delimiter=delimiter, skipinitialspace=True, strict=True))
            taken = reader.line_num
    except csv.Error:
        cause = Text("a quotation mark opens a cell here and is not closed at its end")
        raise _refusal(path, line + taken, cause) from None
    return rows, lines, line + taken


def _refusal(path: Path, line: int | None, cause: Text) -> InputError:
    return InputError([Problem(str(path), line, cause)])
