"""Importing one file of a watched folder."""

import hashlib
import os
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path

from hub import (
    Author,
    Hub,
    Imported,
    ImportOptions,
    ImportReport,
    InputError,
    Link,
    Precedence,
    Problem,
    ReadingSource,
    SiteRow,
)

from ..importer import TableImporter
from .arrivals import Version
from .settings import FolderSettings

MAX_LINES_IN_EVENT = 5


class Interrupted(Exception):
    """Rolls back the import of a file that is still being written, or when the hub stops."""


class Arrival:
    """A complete file. Its readings, its mark as taken and its event are stored together."""

    def __init__(
        self,
        hub: Hub,
        link: Link,
        settings: FolderSettings,
        path: Path,
        version: Version,
        stopping: threading.Event,
    ) -> None:
        self.path, self.version = path, version
        self.name = os.fsencode(path.name).decode(errors="replace")
        self._hub, self._source, self._settings, self._stopping = hub, link.name, settings, stopping
        self._customer = hub.customer_id or next(iter(hub.customers()), None)
        # A sender's fast clock must not make all later files look old.
        self._written = min(version.modified / 1e9, time.time())

    def store(self) -> Imported:
        mark = f"taken {self._digest()}"
        known, newest = seen = self._history(mark)
        old = {table for table, at in newest.items() if min(at, time.time()) > self._written}

        def record(imported: Imported) -> None:
            # Another hub has taken a file meanwhile, so this one must be judged anew.
            if self._history(mark) != seen:
                raise Interrupted
            for table, counts in imported.tables.items():
                # What is new to a file that was taken before must have been deleted since.
                changes = counts.updated or counts.deleted or (known and counts.new)
                if changes and (known or table in old):
                    cause = f"it would undo newer changes to {table}; use `cemhub import`"
                    raise InputError([Problem(str(self.path), None, cause)])
                if not known and table not in old:
                    newest[table] = self._written
            self._still_whole()
            # A first file may have made the customer.
            self._hub.customer_state("csv_import")[mark] = True
            self._hub.state("csv_import")[f"newest {self._source}"] = newest
            if not known or any(counts.new for counts in imported.tables.values()):
                self._tell_of(imported)

        return self._import(Precedence(self._written, known or "readings" in old), record)

    def _history(self, mark: str) -> tuple[bool, dict[str, float]]:
        """Whether the file was taken before, and when each table's newest file was written."""
        with self._hub.snapshot():
            newest = self._hub.state("csv_import").get(f"newest {self._source}", {})
            return mark in self._hub.customer_state("csv_import"), newest

    def _digest(self) -> str:
        try:
            with self.path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        except PermissionError:
            raise InputError([Problem(str(self.path), None, "the hub may not read it")]) from None

    def _import(self, precedence: Precedence, record: Callable[[Imported], None]) -> Imported:
        importer = TableImporter() if self._settings.site_tables else _ReadingsOnly()
        return self._hub.import_files(
            [self.path],
            self._settings.import_options(),
            importers=[importer],
            author=Author(self._source, f"import of {self.name}"),
            precedence=precedence,
            progress=self._unless_stopping,
            before_commit=record,
        )

    def _unless_stopping(self, _file: str, _done: float) -> None:
        if self._stopping.is_set():
            raise Interrupted

    def _still_whole(self) -> None:
        if Version.of(self.path) != self.version:
            raise Interrupted

    def without_folder(self, message: str) -> str:
        """A message without the folder in which the file stood for a moment."""
        return message.replace(f"{self.path.parent}{os.sep}", "")

    def _tell_of(self, imported: Imported) -> None:
        data = {
            "source": self._source,
            "tables": {name: asdict(counts) for name, counts in imported.tables.items()},
            "warnings": [*map(self.without_folder, imported.warnings[:MAX_LINES_IN_EVENT])],
        }
        self._hub.raise_event("file.imported", self.name, data, customer=self._customer)

    def tell_of_refusal(self, reason: str) -> None:
        self._still_whole()
        cause = "\n".join(reason.split("\n")[:MAX_LINES_IN_EVENT])
        data = {"source": self._source, "cause": cause.encode(errors="replace").decode()}
        # The time of its move stays through a crash, and is new when someone puts it back.
        once = f"{self._source} {self.version.inode} {self.path.stat().st_ctime_ns}"
        self._hub.raise_event("file.refused", self.name, data, customer=self._customer, once=once)


class _ReadingsOnly(TableImporter):
    def read(
        self, path: Path, options: ImportOptions, report: ImportReport
    ) -> Iterator[SiteRow | ReadingSource]:
        for found in super().read(path, options, report):
            if isinstance(found, SiteRow):
                cause = (
                    f"it holds {found.table}, and this folder takes only readings;"
                    " use `cemhub import`, or set `site_tables = true`"
                )
                raise InputError([Problem(found.file, None, cause)])
            yield found
