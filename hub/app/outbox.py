"""Putting mail into the outbox, from which the server sends it. Nothing here checks rights."""

from dataclasses import replace

from hub.app.data_folder import DataFolder
from hub.model.email_addresses import is_address
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.notifications import MAIL, STATEMENT, Mail, Notifier, Queued, Undeliverable
from hub.model.text import Text

MAX_SUBJECT_LENGTH = 200
MAX_MAIL_BYTES = 20 << 20

# The outbox stores these in English.
SUPERSEDED = Text("a later version has replaced this statement")
NO_ADDRESS = Text("the occupant no longer has a valid e-mail address")
DUPLICATE = Text("it has since been queued for the occupant's present address")


def notifiers(hub: DataFolder) -> dict[str, Notifier]:
    """The configured notifiers, by channel."""
    found: dict[str, Notifier] = {}
    for plugin, _, notifier in hub.plugins.for_each_table("register_notifiers"):
        if found.setdefault(notifier.channel, notifier) is not notifier:
            cause = Text("two notifiers serve the channel '{channel}'", channel=notifier.channel)
            raise HubError(hub.config.document.problem(("plugins", plugin), cause))
    return found


def mail_is_configured(hub: DataFolder) -> bool:
    return MAIL in notifiers(hub)


def need_mail(hub: DataFolder) -> None:
    if not mail_is_configured(hub):
        raise HubError(
            Text("mail is not set up; add a table {table} to hub.toml", table=mail_tables(hub))
        )


def mail_tables(hub: DataFolder) -> str:
    """The tables of hub.toml that would set up mail."""
    return " / ".join(f"[plugins.{name}]" for name in hub.plugins.senders_of_mail())


def one_line(text: str) -> str:
    """Users' text on one line, safe for a mail header."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())[
        :MAX_SUBJECT_LENGTH
    ]


def queue_mail(
    hub: DataFolder,
    mail: Mail,
    purpose: str,
    occupant: str | None,
    building: str | None,
    once: str | None,
) -> bool:
    need_mail(hub)
    if purpose in ("alarm", "invitation", "reset"):
        raise HubError(Text("the purpose '{purpose}' is the hub's own", purpose=purpose))
    customer = hub.chosen_customer()
    item = Queued(MAIL, purpose, mail.to, mail.subject, customer, building, occupant=occupant)
    if not is_address(mail.to):
        raise Undeliverable(Text("{to} is not an e-mail address", to=f"{mail.to!r}"))
    check_size(mail.to, mail.body, mail.attachment)
    item = replace(item, own_address=mail.to == _present_address(hub, item))
    return enqueue(hub, item, mail.body, mail.attachment, once)


def check_size(address: str, body: str, file: tuple[str, bytes] | None) -> None:
    if len(body) + len(file[1] if file else b"") > MAX_MAIL_BYTES:
        raise Undeliverable(
            Text(
                "the mail to {address} is over {size} MB",
                address=address,
                size=MAX_MAIL_BYTES >> 20,
            )
        )


def enqueue(
    hub: DataFolder,
    item: Queued,
    body: str,
    file: tuple[str, bytes] | None = None,
    once: str | None = None,
    *,
    copy: int = 0,
) -> bool:
    """Add an item to the outbox. With another `copy`, the same `once` is queued again."""
    item = replace(item, subject=one_line(item.subject), queued=now(), due=item.due or now())
    return hub.store.outbox.add(item, body, file and (one_line(file[0]), file[1]), once, copy)


class Outdated(HubError):
    """An item of the outbox must no longer be sent."""


def retry(hub: DataFolder, item: Queued) -> None:
    """Queue a failed or waiting item again, from its first attempt. Raises Outdated."""
    if item.state == "sent":
        raise HubError(Text("item {number} has been sent", number=str(item.number)))
    item = _up_to_date(hub, item)
    hub.store.outbox.update(replace(item, state="waiting", attempts=0, due=now()))


def refresh(hub: DataFolder, item: Queued) -> Queued | None:
    """A waiting item as it is to be sent now. One that is outdated is failed, and gives None."""
    try:
        return _up_to_date(hub, item)
    except Outdated as error:
        hub.store.outbox.update(replace(item, state="failed", tried=now(), cause=str(error)))
        return None


def _up_to_date(hub: DataFolder, item: Queued) -> Queued:
    """The item with its present address. Raises Outdated if it must no longer be sent."""
    outbox = hub.store.outbox
    run = outbox.run_of(item) if item.purpose == STATEMENT else None
    if item.purpose == STATEMENT and _is_superseded(hub, item, run):
        raise Outdated(SUPERSEDED)
    if not item.own_address:
        return item
    if not is_address(address := _present_address(hub, item) or ""):
        raise Outdated(NO_ADDRESS)
    if run and any(
        other.recipient == address and _stands_in_for(other, item)
        for other in outbox.of_run(item.customer or "", run, item.occupant)
    ):
        raise Outdated(DUPLICATE)
    if address != item.recipient and not outbox.readdress(item, address):
        raise Outdated(DUPLICATE)
    return replace(item, recipient=address)


def _stands_in_for(other: Queued, item: Queued) -> bool:
    """Whether another mail of the same statement waits, or went out after `item` was queued."""
    if other.state == "sent":
        return other.number > item.number or (other.tried or 0) > item.queued
    return other.state == "waiting" and other.number != item.number


def _present_address(hub: DataFolder, item: Queued) -> str | None:
    customer = hub.store.sites.customers().get(item.customer or "")
    if customer is None or item.occupant is None:
        return None
    return hub.store.sites.email_of(customer, item.occupant)


def _is_superseded(hub: DataFolder, item: Queued, number: int | None) -> bool:
    if (customer := hub.store.sites.customers().get(item.customer or "")) is None:
        return False
    runs = hub.store.runs
    if number is not None:
        own = runs.of(customer, runs.building_of(number) or "")
        return any(run.outdated for run in own if run.number == number)
    # Its run is not on record, so any correction for the payer since then counts.
    return any(
        run.version > 1 and (run.issued_at or 0) > item.queued and item.occupant in run.scope.payers
        for run in runs.of(customer)
    )
