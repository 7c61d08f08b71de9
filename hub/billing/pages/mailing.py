"""Delivering an issued run's statements by mail and on paper, and the record of both."""

from collections.abc import Mapping
from zoneinfo import ZoneInfo

from hub.app.outbox import NO_ADDRESS, SUPERSEDED
from hub.billing.delivery.mailing import Mailed, Recipient
from hub.billing.delivery.records import PayerDelivery
from hub.billing.pages.runs import flats_of, payer_name, trail_of
from hub.billing.season.service import SeasonService
from hub.billing.service import RunService
from hub.mail.senders import MAX_NAME_LENGTH
from hub.mail.service import MailService
from hub.model.bills import PayerBill
from hub.model.deliveries import DeliveryWay
from hub.model.notifications import Queued
from hub.model.periods import local
from hub.model.runs import Run
from hub.model.text import Fact, Text, worded
from hub.web.routes import Reply
from hub.web.ui import buildings
from hub.web.ui.dates import today
from hub.web.ui.editor import SAVED, Editor, require_editing
from hub.web.ui.fields import Field, Group
from hub.web.ui.forms import Form
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table, Tone
from hub.web.ui.urls import local_address, url

PRINT_FILE = "on-paper.pdf"
PAPER_WAYS: dict[DeliveryWay, Text] = {"post": Text("posted"), "hand": Text("handed over")}
_WAYS: dict[DeliveryWay, Text] = {
    **PAPER_WAYS,
    "mail": Text("by e-mail"),
    "returned": Text("came back"),
}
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
    form = Form(page, {"payers": [key for key, own in reached.items() if not own.chose_paper]})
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
    on_paper = not (run.is_draft or run.outdated) and _on_paper(run, payers, recipients)
    if not run.is_draft:
        delivered = _delivered(page, run, payers, SeasonService(access).deliveries(run.number))
        tables = [*([on_paper] if on_paper else []), delivered, *tables]
    return page.render(
        "billing/mail.html",
        is_configured=MailService(page.access).is_configured,
        form=form,
        run=run,
        building=billed.bill.building_name,
        trail=trail_of(run),
        payers=[(key, _choice(payers[key], own)) for key, own in reached.items()],
        tables=tables,
        on_paper=bool(on_paper and on_paper.rows),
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
        if item.state == "waiting" and (run.outdated or not own.address):
            state = Cell(SUPERSEDED if run.outdated else NO_ADDRESS, None, *_STATES["failed"])
        elif item.state == "waiting":
            address = own.address or ""
        again = Cell()
        pending = any(other.state == "waiting" for other in own.mail)
        reached = (sent := own.latest("sent")) and sent.number > item.number
        if item.state == "failed" and own.address and not (run.outdated or pending or reached):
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
    run: Run, payers: Mapping[str, PayerBill], recipients: Mapping[str, Recipient]
) -> Table:
    def why(own: Recipient) -> Text:
        if own.record:
            return _WAYS[own.record.way]
        if own.chose_paper:
            return Text("chose paper")
        if not own.email:
            return Text("no e-mail address")
        if not own.address:
            return Text("'{text}' is not an e-mail address", text=own.email)
        return Text("the mail was not delivered") if own.hub_mails else Text("mail is not set up")

    def address(printed: str | None, present: str | None) -> Cell:
        if present in (None, printed):
            return Cell(printed)
        return Cell(present, None, Text("not the one on the statement"), "warning")

    rows: list[Row] = [
        [
            Cell(payer_name(payers[key]), url("/statement/file", run=run.number, payer=key)),
            flats_of(payers[key]),
            address(payers[key].address, own.postal_address),
            why(own),
        ]
        for key, own in recipients.items()
        if own.needs_paper
    ]
    titles = (Text("Payer"), Text("Unit"), Text("Postal address"), Text("Reason"))
    return Table("on-paper", Text("To be given on paper"), [*map(Column, titles)], rows)


