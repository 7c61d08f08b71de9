"""Driving a stick over an open stream: set it up, listen, and reset it when it fails."""

import asyncio
from contextlib import suppress

from hub import HubError

from ..sticks import STICKS, Packet, Request
from .intake import CHUNK, Intake

REPLY_TIMEOUT_SECONDS = 1.5
# A nanoCUL restarts when its port is opened, and misses what is sent meanwhile.
MAX_ATTEMPTS = 3
GAP_SECONDS = 0.5


class StickSession:
    def __init__(
        self, intake: Intake, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self._intake, self._reader, self._writer = intake, reader, writer
        self._name = intake.settings.receiver
        self._stick = STICKS[self._name]()
        # Telegrams wait here until the stick's settings are known.
        self._packets: list[Packet] = []
        self._gaps = 0

    async def run(self) -> None:
        try:
            await self._set_up()
            self._intake.link.up()
            await self._intake.watching(self._listen())
        except HubError:
            # Not at every start: a stick that restarts may leave the USB bus for a moment.
            self._writer.write(self._stick.reset)
            raise
        finally:
            await self._pass_on()

    async def _set_up(self) -> None:
        steps = self._stick.set_up(self._intake.settings.mode)
        reply, answers = None, False
        with suppress(StopIteration):
            while True:
                request = steps.send(reply)
                reply = await self._ask(request, 1 if answers else MAX_ATTEMPTS)
                answers = answers or reply is not None
                if reply is None and request.reply:
                    if not (answers or self._packets):
                        hint = "check `receiver`, the port and `baud`"
                        raise HubError(f"the {self._name} does not answer; {hint}")
                    self._intake.link.log.warning("no reply '%s' came; going on", request.reply)

    async def _ask(self, request: Request, tries: int) -> bytes | None:
        for _ in range(tries):
            self._writer.write(request.data)
            if request.reply is None:
                break
            with suppress(TimeoutError):
                async with asyncio.timeout(REPLY_TIMEOUT_SECONDS):
                    while not (replies := [p for p in self._packets if p.kind == request.reply]):
                        await self._read()
                return replies[0].data
            if self._packets:
                break
        return None

    async def _listen(self) -> None:
        while True:
            await self._pass_on()
            await self._read()

    async def _pass_on(self) -> None:
        packets, self._packets = self._packets, []
        await self._intake.link.send(self._intake.label(self._stick.messages(packets)))

    async def _read(self) -> None:
        gap = asyncio.timeout(GAP_SECONDS if self._gaps < 2 else None)
        try:
            async with gap:
                data = await self._reader.read(CHUNK)
        except TimeoutError:
            if not gap.expired():
                raise
            # One gap may be the hub's own: a busy loop notices its timer before the bytes.
            self._gaps += 1
            if self._gaps == 2:
                self._packets += self._stick.pause()
            return
        if not data:
            raise HubError(f"the connection to the {self._name} was closed")
        self._gaps = 0
        self._packets += self._stick.feed(data)
