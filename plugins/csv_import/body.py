"""Tells a table's data from the blank lines, repeated headings and footers among it."""

import re
from collections.abc import Collection
from contextlib import suppress

from hub import ImportReport, Text, parse_unit

from .headings import Heading
from .sheets.grid import plain
from .tables import fold

_LABEL = re.compile(
    r"(grand_)?(totals?|sum|summe|gesamt|celkem|soucet|suma|prumer|average|pocet|count|end|konec"
    r"|page|strana|generated|exported|created|printed|source|note|vytvoreno|vygenerovano"
    r"|exportovano|vytisteno|zpracoval|zpracovala|vystavil|zdroj|poznamka)(_|$)"
)
_SCIENTIFIC_NOTATION = re.compile(r"[0-9](?:[.,][0-9]+[Ee]\+?|[Ee]\+)[0-9]+")


def checked_id(text: str) -> str:
    """Validate an id. Raises ValueError."""
    text = plain(text)
    if _SCIENTIFIC_NOTATION.fullmatch(text):
        raise ValueError(
            Text(
                "a spreadsheet has turned this id into the number {text}; format the"
                " column as text and type it again",
                text=text,
            )
        )
    if not text.isprintable():
        raise ValueError(Text("{text} has a control character in it", text=repr(text)))
    return text


class Body:
    """The rows under one heading. A remark is passed over only below the last row of data."""

    def __init__(self, heading: Heading, report: ImportReport) -> None:
        self.last_data_line = 0
        self._heading, self._report = heading, report
        self._remarks: list[int] = []

    def skips(self, line: int, row: list[str], *, complete: bool) -> bool:
        """Whether a row is skipped as no data.

        A `complete` row has all that data needs, so it is no remark, whatever it says.
        """
        filled = [cell for cell in row if cell]
        names = self._heading.names
        if not filled or (row[: len(names)] == names and not any(row[len(names) :])):
            return True
        if complete or not _is_remark(filled):
            return False
        if not filled[0].startswith("#"):
            self._remarks.append(line)
        return True

    def overflows(self, line: int, row: list[str]) -> bool:
        if not any(row[len(self._heading.names) :]):
            return False
        cause = Text(
            "the row has more cells than the heading; is a comma or semicolon in it unquoted?"
        )
        self._report.refuse(self._heading.sheet.name, line, cause)
        return True

    def finish(self) -> None:
        file = self._heading.sheet.name
        footer = [line for line in self._remarks if line > self.last_data_line]
        for line in self._remarks:
            if line < self.last_data_line:
                self._report.refuse(
                    file, line, Text("this is not a row of the table, yet more follow it")
                )
        if len(footer) == 1:
            self._report.warn(file, footer[0], Text("this line is passed over as a footer"))
        elif footer:
            cause = Text(
                "the lines from here to {line} are passed over as a footer", line=str(footer[-1])
            )
            self._report.warn(file, footer[0], cause)


def data_rows(
    heading: Heading, report: ImportReport, most: int, required: Collection[int] = ()
) -> tuple[list[int], list[list[str]]]:
    """A whole table's lines and rows. A row with all the `required` columns is never a remark."""
    if heading.sheet.has_more_rows_than(most, heading.last_line):
        raise heading.refusal(Text("the table has over {count:,} rows; split it", count=most))
    body, lines, rows = Body(heading, report), [], []
    for grid in heading.sheet.grids():
        for index in heading.rows_below(grid).tolist():
            line, row = int(grid.lines[index]), grid.row(index)
            row += [""] * (len(heading.names) - len(row))
            complete = bool(required) and all(row[at] for at in required)
            if not body.skips(line, row, complete=complete):
                body.last_data_line = line
                if not body.overflows(line, row):
                    lines.append(line)
                    rows.append(row)
    body.finish()
    return lines, rows


def _is_remark(filled: list[str]) -> bool:
    first = filled[0]
    if first.startswith("# ") or not "".join(filled).strip("-=_* "):
        return True
    if _LABEL.match(fold(first)):
        return len(filled) <= 2 or all(map(_is_figure, filled[1:]))
    if re.search("[0-9]", "".join(filled[1:])):
        return False
    # Prose, and not a row of data that was typed with another delimiter.
    words = [word for word in first.split() if word.strip(".,:!()").isalpha()]
    prose = len(words) > 2 and len(words) * 2 > len(first.split()) and not first[0].isdigit()
    return prose or first.startswith(("http://", "https://"))


def _is_figure(cell: str) -> bool:
    with suppress(ValueError):
        parse_unit(cell)
        return True
    return re.match(r"[-+−]?[0-9]", cell) is not None
