"""Messages into the spool, and from there into the store, each exactly once."""

import logging
import secrets
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

from hub.app.threads import ThreadPool
from hub.facade import Hub
from hub.model.messages import Message, now
from hub.server.metrics import Metrics
from hub.server.writing.batches import Batch, Sender
from hub.server.writing.spool import Spool, SpoolFile
from hub.server.writing.spool_records import Gap, Spooled, decoded, encoded
from hub.server.writing.storing import WriterThread, clock_offset
from hub.store.database import DataRefused, StoreError

# By a file's name, how many of its bytes and records are stored.
POSITIONS = "core.spool"
STORE_BATCH_SIZE = 2_000

T = TypeVar("T")

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Loss:
    reason: str
    cause: str


@dataclass(slots=True)
class _Line:
    content: Message | Gap | _Loss
    start: int
    end: int


class _StoredAlready(Exception):
    """A commit that seemed to fail had in fact gone through."""


class Spooler:
    """Appends messages to the spool, and later moves them from there into the store."""

    def __init__(self, hub: Hub, storing: WriterThread, metrics: Metrics) -> None:
        self._megabytes = hub.config.settings.spool.megabytes
        self._spool = Spool(hub.folder / "spool", round(self._megabytes * 1e6))
        self._thread = ThreadPool(1, "spool")
        self._storing = storing
        self._metrics = metrics
        self._unwritable = False
        # Batches that no record can hold. The spool's thread finds them, and the loop refuses them.
        self._faulty: list[Batch] = []
        self.waiting = self._spool.waiting

    @property
    def is_empty(self) -> bool:
        return not self._spool.files

    async def take_over(self) -> None:
        try:
            await self._thread.run(self._spool.take_over)
        except OSError as error:
            log.error("%s cannot be read: %s", self._spool.folder, error.strerror)

    async def close(self) -> None:
        if waiting := self.waiting():
            log.warning("%d messages stay in the spool until a hub starts on this folder", waiting)
        await self._thread.run(self._spool.close)
        self._thread.close()

    async def keep(self, batches: list[Batch], *, last_chance: bool = False) -> int:
        """Append batches to the spool. Returns how many it took, which are now on disk."""
        records = map(self._records, batches)
        return await self._write(partial(self._spool.append, records, last_chance=last_chance)) or 0

    async def keep_copy(self, batches: list[Batch]) -> SpoolFile | None:
        """Write batches that a commit may yet store to a file of their own, for `discard`."""
        return await self._write(partial(self._spool.append_apart, map(self._records, batches)))

    async def discard(self, copy: SpoolFile) -> None:
        try:
            await self._thread.run(partial(self._spool.discard, copy))
        except OSError as error:
            log.error("%s is stored, but cannot be deleted: %s", copy.path, error.strerror)

    async def _write(self, work: Callable[[], T]) -> T | None:
        try:
            result = await self._thread.run(work)
        except OSError as error:
            if not self._unwritable:
                cause = f"{self._spool.folder} cannot be written: {error.strerror}"
                log.error("%s; messages wait in memory", cause)
            self._unwritable = True
            return None
        finally:
            while self._faulty:
                self._faulty.pop().answer(StoreError("messages cannot be stored: TypeError"))
        self._unwritable = False
        return result

    def _records(self, batch: Batch) -> list[bytes]:
        origin = _boot_id(), batch.clock_offset, batch.sender is not Sender.GONE
        try:
            return [encoded(Spooled(message, *origin)) for message in batch.messages]
        except TypeError:
            log.exception("messages were refused because of a fault in a plugin")
            self._faulty.append(batch)
            return []

    async def give_up(self, batches: list[Batch]) -> tuple[list[Batch], list[Batch]]:
        """Sort what neither the store nor the spool takes into what waits on and what is lost.

        A webhook that is refused counts as lost, as its sender may never repeat it.
        """
        reason, losers = "spool_full", {Sender.WAITING, Sender.GONE}
        messages = [m for batch in batches if batch.sender in losers for m in batch.messages]
        if messages and not self._unwritable:
            gap = Gap(len(messages), messages[0].received, messages[-1].received)
            if await self._write(partial(self._spool.note_gap, gap)):
                log.error(
                    "the spool is full (spool.megabytes = %g): until the store works, webhooks are"
                    " refused, and new messages that nobody would send again are dropped",
                    self._megabytes,
                )
        if self._unwritable:
            reason, losers = "spool_unwritable", {Sender.WAITING}
        if lost := [batch for batch in batches if batch.sender in losers]:
            self._metrics.dropped.labels(reason).inc(sum(len(batch.messages) for batch in lost))
        return [batch for batch in batches if batch.sender not in losers], lost

    async def store_some(self, *, after_failure: bool) -> None:
        """Store the oldest messages, or delete a finished file. Raises StoreError."""
        file = self._spool.files[0]

        def look_up(hub: Hub) -> tuple[list[int], range]:
            return hub.state(POSITIONS).get(file.path.name, [0, 0]), hub.store.clock.credible()

        (start, file.passed), credible = await self._storing.call(look_up)
        # One is enough to find out whether the store still fails.
        most = 1 if after_failure else STORE_BATCH_SIZE
        try:
            if lines := await self._thread.run(partial(self._read, file, start, most, credible)):
                await self._store(file, lines, after_failure)
            else:
                forget = partial(_forget, file.path.name)
                await self._storing.store([], after_failure=after_failure, also=forget)
                await self._thread.run(partial(self._spool.remove, file))
        except OSError as error:
            await self._thread.run(partial(self._spool.put_off, file, error))
        except _StoredAlready:
            pass

    def _read(self, file: SpoolFile, start: int, most: int, credible: range) -> list[_Line]:
        lines = []
        for text in self._spool.read(file, start, most):
            lines.append(_Line(_content(text, credible), start, start + len(text)))
            start += len(text)
        return lines

    async def _store(self, file: SpoolFile, lines: list[_Line], after_failure: bool) -> None:
        messages = [line.content for line in lines if isinstance(line.content, Message)]
        started, advance = time.monotonic(), partial(_advance, file.path.name, lines)
        try:
            tally = await self._storing.store(messages, after_failure=after_failure, also=advance)
        except _StoredAlready:
            raise
        except Exception as error:
            if not messages or (isinstance(error, StoreError) and type(error) is not DataRefused):
                raise
            for part in _bisect(lines, error):
                await self._store(file, part, after_failure)
            return
        file.passed += len(lines)
        self._metrics.count(tally, time.monotonic() - started)
        for line in lines:
            if isinstance(loss := line.content, _Loss):
                place = f"{file.path}: the record at byte {line.start}"
                log.error("%s is skipped: %s", place, loss.cause)
                self._metrics.dropped.labels(loss.reason).inc()


