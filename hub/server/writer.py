"""The one writer. It commits messages in groups, on a thread of its own."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from hub.model.messages import Message
from hub.runtime.hub import Hub
from hub.server.metrics import Metrics
from hub.server.storing import Storing
from hub.store.database import StoreError

MOST_WAITING = 50_000
LARGEST_GROUP = 5_000
RETRY_SECONDS = 1
IDLE_CHECK_SECONDS = 5

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Parcel:
    messages: Sequence[Message]
    stored: asyncio.Future[None]
    # Whether it waits out a failing store, because its sender will not send it again.
    patient: bool


class Writer:
    def __init__(self, hub: Hub, metrics: Metrics) -> None:
        # Why the last commit failed, until one succeeds.
        self.failure: str | None = None
        self._metrics = metrics
        self._storing = Storing(hub)
        self.catalogue = self._storing.catalogue
        self._queue: deque[_Parcel] = deque()
        self._waiting = 0
        self._has_work, self._has_room = asyncio.Event(), asyncio.Event()
        self._closing = False
        metrics.waiting.set_function(lambda: self._waiting)

    async def accept(self, messages: Sequence[Message], *, patient: bool) -> asyncio.Future[None]:
        """Queue messages, waiting for room. The future ends when they are on disk."""
        while self._waiting >= MOST_WAITING:
            if self.failure and not patient:
                raise StoreError(self.failure)
            self._has_room.clear()
            await self._has_room.wait()
        parcel = _Parcel(messages, asyncio.get_running_loop().create_future(), patient)
        self._queue.append(parcel)
        self._waiting += len(messages)
        self._has_work.set()
        return parcel.stored

    async def run(self) -> None:
        """Ends once `close` was called and the queue is empty."""
        try:
            while self._queue or not self._closing:
                if not self._queue and not self.failure:
                    self._has_work.clear()
                    # An empty commit now and then lets /healthz tell of a fault at a quiet time.
                    with suppress(TimeoutError):
                        async with asyncio.timeout(IDLE_CHECK_SECONDS):
                            await self._has_work.wait()
                if self._queue or not self._closing:
                    await self._commit(self._next_group())
        finally:
            await self._storing.close()

    def close(self) -> None:
        self._closing = True
        self._has_work.set()

    def _next_group(self) -> list[_Parcel]:
        group, size = [], 0
        while self._queue and size < LARGEST_GROUP:
            group.append(self._queue.popleft())
            size += len(group[-1].messages)
        return group

    async def _commit(self, group: list[_Parcel]) -> None:
        messages = [message for parcel in group for message in parcel.messages]
        started = time.monotonic()
        try:
            tally = await self._storing.store(messages, after_failure=self.failure is not None)
        except StoreError as error:
            await self._wait_out(group, error)
        except Exception as error:
            await self._single_out(group, error)
        else:
            if self.failure:
                log.info("the store takes messages again")
            self.failure = None
            if messages:
                self._metrics.count(tally, time.monotonic() - started)
            self._finish(group, None)

    async def _wait_out(self, group: list[_Parcel], error: StoreError) -> None:
        if self.failure != str(error):
            log.error("messages cannot be stored: %s", error)
        self.failure = str(error)
        if self._closing and (lost := sum(len(p.messages) for p in group if p.patient)):
            log.error("stopping with %d messages that could not be stored", lost)
        kept = [parcel for parcel in group if parcel.patient and not self._closing]
        self._finish([parcel for parcel in group if not parcel.patient or self._closing], error)
        self._queue.extendleft(reversed(kept))
        await asyncio.sleep(0 if self._closing else RETRY_SECONDS)

    async def _single_out(self, group: list[_Parcel], error: Exception) -> None:
        """A fault that is not the store's lies in one parcel. The others must not share it."""
        if len(group) <= 1:
            log.error("messages were refused because of a fault in a plugin", exc_info=error)
            self._finish(group, StoreError(f"messages cannot be stored: {type(error).__name__}"))
            return
        for parcel in group:
            await self._commit([parcel])

    def _finish(self, group: list[_Parcel], error: Exception | None) -> None:
        for parcel in group:
            self._waiting -= len(parcel.messages)
            with suppress(asyncio.InvalidStateError):
                if error is None:
                    parcel.stored.set_result(None)
                else:
                    parcel.stored.set_exception(error)
                    # Marks it as seen: a radio's sender never waits for the result.
                    parcel.stored.exception()
        self._has_room.set()
