"""The name and the reply address under which a building's occupants get mail."""

from collections.abc import MutableMapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from hub.app.data_folder import DataFolder
from hub.app.outbox import one_line
from hub.model.accounts import User
from hub.model.email_addresses import is_address
from hub.model.errors import HubError
from hub.model.notifications import Mail, Queued
from hub.model.text import Text

MAX_NAME_LENGTH = 100


@dataclass(frozen=True, slots=True)
class Sender:
    # By default the building's name.
    name: str | None = None
    # By default the one of hub.toml.
    reply_to: str | None = None


def _stored(hub: DataFolder) -> MutableMapping[str, Any]:
    return hub.customer_state("core.mail_senders")


def sender_of(hub: DataFolder, building: str) -> Sender:
    """What was set for a building."""
    sender = Sender(**_stored(hub).get(building, {}))
    # An erasure may have overwritten the address.
    return sender if is_address(sender.reply_to or "") else replace(sender, reply_to=None)


def set_sender(hub: DataFolder, building: str, sender: Sender) -> None:
    name, address = (sender.name or "").strip(), sender.reply_to or None
    if len(name) > MAX_NAME_LENGTH or not name.replace("\u00a0", " ").isprintable():
        cause = Text("a name is one line of at most {count} characters", count=MAX_NAME_LENGTH)
        raise HubError(cause, field="name")
    if address and not is_address(address):
        raise HubError(Text("'{text}' is not an e-mail address", text=address), field="reply_to")
    _stored(hub)[building] = asdict(Sender(name or None, address))


def from_building(hub: DataFolder, mail: Mail, item: Queued, user: User | None) -> Mail:
    """Mail to an occupant, under their building's name. Any other stays the hub's own."""
    occupant = item.occupant or (user.occupant if user else None)
    customer_id, sites = item.customer or (user.customer if user else None), hub.store.sites
    if not occupant or (customer := sites.customers().get(customer_id or "")) is None:
        return mail
    own = hub.for_customer(customer_id)
    if not (building := item.building):
        if not (rows := sites.occupants(customer, occupant).get(occupant)):
            return mail
        building = sites.buildings_with(customer, "place", rows[-1].unit)[0]
    sender = sender_of(own, building)
    name = sender.name or sites.building_names(customer, building).get(building)
    shown = one_line(name)[:MAX_NAME_LENGTH] if name else None
    return replace(mail, sender_name=shown, reply_to=sender.reply_to)
