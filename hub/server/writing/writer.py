"""The one writer. It commits messages in groups, on a thread of its own.

What nobody would send again keeps its order: first the spool, then what waits in memory.
"""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from hub.facade import Hub
from hub.model.messages import Message
from hub.server.metrics import Metrics
from hub.server.writing.spooling import STORE_BATCH_SIZE, Spooler
from hub.server.writing.storing import WriterThread, clock_offset
from hub.store.database import StoreError

MAX_QUEUE_SIZE = 50_000
MAX_GROUP_SIZE = 5_000
RETRY_SECONDS = 1
IDLE_CHECK_SECONDS = 5
SPOOL_SYNC_SECONDS = 0.1
TAKE_OVER_SECONDS = 10

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Batch:
    messages: Sequence[Message]
    # None where the sender does not wait for the result.
    stored: asyncio.Future[None] | None
    # Whether it waits out a failing store.
    patient: bool = True
    clock_offset: int = 0


class _Queue(deque[_Batch]):
    # Its messages, with those taken out but not yet on disk.
    waiting = 0

    def add(self, batch: _Batch) -> None:
        self.append(batch)
        self.waiting += len(batch.messages)

    def next_group(self) -> list[_Batch]:
        group, size = [], 0
        while self and size < MAX_GROUP_SIZE:
            group.append(self.popleft())
            size += len(group[-1].messages)
        return group


