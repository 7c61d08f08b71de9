"""The UDP socket."""

import asyncio
import socket
import time
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import Any

from hub import HubError, Link, Message

from .datagrams import message_of
from .settings import LARGEST_DATAGRAM, NbiotSettings

READ_AT_ONCE = 500
# Devices tend to report on the hour, all together. The system may grant less.
RECEIVE_BUFFER = 4 << 20
SECONDS_BETWEEN_WARNINGS = 60


class Listener:
    def __init__(self, settings: NbiotSettings) -> None:
        self._settings = settings
        self._dropped = 0
        self._next_warning = 0.0

    async def run(self, link: Link) -> None:
        loop = asyncio.get_running_loop()
        with await asyncio.to_thread(self._bind) as udp:
            link.up()
            while True:
                arrived = [await loop.sock_recvfrom(udp, LARGEST_DATAGRAM + 1)]
                with suppress(BlockingIOError):
                    while len(arrived) < READ_AT_ONCE:
                        arrived.append(udp.recvfrom(LARGEST_DATAGRAM + 1))
                await link.send(self._messages(arrived, link))
                # Neither call above gives way while datagrams keep coming.
                await asyncio.sleep(0)

    def _bind(self) -> socket.socket:
        address, udp = self._settings.udp, None
        try:
            family, *_, place = socket.getaddrinfo(
                address.host, address.port, type=socket.SOCK_DGRAM
            )[0]
            udp = socket.socket(family, socket.SOCK_DGRAM)
            udp.setblocking(False)
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER)
            udp.bind(place)
        except OSError as error:
            if udp:
                udp.close()
            raise HubError(f"cannot listen on UDP {address}: {error.strerror}") from error
        return udp

    def _messages(self, arrived: list[tuple[bytes, Any]], link: Link) -> list[Message]:
        messages, allowed = [], self._settings.allow
        for datagram, (host, *_) in arrived:
            sender = _address(host)
            if allowed is None or any(sender in network for network in allowed):
                messages.append(message_of(datagram, str(sender), self._settings))
                continue
            self._dropped += 1
            if time.monotonic() >= self._next_warning:
                self._next_warning = time.monotonic() + SECONDS_BETWEEN_WARNINGS
                text = "%s is not in `allow`; datagrams dropped so far: %d"
                link.log.warning(text, sender, self._dropped)
        return messages


def _address(host: str) -> IPv4Address | IPv6Address:
    address = ip_address(host)
    return (isinstance(address, IPv6Address) and address.ipv4_mapped) or address
