"""Reading by hand: rounds, handovers at a move, and occupants' own readings."""

from datetime import date, datetime
from typing import Annotated, Literal

from pydantic import Field

from hub import STAFF, Access, Reply
from hub.inputs import Day, MeterEntry, Name, Quantity, Typed, Words

from ..endpoints import Resource, download
from ..pagination import InBuildings, page_of
from ..schemas import Ask, Id, Json, Language, Reading, Serial, Shape

resource = Resource("Reading rounds")

PDF = "application/pdf"


class SheetMeter(Shape):
    meter: str
    place: str
    location: str
    medium: str
    serial: str | None
    unit: str
    last: Reading | None
    reading: Reading | None
    """What has been entered for this day."""
    read: bool
    """Whether it has a reading that stands for the day, entered or not."""
    due_date_value: bool
    """Whether to enter the value that the device stored at its yearly reset."""


class Round(Shape):
    day: date
    read: int
    total: int
    meters: list[SheetMeter]


class HandoverMeter(SheetMeter):
    divided_by: Reading | None
    """The reading by which a bill divides its use."""


class Handover(Shape):
    day: date
    read: int
    total: int
    meters: list[HandoverMeter]
    leavers: list[str]
    newcomers: list[str]


class EntryResult(Shape):
    meter: str
    state: Literal["saved", "corrected", "unchanged", "odd", "refused"]
    """The last two are not stored."""
    message: str | None


class EntryResults(Shape):
    results: list[EntryResult]


class WaitingReading(Shape):
    number: int
    building: str
    location: str
    meter: str
    occupant: str
    time: datetime
    value: float
    state: str
    last: Reading | None
    remote: float | None
    agrees: bool | None
    """Whether it is within 0.3 m3 of `remote`."""
    doubt: str | None
    """Why it is accepted only if it is confirmed."""
    note: str


class Acceptance(EntryResult):
    number: int


class Accepted(Shape):
    results: list[Acceptance]


class Rejected(Shape):
    rejected: list[int]


class UnansweredUnit(Shape):
    building: str
    unit: str
    occupants: list[str]
    meters: list[str]


class OfRound(Ask):
    building: Id
    day: Day


class RoundFilter(OfRound):
    all: bool = False
    """Remotely read counters too."""


class RoundPrint(RoundFilter):
    language: Language = "cs"


class OfHandover(Ask):
    unit: Id
    day: Day
    """The newcomer's first day, or the first on which the unit is empty."""


class HandoverPrint(OfHandover):
    language: Language = "cs"


class AroundDay(InBuildings):
    day: Day


class Entry(Typed):
    meter: Name
    value: Quantity
    confirmed: bool = False
    """Take it even if it is odd, or replaces a stored value."""


class Entries(Typed):
    readings: Annotated[list[Entry], Field(max_length=5000)]
    partly: bool = False
    """Store the sound values even if others are odd or refused. By default that is an error."""

    @property
    def entries(self) -> list[MeterEntry]:
        return [MeterEntry(one.meter, one.value, one.confirmed) for one in self.readings]


class ToAccept(Typed):
    numbers: list[Serial]
    confirmed: list[Serial] = Field(default_factory=list)
    """Those to accept although they have a `doubt`."""


class ToReject(Typed):
    numbers: list[Serial]
    note: Words = ""
    """A word that their occupants see."""


@resource.on("GET /rounds/{building}/{day}", STAFF, Round, heavy=True, cost=3)
def get_round(access: Access, ask: RoundFilter) -> Json:
    """A building's meters to read by hand, in walking order."""
    return access.rounds.sheet(ask.building, ask.day, every_meter=ask.all).as_json()


@resource.on("GET /rounds/{building}/{day}/sheet", STAFF, PDF, heavy=True, cost=5)
def print_round(access: Access, ask: RoundPrint) -> Reply:
    """The reading sheet to print."""
    content = access.rounds.sheet_pdf([ask.building], ask.day, ask.language, every_meter=ask.all)
    return download(f"round-{ask.day}.pdf", content)


@resource.on("POST /rounds/{building}/{day}", STAFF, EntryResults, heavy=True, cost=3)
def enter_round(access: Access, ask: OfRound, body: Entries) -> Json:
    """Store a round's values. It is safe to repeat."""
    results = access.rounds.enter(ask.building, ask.day, body.entries, partly=body.partly)
    return {"results": [result.as_json() for result in results]}


@resource.on("GET /handovers/{unit}/{day}", STAFF, Handover, heavy=True, cost=2)
def get_handover(access: Access, ask: OfHandover) -> Json:
    """A unit's counters at a move."""
    return access.rounds.handover(ask.unit, ask.day).as_json()


@resource.on("GET /handovers/{unit}/{day}/record", STAFF, PDF, heavy=True, cost=5)
def print_handover(access: Access, ask: HandoverPrint) -> Reply:
    """The handover record to sign."""
    content = access.rounds.handover_pdf(ask.unit, ask.day, ask.language)
    return download(f"handover-{ask.day}.pdf", content)


@resource.on("POST /handovers/{unit}/{day}", STAFF, EntryResults, heavy=True, cost=3)
def enter_handover(access: Access, ask: OfHandover, body: Entries) -> Json:
    """Store the readings by which bills divide the use at a move. It is safe to repeat."""
    results = access.rounds.enter_handover(ask.unit, ask.day, body.entries, partly=body.partly)
    return {"results": [result.as_json() for result in results]}


@resource.on("GET /dial-readings", STAFF, page_of(WaitingReading), heavy=True, cost=3)
def list_dial_readings(access: Access, ask: InBuildings) -> Json:
    """Occupants' own readings that wait for a decision, by building and meter."""
    rounds = access.rounds
    found = {(one.building, one.meter, one.number): one for one in rounds.waiting(ask.building)}
    return ask.page(sorted(found.items()), lambda sent: rounds.described(sent).as_json())


@resource.on("POST /dial-readings/accept", STAFF, Accepted, heavy=True, cost=3)
def accept_dial_readings(access: Access, body: ToAccept) -> Json:
    """Make readings of those that wait. Numbers that do not wait are passed over."""
    results = access.rounds.accept(body.numbers, body.confirmed)
    return {"results": [{"number": key, **one.as_json()} for key, one in results.items()]}


@resource.on("POST /dial-readings/reject", STAFF, Rejected, heavy=True, cost=3)
def reject_dial_readings(access: Access, body: ToReject) -> Json:
    """Reject those that wait. Numbers that do not wait are passed over."""
    return {"rejected": access.rounds.reject(body.numbers, body.note)}


@resource.on("GET /dial-readings/missing", STAFF, page_of(UnansweredUnit), heavy=True, cost=3)
def list_unanswered(access: Access, ask: AroundDay) -> Json:
    """The units whose water meters nobody has read within 15 days of a day."""
    units = access.rounds.unanswered(ask.day, ask.building)
    found = {(one.building, one.unit, 0): one for one in units}
    return ask.page(sorted(found.items()), lambda one: one.as_json())
