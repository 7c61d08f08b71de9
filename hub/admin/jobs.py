"""The jobs that compact the store, tidy up after imports, erase personal data and make backups."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import asdict

from hub.admin.backup import back_up_in_rotation
from hub.admin.erasure import erase_expired
from hub.admin.maintenance import compact
from hub.app.config import HubSettings
from hub.app.data_folder import DataFolder
from hub.hookspecs import Job
from hub.model.periods import DAY, HOUR

log = logging.getLogger("hub")


def jobs(settings: HubSettings) -> list[Job]:
    found = [Job("compact", DAY, _compact), Job("privacy", HOUR, erase_expired)]
    found.append(Job("imports", HOUR, _finish_imports))
    if settings.backup.folder:
        found.append(Job("backup", settings.backup.every_hours * HOUR, back_up_in_rotation))
    return found


def _finish_imports(hub: DataFolder) -> None:
    hub.store.readings.finish_imports()


def _compact(hub: DataFolder) -> Iterator[None]:
    report: Mapping[str, int] = {}
    for done in compact(hub, log.warning):
        report = asdict(done)
        yield
    log.info("compacted: %s", ", ".join(f"{name} {count:,}" for name, count in report.items()))