def _delivered(
    page: Page, run: Run, payers: Mapping[str, PayerBill], deliveries: list[PayerDelivery]
) -> Table:
    def row(own: PayerDelivery) -> Row:
        change = Cell(Text("Change"), url("/manage/delivery", number=run.number, payer=own.payer))
        terms = url("/statement/objections", run=run.number, payer=own.payer)
        return [
            Cell(payer_name(payers[own.payer]), terms),
            flats_of(payers[own.payer]),
            Cell(
                own.day,
                None,
                own.way and _WAYS[own.way],
                "bad" if own.way == "returned" else "plain",
            ),
            own.delivered,
            own.object_by,
            own.due,
            *buildings.editing_cell(page, change),
        ]

    titles = (Text("Payer"), Text("Unit"), Text("Delivery method"), Text("Delivered"))
    columns = [*map(Column, (*titles, Text("Objections until"), Text("Due date")))]
    columns += buildings.editing_column(page)
    return Table("deliveries", Text("Delivery and terms"), columns, list(map(row, deliveries)))


def print_file(page: Page) -> Reply:
    return page.download(PRINT_FILE, SeasonService(page.access).print_run(page.number("number")))


def record(page: Page) -> Reply:
    access, service = page.access, SeasonService(page.access)
    billed = RunService(access).show(page.number("number"))
    require_editing(page)
    run, back = billed.run, url("/manage/mail", number=billed.run.number)
    if run.is_draft:
        return page.redirect(back)
    known = {own.payer: own for own in service.deliveries(run.number)}
    ticked = [
        key for key, own in RunService(access).recipients(run.number).items() if own.needs_paper
    ]
    if page.query("payer"):
        ticked = [page.query("payer")]
    elif asked := page.query("ticked"):
        ticked = [key for key, own in known.items() if asked == "all" and not own.delivered]
    day = today(access.building(run.scope.building))
    form = Form(page, defaults={"payers": ticked, "way": "post", "day": day})
    ways: dict[str, Text] = {
        **{str(k): v for k, v in _WAYS.items()},
        "": Text("take the record back"),
    }
    if not (chosen := form.all("payers")):
        form.reject("payers", Text("Tick at least one payer."))
    if way := form.choice("way", _WAYS) if form.given("way") else None:
        day = form.day("day")
    if form.valid:
        with form.refusals():
            if way:
                service.record(run.number, chosen, way, day)
            else:
                service.forget(run.number, chosen)
            return page.redirect(back, SAVED)

    def label(payer: PayerBill) -> Text:
        own = known[payer.id]
        name = Text("{one}, {other}", one=flats_of(payer) or payer.id, other=payer_name(payer))
        if not (own.way and own.day):
            return name
        how = Text("{one} {other}", one=_WAYS[own.way], other=own.day)
        return Text("{name} ({how})", name=name, how=how)

    return page.render(
        "billing/delivery.html",
        form=form,
        ways=list(ways.items()),
        payers=[(payer.id, label(payer)) for payer in billed.bill.payers],
        trail=[*trail_of(run), (Text("Delivery"), back)],
    )


def sender(page: Page) -> Reply:
    service, building = SeasonService(page.access), page.query("building")
    stored, name = service.sender(building), page.access._building_names()[building]
    fields = [
        Field(
            "name", Text("Name"), hint=Text("Empty is {name}.", name=name), longest=MAX_NAME_LENGTH
        ),
        Field(
            "reply_to",
            Text("Address for replies"),
            hint=Text("It is also told of objections that come through the portal."),
            longest=254,
        ),
        Field("for_others", Text("Give this address to my other buildings that have none"), "flag"),
    ]
    initial = {"name": stored.name, "reply_to": stored.reply_to}
    editor = Editor(page, [Group(None, fields, style="across-2")], initial)
    back = url("/manage/billing", building=building)
    if editor.form.valid:
        with editor.form.refusals():
            service.set_sender(building, **editor.values)
            return page.redirect(back, SAVED)
    lead = Text("All mail to the occupants of {building} comes under this name.", building=name)
    return editor.render(Text("Sender of mail"), [(Text("Billing"), back)], lead=lead)
