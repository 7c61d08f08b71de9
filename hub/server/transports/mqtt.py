"""MQTT for any transport: a lasting session, QoS 1, TLS, and acknowledgement once on disk."""

import asyncio
import ssl
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any
from urllib.parse import unquote, urlsplit

import aiomqtt
from aiomqtt.exceptions import MqttConnectError
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from hub.model.errors import HubError
from hub.model.text import Text
from hub.server.link import Link
from hub.server.transports.mqtt_inbox import Inbox, Parse
from hub.server.transports.mqtt_sessions import Session, Sessions
from hub.server.transports.racing import until_one_ends
from hub.server.transports.settings import MqttSettings
from hub.store.database import StoreError

KEEPALIVE_SECONDS = 30
MAX_IN_FLIGHT = 1000
SESSION_NEVER_EXPIRES = 0xFFFFFFFF
POLL_SECONDS = 1
# After an outage of the database, the other hubs have this long to claim their own sessions.
GRACE_SECONDS = 3
OUSTED_SECONDS = 10

Work = Callable[[aiomqtt.Client, Inbox], Awaitable[None]]


class _Client(aiomqtt.Client):
    """An MQTT client that notices an MQTT 5 refusal to publish, which aiomqtt takes for success."""

    _refusal: str | None = None

    def _on_publish(self, client: Any, userdata: Any, mid: int, code: Any, *rest: Any) -> None:
        if code.is_failure:
            self._refusal = str(code)
        super()._on_publish(client, userdata, mid, code, *rest)

    async def publish(self, *args: Any, **kwargs: Any) -> None:
        await super().publish(*args, **kwargs)
        if self._refusal:
            raise aiomqtt.MqttError(f"it refuses a message: {self._refusal}")


def mqtt_client(
    settings: MqttSettings, *, session: str | None = None, will: aiomqtt.Will | None = None
) -> aiomqtt.Client:
    """A client for the settings' broker, to enter with `async with`. `session` makes it lasting."""
    assert settings.mqtt is not None
    address = urlsplit(settings.mqtt.get_secret_value())
    secure, modern = address.scheme == "mqtts", settings.mqtt_version == 5
    password = settings.mqtt_password.get_secret_value() if settings.mqtt_password else None
    properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    properties.ReceiveMaximum = MAX_IN_FLIGHT
    properties.SessionExpiryInterval = SESSION_NEVER_EXPIRES if session else 0
    client = _Client(
        address.hostname or "",
        address.port or (8883 if secure else 1883),
        username=settings.mqtt_user or unquote(address.username or "") or None,
        password=password or unquote(address.password or "") or None,
        identifier=session or settings.mqtt_client_id,
        protocol=aiomqtt.ProtocolVersion.V5 if modern else aiomqtt.ProtocolVersion.V311,
        clean_session=None if modern else not session,
        clean_start=not session if modern else 3,
        properties=properties if modern else None,
        tls_context=_tls(settings) if secure else None,
        keepalive=KEEPALIVE_SECONDS,
        max_inflight_messages=MAX_IN_FLIGHT,
        will=will,
    )
    client.pending_calls_threshold = MAX_IN_FLIGHT
    return client


def _tls(settings: MqttSettings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.mqtt_ca)
        if settings.mqtt_certificate:
            context.load_cert_chain(settings.mqtt_certificate, settings.mqtt_key)
    except OSError as error:
        files = filter(None, (settings.mqtt_ca, settings.mqtt_certificate, settings.mqtt_key))
        raise HubError(f"{', '.join(map(str, files))} cannot be used for TLS: {error}") from error
    return context


async def consume_mqtt(
    link: Link, settings: MqttSettings, topics: Sequence[str], parse: Parse
) -> None:
    """Store what arrives on some topics, until the connection breaks.

    `parse` turns a topic and a payload into messages, on the event loop: it should only split
    and label them, and leave the rest to a decoder.
    """
    try:
        await _consume_sessions(link, settings, topics, parse)
    except HubError as error:
        # The broker's queue fills meanwhile, so only a refusal is worth a long pause.
        link._is_urgent = _is_unreachable(error) or isinstance(error, StoreError)
        raise


def _is_unreachable(error: HubError) -> bool:
    """Whether the broker is away, as against refusing the hub."""
    cause = error.__cause__
    return isinstance(cause, aiomqtt.MqttError) and not isinstance(cause, MqttConnectError)


async def _consume_sessions(
    link: Link, settings: MqttSettings, topics: Sequence[str], parse: Parse
) -> None:
    sessions = await link.call(partial(Sessions, link, settings, topics))
    if link._services.election.are_shared and settings.mqtt_version is None:
        settings = settings.model_copy(update={"mqtt_version": 5})
    if sessions.key in (running := link._services.mqtt_sessions):
        if settings.mqtt_client_id:
            raise HubError(Text("another table has the same `mqtt_client_id` at this broker"))
        raise HubError("another table reads the same topics from this broker; give each a `name`")
    running.add(sessions.key)
    try:
        async with link._services.election.lease() as lease:
            await _Consumer(link, settings, sessions, parse).run(await sessions.own(lease))
    finally:
        running.discard(sessions.key)


