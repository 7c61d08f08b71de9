"""MQTT for any transport: a lasting session, QoS 1, TLS, and acknowledgement only after commit."""

import asyncio
import io
import ssl
import struct
import uuid
from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Sequence
from hashlib import blake2b
from typing import Any
from urllib.parse import unquote, urlsplit

import aiomqtt
from paho.mqtt.client import PUBACK, MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from hub.model.errors import HubError
from hub.model.messages import Message, now
from hub.runtime.hub import Hub
from hub.server.link import Link
from hub.server.settings import MqttSettings

KEEPALIVE_SECONDS = 30
UNDER_WAY = 1000
# QoS 0 has no flow control, so this bounds what waits while the store is away.
MOST_WAITING = 100_000
LARGEST_PAYLOAD = 1 << 20
READ_AT_ONCE = 1 << 14
SESSION_NEVER_EXPIRES = 0xFFFFFFFF

Parse = Callable[[str, bytes], Iterable[Message]]


class _Client(aiomqtt.Client):
    """In MQTT 5 an acknowledgement may be a refusal, which aiomqtt takes for success."""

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
    properties.ReceiveMaximum = UNDER_WAY
    properties.SessionExpiryInterval = SESSION_NEVER_EXPIRES if session else 0
    client = _Client(
        address.hostname or "",
        address.port or (8883 if secure else 1883),
        username=settings.mqtt_user or unquote(address.username or "") or None,
        password=password or unquote(address.password or "") or None,
        identifier=settings.mqtt_client_id or session,
        protocol=aiomqtt.ProtocolVersion.V5 if modern else aiomqtt.ProtocolVersion.V311,
        clean_session=None if modern else not session,
        clean_start=not session if modern else 3,
        properties=properties if modern else None,
        tls_context=_tls(settings) if secure else None,
        keepalive=KEEPALIVE_SECONDS,
        max_inflight_messages=UNDER_WAY,
        will=will,
    )
    client.pending_calls_threshold = UNDER_WAY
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
    hub_id = await link.call(_hub_id)
    # Not from the link's name, which shifts when tables are reordered.
    seed = repr((hub_id, link.plugin, settings.name, settings.customer, sorted(topics)))
    session = (
        settings.mqtt_client_id or f"cemhub{blake2b(seed.encode(), digest_size=8).hexdigest()}"
    )
    sessions, place = link._services.mqtt_sessions, f"{session} {hash(settings.mqtt)}"
    if place in sessions:
        raise HubError("another table reads the same topics from this broker; give each a `name`")
    sessions.add(place)
    client = mqtt_client(settings, session=session)
    inbox = _Inbox(client)
    try:
        async with client:
            granted = await client.subscribe([(topic, 1) for topic in topics])
            if any(getattr(code, "value", code) >= 0x80 for code in granted):
                raise HubError(f"the broker refuses a subscription to {', '.join(topics)}")
            link.up()
            await _until_broken(client, inbox.store_forever(link, parse))
    except aiomqtt.MqttError as error:
        raise HubError(f"the MQTT broker cannot be reached: {error}") from error
    finally:
        sessions.discard(place)
        # The broker brings QoS 1 again, but not QoS 0.
        await link.send(_messages(link, [m for m in inbox.take() if not m[1].qos], parse))


async def _until_broken(client: aiomqtt.Client, work: Awaitable[None]) -> None:
    # No message reaches aiomqtt's own queue, so waiting for one ends only with the connection.
    tasks = [asyncio.ensure_future(anext(client.messages)), asyncio.ensure_future(work)]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        done.pop().result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


class _Inbox:
    """The only reach into aiomqtt's paho client. Left alone, it acknowledges on receipt."""

    def __init__(self, client: aiomqtt.Client) -> None:
        self._paho = client._client
        self._paho.manual_ack_set(True)
        self._paho.on_message = self._on_message
        # Of QoS 0, and of QoS 1.
        self._waiting = deque[tuple[int, MQTTMessage]](), deque[tuple[int, MQTTMessage]]()
        self._arrived = asyncio.Event(), asyncio.Event()
        self._dropped = 0
        # paho makes three reads and a turn of the event loop for each message, and each of those
        # gives the GIL away. From a buffer, a backlog costs one of them for a hundred messages.
        self._buffer, self._unread = io.BytesIO(), 0
        self._read_socket, self._read_packet = self._paho._sock_recv, self._paho.loop_read
        vars(self._paho).update(_sock_recv=self._read_buffer, loop_read=self._read_packets)

    def _read_buffer(self, size: int) -> bytes:
        if not self._unread:
            received = self._read_socket(READ_AT_ONCE)
            self._buffer, self._unread = io.BytesIO(received), len(received)
        data = self._buffer.read(size)
        self._unread -= len(data)
        return data

    def _read_packets(self) -> int:
        while not (failure := self._read_packet()) and self._unread:
            pass
        return failure

    def _acknowledge(self, deliveries: list[tuple[int, MQTTMessage]]) -> None:
        """In one write, where paho would make one for each."""
        ids = (delivery.mid for _, delivery in deliveries)
        if packets := b"".join(struct.pack("!BBH", PUBACK, 2, mid) for mid in ids):
            self._paho._packet_queue(PUBACK, packets, mid=0, qos=1)

    def _on_message(self, _client: object, _userdata: object, delivery: MQTTMessage) -> None:
        qos = min(delivery.qos, 1)
        if qos or len(self._waiting[qos]) < MOST_WAITING:
            self._waiting[qos].append((now(), delivery))
            self._arrived[qos].set()
        else:
            self._dropped += 1

    def take(self) -> list[tuple[int, MQTTMessage]]:
        return self._take(0) + self._take(1)

    def _take(self, qos: int) -> list[tuple[int, MQTTMessage]]:
        self._arrived[qos].clear()
        return [self._waiting[qos].popleft() for _ in range(len(self._waiting[qos]))]

    async def store_forever(self, link: Link, parse: Parse) -> None:
        # Apart, so that QoS 0 reaches the spool while QoS 1 waits for the store.
        sending = asyncio.create_task(self._send_forever(link, parse))
        try:
            while await self._arrived[1].wait():
                deliveries = self._take(1)
                await link.store(_messages(link, deliveries, parse), patient=True)
                self._acknowledge(deliveries)
        finally:
            sending.cancel()

    async def _send_forever(self, link: Link, parse: Parse) -> None:
        while await self._arrived[0].wait():
            await link.send(_messages(link, self._take(0), parse))
            if self._dropped:
                link.log.error("%d QoS 0 messages were lost to a full queue", self._dropped)
                self._dropped = 0


def _messages(link: Link, deliveries: list[tuple[int, MQTTMessage]], parse: Parse) -> list[Message]:
    messages = []
    for received, delivery in deliveries:
        # A retained message is sent on every subscription, and is of unknown age.
        if delivery.retain:
            continue
        try:
            if len(delivery.payload) > LARGEST_PAYLOAD:
                raise HubError(f"the payload is over {LARGEST_PAYLOAD >> 20} MB")
            parsed = list(parse(delivery.topic, bytes(delivery.payload)))
        except Exception as error:
            # Kept and acknowledged, or the broker would bring it for ever.
            parsed = [Message.unreadable(bytes(delivery.payload), error)]
        for message in parsed:
            message.received, message.redelivered = received, bool(delivery.dup)
        messages += parsed
    return messages


def _hub_id(hub: Hub) -> str:
    with hub.transaction():
        return str(hub.state("core").setdefault("id", uuid.uuid4().hex))
