"""One description of a table, from which both the page and the CSV file are made."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import Literal, TypeAlias

from hub.model.csv_escaping import text_cell
from hub.model.language import Language
from hub.model.rounding import rounded
from hub.model.sorting import in_order as in_order
from hub.model.text import Fact, Text, shown

Tone = Literal["plain", "good", "warning", "bad"]


@dataclass(frozen=True, slots=True)
class Column:
    """A column of a `Table`."""

    # Its heading.
    title: Fact
    # Set to the right.
    numeric: bool = False
    # Decimal places, in the file too. Without it a number has the digits that it has.
    places: int | None = None
    # A column of buttons or links has no place in the file.
    exported: bool = True


@dataclass(frozen=True, slots=True)
class Cell:
    """A value with more to it. In the file, units and badges get columns of their own."""

    # What it shows.
    value: "Fact | None" = None
    # The address that the value leads to.
    link: str | None = None
    # A remark beside the value.
    badge: "Fact | None" = None
    # Of the badge: "plain", "good", "warning" or "bad", which colours the value too.
    tone: Tone = "plain"
    # It makes the value a button, which posts these fields to `link`.
    post: Mapping[str, str] | None = None
    # Shown after the value.
    unit: "Fact | None" = None
    # Steps of indentation, for a tree.
    depth: int = 0


Row: TypeAlias = "Sequence[Cell | Fact | None]"


@dataclass(frozen=True, slots=True)
class Table:
    """A table, which is paged, fits a phone and can be downloaded as CSV."""

    # Unique on its page. It names the file, and goes in addresses.
    name: str
    # Its heading.
    title: Fact
    # In order.
    columns: Sequence[Column]
    # Each has a value, a `Cell` or None for each column.
    rows: "Sequence[Sequence[Cell | Fact | None]]"
    # A last row, which is set apart.
    total: "Sequence[Cell | Fact | None] | None" = None
    # Shown in place of no rows.
    empty: Text = field(default_factory=lambda: Text("There is nothing here yet."))
    # The file always has all rows.
    page_size: int = 100

    @property
    def pages(self) -> int:
        return max(ceil(len(self.rows) / self.page_size), 1)

    def page_number(self, asked: str) -> int:
        return min(max(int(asked), 1), self.pages) if re.fullmatch("[0-9]{1,9}", asked) else 1

    def page(self, number: int) -> Sequence[Row]:
        return self.rows[(number - 1) * self.page_size : number * self.page_size]

    def cells(self, row: Row) -> list[tuple[Column, Cell]]:
        cells = (cell if isinstance(cell, Cell) else Cell(cell) for cell in row)
        return list(zip(self.columns, cells, strict=True))

    def value(self, column: Column, cell: Cell) -> "Fact | None":
        if column.places is not None and isinstance(cell.value, int | Decimal | Fraction):
            return rounded(cell.value, column.places)
        return cell.value

    def csv(self, language: Language) -> bytes:
        """As a spreadsheet of that language opens it: Czech has semicolons and decimal commas."""
        rows = [self.cells(row) for row in (*self.rows, *([self.total] if self.total else []))]
        columns: list[list[Fact | None]] = []
        for index, column in enumerate(self.columns):
            if not column.exported:
                continue
            cells = [row[index][1] for row in rows]
            values = [self.value(column, cell) for cell in cells]
            badges = [cell.badge for cell in cells]
            if all(value is None for value in values):
                columns.append([column.title, *badges])
                continue
            columns.append([column.title, *values])
            if any(units := [cell.unit for cell in cells]):
                columns.append([Text("Unit of measure"), *units])
            if any(badges):
                columns.append([Text("{column}: remark", column=column.title), *badges])
        file = io.StringIO()
        writer = csv.writer(file, delimiter=";" if language.decimal_mark == "," else ",")
        writer.writerows(
            [_written(one, language) for one in row] for row in zip(*columns, strict=True)
        )
        return file.getvalue().encode("utf-8-sig", errors="replace")


def _written(value: "Fact | None", language: Language) -> str:
    if value is None:
        return ""
    if isinstance(value, int | Decimal | Fraction):
        number = f"{shown(value) if isinstance(value, Fraction) else Decimal(value):f}"
        return number.replace(".", language.decimal_mark)
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M:%S}"
    if isinstance(value, date):
        return value.isoformat()
    return text_cell(language.say(value))
