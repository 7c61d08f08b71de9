"""The transport: datagrams from the senders that are allowed."""

import time
from functools import partial
from ipaddress import IPv4Address, IPv6Address, ip_address

from hub import Link, Message, listen_udp

from .datagrams import message_of
from .settings import NbiotSettings

SECONDS_BETWEEN_WARNINGS = 60


class Listener:
    def __init__(self, settings: NbiotSettings) -> None:
        self._settings = settings
        self._dropped = 0
        self._next_warning = 0.0

    async def run(self, link: Link) -> None:
        await listen_udp(link, self._settings.udp, partial(self._messages, link))

    def _messages(self, link: Link, datagram: bytes, host: str) -> list[Message]:
        sender, allowed = _address(host), self._settings.allow
        if allowed is None or any(sender in network for network in allowed):
            return [message_of(datagram, str(sender), self._settings)]
        self._dropped += 1
        if time.monotonic() >= self._next_warning:
            self._next_warning = time.monotonic() + SECONDS_BETWEEN_WARNINGS
            text = "%s is not in `allow`; datagrams dropped so far: %d"
            link.log.warning(text, sender, self._dropped)
        return []


def _address(host: str) -> IPv4Address | IPv6Address:
    address = ip_address(host)
    if isinstance(address, IPv6Address) and address.ipv4_mapped:
        return address.ipv4_mapped
    return address
