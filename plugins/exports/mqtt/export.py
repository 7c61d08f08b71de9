"""The connection to the broker. A position moves only once all before it is acknowledged."""

import asyncio
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from functools import partial
from urllib.parse import urlsplit
from uuid import uuid4

import aiomqtt
import orjson

from hub import Event, Follower, Hub, HubError, Link, NewReading, mqtt_client

from .payloads import Building, Payloads
from .settings import ExportSettings
from .topics import Topics

# The least that common brokers let a client leave unacknowledged.
MAX_IN_FLIGHT = 20
SITE_CHECK_SECONDS = 1
# Meters go out of service, and old readings are imported, with no change to the site tables.
CHECKS_BETWEEN_REFRESHES = 3600
SHUTDOWN_TIMEOUT_SECONDS = 2
# The owners of each table's client id, and of the topics that it has left retained.
CLIENTS, RETAINED = "mqtt_export.clients", "mqtt_export"


class Export:
    def __init__(self, settings: ExportSettings) -> None:
        assert settings.mqtt is not None
        self._settings = settings
        broker = urlsplit(settings.mqtt.get_secret_value())
        # Not the link's name, which shifts when tables are reordered.
        place = [broker.hostname, broker.port, settings.topic, settings.customer]
        self._name = orjson.dumps(place).decode()

    async def run(self, link: Link) -> None:
        follower = await Follower.start(link, self._name, readings=True)
        will = aiomqtt.Will(Topics(self._settings.topic).status, "offline", qos=1, retain=True)
        client_id = self._settings.mqtt_client_id or await link.call(self._client_id)
        settings = self._settings.model_copy(update={"mqtt_client_id": client_id})
        try:
            async with mqtt_client(settings, will=will) as client:
                try:
                    await client.publish(will.topic, "online", qos=1, retain=True)
                    link.up()
                    await _Session(self._settings, self._name, link, client).run(follower)
                finally:
                    # After an orderly parting the broker does not publish the will.
                    with suppress(aiomqtt.MqttError):
                        await client.publish(
                            will.topic,
                            will.payload,
                            qos=1,
                            retain=True,
                            timeout=SHUTDOWN_TIMEOUT_SECONDS,
                        )
        except* aiomqtt.MqttError as errors:
            error: BaseException = errors
            while isinstance(error, BaseExceptionGroup):
                error = error.exceptions[0]
            raise HubError(f"publishing to the MQTT broker failed: {error}") from error

    def _client_id(self, hub: Hub) -> str:
        """The MQTT client id.

        The same after a restart and in every hub, so that the broker ends the last connection. One
        that had vanished would time out later, and its will would overwrite "online".
        """
        return str(hub.state(CLIENTS).setdefault(self._name, f"cemhub{uuid4().hex[:16]}"))


class _Session:
    """One connection. It starts by sending all that is retained, which the broker may have lost."""

    def __init__(
        self, settings: ExportSettings, name: str, link: Link, client: aiomqtt.Client
    ) -> None:
        self._name = name
        self._link = link
        self._client = client
        self._topics = Topics(settings.topic)
        self._payloads = Payloads(settings)
        self._retained: dict[str, bytes] = {}
        # Each building's revision and topics, as it was last published.
        self._revisions: dict[Building, int] = {}
        self._topics_of: dict[Building, list[str]] = {}
        self._remembered: set[str] = set()
        # Held from working a state out until it is sent, so that an older one never comes last.
        self._states = asyncio.Lock()

    async def run(self, follower: Follower) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._follow_sites())
            tasks.create_task(follower.readings(self._send_readings))
            tasks.create_task(follower.events(self._send_events))
            # Nothing is subscribed to, so this ends only by raising when the connection breaks.
            async for _ in self._client.messages:
                pass

    async def _send_events(self, events: Sequence[Event]) -> None:
        await self._publish((self._topics.event(event), _event_json(event)) for event in events)

    async def _send_readings(self, readings: Sequence[NewReading]) -> None:
        async with self._states:
            outgoing = await self._link.call(partial(self._payloads.of_readings, readings))
            await self._publish(outgoing.stream)
            await self._retain(outgoing.retained)

    async def _follow_sites(self) -> None:
        while True:
            revision = await self._link.call(Hub.site_revision)
            async with self._states:
                await self._refresh()
            for _ in range(CHECKS_BETWEEN_REFRESHES):
                await asyncio.sleep(SITE_CHECK_SECONDS)
                if (newer := await self._link.call(Hub.site_revision)) != revision:
                    revision = newer
                    async with self._states:
                        await self._refresh_changed()

    async def _refresh(self) -> None:
        before = await self._link.call(lambda hub: hub.state(RETAINED).get(self._name, []))
        self._revisions = await self._link.call(self._payloads.revisions)
        self._topics_of, self._remembered = {}, set(before)
        await self._replace({*before, *self._retained}, list(self._revisions))

    async def _refresh_changed(self) -> None:
        old, new = self._revisions, await self._link.call(self._payloads.revisions)
        changed = [building for building in old | new if old.get(building) != new.get(building)]
        topics = (topic for building in changed for topic in self._topics_of.pop(building, ()))
        self._revisions = new
        await self._replace({topic for topic in topics if topic in self._retained}, changed)

    async def _replace(self, topics: set[str], buildings: list[Building]) -> None:
        """Retain what these buildings have now, and withdraw the rest of these topics."""
        found = await self._link.call(partial(self._payloads.of_buildings, buildings))
        self._topics_of |= {building: list(own) for building, own in found.items()}
        wanted = {topic: body for own in found.values() for topic, body in own.items() if body}
        # An empty payload withdraws what the broker retains.
        gone = dict.fromkeys(topics - wanted.keys(), b"")
        if not self._remembered.issuperset(wanted):
            await self._remember(self._remembered.union(wanted))
        await self._retain(gone | wanted)
        for topic in gone:
            del self._retained[topic]
        if gone:
            await self._remember(self._remembered.difference(gone))

    async def _remember(self, topics: set[str]) -> None:
        await self._link.call(lambda hub: hub.state(RETAINED).update({self._name: sorted(topics)}))
        self._remembered = topics

    async def _retain(self, payloads: Mapping[str, bytes]) -> None:
        changed = {t: body for t, body in payloads.items() if self._retained.get(t) != body}
        await self._publish(changed.items(), retain=True)
        self._retained |= changed

    async def _publish(self, messages: Iterable[tuple[str, bytes]], retain: bool = False) -> None:
        """Publish messages in order, and return once the broker has acknowledged them all."""
        waiting = iter(messages)

        async def send() -> None:
            for topic, payload in waiting:
                await self._client.publish(topic, payload, qos=1, retain=retain)

        async with asyncio.TaskGroup() as tasks:
            for _ in range(MAX_IN_FLIGHT):
                tasks.create_task(send())


def _event_json(event: Event) -> bytes:
    time = datetime.fromtimestamp(event.time, UTC).astimezone().isoformat()
    return orjson.dumps({**asdict(event), "time": time})
