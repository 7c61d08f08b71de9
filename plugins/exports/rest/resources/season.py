"""The season of all buildings, and the delivery of statements."""

from dataclasses import asdict
from datetime import date
from typing import Literal

from pydantic import Field

from hub import EVERY_ROLE, STAFF, Access, Reply
from hub.inputs import Day, Typed

from ..endpoints import FILE, Resource, download
from ..schemas import Ask, Days, Id, Json, Serial, Shape

resource = Resource("Season")

Way = Literal["mail", "post", "hand", "returned"]


class HouseSeason(Shape):
    building: str
    name: str
    first: date = Field(alias="from")
    last: date = Field(alias="to")
    state: Literal["readings", "invoices", "draft", "issued", "delivered"]
    billed_with: str | None
    """The other building under which its runs are kept."""
    runs: list[int]
    meters_read: int | None
    """Counters with a reading near the period's end. Null once it has a run."""
    meters: int | None
    invoices: int
    payers: int
    delivered: int
    open_objections: int
    deadline: date | None
    deadline_for: Literal["delivery", "answer", "objections", "settlement"] | None
    overdue: bool
    next_step: (
        Literal["read", "plan", "costs", "draft", "issue", "correct", "deliver", "answer"] | None
    )


class Season(Shape):
    items: list[HouseSeason]


class StepOutcome(Shape):
    building: str
    result: Literal["done", "skipped", "refused", "left"]
    """Call again for those that are `left`: the time ran out before they were begun."""
    message: str


class StepOutcomes(Shape):
    items: list[StepOutcome]


class PayerDelivery(Shape):
    payer: str
    way: Way | None
    day: date | None
    """When it was mailed, posted, handed over or returned."""
    delivered: date | None
    due: date | None
    object_by: date | None


class Deliveries(Shape):
    items: list[PayerDelivery]


class Mailed(Shape):
    queued: list[str]
    already: list[str]
    no_address: list[str]
    no_statement: list[str]
    on_paper: list[str]


class MailSender(Shape):
    name: str | None
    reply_to: str | None


class InSeason(Ask, Days):
    pass


class ToPrint(InSeason):
    building: Id | None = None
    """By default all."""
    duplex: bool = True
    """Each statement starts on a new sheet."""


class SeasonStep(Days):
    step: Literal["start", "pay", "draft", "issue", "mail", "record", "adopt"]
    buildings: list[Id] | None = None
    """By default all."""
    like: Id | None = None
    """For `start`: the building whose plan serves those that have none."""
    way: Literal["post", "hand"] = "post"
    """For `record`."""
    day: Day | None = None
    """For `record`."""


class OfRun(Ask):
    run: Serial


class OfPayer(OfRun):
    payer: Id


class OfPlace(Ask):
    place: Id


class Mailing(Typed):
    payers: list[Id] | None = None
    """By default all but those who chose paper."""
    again: bool = False
    """Also to those who have had it."""


class NewDelivery(Typed):
    way: Way
    day: Day
    payers: list[Id] | None = None
    """By default all who wait for paper."""


class NewSender(Typed):
    name: str | None = None
    """By default the building's."""
    reply_to: str | None = None


@resource.on("GET /season", STAFF, Season, heavy=True, cost=5)
def get_season(access: Access, ask: InSeason) -> Json:
    """Each building, with its billing period that ends within these days."""
    return {"items": [house.as_json() for house in access.season.houses(ask.period)]}


@resource.on("POST /season/steps", STAFF, StepOutcomes, heavy=True, cost=20)
def take_season_step(access: Access, body: SeasonStep) -> Json:
    """Take one step for many buildings. Repeating it does no harm."""
    outcomes = access.season.take(
        body.step, body.period, body.buildings, like=body.like, way=body.way, day=body.day
    )
    return {"items": [one.as_json() for one in outcomes]}


@resource.on("GET /season/print-file", STAFF, FILE, heavy=True, cost=20)
def download_print_file(access: Access, ask: ToPrint) -> Reply:
    """One PDF of the statements that wait for paper."""
    chosen = [ask.building] if ask.building else None
    return download("on-paper.pdf", access.season.print_file(ask.period, chosen, duplex=ask.duplex))


@resource.on("POST /runs/{run}/mail", STAFF, Mailed, heavy=True, cost=20)
def mail_statements(access: Access, ask: OfRun, body: Mailing) -> Json:
    """Mail each payer their own statement, once."""
    return asdict(access.runs.mail(ask.run, body.payers, again=body.again))


@resource.on("GET /runs/{run}/deliveries", EVERY_ROLE, Deliveries, heavy=True, cost=5)
def list_deliveries(access: Access, ask: OfRun) -> Json:
    """When each payer got their statement, and the terms that run from it."""
    return {"items": [one.as_json() for one in access.season.deliveries(ask.run)]}


@resource.on("POST /runs/{run}/deliveries", STAFF, Deliveries, heavy=True, cost=5)
def record_deliveries(access: Access, ask: OfRun, body: NewDelivery) -> Json:
    """Record a delivery or a return, in place of what was known. It gives the changed ones."""
    payers = access.season.record(ask.run, body.payers, body.way, body.day)
    changed = (one for one in access.season.deliveries(ask.run) if one.payer in payers)
    return {"items": [one.as_json() for one in changed]}


@resource.on("DELETE /runs/{run}/deliveries/{payer}", STAFF, None, heavy=True)
def forget_delivery(access: Access, ask: OfPayer) -> None:
    """Take back what was recorded by hand."""
    access.season.forget(ask.run, [ask.payer])


@resource.on("GET /places/{place}/mail-sender", STAFF, MailSender)
def get_mail_sender(access: Access, ask: OfPlace) -> Json:
    """The name and the reply address set for mail to a building's occupants."""
    return asdict(access.season.sender(ask.place))


@resource.on("PUT /places/{place}/mail-sender", STAFF, MailSender)
def set_mail_sender(access: Access, ask: OfPlace, body: NewSender) -> Json:
    """Set both."""
    access.season.set_sender(ask.place, body.name, body.reply_to)
    return asdict(access.season.sender(ask.place))
