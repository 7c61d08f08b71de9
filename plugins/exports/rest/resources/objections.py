"""Payers' objections to their statements."""

from datetime import date
from typing import Literal

from hub import EVERY_ROLE, STAFF, Access, Reply
from hub.inputs import Day, Typed

from ..endpoints import FILE, Resource, download
from ..pagination import InBuildings, as_json, page_of
from ..schemas import Ask, Id, Json, Serial, Shape

resource = Resource("Objections")

Kind = Literal["objection", "documents"]


class Objection(Shape):
    number: int
    building: str
    run: int
    payer: str
    kind: Kind
    state: Literal["open", "answered", "corrected"]
    received: date
    text: str
    raise_by: date | None
    """The payer's last day. Null while that term has not begun."""
    late: bool
    answer_by: date | None
    overdue: bool
    answered: date | None
    answer: str | None
    answer_way: Literal["mail", "paper"] | None
    mail_failed: bool
    """The answer could not be mailed, so it is open again."""
    corrected_by: int | None


class NewObjection(Typed):
    run: Serial
    payer: Id
    text: str
    kind: Kind = "objection"
    received: Day | None = None
    """By default today. An occupant cannot give it."""


class ObjectionAnswer(Typed):
    way: Literal["mail", "paper"]
    answer: str = ""
    day: Day | None = None
    """Of an answer on paper. By default today."""
    corrected_by: Serial | None = None
    """The issued run that upholds it. With one, the answer may be empty."""


class OneObjection(Ask):
    objection: Serial


@resource.on("GET /objections", EVERY_ROLE, page_of(Objection), cost=2)
def list_objections(access: Access, ask: InBuildings) -> Json:
    """Objections and requests for documents, oldest first. An occupant gets their own."""
    found = ((("", "", c.objection.number), c) for c in access.objections.all(ask.building))
    return ask.page(found, as_json)


@resource.on("POST /objections", EVERY_ROLE, Objection, status=201, heavy=True, cost=5)
def add_objection(access: Access, body: NewObjection) -> Json:
    """Record one. A late one is marked, and not refused."""
    case = access.objections.add(body.run, body.payer, body.text, body.kind, body.received)
    return case.as_json()


@resource.on("POST /objections/{objection}/answer", STAFF, Objection, heavy=True, cost=5)
def answer_objection(access: Access, ask: OneObjection, body: ObjectionAnswer) -> Json:
    """End one with an answer or a correction."""
    return access.objections.answer(
        ask.objection, body.answer, body.way, day=body.day, corrected_by=body.corrected_by
    ).as_json()


@resource.on("GET /objections/{objection}/letter", EVERY_ROLE, FILE, heavy=True, cost=10)
def download_answer(access: Access, ask: OneObjection) -> Reply:
    """The answer as a PDF letter."""
    return download(f"answer-{ask.objection}.pdf", access.objections.letter(ask.objection))


@resource.on("DELETE /objections/{objection}", STAFF, None)
def remove_objection(access: Access, ask: OneObjection) -> None:
    """Remove one that was recorded by mistake."""
    access.objections.remove(ask.objection)
