"""Importing files: all of them or nothing."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

from hub.model.changes import Author
from hub.model.errors import HubError, InputError, in_field, os_cause
from hub.model.text import Text
from hub.readings.importing.batches import ReadingsImport
from hub.readings.importing.series import Delivery
from hub.sites.dry_run import all_or_nothing
from hub.sites.importing.importers import (
    Importer,
    ImportOptions,
    Precedence,
    ReadingSource,
    SiteRow,
)
from hub.sites.importing.report import FileLog, Imported, ImportReport, storable
from hub.sites.importing.wall_clock import find_zone
from hub.sites.merging.merge import Bounds, Row, SiteMerge
from hub.store.site_meters import SiteMeters
from hub.store.store import Store

# Whoever puts one of these in a folder expects it to be imported.
_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")


def import_files(
    store: Store,
    customer_id: str | None,
    importers: Sequence[Importer],
    paths: Iterable[Path],
    options: ImportOptions | None = None,
    *,
    dry_run: bool = False,
    author: Author | None = None,
    precedence: Precedence | None = None,
    progress: Callable[[str, float], None] = lambda file, done: None,
    bounds: Callable[[], Bounds | None] = lambda: None,
) -> Imported:
    """Import files and folders in one transaction, or raise InputError with every problem.

    A customer that does not exist is made. `progress` hears how far each file of readings is.
    `bounds` is asked within the transaction.
    """
    options = options or ImportOptions()
    with in_field("timezone"):
        zone = find_zone(options.timezone) if options.timezone else None
    report = ImportReport()
    found = list(_contents(paths, importers, options, report))
    if report.gave_up:
        # Going on would blame every row that refers to one in the unread file.
        report.raise_problems()
    with all_or_nothing(store, dry_run):
        customer = store.sites.customer(customer_id, create=True)
        merge, meters = _merged(store, customer, found, report, bounds())
        readings = ReadingsImport(store, meters)
        sources = [source for source in found if isinstance(source, ReadingSource)]
        for source in sources:
            file = storable(source.file)
            by = author or Author.system_user(f"import of {file}")
            delivery = Delivery(_lines_of(file, report), zone, by, precedence, source.by_device)
            try:
                readings.add(
                    source.batches, delivery, partial(progress, file), site_is_sound=merge.saved
                )
            except InputError as error:
                report.give_up(error)
            except OSError as error:
                # Its start has been read, so the fault is the machine's and not the file's.
                cause = Text(
                    "{file} could not be imported: {cause}", file=file, cause=os_cause(error)
                )
                raise HubError(cause) from error
        report.raise_problems()
    tables = merge.counts | ({"readings": readings.counts} if sources else {})
    return Imported(tables, readings.counts.updated, report.warnings(), report.notes, dry_run)


def _merged(
    store: Store,
    customer: int,
    found: Sequence[SiteRow | ReadingSource],
    report: ImportReport,
    bounds: Bounds | None,
) -> tuple[SiteMerge, SiteMeters]:
    rows = [row for row in found if isinstance(row, SiteRow)]
    log = FileLog(report, lambda number: (rows[number].file, rows[number].line))
    merge = SiteMerge(store, customer, log, bounds)
    numbered = [Row(row.table, at, row.cells, row.faulty, row.file) for at, row in enumerate(rows)]
    return merge, merge.apply(numbered)


def _lines_of(file: str, report: ImportReport) -> FileLog:
    return FileLog(report, lambda line: (file, line))


def _contents(
    paths: Iterable[Path],
    importers: Sequence[Importer],
    options: ImportOptions,
    report: ImportReport,
) -> Iterator[SiteRow | ReadingSource]:
    if not importers:
        raise HubError(Text("no plugin that reads files is enabled"))
    by_suffix = {suffix: importer for importer in importers for suffix in importer.suffixes}
    files = {file.resolve(): file for path in paths for file in _files(path, by_suffix, report)}
    for file in files.values():
        try:
            importer = by_suffix.get(file.suffix.lower()) or next(
                (importer for importer in importers if importer.accepts(file)), None
            )
            if importer:
                yield from importer.read(file, options, report)
            else:
                report.refuse(
                    str(file), None, Text("it is none of {names}", names=", ".join(by_suffix))
                )
        except InputError as error:
            report.give_up(error)
        except OSError as error:
            report.refuse(str(file), None, os_cause(error))


def _files(path: Path, suffixes: Collection[str], report: ImportReport) -> list[Path]:
    if path.is_file():
        return [path]
    if not path.is_dir():
        cause = (
            Text("it is not an ordinary file")
            if path.exists()
            else Text("there is no such file or folder")
        )
        report.refuse(str(path), None, cause)
        return []
    files = []
    for file in sorted(path.iterdir()):
        # "~$" marks the lock file of an open workbook.
        if file.name.startswith((".", "~$")) or not file.is_file():
            continue
        if file.suffix.lower() in suffixes:
            files.append(file)
        elif file.suffix.lower() in _OTHER_SPREADSHEETS:
            report.warn(
                str(file), None, Text("it is passed over; to import it, save it as XLSX or CSV")
            )
    if not files:
        report.refuse(
            str(path),
            None,
            Text("the folder has no file to import ({names})", names=", ".join(suffixes)),
        )
    return files
