"""A webhook's handler, with the request that it takes and the reply that it gives."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field

from pydantic import SecretStr

from hub.server.watchdog import Watch, current_watch


@dataclass(frozen=True, slots=True)
class WebhookRequest:
    """A call that had the right secret."""

    # Such as "POST".
    method: str
    # What follows the webhook's own path, such as "uplink" in /ingest/lora/tts/uplink.
    tail: str
    # These are as they came.
    query: Mapping[str, str]
    content_type: str
    body: bytes


@dataclass(frozen=True, slots=True)
class WebhookReply:
    """The reply to a webhook. It is sent as JSON; with no body, as 204."""

    # Anything that JSON can hold.
    body: object = None
    # The HTTP status.
    status: int = 200


Handler = Callable[[WebhookRequest], Awaitable[WebhookReply]]


@dataclass(frozen=True, slots=True)
class Webhook:
    secret: SecretStr
    handle: Handler
    methods: Sequence[str]
    largest_body: int
    # The transport's, which answers for a handler that blocks the loop.
    watch: Watch | None = field(default_factory=current_watch.get)
