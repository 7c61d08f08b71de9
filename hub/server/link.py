"""A transport's connection to the running hub."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol, TypeVar

from hub.facade import Hub
from hub.model.errors import HubError
from hub.model.messages import Message, now
from hub.protocols import Catalogue
from hub.server.leader_election import LeaderElection, Lease
from hub.server.metrics import Metrics
from hub.server.transports.webhook_handlers import Webhook
from hub.server.workers import Workers
from hub.server.writing.writer import Writer
from hub.store.streams import Stream

T = TypeVar("T")

# A transport that fails is given up, so one that another hub keeps this long works there.
WORKS_ELSEWHERE_SECONDS = 30


class Transport(Protocol):
    """A task that `cemhub serve` keeps running, to bring messages in or to take data out."""

    async def run(self, link: "Link") -> None:
        """Work until cancelled. If it raises or returns, it is run again after a pause.

        Its constructor runs in `cemhub check` too, so only this may open anything.
        """


@dataclass(slots=True)
class Services:
    """The server's parts that all links share."""

    writer: Writer
    workers: Workers
    metrics: Metrics
    election: LeaderElection
    webhooks: dict[str, list[Webhook]] = field(default_factory=dict)
    mqtt_sessions: set[str] = field(default_factory=set)
    # The followers now running, as (stream, name).
    followers: set[tuple[Stream, str]] = field(default_factory=set)
    # Set once the last run's outages are settled, which must come before this run's.
    alarms_resumed: asyncio.Event = field(default_factory=asyncio.Event)
    background: set[asyncio.Task[None]] = field(default_factory=set)


class Link:
    """A transport's way to the hub."""

    def __init__(self, name: str, plugin: str, customer: str | None, services: Services) -> None:
        # What this transport is called in logs and metrics.
        self.name = name
        self.plugin = plugin
        # Its own logger.
        self.log = logging.getLogger(name)
        # Whether it works, as `/healthz` tells.
        self.state: Literal["starting", "standby", "up", "down"] = "starting"
        self.since = now()
        self.outages = 0
        self._customer = customer
        self._services = services
        self._settled = asyncio.Event()
        self._lease: Lease
        # Whether messages are lost while it waits to be run again.
        self._is_urgent = False
        # When the outage began that has been told of, until its end is.
        self._down_since: int | None = None

    async def store(self, messages: Sequence[Message], *, patient: bool = False) -> None:
        """Store messages. It returns once they are on disk, so that they may be acknowledged.

        While the store is busy or away, that is in the spool. If the spool cannot take them either,
        it raises HubError, or with `patient` waits.
        """
        if messages:
            await (await self._services.writer.accept(self._own(messages), patient=patient))

    async def send(self, messages: Sequence[Message]) -> None:
        """Queue messages that nobody would send again. It waits only while the queue is full.

        While the store fails, they are kept in the spool.
        """
        if messages:
            await self._services.writer.send(self._own(messages))

    async def call(self, work: Callable[[Hub], T]) -> T:
        """Run something slow on a thread, with a hub that is good for that call."""
        return await self._services.workers.call(work, self._customer)

    async def catalogue(self) -> Catalogue:
        """The device descriptions by which messages are decoded now."""
        return await self._services.writer.catalogue()

    async def run_alone(self, work: str = "") -> None:
        """Wait to become the leader among the hubs with this table, and stay it until `run` ends.

        `work` tells apart tables of one name that differ between hubs, as by an address.
        """
        await self._lease.wait_for(f"transport {self.name} {work}", self._stand_by)

    def _stand_by(self) -> None:
        if self.state != "standby":
            self.log.info("another hub runs it; standing by")
        self._become("standby")
        if self._down_since and now() - self.since >= WORKS_ELSEWHERE_SECONDS:
            self._tell_up(self._down_since)

    def up(self) -> None:
        """Say that it works. The hub is ready once every transport has said this or failed."""
        if self.state in ("down", "standby"):
            self.log.info("works again" if self.state == "down" else "took over")
            self._tell_up(self.since)
        self._become("up")

    def _tell_up(self, down_since: int) -> None:
        self._down_since = None
        self._tell("transport.up", {"down_since": down_since})

    def down(self, cause: str) -> None:
        """Say that it does not work. Raising from `run` does so too."""
        if self.state != "down":
            self.log.warning("down: %s", cause)
            self.outages += 1
            self._down_since = now()
            self._services.metrics.outages.labels(self.name).inc()
            self._tell("transport.down", {"cause": cause, "plugin": self.plugin})
        self._become("down")

    def _become(self, state: Literal["standby", "up", "down"]) -> None:
        if state != self.state:
            self.state, self.since = state, now()
            self._services.metrics.up.labels(self.name).set(state != "down")
            self._settled.set()

    def _tell(self, kind: str, data: dict[str, object]) -> None:
        async def tell() -> None:
            await self._services.alarms_resumed.wait()
            try:
                await self.call(
                    lambda hub: hub.raise_event(kind, self.name, data, customer=self._customer)
                )
            except HubError as error:
                self.log.warning("the event %s was not stored: %s", kind, error)

        task = asyncio.create_task(tell())
        self._services.background.add(task)
        task.add_done_callback(self._services.background.discard)

    def _own(self, messages: Sequence[Message]) -> Sequence[Message]:
        for message in messages:
            message.source, message.customer = self.name, self._customer
        return messages
