"""Leader election: work that only one of several hubs may do passes on when that hub dies.

Each duty is a lock in the database, held by one connection for all of them.
"""

import asyncio
import time
import uuid
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager, suppress
from dataclasses import dataclass, field
from functools import partial

from hub.app.threads import ThreadPool
from hub.facade import Hub
from hub.store.database import StoreError

HEARTBEAT_SECONDS = 1
# Less than it takes the database to give a silent hub's locks to another.
HEARTBEAT_TIMEOUT_SECONDS = 10


@dataclass(slots=True, eq=False)
class Lease:
    """A lease on some leader locks, for work that must stop when they are lost."""

    election: "LeaderElection"
    limit: asyncio.Timeout | None
    asked: set[str] = field(default_factory=set)
    held: set[str] = field(default_factory=set)
    # Whether the work goes on while the database is away, and stops only if another hub took over.
    outlasts_outage: bool = False
    lost: str | None = None

    async def take(self, name: str) -> bool:
        """Try to take a leader lock. Returns False if another hub has it."""
        return await self.election._take(self, name)

    async def wait_for(self, name: str, waiting: Callable[[], None] = lambda: None) -> None:
        while not await self.take(name):
            waiting()
            await asyncio.sleep(HEARTBEAT_SECONDS)

    def end(self, cause: str) -> None:
        if self.limit and not self.lost:
            self.lost = cause
            self.limit.reschedule(0)


class LeaderElection:
    """This hub's leader locks, kept alive by a heartbeat."""

    def __init__(self, hub: Hub) -> None:
        self.are_shared = hub.is_shared
        # Why the database cannot be reached, until it can.
        self.failure: str | None = None
        self.connected_at = time.monotonic()
        self._leases: set[Lease] = set()
        self._locks = _Locks(hub.for_another_thread())
        self._thread = ThreadPool(1, "duties")

    @asynccontextmanager
    async def lease(self) -> AsyncIterator[Lease]:
        """Open a lease.

        It raises StoreError if one of its locks is lost, and releases them all at its end.
        """
        self._leases.add(lease := Lease(self, limit := asyncio.timeout(None)))
        try:
            async with limit:
                yield lease
        except TimeoutError:
            if not limit.expired():
                raise
            raise StoreError(lease.lost) from None
        finally:
            lease.limit = None
            self._leases.discard(lease)
            if lease.held:
                # If this is cut short, the next beat sees to it.
                with suppress(StoreError):
                    await self._settle()

    async def _take(self, lease: Lease, name: str) -> bool:
        if not self.are_shared or name in lease.held:
            return True
        if name in self._wanted():
            return False
        lease.asked.add(name)
        try:
            lease.held |= {name} & await self._settle()
        finally:
            lease.asked.discard(name)
        return name in lease.held

    def _wanted(self) -> set[str]:
        return {name for lease in self._leases for name in lease.asked | lease.held}

    async def _settle(self) -> set[str]:
        """Hold the locks that are wanted and no others. Returns those that are held."""
        wanted = self._wanted()
        try:
            async with asyncio.timeout(HEARTBEAT_TIMEOUT_SECONDS):
                held = await self._thread.run(partial(self._locks.hold, wanted))
        except (StoreError, TimeoutError) as error:
            self.failure = str(error) or "the database does not answer"
            for lease in self._leases:
                if lease.held and not lease.outlasts_outage:
                    lease.end(self.failure)
            raise StoreError(self.failure) from error
        if self.failure:
            self.failure, self.connected_at = None, time.monotonic()
        for lease in self._leases:
            if lease.held & (wanted - held):
                lease.end("another hub took over while the database was away")
        return held

    async def is_database_away(self) -> bool:
        """Check now, unless the last heartbeat has already failed."""
        if self.are_shared and not self.failure:
            with suppress(StoreError):
                await self._settle()
        return self.failure is not None

    async def run(self) -> None:
        while self.are_shared:
            with suppress(StoreError):
                await self._settle()
            await asyncio.sleep(HEARTBEAT_SECONDS)

    async def close(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(HEARTBEAT_SECONDS):
                await self._thread.run(self._locks.close)


class _Locks:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._connection: ExitStack | None = None
        self._locks: dict[str, ExitStack] = {}

    def hold(self, wanted: set[str]) -> set[str]:
        try:
            if self._connection is None:
                # The first lock keeps the connection, so that all others are taken on it.
                self._connection = self._lock(f"server {uuid.uuid4()}")
            self._hub.store.heartbeat()
            for name in self._locks.keys() - wanted:
                self._locks.pop(name).close()
            for name in wanted - self._locks.keys():
                if lock := self._lock(name):
                    self._locks[name] = lock
        except StoreError:
            self._unlock()
            raise
        return set(self._locks)

    def _lock(self, name: str) -> ExitStack | None:
        with ExitStack() as lock:
            return (
                lock.pop_all() if lock.enter_context(self._hub.store.advisory_lock(name)) else None
            )

    def _unlock(self) -> None:
        for lock in filter(None, [*self._locks.values(), self._connection]):
            lock.close()
        self._locks, self._connection = {}, None

    def close(self) -> None:
        self._unlock()
        self._hub.close()
