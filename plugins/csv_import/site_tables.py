"""Reads the rows of the site tables, of invoices, and of a fitter's work list."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from hub import ImportOptions, ImportReport, SiteRow, Text

from .body import checked_id, data_rows
from .headings import Heading, near_miss
from .numbers import NumberStyle
from .sheets.grid import Grid, plain
from .tables import INVOICES, PLACES, YES_NO, Column, cause_of, fold, in_column, remarks
from .times import DateStyle, Times, looks_like_time
from .unit_rows import as_unit

MAX_ROWS = 2_000_000

_CURRENCY = re.compile(r"^(?:Kč|CZK|€|EUR)\s*|(?:[,.][-–]+)?\s*(?:Kč|CZK|€|EUR)?$", re.I)
_CROWN = re.compile("Kč|CZK", re.I)
_EURO = re.compile(r"€|(?<![a-z])EUR", re.I)
_NET = re.compile("bez_dph|(?:without|excl|excluding)_vat|_net(?:to)?$")
_EPOCH = datetime(1970, 1, 1)
_BOUNDS = ("plausible_min", "plausible_max")
_IN_METERS_UNIT = ("initial", "final", "rollover", "pulse_weight", "pulse_start", *_BOUNDS)
_UNITS = {"area": "m2", "chargeable_area": "m2", "height": "m"}


class SiteTable:
    def __init__(self, heading: Heading, options: ImportOptions, report: ImportReport) -> None:
        self._heading, self._report = heading, report
        self._file = heading.sheet.name
        # The whole table is learnt from first, so there is nothing left to survey.
        self._numbers = NumberStyle(options.decimal, heading.sheet.usual_decimal, lambda: None)
        self._dates = DateStyle(options.dates, lambda: None)
        self._columns = self._known_columns()
        self._times: dict[int, Times] = {}

    def rows(self) -> Iterator[SiteRow]:
        required = [at for at, column in self._columns.items() if column.required]
        lines, rows = data_rows(self._heading, self._report, MAX_ROWS, required)
        if not rows:
            return
        self._leave_numeric_use(rows)
        others = self._other_columns(lines, rows)
        self._learn(lines, rows, others)
        for at, column in self._columns.items():
            if column.type == "money" and self._heading.table is not INVOICES:
                self._check_currency(at, lines, [row[at] for row in rows])
        units = {
            column.name: unit
            for at, column in self._columns.items()
            if column.name in _IN_METERS_UNIT
            for unit in filter(None, map(as_unit, remarks(self._heading.names[at])))
        }
        for index, (line, row) in enumerate(zip(lines, rows, strict=True)):
            cells: dict[str, Any] = {"numbers": {}} if others else {}
            cells |= {"units": units} if units else {}
            refused = self._report.refused
            for at, column in [*self._columns.items(), *others.items()]:
                try:
                    target = cells["numbers"] if at in others else cells
                    target[column.name] = self._cell(column, row[at], at, index)
                except ValueError as error:
                    cause = in_column(self._heading.names[at], cause_of(error))
                    self._report.refuse(self._file, line, cause, column.name)
            if self._heading.table is INVOICES:
                self._take_currency(line, row, cells)
            faulty = self._report.refused > refused
            yield SiteRow(self._heading.table.name, self._file, line, cells, faulty)

    def _known_columns(self) -> dict[int, Column]:
        heading = self._heading
        columns: dict[int, Column] = {}
        for column in heading.table.columns:
            if (found := heading.only(column.name)) is not None:
                columns[found] = column
        present = [column.name for column in columns.values()]
        for at, name in enumerate(heading.names):
            if at not in columns and (meant := near_miss(name, heading.table, present)):
                cause = Text(
                    "'{name}' is not a column of {table}; did you mean '{meant}'?",
                    name=name,
                    table=heading.table.title,
                    meant=meant,
                )
                self._report.refuse(self._file, heading.line, cause, name)
            is_amount = heading.table is INVOICES and at in columns and columns[at].type == "money"
            if is_amount and _NET.search(fold(name)):
                cause = Text("an invoice's amount must include VAT")
                self._report.refuse(self._file, heading.line, in_column(name, cause), "amount")
            unit = _UNITS.get(columns[at].name) if at in columns else None
            written = [*remarks(name), heading.units.get(at, "")]
            if unit and any(fold(remark) in ("cm", "mm", "cm2", "ft2") for remark in written):
                cause = Text("'{name}' must be in {unit}", name=name, unit=unit)
                self._report.refuse(self._file, heading.line, cause, columns[at].name)
        return columns

    def _leave_numeric_use(self, rows: list[list[str]]) -> None:
        """A column of numbers that is headed like `use` is a key of its own, as it always was."""
        for at in [at for at, column in self._columns.items() if column.name == "use"]:
            filled = [row[at] for row in rows if row[at]]
            if filled and all(map(NumberStyle.is_number, filled)):
                del self._columns[at]

    def _other_columns(self, lines: list[int], rows: list[list[str]]) -> dict[int, Column]:
        """A place's further numbers. Other columns are named and left out."""
        heading, numeric = self._heading, {}
        for at, name in enumerate(heading.names):
            if at in self._columns:
                continue
            filled = [(line, row[at]) for line, row in zip(lines, rows, strict=True) if row[at]]
            words = [line for line, cell in filled if not NumberStyle.is_number(cell)]
            if heading.table is PLACES and name and not words:
                if heading.names.count(name) > 1:
                    raise heading.refusal(Text("two columns are headed '{name}'", name=name), name)
                numeric[at] = Column(name, "number", name)
                if filled:
                    kept = Text(
                        "'{name}' is kept as a number of each place, and can be a billing key",
                        name=name,
                    )
                    self._report.note(self._file, kept)
            elif heading.table is PLACES and name and len(words) < len(filled):
                cause = Text(
                    "'{name}' is not a number here, so the whole column is left out", name=name
                )
                self._report.warn(self._file, words[0], cause)
            elif filled:
                cause = Text(
                    "the column '{name}' is not known and is left out", name=name or str(at + 1)
                )
                self._report.warn(self._file, heading.line, cause)
        return numeric

    def _learn(self, lines: list[int], rows: list[list[str]], others: dict[int, Column]) -> None:
        dated = {}
        for at, column in (self._columns | others).items():
            if column.type in ("number", "money", "knp"):
                for text in {row[at] for row in rows}:
                    self._numbers.learn(_figure(column, text))
            elif column.type in ("day", "time", "yearly"):
                grid = Grid.of(self._file, [[row[at]] for row in rows], lines, 1)
                dated[at] = grid.cells(np.arange(len(rows)), 0)
                self._dates.learn_column(dated[at])
        self._times = {at: self._dates.parse_column(cells) for at, cells in dated.items()}

    def _check_currency(self, at: int, lines: list[int], cells: list[str]) -> None:
        """Check the currency that amounts are written in.

        Amounts are stored bare, and count in the currency of whichever plan bills them.
        """
        heading = self._heading
        headed = _EURO.search(f"{heading.names[at]} {heading.units.get(at, '')}")
        euros = [
            line
            for line, cell in zip(lines, cells, strict=True)
            if _EURO.search(cell) or (headed and not _CROWN.search(cell))
        ]
        if len(euros) == len(cells):
            cause = Text(
                'the amounts are in EUR and are not converted; bill them with currency = "EUR"'
            )
            self._report.warn(self._file, euros[0], cause)
        elif euros:
            cause = Text(
                "this amount is in EUR, but not all are; write them all in the plan's currency"
            )
            self._report.refuse(self._file, euros[0], cause, self._columns[at].name)

    def _take_currency(self, line: int, row: list[str], cells: dict[str, Any]) -> None:
        """An invoice's currency may stand in its column, beside its amount or in the heading."""
        at = next(at for at, column in self._columns.items() if column.type == "money")
        heading = f"{self._heading.names[at]} {self._heading.units.get(at, '')}"
        named = {_currency(text) for text in (row[at], heading)} - {None}
        if own := cells.get("currency"):
            named.add(_currency(own) or own.upper())
        if len(named) > 1:
            cause = Text("its amount and its currency disagree")
            self._report.refuse(self._file, line, cause, "currency")
        elif named:
            cells["currency"] = named.pop()

    def _cell(self, column: Column, text: str, at: int, index: int) -> object:
        if not text:
            if column.required and not self._heading.table.may_be_unfilled:
                raise ValueError(Text("it may not be empty"))
            return None
        match column.type:
            case "id":
                return checked_id(text)
            case "radio":
                return _radio_address(checked_id(text))
            case "word":
                return column.word(text)
            case "knp" if fold(text) in ("auto", "automaticky"):
                return "auto"
            case "number" | "money" | "knp":
                return self._number(_figure(column, text))
            case "time":
                return self._moment(text, at, index)
            case "day":
                return self._day(text, at, index)
            case "yearly" if looks_like_time(text):
                # A spreadsheet turns 01-01 into a whole date.
                return f"{self._day(text, at, index):%m-%d}"
            case "yearly" if czech := re.fullmatch(r"(\d\d?)\.\s*(\d\d?)\.", text):
                return f"{int(czech[2]):02}-{int(czech[1]):02}"
            case "yes_no":
                if fold(text) not in YES_NO or text.startswith("-"):
                    raise ValueError(Text("'{text}' is neither yes nor no", text=plain(text)))
                return YES_NO[fold(text)]
        return plain(text)

    def _number(self, text: str) -> Decimal:
        number = self._numbers.parse(text)
        if abs(number) >= 10**12:
            raise ValueError(
                Text(
                    "'{text}' is too large: the most is 12 digits before the point",
                    text=plain(text),
                )
            )
        return Decimal(f"{number:f}")

    def _moment(self, text: str, at: int, index: int) -> datetime:
        times = self._times[at]
        if times.bad[index]:
            raise ValueError(self._dates.cause(text))
        moment = _EPOCH + timedelta(seconds=int(times.seconds[index]))
        return moment if times.local[index] else moment.replace(tzinfo=UTC)

    def _day(self, text: str, at: int, index: int) -> date:
        offset = timedelta(seconds=int(self._times[at].offsets[index]))
        moment = self._moment(text, at, index) + offset
        if moment.hour or moment.minute or moment.second or "24:00" in text:
            raise ValueError(Text("'{text}' should be a day alone, with no time", text=text))
        return moment.date()


def _radio_address(text: str) -> str:
    """A device's address, from the number on its label: 8 digits of wM-Bus, or a DevEUI."""
    if re.fullmatch(r"[0-9]{1,8}", digits := text.replace(" ", "")):
        return f"wmbus:{digits:0>8}"
    return f"lora:{digits}" if re.fullmatch(r"[0-9A-Fa-f]{16}", digits) else text


def _currency(text: str) -> str | None:
    return "EUR" if _EURO.search(text) else "CZK" if _CROWN.search(text) else None


def _figure(column: Column, text: str) -> str:
    """A number without the currency or the unit that its column is in anyway."""
    if column.type == "money":
        return _CURRENCY.sub("", text)
    if unit := _UNITS.get(column.name):
        return text.replace("²", "2").removesuffix(unit).strip()
    return text
