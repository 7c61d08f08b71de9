"""The job that keeps the daily degree-days up to date."""

from hub.app.config import HubSettings
from hub.hookspecs import Job
from hub.readings.daily_degree_days import refresh_degree_days


def jobs(settings: HubSettings) -> list[Job]:
    return [Job("degree_days", 900, refresh_degree_days)]
