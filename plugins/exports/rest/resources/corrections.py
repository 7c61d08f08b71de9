"""Changes to a meter and its readings. Each is kept on record with its author and reason."""

from collections.abc import Callable
from datetime import date, datetime
from itertools import groupby
from typing import Annotated, Any, Literal

from pydantic import Field

from hub import EVERY_ROLE, STAFF, Access
from hub.inputs import (
    Day,
    Name,
    NewMeter,
    Quantity,
    Typed,
    Words,
)

from ..endpoints import Resource
from ..pagination import InBuildings, Paged, as_json, page_of
from ..schemas import Days, Finding, Id, Json, Moment, Serial, Shape, Status, Trial

resource = Resource("Corrections")

FaultState = Literal["reported", "refused", "repaired", "no-access"]


class Value(Shape):
    value: float
    status: Status


class ChangedReading(Shape):
    time: datetime
    old: Value | None
    new: Value


class Change(Shape):
    number: int | None
    """Null in a dry run, and for what an import or a device delivered."""
    meter: str
    kind: str
    first: datetime = Field(alias="from")
    last: datetime = Field(alias="to")
    author: str
    reason: str
    made_at: datetime
    undone_by: int | None
    working: list[str]
    readings: list[ChangedReading]
    warnings: list[Finding]
    estimate: float | None = None
    unit: str | None = None
    dial: float | None = None
    remote: float | None = None
    remote_time: datetime | None = None
    difference: float | None = None
    agrees: bool | None = None


class MeterFault(Shape):
    meter: str
    place: str
    state: FaultState
    since: date
    description: str
    reported: date
    refused: date | None
    closable_from: date | None


class OfMeter(Trial):
    meter: Id


class OfChange(OfMeter):
    change: Serial


class History(Paged):
    meter: Id


class Reasoned(Typed):
    reason: Words


class DialReading(Reasoned):
    time: Moment
    value: Quantity


class Correction(DialReading):
    reason: Words = ""
    """Only an estimate, or a change of a stored reading, needs one."""
    estimated: bool = False


class Void(Reasoned):
    first: Moment = Field(alias="from")
    last: Moment | None = Field(default=None, alias="to")
    """It is included, and a day is all of that day. Without it, the one reading at `from`."""


class Stretch(Reasoned):
    first: Moment = Field(alias="from")
    last: Moment = Field(alias="to")


class Shift(Stretch):
    offset: Quantity


class Overwrite(Stretch):
    value: Quantity


class Estimate(Days, Reasoned):
    method: Literal["periods", "average", "degree-days"]
    like: Annotated[list[Days], Field(max_length=20)] = Field(default_factory=list)
    """Comparable days, instead of the method's own."""
    stuck: bool | None = None
    """Whether a counter stopped counting, or only fell silent. By default its readings decide."""


class Successor(Typed):
    id: Name
    initial: Quantity | None = None
    serial: Name | None = None
    model: Name | None = None
    device: Name | None = None
    """Without it the new meter keeps the old one's device and key."""
    key: Name | None = None
    verified: Name | None = None
    """When it was verified: "2025", "M25" or a day."""
    construction: Literal["mechanical", "static"] | None = None
    seal: Name | None = None


class Swap(Reasoned):
    time: Moment
    final: Quantity | None
    """Null if the old meter cannot be read."""
    new: Successor


class FaultStep(Reasoned):
    state: FaultState
    day: Day | None = None
    """By default today."""


def _changing(path: str, roles: Any = STAFF) -> Callable[[Any], Any]:
    return resource.on(f"POST /meters/{{meter}}/{path}", roles, Change, heavy=True, cost=5)


def _made(change: Callable[..., Any], ask: OfMeter, *given: object, **options: object) -> Json:
    return as_json(change(ask.meter, *given, dry_run=ask.dry_run, **options))


@_changing("corrections")
def correct_reading(access: Access, ask: OfMeter, body: Correction) -> Json:
    """Enter a reading by hand, or correct the one at that time."""
    change = access.changes.set_reading
    return _made(change, ask, body.time, body.value, body.reason, estimated=body.estimated)


@_changing("voids")
def void_readings(access: Access, ask: OfMeter, body: Void) -> Json:
    """Leave readings out of every sum."""
    return _made(access.changes.void, ask, body.first, body.last, body.reason)


@_changing("shifts")
def shift_readings(access: Access, ask: OfMeter, body: Shift) -> Json:
    """Add an offset to each measured reading of a range."""
    change = access.changes.shift_readings
    return _made(change, ask, body.first, body.last, body.offset, body.reason)


@_changing("overwrites")
def overwrite_readings(access: Access, ask: OfMeter, body: Overwrite) -> Json:
    """Give one value to each reading of a range."""
    return _made(access.changes.set_readings, ask, body.first, body.last, body.value, body.reason)


@_changing("estimates")
def estimate_failure(access: Access, ask: OfMeter, body: Estimate) -> Json:
    """Replace the readings on the days of a failure with estimated ones."""
    change, like = access.changes.estimate, [days.period for days in body.like]
    return _made(change, ask, body.period, body.method, body.reason, like=like, stuck=body.stuck)


@_changing("swaps")
def swap_meter(access: Access, ask: OfMeter, body: Swap) -> Json:
    """Remove a meter and install its successor."""
    new = NewMeter(**body.new.model_dump())
    return _made(access.changes.swap, ask, body.time, body.final, new, body.reason)


@_changing("faults")
def record_fault(access: Access, ask: OfMeter, body: FaultStep) -> Json:
    """Report a fault, or take it one step on."""
    return _made(access.changes.fault, ask, body.state, body.reason, body.day)


@_changing("dial-readings", EVERY_ROLE)
def check_dial(access: Access, ask: OfMeter, body: DialReading) -> Json:
    """Compare a water meter's dial with what the meter sent.

    No reading changes. An occupant may do this for their own meter.
    """
    return _made(access.changes.dial, ask, body.time, body.value, body.reason)


@_changing("changes/{change}/undo")
def undo_change(access: Access, ask: OfChange, body: Reasoned) -> Json:
    """Put back what a change replaced."""
    return _made(access.changes.undo, ask, ask.change, body.reason)


@resource.on("GET /meters/{meter}/changes", STAFF, page_of(Change), heavy=True, cost=2)
def list_changes(access: Access, ask: History) -> Json:
    """A meter's history of changes, oldest first."""
    history = enumerate(access.changes.history(ask.meter))
    return ask.page(((("", "", at), change) for at, change in history), as_json)


@resource.on("GET /faults", STAFF, page_of(MeterFault), heavy=True, cost=2)
def list_faults(access: Access, ask: InBuildings) -> Json:
    """Meters' faults, repaired ones too, by building, meter and age."""
    found = (
        ((view.building, meter_id, at), fault)
        for view in ask.building_views(access)
        for meter_id, own in groupby(access.changes.faults(view.building), lambda f: f.meter.id)
        for at, fault in enumerate(own)
    )
    return ask.page(found, as_json)
