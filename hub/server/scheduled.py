"""Which jobs a hub repeats."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import asdict

from hub.model.periods import DAY, HOUR
from hub.privacy.retention import erase_expired
from hub.runtime.alarms import evaluate
from hub.runtime.hub import Hub
from hub.runtime.upkeep.backup import back_up_in_rotation
from hub.runtime.upkeep.housekeeping import compact, refresh_degree_days
from hub.server.jobs import Job

ALARMS = "alarms"

log = logging.getLogger("hub")


def scheduled_jobs(hub: Hub) -> list[Job]:
    settings = hub.config.settings
    jobs = [
        Job("compact", DAY, _compact),
        Job("degree_days", 900, refresh_degree_days),
        Job(ALARMS, settings.alarms.every_seconds, evaluate),
        Job("privacy", HOUR, erase_expired),
        *hub.plugins.collect("register_jobs"),
    ]
    if settings.backup.folder:
        jobs.append(Job("backup", settings.backup.every_hours * HOUR, back_up_in_rotation))
    return jobs


def _compact(hub: Hub) -> Iterator[None]:
    report: Mapping[str, int] = {}
    for done in compact(hub, log.warning):
        report = asdict(done)
        yield
    log.info("compacted: %s", ", ".join(f"{name} {count:,}" for name, count in report.items()))
