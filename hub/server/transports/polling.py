"""Polling the devices of one bus in turn, on a schedule."""

import asyncio
import time
from collections import deque
from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager
from functools import partial
from typing import Generic, Protocol, TypeVar

from hub.facade import Hub
from hub.model.errors import HubError
from hub.server.link import Link
from hub.server.transports.lines import LineLost

# How soon a newly imported meter is noticed.
TARGETS_CHECK_SECONDS = 2

Client = TypeVar("Client")


class PollFailed(HubError):
    """One device gave no answer, or not all of it. The bus itself works."""


class Bus(Protocol[Client]):
    """The protocol that a plugin implements for a `Poller`."""

    def targets(self, hub: Hub) -> Sequence[str]:
        """Whom to ask now, by the names that events give them. Runs off the event loop."""

    def connect(self) -> AbstractAsyncContextManager[Client]:
        """Open the line for one round."""

    async def poll(self, client: Client, target: str, link: Link) -> None:
        """Ask one, and give the link what came. Raises PollFailed."""


class Poller(Generic[Client]):
    """A transport that asks each target at the start, and then at whole multiples of the interval.

    The line is open only during a round, which leaves it to the installer in between.
    """

    def __init__(self, bus: Bus[Client], every_seconds: float, line: str = "") -> None:
        """Of several hubs that name the same `line`, one asks."""
        self._bus, self._every, self._line = bus, every_seconds, line
        # It outlasts a failure of the line, because battery meters ration their readouts.
        self._asked_in: dict[str, int] = {}
        self._failing: set[str] = set()

    async def run(self, link: Link) -> None:
        """Poll until cancelled."""
        await link.run_alone(self._line)
        self._failing = set(await link.call(lambda hub: hub.state(_owner(link)).get("failing", [])))
        while True:
            targets, interval = await link.call(self._bus.targets), self._interval()
            due = [target for target in targets if self._asked_in.get(target) != interval]
            if due or link.state != "up":
                await self._round(link, due, interval)
            if self._interval() == interval:
                await asyncio.sleep(
                    min(TARGETS_CHECK_SECONDS, self._every - time.time() % self._every)
                )

    def _interval(self) -> int:
        return int(time.time() // self._every)

    async def _round(self, link: Link, due: list[str], interval: int) -> None:
        """Poll the devices that are due.

        Those that failed last time go last, and take turns if the interval runs out.
        """
        failing = [target for target in due if target in self._failing]
        failing.sort(key=lambda target: self._asked_in.get(target, 0))
        waiting = deque([*(target for target in due if target not in self._failing), *failing])
        optional, lost_at = set(failing[1:]), None
        while True:
            async with self._bus.connect() as client:
                link.up()
                while waiting:
                    target, cause = waiting[0], None
                    if target in optional and self._interval() != interval:
                        return
                    try:
                        await self._bus.poll(client, target, link)
                    except PollFailed as error:
                        cause = str(error)
                    except LineLost as error:
                        # Some gateways hang up on a dead device. Twice at the same one tells so.
                        if lost_at == target:
                            await self._note(link, waiting.popleft(), interval, str(error))
                        lost_at = target
                        break
                    await self._note(link, waiting.popleft(), interval, cause)
                if not waiting:
                    return

    async def _note(self, link: Link, target: str, interval: int, cause: str | None) -> None:
        self._asked_in[target] = interval
        if (cause is not None) == (target in self._failing):
            return
        if cause is None:
            link.log.info("%s answers again", target)
        else:
            link.log.warning("%s: %s", target, cause)
        self._failing ^= {target}
        await link.call(partial(_tell, link, target, cause, sorted(self._failing)))


def _owner(link: Link) -> str:
    return f"core.polling.{link.name}"


def _tell(link: Link, target: str, cause: str | None, failing: list[str], hub: Hub) -> None:
    kind = "poll.recovered" if cause is None else "poll.failed"
    data = {"transport": link.name} | ({} if cause is None else {"cause": cause})
    with hub.transaction():
        hub.state(_owner(link))["failing"] = failing
        owners = {claim.customer for claim in hub.store.devices.claims(target)}
        for customer in owners if owners and not hub.customer_id else [hub.customer_id]:
            hub.raise_event(kind, target, data, customer=customer)
