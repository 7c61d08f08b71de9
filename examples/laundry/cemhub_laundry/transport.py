"""The transport. The controller sends a line again until it is answered with OK."""

import asyncio
from contextlib import closing
from dataclasses import dataclass

from hub import Address, HubError, Link, Message

from .decoder import FORMAT

CONNECT_SECONDS = 10
# The controller reports at least hourly, so a longer silence is a dead connection.
SILENCE_SECONDS = 2 * 3600


@dataclass(frozen=True)
class Controller:
    address: Address

    async def run(self, link: Link) -> None:
        """When it raises, the hub reports the outage and runs it again after a pause."""
        try:
            await self._read(link)
        except TimeoutError:
            raise HubError(f"the controller at {self.address} does not answer") from None
        except OSError as error:
            raise HubError(f"the controller at {self.address} is out of reach: {error}") from error
        raise HubError(f"the controller at {self.address} hung up")

    async def _read(self, link: Link) -> None:
        connecting = asyncio.open_connection(self.address.host, self.address.port)
        reader, writer = await asyncio.wait_for(connecting, CONNECT_SECONDS)
        with closing(writer):
            link.up()
            # A line that was cut short would read as a smaller number.
            while (line := await asyncio.wait_for(reader.readline(), SILENCE_SECONDS))[
                -1:
            ] == b"\n":
                await link.store([Message(FORMAT, line.strip())])
                writer.write(b"OK\n")
                await writer.drain()
