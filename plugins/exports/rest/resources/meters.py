"""Meters. Their keys never leave the hub."""

from datetime import date, datetime
from typing import Literal

from pydantic import Field

from hub import EVERY_ROLE, Access, BuildingView

from ..endpoints import Resource
from ..pagination import InBuildings, page_of
from ..schemas import Ask, Finding, Id, Json, Medium, Reading, Shape

resource = Resource("Meters")


class Placement(Shape):
    place: str
    role: Literal["main", "sub"]
    serial: str | None
    factor: float
    offset: float
    installed: datetime | None
    initial: float | None
    removed: datetime | None
    final: float | None
    rollover: float | None
    reset: str | None
    device: str | None
    model: str | None
    field: str | None
    pulse_weight: float | None
    pulse_start: float | None
    verified_until: date | None
    battery_until: date | None
    warranty_until: date | None
    plausible_min: float | None
    plausible_max: float | None
    verified: str | None
    construction: str | None
    seal: str | None


class Meter(Placement):
    """A meter at its newest place."""

    id: str
    building: str
    medium: str
    unit: str
    kind: Literal["counter", "interval", "gauge", "binary"]
    earlier: list[Placement]
    """Where it was before, oldest first."""


class MeterNow(Meter):
    latest: Reading | None
    """The newest accepted reading."""
    warnings: list[Finding] = Field(default_factory=list)
    """Only if `latest` is null because its month is damaged."""


class Meters(InBuildings):
    place: Id | None = None
    """Only those that are, or were, at this very place."""
    medium: Medium | None = None


class OneMeter(Ask):
    meter: Id


def _meter(view: BuildingView, meter_id: str) -> Json:
    rows = view.meters[meter_id]
    placements = [{name: getattr(row, name) for name in Placement.model_fields} for row in rows]
    for placement in placements:
        for name in ("installed", "removed"):
            if placement[name] is not None:
                placement[name] = datetime.fromtimestamp(placement[name], view.zone)
    *earlier, newest = placements
    own = {name: getattr(rows[-1], name) for name in ("id", "medium", "unit", "kind")}
    return {**own, "building": view.building, **newest, "earlier": earlier}


@resource.on("GET /meters", EVERY_ROLE, page_of(Meter))
def list_meters(access: Access, ask: Meters) -> Json:
    """The meters, removed ones too, by building and id."""
    if ask.place and not ask.building:
        ask.building = access.holding("place", ask.place).building
    found = (
        ((view.building, key, 0), (view, key))
        for view in ask.building_views(access)
        for key, rows in sorted(view.meters.items())
        if ask.medium in (None, rows[-1].medium)
        if any(ask.place in (None, row.place) for row in rows)
    )
    return ask.page(found, lambda item: _meter(*item))


@resource.on("GET /meters/{meter}", EVERY_ROLE, MeterNow)
def get_meter(access: Access, ask: OneMeter) -> Json:
    """One meter, with its newest reading."""
    view = access.holding("meter", ask.meter)
    latest = view.latest(ask.meter)
    shown = _meter(view, ask.meter) | {"latest": latest and latest.as_json(view.zone)}
    gap = view.damaged_latest.get(ask.meter)
    return shown | {"warnings": [gap.finding.as_json()]} if gap else shown
