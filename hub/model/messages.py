"""Messages from transports, journal entries, devices' states and events."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

UNREADABLE = "unreadable"
MAX_UNREADABLE_BYTES = 4096


def now() -> int:
    return int(time.time())


@dataclass(slots=True)
class Message:
    """A raw message. The journal keeps it, so a decoder must need nothing else to read it."""

    # Names the decoder.
    format: str
    # The bytes.
    payload: bytes
    # What came beside the bytes, such as a topic or a signal level. JSON values only, no secrets.
    meta: Mapping[str, Any] | None = None
    # The source may send frames that it has decrypted itself.
    trusted: bool = False
    # The instant of receipt; by default now.
    received: int = field(default_factory=now)
    # The sender says that it may have sent this before, however long ago.
    redelivered: bool = False
    # The transport's name. The hub sets it.
    source: str = ""
    # The one customer whose meters it may feed, if its transport names one.
    customer: str | None = None

    @classmethod
    def unreadable(cls, payload: bytes, cause: object) -> "Message":
        """A message that a transport could not parse. It is counted and kept with the cause."""
        return cls(UNREADABLE, payload[:MAX_UNREADABLE_BYTES], {"cause": ascii(str(cause))[1:-1]})


@dataclass(slots=True)
class JournalEntry:
    message: Message
    # The instant given to readings that bring no time of their own.
    stamp: int
    device: str | None
    # "stored", "unclaimed" or "ignored", or else why it failed, with the cause in words.
    outcome: str
    cause: str | None = None
    number: int = 0


GOOD_OUTCOMES = ("stored", "unclaimed", "ignored")


@dataclass(slots=True)
class DeviceState:
    device: str
    first_heard: int
    last_heard: int
    messages: int = 0
    manufacturer: str | None = None
    medium: str | None = None
    model: str | None = None
    # Conditions that it reports, sorted and joined by commas.
    flags: str = ""
    outcome: str = ""
    cause: str | None = None
    # The pipeline's own memory: the last stamp given, recent fingerprints, the history last sent.
    last_stamp: int = 0
    recent: bytes = b""
    history: int = 0


@dataclass(frozen=True, slots=True)
class Reception:
    """One gateway's hearing of a message. The levels are in dBm and dB."""

    # Its id.
    gateway: str
    # Both are None where it does not tell them.
    rssi: float | None = None
    snr: float | None = None


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened, stored for any plugin to follow. Its number only rises."""

    # It rises with each event.
    number: int
    # An instant.
    time: int
    # One of the kinds of event, or a plugin's own.
    kind: str
    # The id of the device, the transport or whatever it is about.
    subject: str
    # None for what concerns the operator alone.
    customer: str | None
    # Its details, as JSON values.
    data: Mapping[str, Any]
