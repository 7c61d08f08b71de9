"""Importing files: all of them or nothing."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from zoneinfo import ZoneInfo

from hub.model.changes import Author
from hub.model.errors import HubError, InputError
from hub.readings.importing.batches import ReadingsImport
from hub.readings.importing.series import Delivery
from hub.sites.importing.importers import (
    Importer,
    ImportOptions,
    Precedence,
    ReadingSource,
    SiteRow,
)
from hub.sites.importing.merge import Bounds, SiteMerge
from hub.sites.importing.report import Imported, ImportReport, storable
from hub.sites.importing.wall_clock import find_zone
from hub.store.store import Store

# Whoever puts one of these in a folder expects it to be imported.
_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")


class _Rehearsed(Exception):
    """Rolls a dry run back."""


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
    """
    options = options or ImportOptions()
    try:
        zone = find_zone(options.timezone) if options.timezone else None
    except ValueError as error:
        raise HubError(str(error)) from None
    report = ImportReport()
    found = list(_contents(paths, importers, options, report))
    if report.gave_up:
        # Going on would blame every row that refers to one in the unread file.
        report.raise_problems()
    return import_contents(
        store,
        customer_id,
        found,
        report,
        zone=zone,
        dry_run=dry_run,
        author=author,
        precedence=precedence,
        progress=progress,
        bounds=bounds,
    )


def import_contents(
    store: Store,
    customer_id: str | None,
    found: Sequence[SiteRow | ReadingSource],
    report: ImportReport,
    *,
    zone: ZoneInfo | None = None,
    dry_run: bool = False,
    author: Author | None = None,
    precedence: Precedence | None = None,
    progress: Callable[[str, float], None] = lambda file, done: None,
    bounds: Callable[[], Bounds | None] = lambda: None,
) -> Imported:
    """The same for what has been read already. `bounds` is asked within the transaction."""
    with suppress(_Rehearsed), store.transaction():
        customer = store.sites.customer(customer_id, create=True)
        merge = SiteMerge(store, customer, report, bounds())
        site = merge.apply([row for row in found if isinstance(row, SiteRow)])
        readings = ReadingsImport(store, site, report, merge.rejected, progress)
        sources = [source for source in found if isinstance(source, ReadingSource)]
        for source in sources:
            file = storable(source.file)
            by = author or Author.system_user(f"import of {file}")
            delivery = Delivery(file, zone, by, precedence, source.by_device)
            try:
                readings.add(source, delivery, site_is_sound=merge.saved)
            except InputError as error:
                report.give_up(error)
            except OSError as error:
                # Its start has been read, so the fault is the machine's and not the file's.
                raise HubError(f"{file} could not be imported: {error.strerror}") from error
        report.raise_problems()
        if dry_run:
            raise _Rehearsed
    tables = merge.counts | ({"readings": readings.counts} if sources else {})
    return Imported(tables, readings.counts.updated, report.warnings(), report.notes, dry_run)


def _contents(
    paths: Iterable[Path],
    importers: Sequence[Importer],
    options: ImportOptions,
    report: ImportReport,
) -> Iterator[SiteRow | ReadingSource]:
    if not importers:
        raise HubError("no plugin that reads files is enabled")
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
                report.refuse(str(file), None, f"it is none of {', '.join(by_suffix)}")
        except InputError as error:
            report.give_up(error)
        except OSError as error:
            report.refuse(str(file), None, error.strerror or str(error))


def _files(path: Path, suffixes: Collection[str], report: ImportReport) -> list[Path]:
    if path.is_file():
        return [path]
    if not path.is_dir():
        cause = "it is not an ordinary file" if path.exists() else "there is no such file or folder"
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
            report.warn(str(file), None, "it is passed over; to import it, save it as XLSX or CSV")
    if not files:
        report.refuse(str(path), None, f"the folder has no file to import ({', '.join(suffixes)})")
    return files