class Writer:
    """The bounded queue of incoming messages, and the loop that commits or spools them."""

    def __init__(self, hub: Hub, metrics: Metrics) -> None:
        # Why the last commit failed, until one succeeds.
        self.failure: str | None = None
        self._metrics = metrics
        self._storing = WriterThread(hub)
        self._spool = Spooler(hub, self._storing, metrics)
        self.catalogue = self._storing.catalogue
        self._accepted, self._sent = _Queue(), _Queue()
        # Whether sent messages are on their way to the store or the spool, so that none may
        # overtake them. At first, older ones may lie in files not yet found.
        self._sent_under_way = True
        self._has_work, self._has_room = asyncio.Event(), asyncio.Event()
        self._may_spool = asyncio.Event()
        self._closing = False
        metrics.waiting.set_function(lambda: self.waiting()["memory"])
        metrics.spooled.set_function(self._spool.waiting)

    def waiting(self) -> dict[str, int]:
        in_memory = self._accepted.waiting + self._sent.waiting
        return {"memory": in_memory, "spool": self._spool.waiting()}

    async def accept(self, messages: Sequence[Message], *, patient: bool) -> asyncio.Future[None]:
        """Queue messages, waiting for room. The future ends when they are in the store."""
        while self._accepted.waiting >= MAX_QUEUE_SIZE:
            if self.failure and not patient:
                raise StoreError(self.failure)
            await _next(self._has_room)
        stored = asyncio.get_running_loop().create_future()
        self._accepted.add(_Batch(messages, stored, patient))
        self._has_work.set()
        return stored

    async def send(self, messages: Sequence[Message]) -> None:
        """Queue messages that nobody would send again, and then wait for room for more."""
        self._sent.add(_Batch(messages, None, clock_offset=clock_offset()))
        self._has_work.set()
        if self._needs_spool():
            self._may_spool.set()
        while self._sent.waiting >= MAX_QUEUE_SIZE:
            await _next(self._has_room)

    async def run(self) -> None:
        """Ends once `close` was called and nothing waits in memory."""
        spooling = asyncio.create_task(self._keep_spooling())
        try:
            while not self._closing:
                if self._is_idle():
                    # An empty commit now and then lets /healthz tell of a fault at a quiet time.
                    await _next(self._has_work, IDLE_CHECK_SECONDS)
                if not self._closing:
                    await self._take_turns()
            await spooling
            await self._leave_nothing_in_memory()
        finally:
            spooling.cancel()
            await self._spool.close()
            await self._storing.close()

    def close(self) -> None:
        self._closing = True
        self._has_work.set()
        self._may_spool.set()

    def _is_idle(self) -> bool:
        has_work = self._accepted or self._sent_is_next() or not self._spool.is_empty
        return not has_work and not self.failure

    def _sent_is_next(self) -> bool:
        return bool(self._sent) and self._spool.is_empty and not self._sent_under_way

    def _needs_spool(self) -> bool:
        # The last of a spool is not added to, or steady traffic would never leave it.
        return self.failure is not None or self._spool.waiting() > STORE_BATCH_SIZE

    async def _take_turns(self) -> None:
        """Commit a group from memory and one from the spool, so that neither holds up the other."""
        from_memory = self._accepted or self._spool.is_empty
        works = await self._commit_next() if from_memory else True
        if works and not self._spool.is_empty:
            works = await self._commit_spooled()
        if not works and not self._closing:
            await asyncio.sleep(RETRY_SECONDS)

    async def _leave_nothing_in_memory(self) -> None:
        while self._accepted or (self._sent_is_next() and not self.failure):
            await self._commit_next()
        while self._sent and await self._spool_next(last_chance=True):
            pass
        # Where the spool cannot be written, the store may work again after all.
        while self._sent_is_next() and await self._commit_next():
            pass
        if self._sent:
            log.error("stopping with %d messages that could not be stored", self._sent.waiting)

    async def _commit_next(self) -> bool:
        if not self._sent_is_next():
            return await self._commit(self._accepted.next_group())
        self._sent_under_way = True
        try:
            return await self._commit(self._sent.next_group() + self._accepted.next_group())
        finally:
            self._sent_under_way = False

    async def _commit(self, group: list[_Batch]) -> bool:
        """Commit a group, and return whether the store works.

        If not, its batches wait or are refused.
        """
        parts = deque([group])
        while parts:
            try:
                await self._store(parts[0])
            except StoreError as error:
                self._requeue([batch for part in parts for batch in part], error)
                return False
            except Exception as error:
                # A fault that is not the store's lies in one batch. The others must not share it.
                if len(faulty := parts.popleft()) > 1:
                    parts.extend([batch] for batch in faulty)
                    continue
                log.error("messages were refused because of a fault in a plugin", exc_info=error)
                cause = f"messages cannot be stored: {type(error).__name__}"
                self._finish(faulty, StoreError(cause))
            else:
                self._finish(parts.popleft(), None)
        return True

    async def _store(self, group: list[_Batch]) -> None:
        messages = [message for batch in group for message in batch.messages]
        started = time.monotonic()
        tally = await self._storing.store(messages, after_failure=self.failure is not None)
        self._note(None)
        if messages:
            self._metrics.count(tally, time.monotonic() - started)

    async def _commit_spooled(self) -> bool:
        try:
            await self._spool.store_some(after_failure=self.failure is not None)
        except StoreError as error:
            self._note(str(error))
        except Exception as error:
            self._note(f"the spool cannot be stored: {type(error).__name__}", error)
        else:
            self._note(None)
        return self.failure is None

    def _note(self, failure: str | None, fault: Exception | None = None) -> None:
        if failure:
            self._may_spool.set()
            if failure != self.failure:
                log.error("messages cannot be stored: %s", failure, exc_info=fault)
        elif self.failure:
            log.info("the store takes messages again")
        self.failure = failure

    def _requeue(self, group: list[_Batch], error: StoreError) -> None:
        self._note(str(error))
        for batch in reversed(group):
            if batch.stored and (self._closing or not batch.patient):
                self._finish([batch], error)
            else:
                self._queue_of(batch).appendleft(batch)

    async def _keep_spooling(self) -> None:
        """Spool in a loop of its own, as a commit that fails may take seconds to do so."""
        await self._spool.take_over()
        self._sent_under_way, looked = False, time.monotonic()
        while not self._closing:
            if not self._is_idle():
                self._has_work.set()
            if self._sent and self._needs_spool() and not self._sent_under_way:
                if not await self._spool_next():
                    await asyncio.sleep(RETRY_SECONDS)
                elif not self._sent:
                    await asyncio.sleep(SPOOL_SYNC_SECONDS)
            else:
                await _next(self._may_spool, TAKE_OVER_SECONDS)
            if time.monotonic() - looked >= TAKE_OVER_SECONDS:
                await self._spool.take_over()
                looked = time.monotonic()

    async def _spool_next(self, *, last_chance: bool = False) -> bool:
        """Spool the next group. Returns whether all of it has left memory."""
        self._sent_under_way, group = True, self._sent.next_group()
        taken = await self._spool.keep(
            [(batch.messages, batch.clock_offset) for batch in group],
            may_drop=self.failure is not None,
            last_chance=last_chance,
        )
        self._finish(group[:taken], None)
        self._sent.extendleft(reversed(group[taken:]))
        self._sent_under_way = False
        return taken == len(group)

    def _queue_of(self, batch: _Batch) -> _Queue:
        return self._accepted if batch.stored else self._sent

    def _finish(self, group: list[_Batch], error: Exception | None) -> None:
        for batch in group:
            self._queue_of(batch).waiting -= len(batch.messages)
            if batch.stored and not batch.stored.done():
                if error is None:
                    batch.stored.set_result(None)
                else:
                    batch.stored.set_exception(error)
                    # Marks it as seen: its sender may have stopped waiting.
                    batch.stored.exception()
        self._has_room.set()


async def _next(event: asyncio.Event, seconds: float | None = None) -> None:
    """Wait until it is set anew, or that long."""
    event.clear()
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
