"""The one writer. It commits messages in groups, and spools those that the store is too slow for.

Messages are stored in the order in which they came: first the spool, then what waits in memory.
"""

import asyncio
import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from math import inf

from hub.facade import Hub
from hub.model.messages import Message
from hub.server.metrics import Metrics
from hub.server.writing.batches import Batch, BatchQueue, Sender
from hub.server.writing.spool import SpoolFile
from hub.server.writing.spooling import STORE_BATCH_SIZE, Spooler
from hub.server.writing.storing import WriterThread
from hub.store.database import StoreError

# For each kind of sender.
MAX_QUEUE_SIZE = 50_000
RETRY_SECONDS = 1
IDLE_CHECK_SECONDS = 5
SPOOL_SYNC_SECONDS = 0.1
TAKE_OVER_SECONDS = 10
# How long a batch waits for the store before it is spooled. LoRaWAN network servers give a webhook
# 5 s, and a broker's queue fills meanwhile.
SPOOL_AFTER_SECONDS = {Sender.WAITING: 3.0, Sender.PATIENT: 1.0, Sender.GONE: 30.0}
# A long upload gets the time that storing it takes, so that its sender cannot outrun the store.
SECONDS_PER_MESSAGE = 0.0005

log = logging.getLogger(__name__)


class Writer:
    """The bounded queue of incoming messages, and the loops that commit or spool them."""

    def __init__(self, hub: Hub, metrics: Metrics) -> None:
        # Why the last commit failed, until one succeeds.
        self.failure: str | None = None
        self._metrics = metrics
        self._storing = WriterThread(hub)
        self._spool = Spooler(hub, self._storing, metrics)
        self.catalogue = self._storing.catalogue
        self._queue = BatchQueue()
        # The group whose commit is under way. If that takes too long, a file has it instead.
        self._committing: list[Batch] = []
        self._copy: SpoolFile | None = None
        # Held while batches are on their way to the spool, so that none may overtake them.
        self._spooling = asyncio.Lock()
        # The earliest deadline in memory, and when the spool was last written and may next be.
        self._deadline, self._spooled_at, self._retry_at = inf, 0.0, 0.0
        self._has_work, self._has_room = asyncio.Event(), asyncio.Event()
        self._may_spool = asyncio.Event()
        self._closing = False
        metrics.waiting.set_function(lambda: self.waiting()["memory"])
        metrics.spooled.set_function(self._spool.waiting)

    def waiting(self) -> dict[str, int]:
        return {"memory": self._queue.messages.total(), "spool": self._spool.waiting()}

    async def accept(self, messages: Sequence[Message], *, patient: bool) -> asyncio.Future[None]:
        """Queue messages, waiting for room. The future ends when they are on disk."""
        batch = _batch(messages, Sender.PATIENT if patient else Sender.WAITING)
        while self._queue.messages[batch.sender] >= MAX_QUEUE_SIZE:
            self._spool_by(batch.deadline)
            await _next(self._has_room)
        batch.on_disk = asyncio.get_running_loop().create_future()
        self._add(batch)
        return batch.on_disk

    async def send(self, messages: Sequence[Message]) -> None:
        """Queue messages that nobody would send again, and then wait for room for more."""
        self._add(_batch(messages, Sender.GONE))
        while self._queue.messages[Sender.GONE] >= MAX_QUEUE_SIZE:
            await _next(self._has_room)

    def _add(self, batch: Batch) -> None:
        self._queue.add(batch)
        self._has_work.set()
        self._spool_by(batch.deadline)

    def _spool_by(self, deadline: float) -> None:
        if deadline < self._deadline or self._store_is_behind():
            self._deadline = min(deadline, self._deadline)
            self._may_spool.set()

    async def run(self) -> None:
        """Ends once `close` was called and nothing waits in memory."""
        await self._spool.take_over()
        spooling = asyncio.create_task(self._keep_spooling())
        try:
            while not self._closing:
                if not (self._queue or self.failure) and self._spool.is_empty:
                    # An empty commit now and then lets /healthz tell of a fault at a quiet time.
                    await _next(self._has_work, IDLE_CHECK_SECONDS)
                if not self._closing:
                    await (self._commit_next() if self._spool.is_empty else self._commit_spooled())
                if self.failure and not self._closing:
                    await asyncio.sleep(RETRY_SECONDS)
            await self._leave_nothing_in_memory(spooling)
        finally:
            spooling.cancel()
            await self._spool.close()
            await self._storing.close()

    def close(self) -> None:
        self._closing = True
        self._has_work.set()

    async def _leave_nothing_in_memory(self, spooling: asyncio.Task[None]) -> None:
        while self._queue and self._spool.is_empty and not self.failure:
            await self._commit_next()
        async with self._spooling:
            spooling.cancel()
            await self._spool_queue(last_chance=True)
        # Where the spool cannot be written, the store may work again after all.
        while self._queue and self._spool.is_empty:
            await self._commit_next()
            if self.failure:
                break
        if lost := self._queue.messages[Sender.GONE]:
            log.error("stopping with %d messages that could not be stored", lost)
        self._finish(self._queue.take_all(), StoreError(self.failure or "the hub is stopping"))

    async def _commit_next(self) -> None:
        """Commit the next group from memory. With none, it tries the store out."""
        async with self._spooling:
            if not self._spool.is_empty:
                return
            self._committing = self._queue.next_group()
        error = await self._store(self._committing)
        async with self._spooling:
            group, copy, self._committing, self._copy = self._committing, self._copy, [], None
            if copy and not error:
                await self._spool.discard(copy)
            elif not error:
                self._finish(group)
            elif not copy or isinstance(error, StoreError):
                self._retry(group, error)

    async def _store(self, group: list[Batch]) -> Exception | None:
        messages = [message for batch in group for message in batch.messages]
        started = time.monotonic()
        try:
            tally = await self._storing.store(messages, after_failure=self.failure is not None)
        except Exception as error:
            return error
        self._note(None)
        if messages:
            self._metrics.count(tally, time.monotonic() - started)
        return None

    def _retry(self, group: list[Batch], error: Exception) -> None:
        if isinstance(error, StoreError):
            self._note(str(error))
            self._retry_at = 0
        elif not group:
            self._note(f"the store cannot be used: {type(error).__name__}", error)
        elif len(group) == 1:
            log.error("messages were refused because of a fault in a plugin", exc_info=error)
            self._finish(group, StoreError(f"messages cannot be stored: {type(error).__name__}"))
            return
        else:
            # A fault that is not the store's lies in one batch. The others must not share it.
            for batch in group:
                batch.is_suspect = True
        self._queue.put_back(group)

    async def _commit_spooled(self) -> None:
        try:
            await self._spool.store_some(after_failure=self.failure is not None)
        except StoreError as error:
            self._note(str(error))
        except Exception as error:
            self._note(f"the spool cannot be stored: {type(error).__name__}", error)
        else:
            self._note(None)

    def _note(self, failure: str | None, fault: Exception | None = None) -> None:
        if failure:
            self._may_spool.set()
            if failure != self.failure:
                log.error("messages cannot be stored: %s", failure, exc_info=fault)
        elif self.failure:
            log.info("the store takes messages again")
        self.failure = failure

    def _store_is_behind(self) -> bool:
        # The last of a spool is not added to, or steady traffic would never leave it.
        return self.failure is not None or self._spool.waiting() > STORE_BATCH_SIZE

    def _spool_at(self) -> float:
        """When what waits in memory is to be spooled."""
        waiting = self._queue.messages
        if not waiting.total():
            return inf
        if not self._store_is_behind():
            return max(self._deadline, self._retry_at)
        is_awaited = waiting.total() > waiting[Sender.GONE]
        return max(0 if is_awaited else self._spooled_at + SPOOL_SYNC_SECONDS, self._retry_at)

    async def _keep_spooling(self) -> None:
        """Spool in a loop of its own, as a commit may take long to fail, or never end."""
        take_over_at = time.monotonic() + TAKE_OVER_SECONDS
        while True:
            if (pause := min(self._spool_at(), take_over_at) - time.monotonic()) > 0:
                await _next(self._may_spool, pause)
                continue
            async with self._spooling:
                if time.monotonic() >= take_over_at:
                    await self._spool.take_over()
                    take_over_at = time.monotonic() + TAKE_OVER_SECONDS
                elif time.monotonic() >= self._spool_at():
                    is_done = await self._spool_committing() and await self._spool_queue()
                    self._spooled_at = time.monotonic()
                    self._retry_at = 0 if is_done else self._spooled_at + RETRY_SECONDS
            if not self._spool.is_empty:
                self._has_work.set()

    async def _spool_committing(self) -> bool:
        """Spool the group whose commit is under way. Returns whether it has left memory."""
        if self._committing and (copy := await self._spool.keep_copy(self._committing)):
            group, self._committing, self._copy = self._committing, [], copy
            self._finish(group)
        return not self._committing

    async def _spool_queue(self, *, last_chance: bool = False) -> bool:
        """Spool all that is queued. Returns whether all of it has left memory."""
        batches = self._queue.take_all()
        taken = await self._spool.keep(batches, last_chance=last_chance)
        left = batches[taken:]
        if left and (failure := self.failure):
            left, lost = await self._spool.give_up(left)
            self._finish(lost, StoreError(failure))
        self._queue.put_back(left)
        self._finish(batches[:taken])
        return not left

    def _finish(self, group: list[Batch], error: Exception | None = None) -> None:
        self._queue.finish(group, error)
        self._deadline = min((batch.deadline for batch in self._queue), default=inf)
        self._has_room.set()


def _batch(messages: Sequence[Message], sender: Sender) -> Batch:
    seconds = SPOOL_AFTER_SECONDS[sender] + len(messages) * SECONDS_PER_MESSAGE
    return Batch(messages, sender, time.monotonic() + seconds)


async def _next(event: asyncio.Event, seconds: float | None = None) -> None:
    """Wait until it is set anew, or that long."""
    event.clear()
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
