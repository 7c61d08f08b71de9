"""Fetching from The Things Stack's storage whatever MQTT or a webhook may have missed.

Neither tells of a loss, so the storage is read at every start and then at intervals. What came
live is recognised as a copy.
"""

import asyncio
import time
from datetime import UTC, datetime
from functools import partial

import orjson

from hub import Hub, HubError, Link, Message, RemoteApi

from .networks import NETWORKS
from .settings import LoraSettings
from .uplinks import Body, is_plausible

PAGE = 200
SECONDS_BETWEEN_CALLS = 0.2
# The storage is written a little after the fact, and not quite in order.
LATE_SECONDS = 120
# A page may end between uplinks of the same instant.
TIE_SECONDS = 0.001
OWNER = "lora.backfill"


class Backfill:
    def __init__(self, settings: LoraSettings) -> None:
        assert settings.api_url is not None and settings.api_key is not None
        self._url = settings.api_url.rstrip("/").removesuffix("/api/v3")
        self._key = settings.api_key
        self._path = f"api/v3/as/applications/{settings.application}/packages/storage"
        self._place = f"{self._url} {settings.application} {settings.customer or ''}"
        self._pause = settings.backfill_minutes * 60

    async def run(self, link: Link) -> None:
        await link.run_alone(self._place)
        if link.state != "down":
            # Neither the hub's start nor a take-over waits for a remote service.
            link.up()
        headers = {"Authorization": f"Bearer {self._key.get_secret_value().strip()}"}
        async with RemoteApi(self._url, headers, interval=SECONDS_BETWEEN_CALLS) as api:
            while True:
                await self._catch_up(api, link)
                link.up()
                await asyncio.sleep(self._pause)

    async def _catch_up(self, api: RemoteApi, link: Link) -> None:
        position: float = await link.call(lambda hub: hub.state(OWNER).get(self._place, 0))
        after = max(position - LATE_SECONDS, 0)
        while True:
            messages, newest = await self._page(api, after)
            await link.store(messages, patient=True)
            if newest > position:
                position = newest
                await link.call(partial(self._save, position))
            # A short page proves nothing, since the server may have a lower limit of its own.
            if newest <= after:
                return
            with_ties = newest - TIE_SECONDS
            after = with_ties if with_ties > after else newest

    def _save(self, position: float, hub: Hub) -> None:
        hub.state(OWNER)[self._place] = position

    async def _page(self, api: RemoteApi, after: float) -> tuple[list[Message], float]:
        query: dict[str, str | int] = {"limit": PAGE, "order": "received_at"}
        if after:
            query["after"] = f"{datetime.fromtimestamp(after, UTC):%Y-%m-%dT%H:%M:%S.%fZ}"
        return await asyncio.to_thread(
            _read_page, await api.get(f"{self._path}/uplink_message", query)
        )


def _read_page(answer: bytes) -> tuple[list[Message], float]:
    """The uplinks, which come one to a line, and the time of the newest."""
    messages, newest = [], 0.0
    for line in filter(bytes.strip, answer.splitlines()):
        try:
            record = Body.parse(line)
            stored_at = record.part("result").time("received_at")
        except HubError as error:
            raise HubError(f"the storage's answer cannot be read: {error}") from None
        if "result" not in record:
            # Its words are not repeated, as they might quote the request.
            raise HubError("the storage answers with an error in place of an uplink")
        message = NETWORKS["tts"].message(orjson.dumps(record.get("result")))
        message.redelivered = True
        messages.append(message)
        if stored_at and is_plausible(stored_at, time.time()):
            newest = max(newest, stored_at)
    return messages, newest
