"""Putting mail into the outbox, from which the server sends it. Nothing here checks rights."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import orjson

from hub.model.errors import HubError, suggest
from hub.model.messages import now
from hub.model.notifications import MAIL, Mail, Notifier, Queued, Undeliverable
from hub.model.text import Text
from hub.runtime.hub import Hub

LONGEST_SUBJECT = 200
LARGEST_MAIL = 20 << 20

_ADDRESS = re.compile(r"[\w.!#$%&'*+/=?^`{|}~-]{1,64}@[\w-]+(\.[\w-]+)+")


def notifiers(hub: Hub) -> dict[str, Notifier]:
    """By channel."""
    found: dict[str, Notifier] = {}
    for plugin, _, notifier in hub.plugins.for_each_table("register_notifiers"):
        if found.setdefault(notifier.channel, notifier) is not notifier:
            cause = f"two notifiers serve the channel '{notifier.channel}'"
            raise HubError(hub.config.document.problem(("plugins", plugin), cause))
    return found


def mail_is_configured(hub: Hub) -> bool:
    return MAIL in notifiers(hub)


def need_mail(hub: Hub) -> None:
    if not mail_is_configured(hub):
        raise HubError("mail is not set up; add a table [plugins.smtp] to hub.toml")


def is_address(text: str) -> bool:
    return len(text) <= 254 and "=?" not in text and _ADDRESS.fullmatch(text) is not None


def one_line(text: str) -> str:
    """Users' text, fit for a header."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())[:LONGEST_SUBJECT]


def queue_mail(
    hub: Hub, mail: Mail, purpose: str, occupant: str | None, building: str | None, once: str | None
) -> bool:
    need_mail(hub)
    if purpose in ("alarm", "invitation", "reset"):
        raise HubError(f"the purpose '{purpose}' is the hub's own")
    customer = hub.chosen_customer()
    item = Queued(MAIL, purpose, mail.to, mail.subject, customer, building, occupant=occupant)
    if not is_address(mail.to):
        raise Undeliverable(f"{mail.to!r} is not an e-mail address")
    if len(mail.body) + len(mail.attachment[1] if mail.attachment else b"") > LARGEST_MAIL:
        raise Undeliverable(f"the mail to {mail.to} is over {LARGEST_MAIL >> 20} MB")
    return enqueue(hub, item, mail.body, mail.attachment, once)


def enqueue(
    hub: Hub,
    item: Queued,
    body: str,
    file: tuple[str, bytes] | None = None,
    once: str | None = None,
) -> bool:
    whose = [item.customer, item.purpose, item.recipient, item.account, item.occupant, once]
    key = None if once is None else orjson.dumps(whose).decode()
    item = replace(item, subject=one_line(item.subject), queued=now(), due=item.due or now())
    return hub.store.outbox.add(item, body, file and (one_line(file[0]), file[1]), key)


def retry(hub: Hub, item: Queued) -> None:
    """Give what has failed, or waits, a fresh start."""
    if item.state == "sent":
        raise HubError(f"item {item.number} has been sent")
    hub.store.outbox.update(replace(item, state="waiting", attempts=0, due=now()))


@dataclass(slots=True)
class Mailed:
    """Payers' ids."""

    queued: list[str] = field(default_factory=list)
    # Their statement was queued for that address before.
    already: list[str] = field(default_factory=list)
    no_address: list[str] = field(default_factory=list)


def mail_statements(
    hub: Hub, number: int, payers: Collection[str] | None = None, *, again: bool = False
) -> Mailed:
    """Queue each payer's own statement of an issued run, to the address that they have now."""
    from hub.runtime.billing import runs
    from hub.runtime.billing.statements import payer_statements

    need_mail(hub)
    run, bill = runs.find_run(hub, number), runs.run_bill(hub, number)
    if run.state != "issued":
        why = "is a draft; issue it first" if run.is_draft else "is superseded; mail the newer one"
        raise HubError(f"run {number} {why}")
    if unknown := sorted({*(payers or ())} - {*run.scope.payers}):
        raise HubError(f"'{unknown[0]}' is not a payer{suggest(unknown[0], run.scope.payers)}")
    building, period, words = run.scope.building, run.scope.period, hub.language(bill.language)
    # A billing unit may reach into other buildings.
    site = hub.store.sites.load_around(hub.customer, "place", building, *run.scope.flats)
    mailed = Mailed()
    where = site.place(building).label
    subject = Text(
        "Statement of services, {building}, {first} to {last}",
        building=where,
        first=period.first,
        last=period.last,
    )
    body = words.say(
        Text(
            "Hello,\n\nyour statement of services in {building} from {first} to {last} is"
            " attached. It shows the costs, your advances, the balance and how to object.",
            building=where,
            first=period.first,
            last=period.last,
        )
    )
    statements = payer_statements(hub, number)
    with hub.transaction():
        for payer in (p for p in run.scope.payers if payers is None or p in payers):
            known = [(r.email, r.unit) for r in site.occupants.get(payer, []) if r.email]
            address, flat = known[-1] if known else ("", "")
            if not is_address(address):
                mailed.no_address.append(payer)
                continue
            mail = Mail(address, words.say(subject), body, statements[payer])
            once = None if again else str(number)
            new = queue_mail(hub, mail, "statement", payer, site.building_of(flat).id, once)
            (mailed.queued if new else mailed.already).append(payer)
    return mailed
