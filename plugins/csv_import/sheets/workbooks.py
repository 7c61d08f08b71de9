"""The sheets of an XLSX workbook, with each cell as the text that means the same."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import partial
from itertools import islice
from pathlib import Path
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from hub import ImportReport, InputError, Problem, Text

from .grid import EXACT_POINT, Grid, Sheet
from .padded_numbers import Masks, column_number, padded, padded_cells

MAX_UNPACKED_BYTES = 256 << 20
# A sheet is held as a full rectangle, so one stray cell far away could take all memory.
MAX_CELLS = 20_000_000

_CELLS_PER_CHUNK = 100_000
_ADDRESS = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,9})(\d{1,12})["']""")
# calamine hands a cell with an error, or a formula never worked out, over as an empty one.
_BROKEN = re.compile(
    rb"""<c r="([A-Z]+)(\d+)"(?:[^>]* t="e"[^>]*>|(?![^>]*t="str")[^>]*>"""
    rb"""<f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)"""
)


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def workbook_sheets(path: Path, report: ImportReport) -> list[Sheet]:
    try:
        _inspect(path, report)
        masks = padded_cells(path)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            found = [s for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
        ParseError,
        KeyError,
        ValueError,
    ):
        cause = Text("it is not an XLSX workbook, or is damaged or locked; save it as XLSX or CSV")
        raise InputError([Problem(str(path), None, cause)]) from None
    sheets = []
    for sheet in found:
        name = f"{path} ({sheet.name})"
        if sheet.visible == SheetVisibleEnum.Visible:
            sheets.append(
                Sheet(name, partial(_grids, path, sheet.name, name, masks.get(sheet.name, {})))
            )
        else:
            report.warn(name, None, Text("the sheet is hidden, so it is passed over"))
    return sheets


def _inspect(path: Path, report: ImportReport) -> None:
    """Refuse what calamine would choke on, or would silently read as empty."""
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise zipfile.BadZipFile
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            cause = Text(
                "it unpacks to over {size} MB; save it as CSV", size=MAX_UNPACKED_BYTES >> 20
            )
            raise InputError([Problem(str(path), None, cause)])
        for part in archive.infolist():
            content = archive.read(part)
            if b"sheetData" not in content:
                continue
            width = height = 0
            for address in _ADDRESS.finditer(content):
                width = max(width, column_number(address[1].decode()))
                height = max(height, int(address[2]))
            if width * height > MAX_CELLS:
                cause = Text(
                    "a sheet spans over {count:,} cells; clear those outside the table",
                    count=MAX_CELLS,
                )
                raise InputError([Problem(str(path), None, cause)])
            sheet = Path(part.filename).stem
            for column, row in _BROKEN.findall(content):
                cause = Text(
                    "cell {cell} of {sheet} is a formula with no result",
                    cell=f"{column.decode()}{int(row)}",
                    sheet=sheet,
                )
                report.refuse(str(path), int(row), cause)


def _grids(path: Path, title: str, name: str, masks: Masks) -> Iterator[Grid]:
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            sheet = workbook.get_sheet_by_name(title)
    except CalamineError as error:
        raise InputError(
            [Problem(name, None, Text("the sheet is damaged: {detail}", detail=f"{error}"))]
        ) from None
    if sheet.end is None:
        return
    rows, line = sheet.iter_rows(), 1
    while some := list(islice(rows, max(100, _CELLS_PER_CHUNK // sheet.width))):
        lines = list(range(line, line + len(some)))
        line += len(some)
        texts = [[_text(cell) for cell in row] for row in some]
        for number, row, text in zip(lines, some, texts, strict=True) if masks else []:
            # Rows end at the sheet's last column, but may start after its first.
            for column, mask in masks.get(number, {}).items():
                at = column - sheet.end[1] - 1
                if -len(row) <= at < 0:
                    text[at] = padded(row[at], mask) or text[at]
        yield Grid.of(name, texts, lines, (line - 1) / (sheet.end[0] + 1))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # A spreadsheet keeps 15 digits. What has more stays in the form that ids refuse.
        text = f"{cell:.15G}"
        return (f"{Decimal(text):f}" if "E-" in text else text).replace(".", EXACT_POINT)
    if isinstance(cell, datetime):
        return f"{cell + timedelta(milliseconds=500):%Y-%m-%d %H:%M:%S}"
    if isinstance(cell, time):
        cell = datetime.combine(datetime.min, cell) - datetime.min  # noqa: DTZ901
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
