"""Messages into the spool, and from there into the store, each exactly once."""

import logging
import secrets
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache, partial
from pathlib import Path

from hub.app.threads import ThreadPool
from hub.facade import Hub
from hub.model.messages import Message, now
from hub.server.metrics import Metrics
from hub.server.writing.spool import Spool, SpoolFile
from hub.server.writing.spool_records import Gap, Spooled, decoded, encoded
from hub.server.writing.storing import WriterThread, clock_offset
from hub.store.database import StoreError

# By a file's name, how many of its bytes and records are stored.
POSITIONS = "core.spool"
STORE_BATCH_SIZE = 2_000

# Messages, and the clock's offset when they came.
Sent = tuple[Sequence[Message], int]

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

    async def keep(self, batches: list[Sent], *, may_drop: bool, last_chance: bool = False) -> int:
        """Append batches to the spool.

        Returns how many of the batches are dealt with. The rest must stay in memory.
        """
        taken = 0
        append = partial(self._spool.append, map(_records, batches), last_chance=last_chance)
        try:
            taken = await self._thread.run(append)
            if may_drop and (rest := [m for messages, _ in batches[taken:] for m in messages]):
                await self._drop(rest)
                taken = len(batches)
        except OSError as error:
            if not self._unwritable:
                cause = f"{self._spool.folder} cannot be written: {error.strerror}"
                log.error("%s; messages wait in memory", cause)
            self._unwritable = True
        else:
            self._unwritable = False
        return taken

    async def _drop(self, messages: list[Message]) -> None:
        gap = Gap(len(messages), messages[0].received, messages[-1].received)
        if await self._thread.run(partial(self._spool.note_gap, gap)):
            log.error(
                "the spool is full (spool.megabytes = %g): new messages that nobody would send"
                " again are dropped until the store works",
                self._megabytes,
            )
        self._metrics.dropped.labels("spool_full").inc(len(messages))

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
        except (StoreError, _StoredAlready):
            raise
        except Exception as error:
            if not messages:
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


def _records(sent: Sent) -> list[bytes]:
    messages, offset = sent
    try:
        return [encoded(Spooled(message, _boot_id(), offset)) for message in messages]
    except TypeError:
        log.exception("messages were refused because of a fault in a plugin")
        return []


def _content(text: bytes, credible: range) -> Message | Gap | _Loss:
    try:
        record = decoded(text)
    except ValueError as error:
        return _Loss("damaged", str(error))
    if isinstance(record, Gap):
        return record
    message = record.message
    if message.received not in credible:
        if record.boot != _boot_id():
            return _Loss("time_unknown", "it came before the clock was set, and before a reboot")
        if 0 <= (since_boot := message.received - record.clock_offset) <= time.monotonic() + 2:
            message.received = min(since_boot + clock_offset(), now())
    return message


@cache
def _boot_id() -> str:
    """The boot id, which stays the same for as long as the monotonic clock keeps counting."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text()[:8]
    except OSError:
        return secrets.token_hex(4)
