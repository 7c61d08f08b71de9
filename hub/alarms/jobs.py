"""The job that evaluates the alarms."""

from hub.alarms.evaluation import evaluate
from hub.app.config import HubSettings
from hub.hookspecs import Job

ALARMS = "alarms"


def jobs(settings: HubSettings) -> list[Job]:
    return [Job(ALARMS, settings.alarms.every_seconds, evaluate)]
