"""Replacing meters. The filled-in work list goes to `POST /imports`."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from hub import STAFF, Access, Reply

from ..endpoints import FILE, Resource, download
from ..pagination import Paged, page_of
from ..schemas import Ask, Days, Id, Json, Language, Medium, Shape

resource = Resource("Replacements")


class YearDue(Shape):
    year: int
    meters: int


class BuildingDue(Shape):
    building: str
    name: str
    meters: int
    earliest: date | None
    years: list[YearDue]
    unknown: int
    """How many meters need a verification, and have none on record."""


class DueMeter(Shape):
    meter: str
    location: str
    place: str
    medium: str
    serial: str | None
    seal: str | None
    verified: str | None
    due: date | None
    """The end of its verification or of its battery, whichever comes first."""
    verification_ends: date | None
    battery_until: date | None
    warranty_until: date | None
    assumed: str | None
    """Why `verification_ends` may be too early."""


class Due(Ask):
    building: Id
    until: Annotated[int, Field(ge=1970, le=2199)] | None = None
    """Only the meters that are due by the end of this year."""
    medium: Medium | None = None

    @property
    def media(self) -> list[str]:
        return [self.medium] if self.medium else []


class DuePage(Due, Paged):
    pass


class WorkList(Due):
    format: Literal["xlsx", "pdf"] = "xlsx"
    language: Language = "cs"


class Protocols(Ask, Days):
    building: Id
    language: Language = "cs"


@resource.on("GET /replacements", STAFF, page_of(BuildingDue), cost=2)
def list_buildings_due(access: Access, ask: Paged) -> Json:
    """How many meters of each building are due for replacement in each year."""
    found = sorted(access.replacements.buildings(), key=lambda one: one.building)
    return ask.page((((one.building, "", 0), one) for one in found), lambda one: one.as_json())


@resource.on("GET /buildings/{building}/replacements", STAFF, page_of(DueMeter))
def list_due_meters(access: Access, ask: DuePage) -> Json:
    """A building's meters that are not removed, with the days on which they expire."""
    found = access.replacements.due(ask.building, ask.until, ask.media)
    keyed = {(ask.building, one.meter.id, 0): one for one in found}
    return ask.page(sorted(keyed.items()), lambda one: one.as_json())


@resource.on("GET /buildings/{building}/replacements/work-list", STAFF, FILE, heavy=True, cost=10)
def download_work_list(access: Access, ask: WorkList) -> Reply:
    """A fitter's work list. Send it to `POST /imports` once it is filled in."""
    service = access.replacements
    return download(
        *service.work_list(ask.building, ask.until, ask.media, ask.format, ask.language)
    )


@resource.on("GET /buildings/{building}/replacements/protocols", STAFF, FILE, heavy=True, cost=10)
def download_swap_protocols(access: Access, ask: Protocols) -> Reply:
    """One PDF file with a protocol to sign for each unit's swaps on some days."""
    return download(*access.replacements.protocols(ask.building, ask.period, ask.language))
