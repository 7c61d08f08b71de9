"""Taking the next delivery from the outbox, and recording what became of it."""

from dataclasses import dataclass, field, replace
from hashlib import sha256

import orjson

from hub.app.data_folder import DataFolder
from hub.app.outbox import one_line, refresh
from hub.auth.invitation_codes import code_digest, with_code
from hub.auth.one_time_links import LINK_TTL_SECONDS, with_link
from hub.mail.senders import from_building
from hub.model.accounts import Token
from hub.model.notifications import INVITATION, MAIL, Mail, Notification, Queued
from hub.model.periods import DAY, HOUR
from hub.model.text import Text
from hub.store.occupant_notices import PORTAL

MAX_IN_A_DIGEST = 200
INITIAL_BACKOFF = 5
MAX_BACKOFF_SECONDS = HOUR
GIVE_UP_AFTER = 3 * DAY


@dataclass(frozen=True, slots=True)
class Delivery:
    items: list[Queued]
    notification: Notification = field(repr=False)
    # The secret of a link in it, and that link's token.
    link: tuple[str, Token] | None = field(default=None, repr=False)
    # The code of an occupant's invitation.
    code: str | None = field(default=None, repr=False)


def backoff_seconds(attempts: int) -> int:
    return int(min(INITIAL_BACKOFF * 2 ** min(attempts - 1, 20), MAX_BACKOFF_SECONDS))


# The number of attempts whose pauses add up to GIVE_UP_AFTER.
MAX_ATTEMPTS = next(
    count for count in range(1, 1000) if sum(map(backoff_seconds, range(1, count))) >= GIVE_UP_AFTER
)


def next_delivery(hub: DataFolder, channel: str, now: int) -> Delivery | None:
    outbox = hub.store.outbox
    while outbox.next_due(channel, now):
        with hub.transaction():
            if (item := outbox.next_due(channel, now)) and (made := _delivery(hub, item, now)):
                return made
    return None


def _delivery(hub: DataFolder, item: Queued, now: int) -> Delivery | None:
    outbox = hub.store.outbox
    user = hub.store.accounts.numbered(item.account) if item.account else None
    if item.account and (user is None or user.disabled or user.email != item.recipient):
        cause = Text("the account was removed or disabled, or has another address")
        outbox.update(replace(item, state="failed", tried=now, cause=str(cause)))
        return None
    if (current := refresh(hub, item)) is None:
        return None
    item = current
    items = outbox.waiting_with(item, MAX_IN_A_DIGEST) if item.purpose == "alarm" else [item]
    contents = [outbox.content(each.number) for each in items]
    marks = [(each.number, each.queued, each.recipient) for each in items]
    name = sha256(orjson.dumps(marks)).hexdigest()[:32]
    if item.channel != MAIL:
        alarms = tuple(orjson.loads(body) for body, _ in contents)
        return Delivery(items, Notification(name, alarms=alarms))
    if item.purpose == "alarm":
        mail = _digest(hub, items, [body for body, _ in contents])
        return Delivery(items, Notification(name, from_building(hub, mail, item, user)))
    (body, file), link, code = contents[0], None, None
    if user is None and item.purpose == INVITATION:
        if (made := with_code(hub, item, body)) is None:
            cause = Text("the invitation has been withdrawn")
            outbox.update(replace(item, state="failed", tried=now, cause=str(cause)))
            return None
        body, code = made
        name = f"{name}.{code_digest(code)[:8]}"
    if user and item.purpose in LINK_TTL_SECONDS:
        body, secret, token = with_link(hub, user, item.purpose, body)
        # Each attempt has another link, so a mailbox must not drop it as a copy.
        name, link = f"{name}.{token.number}", (secret, token)
    mail = from_building(hub, Mail(item.recipient, item.subject, body, file), item, user)
    return Delivery(items, Notification(name, mail), link, code)


def _note_delivery(hub: DataFolder, item: Queued) -> None:
    """Keep the proof that an occupant was told, for longer than the outbox keeps its items."""
    topic = PORTAL if item.purpose == INVITATION else hub.store.outbox.month_of(item)
    if topic and item.occupant and (customer := hub.store.sites.customer_if_any(item.customer)):
        hub.store.occupant_notices.add(customer, [item.occupant], topic, "email")


def _digest(hub: DataFolder, items: list[Queued], bodies: list[str]) -> Mail:
    first, say = items[0], hub.language(items[0].language).say
    subject = first.subject
    if len(items) > 1:
        subject = say(Text("{subject}, and {count} more", subject=subject, count=len(items) - 1))
    parts = [f"{item.subject}\n{body}" for item, body in zip(items, bodies, strict=True)]
    closing = Text("More in the portal: {address}", address=hub.config.settings.http.url)
    return Mail(first.recipient, subject, "\n\n".join([*parts, say(closing)]))


def record(
    hub: DataFolder, delivery: Delivery, now: int, cause: str | None = None, *, final: bool = False
) -> str | None:
    """Record the result of an attempt to send.

    Without a cause it was sent. Returns the cause as it is kept, which is fit for a log.
    """
    if cause is not None:
        # A mail server may quote what it refuses.
        cause = cause.replace(delivery.link[0], "***") if delivery.link else cause
        cause = one_line(cause.replace(delivery.code, "***") if delivery.code else cause)
    with hub.transaction():
        if delivery.link and cause is not None:
            hub.store.accounts.revoke(delivery.link[1].number)
        if delivery.code and cause is not None:
            hub.store.invitations.drop_code(code_digest(delivery.code))
        for item in delivery.items:
            stored = hub.store.outbox.numbered(item.number)
            # A failed attempt must not bring back what was given up while it ran.
            if cause is not None and (stored is None or stored.state != "waiting"):
                continue
            item = replace(item, attempts=item.attempts + 1, tried=now, cause=cause)
            if cause is None:
                item = replace(item, state="sent")
                hub.store.deliveries.note_sent(item)
                if stored:
                    _note_delivery(hub, item)
            elif final or item.attempts >= MAX_ATTEMPTS:
                item = replace(item, state="failed")
                data = {"channel": item.channel, "purpose": item.purpose}
                hub.raise_event("outbox.failed", str(item.number), data, customer=item.customer)
            hub.store.outbox.update(replace(item, due=now + backoff_seconds(item.attempts)))
    return cause
