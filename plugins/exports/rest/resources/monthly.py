"""The monthly information on consumption."""

import datetime
from typing import Literal

from pydantic import Field

from hub import EVERY_ROLE, STAFF, Access, Reply

from ..endpoints import Resource, download
from ..schemas import Ask, Id, Json, Language, Shape

resource = Resource("Monthly information")


class Schedule(Shape):
    building: str
    started: bool
    published: dict[str, datetime.datetime]
    """When each month was published."""


class Schedules(Shape):
    items: list[Schedule]


class MonthlyUse(Shape):
    value: float | None
    unit: str
    estimated: bool


class Notice(Shape):
    channel: Literal["email", "paper", "portal"]
    """The last is an invitation's acceptance."""
    time: datetime.datetime


class MonthlyReport(Shape):
    building: str
    occupant: str
    name: str
    email: str | None
    unit: str
    first: datetime.date = Field(alias="from")
    last: datetime.date = Field(alias="to")
    consumption: dict[str, MonthlyUse]
    incomplete: bool
    """Readings are missing for some of it."""
    message: str
    notices: list[Notice]
    portal_notices: list[Notice]
    mail: Literal["waiting", "failed"] | None
    """Of a mail that has not left."""


class MonthlyReports(Shape):
    items: list[MonthlyReport]


class Published(Shape):
    queued: int
    """The number of new mails."""


class Where(Ask):
    building: Id | None = None
    """Without it, all of the caller's."""


class Month(Where):
    month: str | None = Field(None, pattern=r"^20[0-9]{2}-(0[1-9]|1[0-2])$")
    """Such as 2025-03. By default the last one that is due."""


class WordedMonth(Month):
    language: Language | None = None


@resource.on("GET /monthly", EVERY_ROLE, Schedules)
def list_monthly_schedules(access: Access, ask: Where) -> Json:
    """Where it is started, and the published months."""
    return {"items": [one.as_json() for one in access.monthly.schedules(ask.building)]}


@resource.on("POST /monthly/start", STAFF, None, status=204, heavy=True)
def start_monthly(access: Access, ask: Where) -> None:
    """Publish the last month now, and each new one by itself."""
    access.monthly.start(ask.building)


@resource.on("POST /monthly/stop", STAFF, None, status=204)
def stop_monthly(access: Access, ask: Where) -> None:
    """Publish no more months."""
    access.monthly.stop(ask.building)


@resource.on("POST /monthly/publish", STAFF, Published, heavy=True)
def publish_month(access: Access, ask: Month) -> Json:
    """Publish one month, and mail it to those who have not had it."""
    return {"queued": access.monthly.publish(ask.month, ask.building)}


@resource.on("GET /monthly/reports", EVERY_ROLE, MonthlyReports, heavy=True, cost=5)
def list_monthly_reports(access: Access, ask: WordedMonth) -> Json:
    """A month's figures with the record of their delivery. An occupant gets published ones only."""
    words = access.language(ask.language or "en")
    found = access.monthly.deliveries(ask.month, ask.building)
    return {"items": [one.as_json(words) for one in found]}


@resource.on("POST /monthly/letters", STAFF, "application/pdf", heavy=True)
def print_month(access: Access, ask: WordedMonth) -> Reply:
    """A published month's letters for those whom no mail has reached. The printing is recorded."""
    letters = access.monthly.letters(ask.month, ask.building, ask.language)
    return download("monthly.pdf", letters)