def _bisect(lines: list[_Line], error: Exception) -> Iterator[list[_Line]]:
    """Bisect a batch that failed.

    A fault that is not the store's lies in one message. The others must not share it.
    """
    if half := len(lines) // 2:
        yield from (lines[:half], lines[half:])
    else:
        log.error("a message was refused because of a fault in a plugin", exc_info=error)
        yield [replace(lines[0], content=_Loss("refused", type(error).__name__))]


def _advance(name: str, lines: list[_Line], hub: Hub) -> None:
    positions = hub.state(POSITIONS)
    start, passed = positions.get(name, [0, 0])
    if start != lines[0].start:
        raise _StoredAlready
    positions[name] = [lines[-1].end, passed + len(lines)]
    contents = [line.content for line in lines]
    reasons = [loss.reason for loss in contents if isinstance(loss, _Loss)]
    losses = [{"reason": "spool_full", **asdict(gap)} for gap in contents if isinstance(gap, Gap)]
    losses += [{"reason": why, "messages": reasons.count(why)} for why in sorted(set(reasons))]
    for loss in losses:
        hub.raise_event("messages.dropped", "hub", loss)


def _forget(name: str, hub: Hub) -> None:
    hub.state(POSITIONS).pop(name, None)


def _content(text: bytes, credible: range) -> Message | Gap | _Loss:
    try:
        record = decoded(text)
    except ValueError as error:
        return _Loss("damaged", str(error))
    if isinstance(record, Gap):
        return record
    message = record.message
    if message.received not in credible:
        if record.boot == _boot_id():
            if 0 <= (since_boot := message.received - record.clock_offset) <= time.monotonic() + 2:
                message.received = min(since_boot + clock_offset(), now())
        elif record.is_acknowledged:
            # The time of this boot is the latest at which it can have come.
            message.received = clock_offset()
        else:
            return _Loss("time_unknown", "it came before the clock was set, and before a reboot")
    return message


@cache
def _boot_id() -> str:
    """The boot id, which stays the same for as long as the monotonic clock keeps counting."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text()[:8]
    except OSError:
        return secrets.token_hex(4)
