"""Mailing an issued run's statements, and what became of the mail."""

from hub.access.building.sight import Sight
from hub.model.bills import PayerBill
from hub.model.notifications import Queued
from hub.model.periods import local
from hub.model.text import Text
from hub.portal.forms import Form
from hub.portal.links import local_address, url
from hub.portal.manager import frame
from hub.portal.manager.billing.runs import flats_of, payer_name, trail_of
from hub.portal.page import Page
from hub.portal.tables import Cell, Column, Row, Table, Tone
from hub.web.routes import Reply

MOST_MAIL = 5000

_STATES: dict[str, tuple[Text, Tone]] = {
    "waiting": (Text("waiting to be sent"), "plain"),
    "sent": (Text("sent"), "good"),
    "failed": (Text("not delivered"), "bad"),
}


def mail(page: Page) -> Reply:
    access = page.access
    billed = access.runs.show(page.number("number"))
    run, sight = billed.run, access.building(billed.bill.building)
    # Mail goes to the address that a payer has now.
    emails = {
        key: row.email
        for one in access.sights()
        for key in run.scope.payers
        for row in one.occupants.get(key, [])
        if row.email
    }
    reached = [payer for payer in billed.bill.payers if emails.get(payer.id)]
    form = Form(page, {"payers": [payer.id for payer in reached]})
    if not form.all("payers"):
        form.reject("payers", Text("Tick at least one payer."))
    if form.valid:
        with form.refusals():
            done = access.mail.statements(run.number, form.all("payers"), again=form.given("again"))
            told = Text(
                "Statements on their way: {queued}. Mailed before: {already}."
                " With no valid address: {lacking}.",
                queued=len(done.queued),
                already=len(done.already),
                lacking=len(done.no_address),
            )
            return page.redirect(page.here(), told)
    sent = [
        item
        for item in access.mail.outbox(limit=MOST_MAIL)
        if (item.purpose, item.building, item.customer)
        == ("statement", sight.building, access.customer_id)
        if item.queued >= (run.issued_at or run.made_at) and item.occupant in run.scope.payers
    ]
    return page.render(
        "manager/mail.html",
        form=form,
        run=run,
        trail=trail_of(run),
        payers=[
            (p.id, Text("{name}, {email}", name=payer_name(p), email=emails[p.id])) for p in reached
        ],
        tables=[
            _outbox(page, sight, sent),
            _on_paper(run.number, [p for p in billed.bill.payers if not emails.get(p.id)]),
        ],
    )


def retry(page: Page) -> Reply:
    page.access.mail.retry(page.number("number"))
    return page.redirect(local_address(page.call.form.get("next")), Text("It will be tried again."))


def _outbox(page: Page, sight: Sight, items: list[Queued]) -> Table:
    def row(item: Queued) -> Row:
        again = Cell(
            Text("Try again"),
            url("/manage/mail/retry", number=item.number),
            post={"next": page.here()},
        )
        return [
            item.recipient,
            item.subject,
            local(item.tried or item.queued, sight.zone),
            Cell(item.cause, None, *_STATES[item.state]),
            *frame.editing_cell(page, again if item.state == "failed" else Cell()),
        ]

    titles = (Text("E-mail"), Text("Subject of the mail"), Text("When"), Text("State"))
    columns = [*map(Column, titles), *frame.editing_column(page)]
    return Table(
        "mail", Text("Statements mailed since issuing"), columns, [row(item) for item in items]
    )


def _on_paper(number: int, payers: list[PayerBill]) -> Table:
    rows: list[Row] = [
        [
            Cell(payer_name(p), url("/statement/file", run=number, payer=p.id)),
            flats_of(p),
            p.address,
        ]
        for p in payers
    ]
    columns = [Column(Text("Payer")), Column(Text("Flat")), Column(Text("Postal address"))]
    return Table("on-paper", Text("With no e-mail, to be given on paper"), columns, rows)
