"""Mailing an issued run's statements, and what became of the mail."""

from collections.abc import Mapping
from zoneinfo import ZoneInfo

from hub.app.outbox import NO_ADDRESS, SUPERSEDED
from hub.billing.delivery.mailing import Mailed, Recipient
from hub.billing.pages.runs import flats_of, payer_name, trail_of
from hub.billing.service import RunService
from hub.mail.service import MailService
from hub.model.bills import PayerBill
from hub.model.notifications import Queued
from hub.model.periods import local
from hub.model.runs import Run
from hub.model.text import Fact, Text, worded
from hub.web.routes import Reply
from hub.web.ui import buildings
from hub.web.ui.forms import Form
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table, Tone
from hub.web.ui.urls import local_address, url

_STATES: dict[str, tuple[Text, Tone]] = {
    "waiting": (Text("waiting to be sent"), "plain"),
    "sent": (Text("sent"), "good"),
    "failed": (Text("not delivered"), "bad"),
}


def mail(page: Page) -> Reply:
    access = page.access
    billed = RunService(access).show(page.number("number"))
    run, payers = billed.run, {payer.id: payer for payer in billed.bill.payers}
    recipients = RunService(access).recipients(run.number)
    reached = {key: own for key, own in recipients.items() if own.address}
    form = Form(page, {"payers": list(reached)})
    if not form.all("payers"):
        form.reject("payers", Text("Tick at least one payer."))
    if form.valid:
        with form.refusals():
            done = RunService(access).mail(
                run.number, form.all("payers"), again=form.given("again")
            )
            lacking = done.no_address or done.no_statement
            return page.redirect(page.here(), _outcome(done), tone="warning" if lacking else "good")
    tables = [_outbox(page, run, access.building(billed.bill.building).zone, payers, recipients)]
    if run.state == "issued":
        tables.append(_on_paper(run, payers, recipients, mails=MailService(access).is_configured))
    return page.render(
        "billing/mail.html",
        is_configured=MailService(page.access).is_configured,
        form=form,
        run=run,
        trail=trail_of(run),
        payers=[(key, _choice(payers[key], own)) for key, own in reached.items()],
        tables=tables,
    )


def _choice(payer: PayerBill, own: Recipient) -> Text:
    label = Text("{name}, {email}", name=payer_name(payer), email=own.address or "")
    if item := own.latest("waiting") or own.latest("sent") or own.latest("failed"):
        return Text("{name} ({how})", name=label, how=_STATES[item.state][0])
    return label


def _outcome(done: Mailed) -> Text:
    told = Text(
        "Statements on their way: {queued}. Waiting or sent before: {already}."
        " With no valid address: {lacking}.",
        queued=len(done.queued),
        already=len(done.already),
        lacking=len(done.no_address),
    )
    if not done.no_statement:
        return told
    more = Text("Not mailed, as their file is not known: {count}.", count=len(done.no_statement))
    return Text("{one} {other}", one=told, other=more)


def retry(page: Page) -> Reply:
    MailService(page.access).retry(page.number("number"))
    return page.redirect(local_address(page.call.form.get("next")), Text("It will be tried again."))


def _outbox(
    page: Page,
    run: Run,
    zone: ZoneInfo,
    payers: Mapping[str, PayerBill],
    recipients: Mapping[str, Recipient],
) -> Table:
    def row(item: Queued) -> Row:
        own = recipients[item.occupant or ""]
        address: Fact = item.recipient
        state = Cell(item.cause and worded(item.cause), None, *_STATES[item.state])
        # What will become of it when its turn comes.
        if item.state == "waiting" and (run.superseded or not own.address):
            state = Cell(SUPERSEDED if run.superseded else NO_ADDRESS, None, *_STATES["failed"])
        elif item.state == "waiting":
            address = own.address or ""
        again = Cell()
        pending = any(other.state == "waiting" for other in own.mail)
        reached = (sent := own.latest("sent")) and sent.number > item.number
        if item.state == "failed" and own.address and not (run.superseded or pending or reached):
            link = url("/manage/mail/retry", number=item.number)
            again = Cell(Text("Try again"), link, post={"next": page.here()})
        when = local(item.tried or item.queued, zone)
        name = payer_name(payers[item.occupant or ""])
        return [address, name, when, state, *buildings.editing_cell(page, again)]

    items = [item for own in recipients.values() for item in own.mail]
    titles = (Text("E-mail"), Text("Payer"), Text("When"), Text("State"))
    return Table(
        "mail",
        Text("Mail of these statements"),
        [*map(Column, titles), *buildings.editing_column(page)],
        [row(item) for item in sorted(items, key=lambda item: -item.number)],
    )


def _on_paper(
    run: Run, payers: Mapping[str, PayerBill], recipients: Mapping[str, Recipient], *, mails: bool
) -> Table:
    def why(own: Recipient) -> Text:
        if not own.email:
            return Text("no e-mail address")
        if not own.address:
            return Text("'{text}' is not an e-mail address", text=own.email)
        return Text("the mail was not delivered") if mails else Text("mail is not set up")

    rows: list[Row] = [
        [
            Cell(payer_name(payers[key]), url("/statement/file", run=run.number, payer=key)),
            flats_of(payers[key]),
            payers[key].address,
            why(own),
        ]
        for key, own in recipients.items()
        if own.needs_paper or not (mails or any(item.state == "sent" for item in own.mail))
    ]
    titles = (Text("Payer"), Text("Unit"), Text("Postal address"), Text("Reason"))
    return Table("on-paper", Text("To be given on paper"), [*map(Column, titles)], rows)
