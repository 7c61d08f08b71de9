"""Mail and alarm notifications, and the `Notifier` protocol that sends them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from hub.model.errors import HubError

MAIL = "mail"
STATEMENT = "statement"
INVITATION = "invitation"
MONTHLY = "monthly"
OutboxState = Literal["waiting", "sent", "failed"]


@dataclass(frozen=True, slots=True)
class Mail:
    """Plain text for one address."""

    # These are plain text.
    to: str
    subject: str
    body: str
    # A file's name and content.
    attachment: tuple[str, bytes] | None = None
    # These are for notifiers: the outbox sets them on an occupant's mail, from their building.
    sender_name: str | None = None
    reply_to: str | None = None


@dataclass(frozen=True, slots=True)
class Queued:
    """An item of the outbox, without its content."""

    # "mail", or the name of a notifier that takes alarms.
    channel: str
    # "alarm", "statement", "invitation", "reset", or a plugin's own word.
    purpose: str
    recipient: str
    subject: str
    customer: str | None = None
    building: str | None = None
    account: int | None = None
    occupant: str | None = None
    language: str | None = None
    queued: int = 0
    due: int = 0
    state: OutboxState = "waiting"
    attempts: int = 0
    # When it was last tried, and why that failed.
    tried: int | None = None
    cause: str | None = None
    # Whether it goes to the occupant's own address, which it follows until it is sent.
    own_address: bool = False
    number: int = 0


@dataclass(frozen=True, slots=True)
class Notification:
    """One delivery. It has the mail or the alarms, by the kind of notifier."""

    # The same when the same items are tried again.
    id: str
    # For the channel "mail".
    mail: Mail | None = None
    # For any other, as `cemhub alarms list --json` prints them.
    alarms: tuple[Mapping[str, Any], ...] = ()


class Undeliverable(HubError):
    """A permanent delivery failure: a retry would not help."""


class Notifier(Protocol):
    """A sender of the outbox's mail or alarms."""

    @property
    def channel(self) -> str:
        """Its channel's name. The one named "mail" carries all mail; any other gets only alarms."""

    @property
    def customer(self) -> str | None:
        """The one customer whose alarms it gets, unless it carries mail."""

    async def send(self, notification: Notification) -> None:
        """Send a notification, and return once it is handed over.

        Raise HubError for a retry later.
        """
