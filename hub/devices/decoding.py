"""What a plugin's decoder is given, and what it answers."""

from collections.abc import Callable, Iterable, Mapping, MutableMapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from hub.model.bindings import Claim
from hub.model.messages import Message, Reception
from hub.protocols import Decoded, Decoder

COPY_WINDOW = 300


@dataclass(slots=True)
class DeviceFrame:
    """One device's part in a message. It is read only once the hub knows whose it is."""

    # As in the meters table: "wmbus:12345678".
    device: str
    # Called with each customer's key and model, or with none for the inbox. It raises DecodeError,
    # or returns None where there is nothing to store, such as a join or the first half of a frame.
    read: Callable[[Claim], Decoded | None]
    # When the values held, if the message tells. Otherwise it is the time of receipt.
    time: int | None = None
    # The same for all copies, which count once within `window` seconds. None has no copies.
    fingerprint: bytes | None = None
    # In seconds.
    window: int = COPY_WINDOW
    # By default the transport is the gateway.
    receptions: Sequence[Reception] = ()
    # For the inbox, where the header tells them and the rest cannot be read.
    manufacturer: str | None = None
    # For the inbox too.
    medium: str | None = None
    # Called once for a message that is no copy, but never in a replay: for counts and events.
    on_new: Callable[[], None] | None = None


class DecodeContext(Protocol):
    """Whatever is written through it is stored together with the message, or not at all."""

    @property
    def decoder(self) -> Decoder:
        """With the hub's descriptions, and the compact-frame layouts it has learnt."""

    def claims(self, device: str) -> Sequence[Claim]:
        """Who has meters on a device."""

    def state(
        self, owner: str, device_of: Callable[[str], str] | None = None
    ) -> MutableMapping[str, Any]:
        """As `Hub.state`. A replay gets an empty one, which it throws away."""

    def raise_event(
        self,
        kind: str,
        subject: str,
        data: Mapping[str, Any] | None = None,
        *,
        customer: str | None = None,
        once: str | None = None,
    ) -> None:
        """As `Hub.raise_event`. A replay raises none."""


class MessageDecoder(Protocol):
    """What gives meaning to the messages of one format."""

    @property
    def format(self) -> str:
        """The `Message.format` that it reads."""

    def decode(self, message: Message, context: DecodeContext) -> Iterable[DeviceFrame]:
        """Runs off the event loop. Raises DecodeError for a message that it cannot open."""
