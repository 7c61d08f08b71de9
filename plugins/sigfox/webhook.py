"""Callbacks at /ingest/sigfox."""

import asyncio
import time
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
# The backend waits 10 s for an answer. A downlink leaves its queue only in the first of these
# spans, and has the second for its commit.
DOWNLINK_SECONDS = 4
COMMIT_SECONDS = 4


@dataclass(slots=True)
class _Callback:
    messages: list[Message] = field(default_factory=list)
    causes: list[str] = field(default_factory=list)
    # The frames that ask for a downlink, by the id as the backend spelt it.
    asking: dict[str, Frame] = field(default_factory=dict)


@dataclass(slots=True)
class _Answer:
    """The downlinks for one callback, as many as the store gives out by a deadline."""

    deadline: float
    downlinks: dict[str, dict[str, str]] = field(default_factory=dict)
    has_begun: bool = False

    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()


class Webhook:
    def __init__(self, settings: SigfoxSettings) -> None:
        self._settings = settings
        # While the store is locked, one thread waits for it and not one for each callback.
        self._answering = asyncio.Lock()
        self._tasks: set[asyncio.Task[None]] = set()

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
        answer = _Answer(time.monotonic() + DOWNLINK_SECONDS)
        small = len(request.body) <= SMALL_BODY
        callback = _read(request) if small else await asyncio.to_thread(_read, request)
        await link.store(callback.messages)
        if len(callback.causes) == len(callback.messages):
            raise HubError(callback.causes[0])
        if callback.asking:
            return WebhookReply(await self._downlinks(link, callback, answer) or None)
        if callback.causes:
            return WebhookReply({"refused": callback.causes[:MAX_CAUSES_SHOWN]})
        return WebhookReply()

    async def _downlinks(
        self, link: Link, callback: _Callback, answer: _Answer
    ) -> dict[str, dict[str, str]]:
        """With the store busy or away there are none, and they wait for the device's next frame."""

        async def fill() -> None:
            async with self._answering:
                if answer.seconds_left() > 0:
                    await link.call(partial(self._fill, callback, answer))

        def forget(task: asyncio.Task[None]) -> None:
            self._tasks.discard(task)
            if not task.cancelled() and (error := task.exception()):
                link.log.warning("a callback was answered without its downlinks: %s", error)

        self._tasks.add(task := asyncio.create_task(fill()))
        task.add_done_callback(forget)
        await asyncio.wait([task], timeout=answer.seconds_left())
        if answer.has_begun:
            await asyncio.wait([task], timeout=COMMIT_SECONDS)
        return dict(answer.downlinks)

    def _fill(self, callback: _Callback, answer: _Answer, hub: Hub) -> None:
        def is_in_time() -> bool:
            answer.has_begun = True
            return answer.seconds_left() > 0

        now = callback.messages[0].received
        for spelt, frame in callback.asking.items():
            if (
                answer.seconds_left() > 0
                and belongs_to(hub, frame.device, self._settings.customer)
                and (data := downlinks.answer(hub, frame, now, is_in_time))
            ):
                answer.downlinks[spelt] = {"downlinkData": data}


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
