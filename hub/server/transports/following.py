"""Following events or new readings from a stored position, so that an outage loses nothing."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from typing import TypeVar

from hub.facade import Hub
from hub.model.messages import Event
from hub.server.link import Link
from hub.store.streams import NewReading, Stream, Streams

Item = TypeVar("Item", Event, NewReading)

BATCH = 500
IDLE_SECONDS = 0.2


class Follower:
    """A consumer of events or readings, with a stored position.

    Make it with `start` before connecting anywhere: from then on, nothing is missed.

    A batch is handed over again until `handle` returns without raising.
    """

    def __init__(self, link: Link, name: str) -> None:
        self._link = link
        self._name = name

    @classmethod
    async def start(cls, link: Link, name: str, *, readings: bool = False) -> "Follower":
        """Register a follower.

        `name` must stay the same across restarts. Readings are kept only on request. Of several
        hubs it returns in one only, and in another when that one's transport ends.
        """
        await link.run_alone(name)
        follower = cls(link, f"{link.plugin} {name}")
        await follower._position("event")
        if readings:
            await follower._position("feed")
        return follower

    async def events(self, handle: Callable[[Sequence[Event]], Awaitable[None]]) -> None:
        """Hand new events to `handle` until cancelled. The position moves once it returns."""
        await self._follow("event", Streams.events_after, handle)

    async def readings(self, handle: Callable[[Sequence[NewReading]], Awaitable[None]]) -> None:
        """The same for new readings."""
        await self._follow("feed", Streams.readings_after, handle)

    async def _position(self, stream: Stream) -> int:
        self._link._services.followers.add((stream, self._name))
        return await self._link.call(lambda hub: hub.store.streams.position(stream, self._name))

    async def _follow(
        self,
        stream: Stream,
        after: Callable[[Streams, int, int], list[Item]],
        handle: Callable[[Sequence[Item]], Awaitable[None]],
    ) -> None:
        link, position = self._link, await self._position(stream)

        def fetch(hub: Hub) -> list[Item]:
            with hub.store.snapshot():
                return after(hub.store.streams, position, BATCH)

        while True:
            if not (items := await link.call(fetch)):
                await asyncio.sleep(IDLE_SECONDS)
                continue
            if own := [item for item in items if link._customer in (None, item.customer)]:
                await handle(own)
            position = items[-1].number
            await link.call(partial(_advance, stream, self._name, position))


def _advance(stream: Stream, name: str, position: int, hub: Hub) -> None:
    hub.store.streams.advance(stream, name, position)
