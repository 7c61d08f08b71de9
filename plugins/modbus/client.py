"""The Modbus client on one line: timeouts, retries, and grouping the reads."""

import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from hub import BusLine, PollFailed, open_line
from hub.protocols import Block, Register, RegisterMap

from .framing import Exchange, Refused
from .settings import LineSettings

BITS_A_BYTE = 11
MAX_FRAME_BYTES = 260
SERIAL_SECONDS, NETWORK_SECONDS = 1, 3
# RTU asks for 3.5 bytes of silence before a request, and small meters need more to get ready.
PAUSE_BYTES, PAUSE_SECONDS = 4, 0.06
# The codes of Modbus exceptions.
_BAD_RANGE = (2, 3)
_BUSY = (5, 6)
_NOT_REACHED = (10, 11)


@dataclass(slots=True)
class Readout:
    blocks: list[Block] = field(default_factory=list)
    # What could not be read, and why.
    faults: list[str] = field(default_factory=list)


class Client:
    """The Modbus client of one line."""

    def __init__(self, line: BusLine, settings: LineSettings, owed: dict[int, float]) -> None:
        """`owed` holds, by unit, until when a late reply may come. It outlasts a connection."""
        self._line, self._settings = line, settings
        self._wait = settings.timeout_seconds or (
            NETWORK_SECONDS if settings.tcp else SERIAL_SECONDS
        )
        self._byte_seconds = BITS_A_BYTE / settings.baud
        self._transaction = 0
        self._owed = owed

    async def read(self, unit: int, register_map: RegisterMap) -> Readout:
        """Read a device's registers.

        A refused value costs only itself. A silent device is not asked for the rest.
        """
        readout = Readout()
        try:
            for group in register_map.groups():
                await self._read_group(unit, group, readout)
        except PollFailed as error:
            readout.faults.append(str(error))
        return readout

    async def _read_group(self, unit: int, group: Sequence[Register], readout: Readout) -> None:
        table, address = group[0].table, group[0].address
        count = max(register.end for register in group) - address
        try:
            words = await self._request_with_retries(unit, table, address, count)
            readout.blocks.append(Block(table, address, words))
        except Refused as error:
            if error.code in _NOT_REACHED:
                raise
            if error.code in _BAD_RANGE and len(group) > 1:
                await self._read_group(unit, group[: len(group) // 2], readout)
                await self._read_group(unit, group[len(group) // 2 :], readout)
            else:
                readout.faults.append(f"{table} {address}: {error}")

    async def _request_with_retries(
        self, unit: int, table: str, address: int, count: int
    ) -> tuple[int, ...]:
        # An RTU reply does not say what it answers, so a late one would pass for these registers.
        if self._settings.rtu and (rest := self._owed.pop(unit, 0) - time.monotonic()) > 0:
            await self._line.settle(rest)
        started, late = time.monotonic(), False
        failure = PollFailed("it does not answer")
        try:
            for _ in range(self._settings.retries + 1):
                exchange = Exchange(unit, table, address, count, self._next_transaction())
                try:
                    if words := await self._attempt(exchange):
                        return words
                except Refused as error:
                    if error.code not in _BUSY:
                        raise
                    failure = error
                    await self._line.settle(self._wait)
                else:
                    late = True
                    if exchange.heard.replace(exchange.request, b""):
                        failure = PollFailed("its reply is garbled or late; check the settings")
            raise failure
        finally:
            if late:
                taken = time.monotonic() - started
                self._owed[unit] = time.monotonic() + taken + self._wait

    def _next_transaction(self) -> int | None:
        self._transaction = self._transaction % 0xFFFF + 1
        return None if self._settings.rtu else self._transaction

    async def _attempt(self, exchange: Exchange) -> tuple[int, ...] | None:
        if self._settings.rtu:
            await self._line.settle(max(PAUSE_SECONDS, PAUSE_BYTES * self._byte_seconds))
        await self._line.send(exchange.request)
        # Gaps are timed and not the whole, but a line that babbles must not hold the client.
        deadline = time.monotonic() + 10 * self._wait + 2 * MAX_FRAME_BYTES * self._byte_seconds
        while data := await self._line.receive(self._wait):
            if words := exchange.feed(data):
                return words
            if len(exchange.heard) > 4 * MAX_FRAME_BYTES or time.monotonic() > deadline:
                break
        return None


@asynccontextmanager
async def open_client(settings: LineSettings, owed: dict[int, float]) -> AsyncIterator[Client]:
    async with open_line(settings, settings.baud, settings.parity, settings.stop_bits) as line:
        yield Client(line, settings, owed)
