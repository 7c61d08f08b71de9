"""The queue of one MQTT connection's messages, each acknowledged only once it is on disk."""

import asyncio
import io
import struct
from collections import deque
from collections.abc import Callable, Iterable

import aiomqtt
from paho.mqtt.client import PUBACK, MQTTMessage

from hub.model.errors import HubError
from hub.model.messages import Message, now
from hub.server.link import Link

# QoS 0 has no flow control, so this bounds what waits while the store is away.
MAX_QUEUE_SIZE = 100_000
MAX_PAYLOAD_BYTES = 1 << 20
READ_SIZE = 1 << 14

Parse = Callable[[str, bytes], Iterable[Message]]


class Inbox:
    """The queue of received messages.

    It is the only code that reaches into aiomqtt's paho client, which left alone acknowledges on
    receipt.
    """

    def __init__(self, client: aiomqtt.Client) -> None:
        self._paho = client._client
        self._paho.manual_ack_set(True)
        self._paho.on_message = self._on_message
        # Of QoS 0, and of QoS 1.
        self._waiting = deque[tuple[int, MQTTMessage]](), deque[tuple[int, MQTTMessage]]()
        self._arrived = asyncio.Event(), asyncio.Event()
        self._dropped = 0
        # Counts of QoS 1.
        self.received = self.acknowledged = 0
        # paho makes three reads and a turn of the event loop for each message, and each of those
        # gives the GIL away. From a buffer, a backlog costs one of them for a hundred messages.
        self._buffer, self._unread = io.BytesIO(), 0
        self._read_socket, self._read_packet = self._paho._sock_recv, self._paho.loop_read
        vars(self._paho).update(_sock_recv=self._read_buffer, loop_read=self._read_packets)

    def _read_buffer(self, size: int) -> bytes:
        if not self._unread:
            received = self._read_socket(READ_SIZE)
            self._buffer, self._unread = io.BytesIO(received), len(received)
        data = self._buffer.read(size)
        self._unread -= len(data)
        return data

    def _read_packets(self) -> int:
        while not (failure := self._read_packet()) and self._unread:
            pass
        return failure

    def _acknowledge(self, deliveries: list[tuple[int, MQTTMessage]]) -> None:
        """Acknowledge deliveries in one write, where paho would make one for each."""
        ids = (delivery.mid for _, delivery in deliveries)
        if packets := b"".join(struct.pack("!BBH", PUBACK, 2, mid) for mid in ids):
            self._paho._packet_queue(PUBACK, packets, mid=0, qos=1)

    def _on_message(self, _client: object, _userdata: object, delivery: MQTTMessage) -> None:
        qos = min(delivery.qos, 1)
        self.received += qos
        if qos or len(self._waiting[qos]) < MAX_QUEUE_SIZE:
            self._waiting[qos].append((now(), delivery))
            self._arrived[qos].set()
        else:
            self._dropped += 1

    async def hand_over_rest(self, link: Link, parse: Parse) -> None:
        """Pass on the waiting QoS 0 messages, which the broker would not send again."""
        await link.send(_messages(link, self._take(0), parse))

    def _take(self, qos: int) -> list[tuple[int, MQTTMessage]]:
        self._arrived[qos].clear()
        return [self._waiting[qos].popleft() for _ in range(len(self._waiting[qos]))]

    async def store_forever(self, link: Link, parse: Parse) -> None:
        # Apart, so that QoS 0 goes on while QoS 1 waits.
        sending = asyncio.create_task(self._send_forever(link, parse))
        try:
            while await self._arrived[1].wait():
                deliveries = self._take(1)
                await link.store(_messages(link, deliveries, parse), patient=True)
                self._acknowledge(deliveries)
                self.acknowledged += len(deliveries)
        finally:
            sending.cancel()

    async def _send_forever(self, link: Link, parse: Parse) -> None:
        while await self._arrived[0].wait():
            await link.send(_messages(link, self._take(0), parse))
            if self._dropped:
                link.log.error("%d QoS 0 messages were lost to a full queue", self._dropped)
                link._services.metrics.dropped.labels("queue_full").inc(self._dropped)
                self._dropped = 0


def _messages(link: Link, deliveries: list[tuple[int, MQTTMessage]], parse: Parse) -> list[Message]:
    messages = []
    for received, delivery in deliveries:
        # A retained message is sent on every subscription, and is of unknown age.
        if delivery.retain:
            continue
        try:
            if len(delivery.payload) > MAX_PAYLOAD_BYTES:
                raise HubError(f"the payload is over {MAX_PAYLOAD_BYTES >> 20} MB")
            parsed = list(parse(delivery.topic, bytes(delivery.payload)))
        except Exception as error:
            # Kept and acknowledged, or the broker would bring it for ever.
            parsed = [Message.unreadable(bytes(delivery.payload), error)]
        for message in parsed:
            message.received, message.redelivered = received, bool(delivery.dup)
        messages += parsed
    return messages
