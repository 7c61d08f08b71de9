"""Objections: the manager's list, recording and answering one, and the occupant's own."""

from functools import cache

from hub.billing.delivery.deadlines import Calendar
from hub.billing.objections.handling import MAX_TEXT_LENGTH, ObjectionCase, corrections_of
from hub.billing.objections.letters import KINDS
from hub.billing.objections.service import ObjectionService
from hub.billing.pages.runs import flats_of, payer_name, title_of, trail_of
from hub.billing.runs.lifecycle import run_bill
from hub.billing.season.service import SeasonService
from hub.billing.service import RunService
from hub.energy.pages.place_context import payer_asked
from hub.model.deliveries import AnswerWay
from hub.model.text import Fact, Text
from hub.web.routes import Reply
from hub.web.ui.editor import ask_first, require_editing
from hub.web.ui.forms import Form
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table, Tone
from hub.web.ui.urls import url

LATE = Text("after the term")
_WAYS: dict[AnswerWay, Text] = {"mail": Text("by e-mail"), "paper": Text("on paper")}
_TRAIL = [(Text("Season"), "/manage/season"), (Text("Objections"), "/manage/objections")]


def state_of(case: ObjectionCase) -> tuple[Text, Tone]:
    if case.mail_failed:
        return Text("the mail was not delivered"), "bad"
    if case.is_open:
        return Text("awaits an answer"), "bad" if case.is_overdue else "warning"
    return Text("ended by a correction") if case.objection.corrected_by else Text(
        "answered"
    ), "good"


def _name(page: Page, case: ObjectionCase) -> Fact:
    hub, payer = RunService(page.access)._hub, case.objection.payer
    rows = hub.store.sites.occupants(hub.customer, payer).get(payer)
    return rows[-1].name if rows else payer


def objections(page: Page) -> Reply:
    found = ObjectionService(page.access).all(page.query("building") or None)
    names = cache(page.access._building_names)

    def row(case: ObjectionCase) -> Row:
        own, building = case.objection, case.run.scope.building
        return [
            Cell(_name(page, case), url("/manage/objection", number=own.number)),
            names().get(building, building),
            KINDS[own.kind],
            Cell(own.received, None, LATE if case.is_late else None),
            Cell(case.answer_by, None, *((Text("overdue"), "bad") if case.is_overdue else ())),
            Cell(own.answered, None, *state_of(case)),
        ]

    found.sort(key=lambda c: (not c.is_open, c.objection.received.toordinal() * (c.is_open or -1)))
    titles = (Text("Payer"), Text("Building"), Text("Kind"), Text("Received on"))
    columns = [*map(Column, (*titles, Text("Answer by"), Text("State")))]
    empty = Text("Nobody has objected.")
    table = Table("objections", Text("Objections"), columns, list(map(row, found)), empty=empty)
    return page.render("billing/objections.html", table=table, trail=_TRAIL[:1])


def new_objection(page: Page) -> Reply:
    billed = RunService(page.access).show(page.number("run"))
    require_editing(page)
    run, hub = billed.run, RunService(page.access)._hub
    payers = {
        payer.id: Text("{name} ({how})", name=payer_name(payer), how=flats_of(payer) or payer.id)
        for payer in billed.bill.payers
    }
    today = Calendar(hub).of(run.scope.building, run.scope.period).today
    defaults = {"payer": page.query("payer"), "kind": "objection"}
    form = Form(page, defaults={**defaults, "received": today})
    payer, kind = form.choice("payer", payers), form.choice("kind", KINDS)
    received, text = form.day("received"), form.text("text", MAX_TEXT_LENGTH)
    if form.valid:
        with form.refusals():
            case = ObjectionService(page.access).add(run.number, payer, text, kind, received)
            there = url("/manage/objection", number=case.objection.number)
            return page.redirect(there, Text("It is recorded."))
    return page.render(
        "billing/objection_new.html",
        form=form,
        payers=[("", "–"), *payers.items()],
        kinds=list(KINDS.items()),
        trail=trail_of(run),
    )


def objection(page: Page) -> Reply:
    service, runs = ObjectionService(page.access), RunService(page.access)
    case = service.find(page.number("number"))
    own, run = case.objection, case.run
    recipient = runs.recipients(run.number)[own.payer]
    ways = [way for way in _WAYS if way == "paper" or (recipient.address and recipient.hub_mails)]
    corrections = {
        str(one.number): Text(
            "Version {version} (no. {run})", version=one.version, run=str(one.number)
        )
        for one in corrections_of(runs._hub, run)
    }
    usual = "paper" if recipient.chose_paper or case.mail_failed else ways[0]
    earlier = {"answer": own.answer, "corrected_by": str(own.corrected_by or "")}
    form = Form(page, earlier, defaults={"way": usual})
    if form.sent:
        require_editing(page)
    way, day = form.choice("way", ways), form.day("day") if form.given("day") else None
    corrected_by = form.choice("corrected_by", corrections) if form.given("corrected_by") else ""
    text = form.typed("answer") if corrected_by else form.text("answer", MAX_TEXT_LENGTH)
    if form.valid:
        with form.refusals():
            service.answer(
                own.number, text, way, day=day, corrected_by=int(corrected_by or 0) or None
            )
            if way == "mail":
                return page.redirect(page.here(), Text("The answer is on its way."))
            return page.redirect(page.here(), Text("It is recorded. Print the answer and send it."))
    return page.render(
        "billing/objection.html",
        form=form,
        case=case,
        title=KINDS[own.kind],
        name=_name(page, case),
        building=run_bill(runs._hub, run.number).building_name,
        period=title_of(run),
        state=state_of(case),
        delivery=next(
            one
            for one in SeasonService(page.access).deliveries(run.number)
            if one.payer == own.payer
        ),
        ways=[(way, _WAYS[way]) for way in ways],
        answered_by=_WAYS.get(own.answer_way or "paper"),
        corrections=list(corrections.items()),
        trail=_TRAIL,
    )


def letter(page: Page) -> Reply:
    number = page.number("number")
    return page.download(f"answer-{number}.pdf", ObjectionService(page.access).letter(number))


def remove(page: Page) -> Reply:
    service = ObjectionService(page.access)
    number = service.find(page.number("number")).objection.number
    if not page.call.form.get("confirm"):
        trail = [(Text("Objection"), url("/manage/objection", number=number))]
        return ask_first(page, Text("Delete the record"), Text("This cannot be taken back."), trail)
    service.remove(number)
    return page.redirect("/manage/objections", Text("The record is deleted."))


def own_objections(page: Page) -> Reply:
    """A payer's terms and objections. A manager may enter one for them."""
    number, payer = page.number("run"), payer_asked(page)
    RunService(page.access)._check_payer(number, payer)
    run, service = RunService(page.access).find(number), ObjectionService(page.access)
    form = Form(page, defaults={"kind": "objection"})
    kind, text = form.choice("kind", KINDS), form.text("text", MAX_TEXT_LENGTH)
    if form.valid:
        with form.refusals():
            service.add(number, payer, text, kind)
            return page.redirect(
                page.here(),
                Text("It has reached the manager.")
                if page.user.occupant
                else Text("It is recorded."),
            )
    deliveries = SeasonService(page.access).deliveries(number)
    return page.render(
        "billing/own_objections.html",
        form=form,
        run=run,
        payer=payer,
        period=title_of(run),
        delivery=next(one for one in deliveries if one.payer == payer),
        cases=[case for case in reversed(service.all(run=number)) if case.objection.payer == payer],
        kinds=KINDS,
    )
