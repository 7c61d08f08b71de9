"""Callbacks at /ingest/sigfox."""

import asyncio
from dataclasses import dataclass, field
from functools import partial

from hub import Hub, HubError, Link, Message, WebhookReply, WebhookRequest, serve_webhook

from . import downlinks
from .callbacks import split_callback
from .decoder import message_of
from .devices import belongs_to
from .frames import CALLBACK, Frame, read_frame
from .settings import SigfoxSettings

MAX_BODY_BYTES = 1 << 20
MAX_FRAMES = 10_000
# A longer body is read on a thread.
SMALL_BODY = 4096
MAX_CAUSES_SHOWN = 20


@dataclass(slots=True)
class _Callback:
    messages: list[Message] = field(default_factory=list)
    causes: list[str] = field(default_factory=list)
    # The frames that ask for a downlink, by the id as the backend spelt it.
    asking: dict[str, Frame] = field(default_factory=dict)


class Webhook:
    def __init__(self, settings: SigfoxSettings) -> None:
        self._settings = settings

    async def run(self, link: Link) -> None:
        assert self._settings.secret is not None
        await serve_webhook(
            link,
            "sigfox",
            self._settings.secret,
            partial(self._handle, link),
            methods=("GET", "POST", "PUT"),
            largest_body=MAX_BODY_BYTES,
        )

    async def _handle(self, link: Link, request: WebhookRequest) -> WebhookReply:
        small = len(request.body) <= SMALL_BODY
        callback = _read(request) if small else await asyncio.to_thread(_read, request)
        await link.store(callback.messages)
        if len(callback.causes) == len(callback.messages):
            raise HubError(callback.causes[0])
        if callback.asking:
            return WebhookReply(await link.call(partial(self._downlinks, callback)) or None)
        if callback.causes:
            return WebhookReply({"refused": callback.causes[:MAX_CAUSES_SHOWN]})
        return WebhookReply()

    def _downlinks(self, callback: _Callback, hub: Hub) -> dict[str, dict[str, str]]:
        now = callback.messages[0].received
        return {
            spelt: {"downlinkData": data}
            for spelt, frame in callback.asking.items()
            if belongs_to(hub, frame.device, self._settings.customer)
            and (data := downlinks.answer(hub, frame, now))
        }


def _read(request: WebhookRequest) -> _Callback:
    """Parse a callback.

    What cannot be read is a message too, so that the journal shows it with its cause.
    """
    callback = _Callback()
    try:
        frames = split_callback(request.query, request.body)
        if len(frames) > MAX_FRAMES:
            raise ValueError(f"a batch has at most {MAX_FRAMES:,} frames")
        callback.messages = [message_of(CALLBACK, fields) for fields in frames]
    except (ValueError, RecursionError) as error:
        return _Callback([Message.unreadable(request.body, error)], [str(error)])
    for number, (fields, message) in enumerate(zip(frames, callback.messages, strict=True), 1):
        try:
            frame = read_frame(CALLBACK, fields, message.received)
        except ValueError as error:
            callback.causes.append(f"frame {number}: {error}" if len(frames) > 1 else str(error))
            continue
        if frame.wants_downlink:
            callback.asking[str(fields["device"]).strip()] = frame
    return callback
