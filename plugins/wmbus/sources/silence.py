"""Noticing that a source has fallen silent."""

import asyncio
import time
from contextlib import suppress
from functools import partial

from hub import Hub, HubError, Link

from ..settings import WmbusSettings

MAX_STEP = 10
OWNER = "wmbus.heard"


class Silence:
    def __init__(self, link: Link, settings: WmbusSettings) -> None:
        self._link, self._settings = link, settings
        self._last_heard = time.monotonic()
        self._is_reported = False
        # Hubs divide a webhook's calls and a topic's messages, so they tell each other of them.
        self._is_divided = bool(settings.secret or settings.mqtt)
        self._has_news = False
        self._last_note: float | None = None

    def heard(self) -> None:
        self._has_news = True
        self._end()

    async def watch(self) -> None:
        """Watch for silence.

        Raises where the source can be reopened. Elsewhere it only reports it as down.
        """
        limit = self._settings.longest_silence
        if not limit:
            await asyncio.Event().wait()
        step = min(limit / 10, MAX_STEP)
        # Another hub takes up to a step to write its note, and this one a step to read it.
        timeout = limit + 2 * step if self._is_divided else limit
        while True:
            await asyncio.sleep(step)
            if self._is_divided:
                with suppress(HubError):
                    await self._compare_notes()
            if time.monotonic() - self._last_heard >= timeout:
                self._report(f"no telegram has come for {limit:g} seconds")

    def _report(self, cause: str) -> None:
        if not self._settings.listens:
            raise HubError(cause)
        if self._link.state != "standby":
            self._is_reported = True
            self._link.down(cause)

    def _end(self) -> None:
        self._last_heard = time.monotonic()
        if self._is_reported:
            self._is_reported = False
            self._link.up()

    async def _compare_notes(self) -> None:
        """Check whether another hub has heard the source.

        Only a change of the note counts, so the hubs' clocks need not agree.
        """
        if self._has_news:
            self._has_news, self._last_note = False, time.time()
            await self._link.call(partial(self._write_note, self._last_note))
            return
        note = await self._link.call(lambda hub: hub.state(OWNER).get(self._link.name))
        if note != self._last_note:
            self._last_note = note
            self._end()

    def _write_note(self, note: float, hub: Hub) -> None:
        hub.state(OWNER)[self._link.name] = note
