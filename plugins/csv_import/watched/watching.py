"""The transport that takes files out of a folder."""

import asyncio
import logging
import threading
from functools import partial
from pathlib import Path

from hub import (
    Hub,
    HubError,
    InputError,
    Link,
)

from .arrivals import SUFFIXES, Arrivals
from .file_import import Arrival, Interrupted
from .settings import FolderSettings

MAX_PAUSE_SECONDS = 1


class WatchedFolder:
    def __init__(self, folder: Path, settings: FolderSettings) -> None:
        self._folder, self._settings = folder, settings
        self._arrivals = Arrivals(folder, settings.settle_seconds)
        self._mentioned: set[str] = set()

    async def run(self, link: Link) -> None:
        """Watch the folder.

        A failing store or disk ends it with the file still waiting, and it is run again.
        """
        stopping = threading.Event()
        try:
            while True:
                await link.call(partial(self._take_all, link, stopping))
                link.up()
                await asyncio.sleep(min(self._settings.settle_seconds / 4, MAX_PAUSE_SECONDS))
        except OSError as error:
            raise HubError(f"{error.filename or self._folder}: {error.strerror}") from error
        finally:
            stopping.set()

    def _take_all(self, link: Link, stopping: threading.Event, hub: Hub) -> None:
        customers = hub.customers()
        if self._settings.customer is None and len(customers) > 1:
            raise HubError(f"set `customer` to whose files these are: {', '.join(customers)}")
        # Raises for a customer that does not exist, which an import would make.
        hub.chosen_customer()
        with self._arrivals.locked():
            for path, version in self._arrivals.complete():
                if stopping.is_set() or not (claimed := self._arrivals.claim(path, version)):
                    break
                file = Arrival(hub, link, self._settings, claimed, version, stopping)
                try:
                    self._take(file, link.log)
                except Interrupted:
                    break
        for name in sorted(self._arrivals.passed_over - self._mentioned):
            link.log.warning("%r is left alone: it is none of %s", name, ", ".join(SUFFIXES))
        self._mentioned = self._arrivals.passed_over

    def _take(self, file: Arrival, log: logging.Logger) -> None:
        try:
            imported = file.store()
        except InputError as error:
            self._refuse(file, file.without_folder(str(error)), log)
        except (HubError, OSError, Interrupted):
            raise
        except Exception as error:
            # Trying again would hold up every file behind it.
            log.exception("a fault in the import")
            self._refuse(file, f"it met a fault in the hub: {type(error).__name__}", log)
        else:
            warnings = [file.without_folder(warning) for warning in imported.warnings]
            note = "\n".join(["The file was imported, with these warnings.", "", *warnings, ""])
            self._arrivals.move_to(file.path, file.version, "done", note if warnings else "")
            counts = imported.tables.get("readings")
            new, corrected = (counts.new, counts.updated) if counts else (0, 0)
            log.info("took %r: %d new readings, %d corrected", file.name, new, corrected)
            if warnings:
                log.warning("warnings: %d, the first being %r", len(warnings), warnings[0])

    def _refuse(self, file: Arrival, reason: str, log: logging.Logger) -> None:
        file.tell_of_refusal(reason)
        remedy = "Mend the cause, then move the file back into the watched folder."
        if " --" in reason:
            remedy += " For an option such as --time, set `time` in hub.toml and restart the hub."
        note = f"Nothing in the file was imported.\n\n{reason}\n\n{remedy}\n"
        self._arrivals.move_to(file.path, file.version, "failed", note)
        log.warning("refused %r: %r", file.name, reason.partition("\n")[0])
