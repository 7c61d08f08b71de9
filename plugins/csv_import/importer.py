"""From a file to the tables in it."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from hub import (
    ImportOptions,
    ImportReport,
    InputError,
    Problem,
    ReadingBatch,
    ReadingSource,
    SiteRow,
    Text,
)

from .blank_tables import blank_files
from .headings import Heading, NoTable, find_heading
from .matching import Meters
from .readings.cez import CezExport
from .readings.elvaco import ElvacoReport
from .readings.reading_tables import read_batches
from .sheets.text_files import text_sheets
from .sheets.workbooks import is_workbook, workbook_sheets
from .site_tables import SiteTable
from .tables import CEZ, ELVACO, READINGS


class TableImporter:
    """The importer of CSV files and workbooks. It goes by content, since people rename files."""

    suffixes = (".csv", ".tsv", ".xlsx", ".xlsm")

    def blanks(self, language: str) -> dict[str, bytes]:
        return blank_files(language)

    def accepts(self, path: Path) -> bool:
        with path.open("rb") as file:
            start = file.read(1 << 16)
        return is_workbook(path) or any(mark in start for mark in b";,\t|")

    def read(
        self, path: Path, options: ImportOptions, report: ImportReport
    ) -> Iterator[SiteRow | ReadingSource]:
        if is_workbook(path):
            headings = _workbook_headings(path, options, report)
        else:
            found = find_heading(text_sheets(path, options.encoding, report), options)
            if not found:
                raise InputError([Problem(str(path), None, Text("the file is empty"))])
            headings = [found]
        for heading in headings:
            if heading.table in (READINGS, ELVACO, CEZ):
                by_device = heading.table is not READINGS and not (options.meter or options.columns)
                batches = partial(_batches, heading, options, report)
                yield ReadingSource(heading.sheet.name, batches, by_device)
            else:
                yield from SiteTable(heading, options, report).rows()


def _batches(
    heading: Heading, options: ImportOptions, report: ImportReport, meters: Meters
) -> Iterator[ReadingBatch]:
    if heading.table is READINGS:
        return read_batches(heading, options, report, meters)
    reader = ElvacoReport if heading.table is ELVACO else CezExport
    return reader(heading, options, report, meters).batches()


def _workbook_headings(path: Path, options: ImportOptions, report: ImportReport) -> list[Heading]:
    """The headings of a workbook's sheets.

    A sheet of notes beside the tables is passed over, but a workbook of nothing else is not.
    """
    headings: list[Heading] = []
    others: list[Problem] = []
    refused = report.refused
    for sheet in workbook_sheets(path, report):
        try:
            if heading := find_heading([sheet], options):
                headings.append(heading)
        except NoTable as error:
            others += error.problems
        except InputError as error:
            report.give_up(error)
    for problem in others:
        if headings:
            report.warn(
                problem.file, None, Text("the sheet is passed over: {cause}", cause=problem.text)
            )
        else:
            report.refuse(problem.file, problem.line, problem.text, problem.field)
    if not headings and report.refused == refused:
        report.refuse(str(path), None, Text("the workbook is empty"))
    return headings