class _Consumer:
    def __init__(self, link: Link, settings: MqttSettings, sessions: Sessions, parse: Parse):
        self._link, self._settings, self._sessions, self._parse = link, settings, sessions, parse
        self._last_cause: str | None = None
        self._subscribed_at: float | None = None

    async def run(self, own: Session) -> None:
        if not self._sessions.are_shared and (others := await self._sessions.others(own)):
            # Sessions left from sharing hold older messages. So that those are stored first, the
            # broker only collects the new ones for now.
            await self._connect(own, lambda client, _: self._subscribe(own, client))
            await self._adopt(others)
        is_resumed = False
        while True:
            self._subscribed_at = None
            try:
                await self._consume(own, partial(self._listen, own))
            except HubError as error:
                if not await self._may_resume(error, is_resumed):
                    raise
                self._link.down(str(error))
            is_resumed = True
            await asyncio.sleep(POLL_SECONDS)

    async def _may_resume(self, error: HubError, is_resumed: bool) -> bool:
        """Whether to connect again without the database, which says whose turn it is."""
        # A hub that still has the database takes the session back at once, and is left to keep it.
        since = self._subscribed_at
        is_ousted = is_resumed and since is not None and time.monotonic() - since < OUSTED_SECONDS
        if self._sessions.are_shared or is_ousted or not _is_unreachable(error):
            return False
        return await self._link._services.election.is_database_away()

    async def _consume(self, session: Session, work: Work) -> None:
        """Store what a session brings, until the work ends."""

        async def storing(client: aiomqtt.Client, inbox: Inbox) -> None:
            await until_one_ends(inbox.store_forever(self._link, self._parse), work(client, inbox))

        await self._connect(session, storing)

    async def _connect(self, session: Session, work: Work) -> None:
        client = mqtt_client(self._settings, session=session.client_id)
        inbox = Inbox(client)
        try:
            async with client:
                # No message reaches aiomqtt's own queue, so this wait ends with the connection.
                await until_one_ends(anext(client.messages), work(client, inbox))
        except aiomqtt.MqttError as error:
            old = "protocol version" in str(error).lower()
            hint = "; for a broker without MQTT 5, set mqtt_version = 3" if old else ""
            raise HubError(f"the MQTT broker cannot be reached: {error}{hint}") from error
        finally:
            await inbox.hand_over_rest(self._link, self._parse)

    async def _subscribe(self, own: Session, client: aiomqtt.Client) -> None:
        granted = await client.subscribe([(topic, 1) for topic in own.filters])
        if any(getattr(code, "value", code) >= 0x80 for code in granted):
            shared = "; if it has no shared ones, leave out mqtt_shared" * self._sessions.are_shared
            raise HubError(f"the broker refuses a subscription to {', '.join(own.filters)}{shared}")
        self._subscribed_at = time.monotonic()
        self._link.up()

    async def _listen(self, own: Session, client: aiomqtt.Client, _inbox: Inbox) -> None:
        """Subscribe, and from then on look for the sessions of hubs that are gone."""
        await self._subscribe(own, client)
        election = self._link._services.election
        while True:
            with suppress(StoreError):
                others = await self._sessions.others(own)
                if not others and not election.are_shared:
                    await asyncio.Event().wait()
                if time.monotonic() - election.connected_at > GRACE_SECONDS:
                    await self._adopt(others)
            await asyncio.sleep(POLL_SECONDS)

    async def _adopt(self, others: Sequence[Session]) -> None:
        """Drain those sessions that no hub holds, side by side, as they took messages in turn."""
        async with asyncio.TaskGroup() as group:
            for session in others:
                group.create_task(self._adopt_one(session))

    async def _adopt_one(self, session: Session) -> None:
        try:
            async with self._link._services.election.lease() as lease:
                if await self._sessions.adopt(session, lease):
                    await self._consume(session, partial(_drain, session))
                    self._link.log.info("stored what the broker kept for %s", session.client_id)
                    await self._sessions.forget(session)
        except StoreError:
            pass
        except HubError as error:
            if self._last_cause != str(error):
                self._link.log.warning("another hub's messages wait at the broker: %s", error)
            self._last_cause = str(error)


async def _drain(session: Session, client: aiomqtt.Client, inbox: Inbox) -> None:
    """Drain a session.

    The broker answers after it has sent what it can, so an answer alone means that is all.
    """
    done = None
    while done != inbox.received:
        done = inbox.acknowledged
        await client.unsubscribe(list(session.filters))
        await asyncio.sleep(POLL_SECONDS)
