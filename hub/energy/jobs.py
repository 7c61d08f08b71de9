"""The jobs that keep up to date what pages show: degree-days, summaries and reports."""

from collections.abc import Iterator

from hub.alarms.report_cache import refresh_reports
from hub.app.config import HubSettings
from hub.app.data_folder import DataFolder
from hub.energy.monthly.publishing import publish_due
from hub.hookspecs import Job
from hub.readings.daily_degree_days import refresh_degree_days


def jobs(settings: HubSettings) -> list[Job]:
    return [
        Job("degree_days", 900, refresh_degree_days),
        Job("summaries", 300, fill_summaries),
        Job("reports", 60, refresh_reports),
        Job("monthly_publication", 3600, publish_due),
    ]


def fill_summaries(hub: DataFolder) -> Iterator[None]:
    """Sealing keeps a summary up. This makes the first, and those that an import has outdated."""
    return hub.store.readings.summaries.fill()
