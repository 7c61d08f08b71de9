"""The line to a bus of polled devices: a serial port, or a converter reached over TCP."""

import asyncio
import os
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Literal

from hub.model.addresses import Address
from hub.model.errors import HubError
from hub.server.transports.serial import open_serial
from hub.server.transports.settings import BusSettings

CONNECT_TIMEOUT_SECONDS = 10
# A line that never falls quiet is waited for this many times as long as the quiet asked for.
SETTLE_TIMEOUT_FACTOR = 10


class LineLost(HubError):
    """The connection to a bus is lost: the port was unplugged, or the other end hung up."""


class BusLine:
    """An open serial port or converter."""

    def __init__(self, name: str, reader: asyncio.StreamReader, writer: asyncio.StreamWriter):
        self._name, self._reader, self._writer = name, reader, writer

    async def send(self, request: bytes) -> None:
        """Write a request."""
        try:
            self._writer.write(request)
            await self._writer.drain()
        except OSError as error:
            raise self._lost() from error

    async def receive(self, seconds: float) -> bytes:
        """The next bytes to come, or none after that much silence."""
        # The second look finds what came just as the time ran out, as it does on a busy machine.
        for limit in (seconds, 0):
            timeout = asyncio.timeout(limit)
            try:
                async with timeout:
                    data = await self._reader.read(4096)
            except OSError as error:
                if timeout.expired():
                    continue
                raise self._lost() from error
            if not data:
                raise self._lost()
            return data
        return b""

    async def settle(self, seconds: float) -> None:
        """Throw away what comes, until the line has been quiet for that long."""
        deadline = time.monotonic() + SETTLE_TIMEOUT_FACTOR * seconds
        while await self.receive(seconds) and time.monotonic() < deadline:
            pass

    def _lost(self) -> LineLost:
        return LineLost(f"the connection to {self._name} was lost")


@asynccontextmanager
async def open_line(
    settings: BusSettings, baud: int, parity: Literal["N", "E", "O"], stop_bits: Literal[1, 2] = 1
) -> AsyncIterator[BusLine]:
    """Open a bus's serial port or TCP converter.

    Raises HubError if it cannot be opened. Over TCP the converter sets the serial format.
    """
    if settings.tcp is None:
        port = str(settings.serial)
        async with open_serial(port, baud, parity, stop_bits=stop_bits) as streams:
            yield BusLine(port, *streams)
        return
    reader, writer = await _connect(settings.tcp)
    try:
        yield BusLine(str(settings.tcp), reader, writer)
    finally:
        writer.close()
        with suppress(OSError):
            await writer.wait_closed()


async def _connect(address: Address) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    try:
        async with asyncio.timeout(CONNECT_TIMEOUT_SECONDS):
            return await asyncio.open_connection(address.host, address.port)
    except UnicodeError as error:
        raise HubError(f"cannot connect to {address}: that is not a host's name") from error
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise HubError(f"cannot connect to {address}: {cause or 'no answer'}") from error
