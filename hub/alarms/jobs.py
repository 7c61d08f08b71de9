"""The job that evaluates the alarms."""

from hub.alarms.damage import scrub
from hub.alarms.evaluation import evaluate
from hub.app.config import HubSettings
from hub.hookspecs import Job
from hub.model.periods import HOUR

ALARMS = "alarms"


def jobs(settings: HubSettings) -> list[Job]:
    return [Job(ALARMS, settings.alarms.every_seconds, evaluate), Job("scrub", HOUR, scrub)]
