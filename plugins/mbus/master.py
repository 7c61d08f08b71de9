"""The M-Bus master on one line: timeouts, retries, selecting and reading."""

import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass

from hub import BusLine, PollFailed, open_line

from . import framing
from .decoder import carried_id
from .settings import MbusSettings

BITS_A_BYTE = 11
# A reply starts within this many bit times and 50 ms. The rest is for a USB adapter.
REPLY_BITS, REPLY_SECONDS = 330, 0.16
NETWORK_SECONDS = 0.4
# Slow meters and converters pause within a frame.
MAX_TIMEOUTS_IN_FRAME = 3
# Where the records start, after a long header.
_RECORDS = slice(19, -2)


class NoReply(PollFailed):
    """A meter gave no usable reply, even after retries."""

    def __init__(self, *, garbled: bool) -> None:
        clash = "its reply is garbled; do two meters share the address?"
        super().__init__(clash if garbled else "it does not answer")
        self.garbled = garbled


@dataclass(slots=True)
class Readout:
    frames: list[bytes]
    # Why the meter's further frames are missing, if they are.
    fault: str | None = None


class Master:
    """The M-Bus master of one line."""

    def __init__(self, line: BusLine, settings: MbusSettings) -> None:
        self._line, self._settings = line, settings
        self._byte_seconds = BITS_A_BYTE / settings.baud
        usual = REPLY_BITS / settings.baud + REPLY_SECONDS
        self._wait = settings.timeout_seconds or usual + (NETWORK_SECONDS if settings.tcp else 0)
        # As many bytes as the converter makes up by itself.
        self._stray = 0

    async def reset_all(self) -> None:
        """Reset all meters.

        No meter answers this, so whatever comes is the converter's own noise.
        """
        _, noise = await self._attempt(framing.reset(framing.NOBODY_ANSWERS))
        self._stray = min(noise, 8) + 2 if noise else 0

    async def call(self, address: int | str) -> int:
        """Ready a primary address, or select by an id or a mask. Returns where to ask for data."""
        if isinstance(address, int):
            await self._request_with_retries(framing.reset(address))
            return address
        await self._request_with_retries(framing.select(address))
        return framing.SELECTED

    async def release(self, at: int) -> None:
        """Deselect a selected meter, which also puts it back to its first frame."""
        if at == framing.SELECTED:
            await self._attempt(framing.reset(at))

    async def first_frame(self, at: int) -> bytes:
        return await self._request_with_retries(framing.request_data(at, 0))

    async def read(self, address: int | str, more_follows: Callable[[bytes], bool]) -> Readout:
        """All the frames of the meter with a primary address or an id. Raises NoReply."""
        try:
            at = await self.call(address)
        except NoReply:
            # Some meters never acknowledge SND_NKE. Without a selection there is nobody to ask.
            if isinstance(address, str):
                raise
            at = address
        try:
            readout = await self._frames(at, address, more_follows)
        except NoReply:
            await self.release(at)
            raise
        await self.release(at)
        return readout

    async def _frames(
        self, at: int, address: int | str, more_follows: Callable[[bytes], bool]
    ) -> Readout:
        def expected(frame: bytes) -> bool:
            if isinstance(address, int):
                return framing.primary_address(frame) == address
            return carried_id(frame) in (address, None)

        frames = [await self._request_with_retries(framing.request_data(at, 0), expected)]
        while len(frames) < self._settings.max_frames and more_follows(frames[-1]):
            try:
                frame = await self._request_with_retries(
                    framing.request_data(at, len(frames)), expected
                )
            except NoReply:
                return Readout(frames, f"frame {len(frames) + 1} of its reply did not come")
            # Some meters go round and round, or take no notice of the FCB.
            if (carried_id(frame), frame[_RECORDS]) == (carried_id(frames[0]), frames[0][_RECORDS]):
                break
            frames.append(frame)
        return Readout(frames)

    async def _request_with_retries(
        self, request: bytes, expected: Callable[[bytes], bool] | None = None
    ) -> bytes:
        """Send a request, with retries.

        A repeat is the very same request, so its FCB asks for the same frame again.
        """
        started, garbled = time.monotonic(), False
        for attempt in range(self._settings.retries + 1):
            reply, noise = await self._attempt(request)
            # It may be another meter's late frame, which must not pass for that meter's first.
            stranger = reply and expected and not expected(reply)
            if reply and (attempt or stranger):
                # A slow meter still owes a reply, which must not pass for the next one.
                await self._line.settle(self._wait + (time.monotonic() - started if attempt else 0))
            if stranger:
                reply, noise = await self._attempt(request)
            if reply:
                return reply
            garbled |= noise > self._stray
        raise NoReply(garbled=garbled)

    async def _attempt(self, request: bytes) -> tuple[bytes | None, int]:
        """The reply, and how many bytes came besides the echo."""
        # The standard asks for a pause of a byte's time between frames.
        await self._line.settle(self._byte_seconds)
        await self._line.send(request)
        receiver = framing.Receiver(request)
        wait = self._wait + len(request) * self._byte_seconds
        frame_seconds = framing.MAX_FRAME_BYTES * self._byte_seconds
        if self._settings.tcp and receiver.wants_data:
            # A converter may hold a frame back until it has all of it.
            wait += frame_seconds
        # Gaps are timed and not the whole, but a line that babbles must not hold the master.
        deadline = time.monotonic() + 10 * wait + 2 * frame_seconds
        timeouts = 0
        while receiver.noise <= 4 * framing.MAX_FRAME_BYTES and time.monotonic() <= deadline:
            if data := await self._line.receive(wait):
                if reply := receiver.feed(data):
                    return reply, receiver.noise
            elif receiver.is_inside_frame and timeouts < MAX_TIMEOUTS_IN_FRAME:
                timeouts += 1
            else:
                break
        return receiver.finish(), receiver.noise


@asynccontextmanager
async def open_master(settings: MbusSettings) -> AsyncIterator[Master]:
    async with open_line(settings, settings.baud, settings.parity) as line:
        master = Master(line, settings)
        await master.reset_all()
        yield master
