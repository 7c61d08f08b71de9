"""The writer's thread: it decodes and stores messages, with a timeout and a check of the clock."""

import logging
import tempfile
import time
from collections import defaultdict, deque
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from hub.app.threads import ThreadPool, WorkTimeoutError, abandon
from hub.devices.pipeline import Pipeline, Tally
from hub.facade import Hub
from hub.model.errors import HubError
from hub.model.messages import Message, now
from hub.protocols import Catalogue
from hub.store.database import StoreError

LOCK_TIMEOUT_SECONDS = 3
DECODE_TIMEOUT_SECONDS = 10
# Each hang stalls every source and may cost a thread, so a decoder that keeps at it is suspended.
HANGS_BEFORE_COOLDOWN = 3
COOLDOWN_SECONDS = 600
DESCRIPTIONS_CHECK_SECONDS = 1
MIN_JUMP = 120
MIN_FREE_BYTES = 1 << 20

T = TypeVar("T")

log = logging.getLogger(__name__)


class WriterThread:
    """The thread that decodes and stores messages. One call at a time may store."""

    def __init__(self, hub: Hub) -> None:
        self._thread = ThreadPool(1, "writer")
        self._hub = hub.for_another_thread()
        self._descriptions = self._descriptions_now()
        self._checked_at = time.monotonic()
        self._decoders = hub.plugins.collect("register_decoders")
        self._catalogue = hub.catalogue()
        self._pipeline: Pipeline | None = None
        self._hangs = defaultdict[str, deque[float]](lambda: deque(maxlen=HANGS_BEFORE_COOLDOWN))
        self._started = time.monotonic()
        self._offset = clock_offset()
        self._wrong_offsets: set[int] = set()

    def _connected(self) -> Pipeline:
        if self._pipeline is None:
            self._pipeline = Pipeline(self._hub.store, self._catalogue, self._decoders)
        return self._pipeline

    async def catalogue(self) -> Catalogue:
        await self._thread.run(self._reload_descriptions)
        return self._catalogue

    async def call(self, work: Callable[[Hub], T]) -> T:
        """Read from the store, unless the clock cannot be right."""

        def checked() -> T:
            self._check_clock([])
            return work(self._hub)

        return await self._thread.run(checked)

    async def store(
        self,
        messages: list[Message],
        *,
        after_failure: bool,
        also: Callable[[Hub], None] | None = None,
    ) -> Tally:
        """Decode and store messages in one transaction.

        `also` runs in the same transaction. With nothing to do, it tries the store out.
        """
        undecodable: dict[int, str] = {}
        while True:
            undecodable |= self._for_suspended_decoders(messages)
            work = partial(self._store, messages, undecodable, after_failure, also)
            try:
                return await self._thread.run(work, DECODE_TIMEOUT_SECONDS, self._taking)
            except WorkTimeoutError as error:
                if isinstance(culprit := error.stage, Message):
                    log.error("decoding a '%s' message failed: %s", culprit.format, error)
                    undecodable[id(culprit)] = str(error)
                    self._hangs[culprit.format].append(time.monotonic())
                abandon(self._hub)
                self._hub, self._pipeline = self._hub.for_another_thread(), None

    def _taking(self) -> Message | None:
        return self._pipeline.taking if self._pipeline else None

    async def close(self) -> None:
        await self._thread.run(self._hub.close)
        self._thread.close()

    def _for_suspended_decoders(self, messages: list[Message]) -> dict[int, str]:
        since = time.monotonic() - COOLDOWN_SECONDS
        resting = {
            name
            for name, hangs in self._hangs.items()
            if len(hangs) == HANGS_BEFORE_COOLDOWN and hangs[0] > since
        }
        cause = "its decoder keeps hanging and is resting; `cemhub replay` decodes it later"
        return {id(m): cause for m in messages if m.format in resting} if resting else {}

    def _store(
        self,
        messages: list[Message],
        undecodable: dict[int, str],
        after_failure: bool,
        also: Callable[[Hub], None] | None,
    ) -> Tally:
        hub, store = self._hub, self._hub.store
        # Senders that queue behind a commit known to fail must not wait that long again.
        store.wait_for_lock(LOCK_TIMEOUT_SECONDS / (10 if after_failure else 1))
        self._check_clock(messages)
        if not messages and not also:
            store.concurrent_transaction(lambda: None)
            if after_failure:
                self._check_disk_space()
            return Tally()
        if time.monotonic() - self._checked_at > DESCRIPTIONS_CHECK_SECONDS:
            self._reload_descriptions()
        return self._connected().store(messages, undecodable, also=partial(also or _nothing, hub))

    def _check_disk_space(self) -> None:
        # An empty transaction succeeds on a full disk too.
        try:
            with tempfile.TemporaryFile(dir=self._hub.folder) as file:
                file.write(bytes(MIN_FREE_BYTES))
        except OSError as error:
            raise StoreError(f"the data folder cannot be written to: {error.strerror}") from error

    def _check_clock(self, messages: list[Message]) -> None:
        clock, offset = self._hub.store.clock, clock_offset()
        if doubt := clock.doubt():
            self._wrong_offsets.add(offset)
            raise StoreError(doubt)
        if self._wrong_offsets:
            credible = clock.credible()
            for message in messages:
                if message.received not in credible:
                    message.received = self._corrected_time(message.received, offset)
        if abs(jump := offset - self._offset) >= MIN_JUMP and now() - jump in clock.credible():
            self._hub.raise_event("clock.jumped", "hub", {"seconds": jump})
            log.warning("the clock jumped by %+d s; check the times of recent readings", jump)
        self._offset = offset

    def _corrected_time(self, received: int, offset: int) -> int:
        """The corrected time of receipt of a message that came while the clock was wrong."""
        for wrong in self._wrong_offsets:
            if self._started - 2 <= received - wrong <= time.monotonic() + 2:
                return min(received - wrong + offset, now())
        return received

    def _reload_descriptions(self) -> None:
        self._checked_at = time.monotonic()
        try:
            if (descriptions := self._descriptions_now()) != self._descriptions:
                self._descriptions = descriptions
                self._catalogue = self._hub.catalogue()
                if self._pipeline:
                    self._pipeline.use(self._catalogue)
        except (HubError, OSError) as error:
            log.error("the device descriptions stay as they were: %s", error)

    def _descriptions_now(self) -> dict[str, int]:
        files = (self._hub.folder / "devices").glob("*")
        return {path.name: path.lstat().st_mtime_ns for path in files}


def _nothing(_hub: Hub) -> None:
    pass


def clock_offset() -> int:
    """The wall clock less the monotonic one. It stays the same until the clock is set."""
    return round(time.time() - time.monotonic())
