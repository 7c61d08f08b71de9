"""A round's table as a CSV file, which goes out with an empty column and comes back filled in."""

import csv
import io
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager

from hub.model.errors import InputError, Problem
from hub.model.language import Language
from hub.model.text import Text
from hub.readings.rounds.entries import EntriesRefused, MeterEntry
from hub.readings.rounds.printouts import DUE_DATE_VALUE
from hub.readings.rounds.round import ReadingSheet
from hub.web.ui.labels import medium_name, unit_name
from hub.web.ui.parsing import Mistake, parse_day, parse_number
from hub.web.ui.tables import Column, Row, Table

MAX_FILE_BYTES = 1 << 20

_METER, _VALUE, _DAY = Text("Meter"), Text("New value"), Text("Read on")


def sheet_table(sheet: ReadingSheet) -> Table:
    titles = [_METER, Text("Place"), Text("Room"), Text("Medium"), Text("Serial number")]
    titles += [Text("Last value"), Text("Last read on"), Text("Unit of measure")]
    rows: list[Row] = [
        [
            line.meter.id,
            row.stop,
            row.room,
            medium_name(line.meter.medium),
            line.meter.serial,
            line.last.value if line.last else None,
            sheet.day_of(line.last) if line.last else None,
            unit_name(line.meter.unit),
            row.value,
            sheet.day,
            DUE_DATE_VALUE if row.asks_due_date else None,
        ]
        for row in sheet.rows
        for line in [row.line]
    ]
    columns = [Column(title) for title in (*titles, _VALUE, _DAY, Text("Remarks"))]
    return Table("round", Text("Reading sheet"), columns, rows)


class SheetFile:
    """The values in a file that has come back. A row with no value is passed over."""

    def __init__(
        self,
        name: str,
        content: bytes,
        languages: Mapping[str, Language],
        meter_ids: Collection[str],
        *,
        confirmed: bool = False,
    ) -> None:
        self._name, self._meter_ids = name, meter_ids
        self.entries: list[MeterEntry] = []
        self._lines: list[int] = []
        text = self._text(content)
        delimiter = max(";\t,", key=text.partition("\n")[0].count)
        # Its spreadsheet wrote the numbers, in the way that goes with that delimiter.
        style = languages["en" if delimiter == "," else "cs"]
        reader, problems = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter), []
        try:
            headings = next(reader, [])
            columns = self._columns(headings, languages.values())
            for row in reader:
                meter, value, day = (_cell(row, at) for at in columns)
                try:
                    if any(row[len(headings) :]):
                        raise Mistake(Text("The row has more cells than there are headings."))
                    if value:
                        number = parse_number(value, style)
                        read_on = parse_day(day, style) if day else None
                        entry = MeterEntry(self._meter(meter), number, confirmed, day=read_on)
                        self.entries.append(entry)
                        self._lines.append(reader.line_num)
                except Mistake as mistake:
                    problems.append(Problem(name, reader.line_num, mistake.text))
        except csv.Error:
            raise self._refusal(_NOT_CSV) from None
        if problems:
            raise InputError(problems)
        if not self.entries:
            raise self._refusal(Text("the column '{name}' is empty", name=_VALUE))

    @contextmanager
    def refusals_by_line(self) -> Iterator[None]:
        try:
            yield
        except EntriesRefused as refusal:
            raise InputError(
                Problem(self._name, line, Text("{name}: {cause}", name=r.meter, cause=r.message))
                for line, r in zip(self._lines, refusal.results, strict=True)
                if r.message and not r.is_stored
            ) from None

    def _text(self, content: bytes) -> str:
        if len(content) > MAX_FILE_BYTES:
            raise self._refusal(Text("a reading sheet has at most 1 MB"))
        is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        for encoding in ("utf-16",) if is_wide else ("utf-8-sig", "cp1250"):
            try:
                if "\0" not in (text := content.decode(encoding)):
                    return text
            except UnicodeDecodeError:
                continue
        raise self._refusal(_NOT_CSV)

    def _columns(
        self, headings: Sequence[str], languages: Collection[Language]
    ) -> list[int | None]:
        found: list[int | None] = []
        for title in (_METER, _VALUE, _DAY):
            names = {language.say(title).casefold() for language in languages}
            own = [at for at, cell in enumerate(headings) if cell.strip().casefold() in names]
            if len(own) > 1 or (not own and title is not _DAY):
                raise self._refusal(Text("the first row must have one column '{name}'", name=title))
            found.append(own[0] if own else None)
        return found

    def _meter(self, cell: str) -> str:
        """A spreadsheet drops an id's leading zeros, and keeps the apostrophe that guards one."""
        if cell in self._meter_ids:
            return cell
        like = [
            key
            for key in self._meter_ids
            if cell == f"'{key}" or (cell.isdigit() and key.lstrip("0") == cell)
        ]
        return like[0] if len(like) == 1 else cell

    def _refusal(self, cause: Text) -> InputError:
        return InputError([Problem(self._name, None, cause)])


_NOT_CSV = Text("this is not a CSV file; save the sheet as CSV")


def _cell(row: Sequence[str], at: int | None) -> str:
    return row[at].strip() if at is not None and at < len(row) else ""
