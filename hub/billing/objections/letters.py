"""The wording of the answer to an objection, as mail and on paper."""

from hub.app.data_folder import DataFolder
from hub.billing.runs.lifecycle import payer_of
from hub.model.bills import Bill
from hub.model.deliveries import Objection, ObjectionKind
from hub.model.places import Occupant
from hub.model.printouts import Block, Heading, Printout, Sheet, Signatures
from hub.model.text import Fact, Text

KINDS: dict[ObjectionKind, Text] = {
    "objection": Text("Objection"),
    "documents": Text("Request for documents"),
}
_TITLES = {
    "objection": Text("Answer to your objection"),
    "documents": Text("Answer to your request for documents"),
}


def _statement(bill: Bill) -> Text:
    return Text(
        "Statement of services, {building}, {first} to {last}",
        building=bill.building_name,
        first=bill.period.first,
        last=bill.period.last,
    )


def _answer(own: Objection) -> list[Fact]:
    paragraphs: list[Fact] = [*_paragraphs(own.answer)]
    if own.corrected_by:
        paragraphs.append(Text("We have issued a corrected statement, which you get separately."))
    return paragraphs


def _paragraphs(text: str | None) -> list[str]:
    return [line for line in (text or "").splitlines() if line.strip()]


def _received(own: Objection) -> Text:
    return Text("What we received from you on {day}", day=own.received)


def answer_mail(hub: DataFolder, bill: Bill, own: Objection) -> tuple[str, str]:
    """The subject and the body, in the statement's language."""
    say = hub.language(bill.language).say
    quoted = "\n".join([f"{say(_received(own))}:", *(f"> {one}" for one in _paragraphs(own.text))])
    signature = "\n".join(filter(None, (bill.provider.name, bill.provider.contact)))
    parts = [*map(say, _answer(own)), signature, quoted]
    return f"{say(_TITLES[own.kind])}: {say(_statement(bill))}", "\n\n".join(filter(None, parts))


def answer_letter(bill: Bill, own: Objection, present: Occupant | None) -> Printout:
    """It goes to the address that the payer has now."""
    payer, provider = present or payer_of(bill, own.payer), bill.provider
    blocks: list[Block] = [
        Heading(_received(own)),
        *_paragraphs(own.text),
        Heading(Text("Our answer")),
        *_answer(own),
        Signatures([Text("Service provider")]),
    ]
    sender = (provider.name or bill.building_name, provider.address, provider.contact)
    units = ", ".join(dict.fromkeys(stay.unit_name for stay in payer_of(bill, own.payer).stays))
    address = [payer.address] if payer.address else [units, bill.address or bill.building_name]
    sheet = Sheet(
        _TITLES[own.kind],
        blocks,
        _statement(bill),
        sender=list(filter(None, sender)),
        addressee=list(filter(None, (payer.name, *address))),
    )
    return Printout(_TITLES[own.kind], [sheet], own.answered or own.received)


def notice_mail(hub: DataFolder, bill: Bill, own: Objection) -> tuple[str, str]:
    """For the provider. It names nobody, so an erasure has nothing to take out of it."""
    say = hub.language(bill.language).say
    address = f"{hub.config.settings.http.url.rstrip('/')}/manage/objection?number={own.number}"
    body = Text("It came through the portal, and waits for your answer: {address}", address=address)
    return f"{say(KINDS[own.kind])}: {say(_statement(bill))}", say(body)
