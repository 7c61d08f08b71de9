"""A UDP listener for any transport."""

import asyncio
import socket
from collections.abc import Callable, Iterable
from contextlib import suppress

from hub.model.addresses import Address
from hub.model.errors import HubError
from hub.model.messages import Message
from hub.server.link import Link

MAX_DATAGRAM_BYTES = 65_535
BATCH_SIZE = 500
# Devices tend to report on the hour, all together. The system may grant less.
RECEIVE_BUFFER = 4 << 20


async def listen_udp(
    link: Link, address: Address, parse: Callable[[bytes, str], Iterable[Message]]
) -> None:
    """Store what arrives, until cancelled. `parse` gets a datagram and its sender's host."""
    loop = asyncio.get_running_loop()
    with await asyncio.to_thread(_bound, address) as udp:
        link.up()
        while True:
            arrived = [await loop.sock_recvfrom(udp, MAX_DATAGRAM_BYTES)]
            with suppress(BlockingIOError):
                while len(arrived) < BATCH_SIZE:
                    arrived.append(udp.recvfrom(MAX_DATAGRAM_BYTES))
            await link.send([message for data, by in arrived for message in parse(data, by[0])])
            # Neither call above gives way while datagrams keep coming.
            await asyncio.sleep(0)


def _bound(address: Address) -> socket.socket:
    udp = None
    try:
        family, *_, place = socket.getaddrinfo(address.host, address.port, 0, socket.SOCK_DGRAM)[0]
        udp = socket.socket(family, socket.SOCK_DGRAM)
        udp.setblocking(False)
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER)
        udp.bind(place)
    except OSError as error:
        if udp:
            udp.close()
        raise HubError(f"cannot listen on UDP {address}: {error.strerror}") from error
    return udp
