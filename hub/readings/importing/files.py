"""Importing files: all of them or nothing."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

from hub.model.changes import Author
from hub.model.errors import HubError, InputError, in_field, os_cause
from hub.model.text import Text
from hub.readings.importing.batches import ReadingsImport
from hub.readings.importing.series import Delivery
from hub.readings.importing.transactions import Import
from hub.sites.importing.importers import (
    Importer,
    ImportOptions,
    Precedence,
    ReadingSource,
    SiteRow,
)
from hub.sites.importing.report import FileLog, Imported, ImportReport, storable
from hub.sites.importing.wall_clock import find_zone
from hub.sites.merging.merge import Bounds
from hub.store.store import Store

# Files up to this size take a moment, so they are imported in one transaction.
MAX_UNSTAGED_BYTES = 32_000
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
    before_commit: Callable[[Imported], None] = lambda imported: None,
) -> Imported:
    """Import all of some files and folders, or raise InputError with every problem.

    A customer that does not exist is made. `progress` hears how far each file of readings is.
    `bounds` is asked whenever the site is loaded, and `before_commit` within the last transaction.
    """
    options = options or ImportOptions()
    with in_field("timezone"):
        zone = find_zone(options.timezone) if options.timezone else None
    report = ImportReport()
    by_suffix = _by_suffix(importers)
    files = {file.resolve(): file for path in paths for file in _files(path, by_suffix, report)}
    found = list(_contents(files.values(), importers, options, report))
    if report.gave_up:
        # Going on would blame every row that refers to one in the unread file.
        report.raise_problems()
    name = (author or Author.system_user("")).name
    work = Import(store, customer_id, found, report, bounds, dry_run, before_commit, name)
    read = partial(_read, work.sources, report, zone, author, precedence, progress)
    if work.swaps or store.is_writing() or sum(map(_size, files)) <= MAX_UNSTAGED_BYTES:
        return work.at_once(read, author)
    return work.staged(read)


def _read(
    sources: Sequence[ReadingSource],
    report: ImportReport,
    zone: ZoneInfo | None,
    author: Author | None,
    precedence: Precedence | None,
    progress: Callable[[str, float], None],
    readings: ReadingsImport,
) -> None:
    """Read the files of readings, and raise if anything in the whole import was refused."""
    site_is_sound = not report.refused
    for source in sources:
        file = storable(source.file)
        by = author or Author.system_user(f"import of {file}")
        delivery = Delivery(_lines_of(file, report), zone, by, precedence, source.by_device)
        try:
            readings.add(
                source.batches, delivery, partial(progress, file), site_is_sound=site_is_sound
            )
        except InputError as error:
            report.give_up(error)
        except OSError as error:
            # Its start has been read, so the fault is the machine's and not the file's.
            cause = Text("{file} could not be imported: {cause}", file=file, cause=os_cause(error))
            raise HubError(cause) from error
    report.raise_problems()


def _size(file: Path) -> int:
    try:
        return file.stat().st_size
    except OSError:
        return 0


def _lines_of(file: str, report: ImportReport) -> FileLog:
    return FileLog(report, lambda line: (file, line))


def _by_suffix(importers: Sequence[Importer]) -> dict[str, Importer]:
    if not importers:
        raise HubError(Text("no plugin that reads files is enabled"))
    return {suffix: importer for importer in importers for suffix in importer.suffixes}


def _contents(
    files: Iterable[Path],
    importers: Sequence[Importer],
    options: ImportOptions,
    report: ImportReport,
) -> Iterator[SiteRow | ReadingSource]:
    by_suffix = _by_suffix(importers)
    for file in files:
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
