"""Writing rows so that a spreadsheet reads numbers as numbers, and never text as a formula."""

import csv
import io
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

from hub import Bill, Language, rounded, text_cell

from .settings import CsvSettings
from .tables import Cell, Row, balance, consumption, costs, with_blocks, with_state

DECIMALS = 6

# The delimiter and the decimal mark.
_DIALECTS = {"czech": (";", ","), "international": (",", ".")}


@dataclass(frozen=True, slots=True)
class CsvExporter:
    settings: CsvSettings

    def export(self, bill: Bill, language: Language) -> dict[str, bytes]:
        tables = {"balance.csv": balance, "costs.csv": costs, "consumption.csv": consumption}
        files = {name: with_state(bill, rows(bill)) for name, rows in tables.items()}
        files["balance.csv"] = with_blocks(bill, files["balance.csv"])
        return {name: self._file(rows, language) for name, rows in files.items()}

    def _file(self, rows: Iterable[Row], language: Language) -> bytes:
        delimiter, decimal_mark = _DIALECTS[self.settings.dialect]
        text = io.StringIO()
        writer = csv.writer(text, delimiter=delimiter, lineterminator="\r\n")
        writer.writerows([_written(cell, language, decimal_mark) for cell in row] for row in rows)
        # Without the byte-order mark Excel assumes the computer's own code page.
        return text.getvalue().encode("utf-8-sig")


def _written(cell: Cell, language: Language, decimal_mark: str) -> str:
    if cell is None:
        return ""
    if isinstance(cell, Fraction):
        cell = rounded(cell, DECIMALS).normalize()
    if isinstance(cell, Decimal | int):
        return f"{Decimal(cell):zf}".replace(".", decimal_mark)
    if isinstance(cell, datetime):
        return f"{cell:%Y-%m-%d %H:%M}"
    if isinstance(cell, date):
        return cell.isoformat()
    return text_cell(language.say(cell))
