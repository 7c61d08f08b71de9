"""What all sources of one table share: its parser, trust, clocks and watch for silence."""

import asyncio
import time
from collections.abc import AsyncIterator, Coroutine, Mapping
from functools import cached_property
from typing import Any

from hub import Link, Message

from ..clocks import GatewayClock
from ..lines import LineBuffer, Parser, is_binary, lines_of, parse_lines, parser_for
from ..settings import WmbusSettings
from ..telegrams import telegram_message
from .silence import Silence

CHUNK = 65_536
MAX_GATEWAY_LENGTH = 80
MAX_CLOCKS = 10_000


class Intake:
    def __init__(self, link: Link, settings: WmbusSettings) -> None:
        self.link = link
        self.settings = settings
        self._silence = Silence(link, settings)
        self._clocks: dict[object, GatewayClock] = {}

    @cached_property
    def parser(self) -> Parser:
        """The parser of the source's lines. It is not for a USB stick, which sends packets."""
        return parser_for(self.settings.receiver)

    def label(
        self, messages: list[Message], meta: Mapping[str, object] | None = None
    ) -> list[Message]:
        """Add the source's metadata and times to messages. Every message passes here."""
        trusted, has_times = self.settings.trusted, False
        for message in messages:
            message.trusted = trusted
            if message.meta and ("wall" in message.meta or "time" in message.meta):
                has_times = True
            if meta:
                message.meta = {**meta, **(message.meta or {})}
        if messages:
            self._silence.heard()
        if has_times:
            return self._clock((meta or {}).get("gateway")).date(messages, int(time.time()))
        return messages

    def _clock(self, gateway: object) -> GatewayClock:
        if gateway not in self._clocks:
            if len(self._clocks) >= MAX_CLOCKS:
                self._clocks.clear()
            self._clocks[gateway] = GatewayClock(self.settings.receiver, self.settings.timezone)
        return self._clocks[gateway]

    def datagram(self, payload: bytes, gateway: str | None) -> list[Message]:
        if self.settings.receiver == "hex" and is_binary(payload):
            messages = [telegram_message(payload)]
        else:
            messages = parse_lines(lines_of(payload), self.parser).messages
        return self.label(messages, heard_by(gateway))

    async def read_lines(self, reader: asyncio.StreamReader, gateway: str | None = None) -> None:
        """Read and pass on a stream's lines until it ends."""
        async for lines in lines_from(reader):
            await self.send_lines(lines, gateway)

    async def send_lines(self, lines: list[bytes], gateway: str | None = None) -> None:
        parsed = parse_lines(lines, self.parser)
        await self.link.send(self.label(parsed.messages, heard_by(gateway)))

    async def watching(self, work: Coroutine[Any, Any, None]) -> None:
        """Run `work` until it ends or the source falls silent."""
        try:
            async with asyncio.TaskGroup() as group:
                watch = group.create_task(self._silence.watch())
                await work
                watch.cancel()
        except ExceptionGroup as errors:
            # The sources tell the kinds of error apart.
            raise errors.exceptions[0] from None


async def lines_from(reader: asyncio.StreamReader) -> AsyncIterator[list[bytes]]:
    """A stream's lines, as many at a time as have come."""
    buffer = LineBuffer()
    while data := await reader.read(CHUNK):
        yield buffer.feed(data)
    yield buffer.feed(b"\n")


def heard_by(gateway: str | None) -> dict[str, object]:
    if not gateway:
        return {}
    return {
        "gateway": gateway.encode(errors="replace")[-MAX_GATEWAY_LENGTH:].decode(errors="ignore")
    }
