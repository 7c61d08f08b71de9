"""Alarms, their two reports, and thresholds."""

from dataclasses import asdict
from datetime import datetime
from typing import Literal

from pydantic import Field

from hub import EVERY_ROLE, STAFF, Access, inputs
from hub.inputs import Name, Quantity, Typed

from ..endpoints import Resource
from ..pagination import InBuildings, as_json, page_of
from ..schemas import Ask, Id, Json, Language, Serial, Shape

resource = Resource("Alarms")

NEWEST = 2**53 - 1


class Alarm(Shape):
    number: int
    state: Literal["open", "acknowledged", "closed"]
    kind: str
    severity: Literal["critical", "warning", "notice"]
    subject: str
    detail: str
    """What tells apart alarms of one kind and subject, such as a flag's name."""
    customer: str | None
    building: str | None
    place: str | None
    meter: str | None
    title: str
    message: str
    since: datetime
    """When the trouble began, as far as the readings tell."""
    opened: datetime
    acknowledged: datetime | None
    acknowledged_by: str | None
    closed: datetime | None


class ReportedMeter(Shape):
    meter: str
    medium: str
    serial: str | None
    building: str
    place: str
    place_name: str
    last_reading: datetime | None


class FailedMeter(ReportedMeter):
    gateway: str | None
    """The one that heard it last."""


class StillMeter(ReportedMeter):
    value: float
    unit: str
    occupied: bool | None
    """Whether anybody lived in its flat on those days; null outside flats."""


class Threshold(Shape):
    building: str
    """Empty for all the customer's buildings."""
    meter: str
    medium: str
    low: float | None
    high: float | None
    minutes: int


class NewThreshold(Typed):
    meter: Name | None = None
    medium: Name | None = None
    """Instead of a meter: all its sensors, but the outdoor ones."""
    building: Name | None = None
    low: Quantity | None = None
    high: Quantity | None = None
    minutes: int = 0
    """How long a value must stay beyond a limit."""


class WhichThreshold(Ask):
    meter: Id | None = None
    medium: Id | None = None
    building: Id | None = None


class Worded(Ask):
    language: Language = "en"


class WhichAlarms(InBuildings, Worded):
    state: Literal["active", "open", "acknowledged", "closed", "all"] = "active"
    """The active ones are open or acknowledged."""
    meter: Id | None = None


class OneAlarm(Worded):
    alarm: Serial


class StillDays(InBuildings):
    days: int = Field(default=30, ge=1, le=366)


@resource.on("GET /alarms", EVERY_ROLE, page_of(Alarm), cost=2)
def list_alarms(access: Access, ask: WhichAlarms) -> Json:
    """The alarms, the newest first. An occupant gets those of their own flat and days."""
    before = NEWEST - ask.after[2]
    found = access.alarms.find(
        ask.state, ask.building, meter=ask.meter, limit=ask.limit + 1, before=before
    )
    shown = zip(found, access.alarms.as_json(found, ask.language), strict=True)
    return ask.page(((("", "", NEWEST - alarm.number), row) for alarm, row in shown), dict)


@resource.on("GET /alarms/{alarm}", EVERY_ROLE, Alarm)
def get_alarm(access: Access, ask: OneAlarm) -> Json:
    """One alarm."""
    return access.alarms.as_json([access.alarms.numbered(ask.alarm)], ask.language)[0]


@resource.on("POST /alarms/{alarm}/acknowledge", STAFF, Alarm)
def acknowledge_alarm(access: Access, ask: OneAlarm) -> Json:
    """Say that somebody is seeing to it. It still closes by itself."""
    return access.alarms.as_json([access.alarms.acknowledge(ask.alarm)], ask.language)[0]


@resource.on("GET /failed-meters", STAFF, page_of(FailedMeter), heavy=True, cost=5)
def list_failed_meters(access: Access, ask: InBuildings) -> Json:
    """The meters that missed their reporting interval."""
    found = (
        row for s in ask.building_views(access) for row in access.alarms.failed_meters(s.building)
    )
    return ask.page((((r.building, r.meter.id, 0), r) for r in found), as_json)


@resource.on("GET /zero-consumption", STAFF, page_of(StillMeter), heavy=True, cost=10)
def list_still_meters(access: Access, ask: StillDays) -> Json:
    """The meters that reported through the last days, and did not move."""
    report = access.alarms.zero_consumption
    found = (row for view in ask.building_views(access) for row in report(view.building, ask.days))
    return ask.page((((r.building, r.meter.id, 0), r) for r in found), as_json)


@resource.on("GET /thresholds", STAFF, page_of(Threshold))
def list_thresholds(access: Access, ask: InBuildings) -> Json:
    """The limits of sensors and contacts."""
    found = access.alarms.thresholds(ask.building)
    keyed = {(t.building, t.meter or t.medium, int(bool(t.meter))): t for t in found}
    return ask.page(sorted(keyed.items()), asdict)


@resource.on("PUT /thresholds", STAFF, None)
def set_threshold(access: Access, body: NewThreshold) -> None:
    """Set the limits of a meter or a medium. With neither limit it turns wider ones off."""
    access.alarms.set_threshold(inputs.Threshold(**body.model_dump(exclude_none=True)))


@resource.on("DELETE /thresholds", STAFF, None)
def remove_threshold(access: Access, ask: WhichThreshold) -> None:
    """Remove the threshold of a meter or a medium."""
    named = ask.model_dump(exclude_none=True, exclude={"customer"})
    access.alarms.remove_threshold(inputs.Threshold(**named))
