"""Finding the meters on a bus."""

from collections.abc import AsyncIterator, Callable, Collection
from dataclasses import dataclass

from hub import HubError
from hub.protocols import identify

from .decoder import carried_id
from .framing import SELECTED, primary_address
from .master import Master, NoReply

ID_DIGITS = 8
# So many ids in a row cannot all be doubled. The line is at fault.
MAX_CONSECUTIVE_PROBLEMS = 10
# Asking silent addresses for data too finds meters that never acknowledge, at twice the time.
MAX_THOROUGH_ADDRESSES = 20


@dataclass(frozen=True, slots=True)
class Found:
    id: str | None = None
    address: int | None = None
    manufacturer: str | None = None
    version: int | None = None
    medium: str | None = None
    problem: str | None = None


class Search:
    """A scan of a bus. `asking` is told each address or mask before it is tried."""

    def __init__(self, master: Master, asking: Callable[[str], None]) -> None:
        self._master, self._asking = master, asking
        self._problems = 0

    async def primary(self, addresses: Collection[int]) -> AsyncIterator[Found]:
        thorough = len(addresses) <= MAX_THOROUGH_ADDRESSES
        for address in addresses:
            self._asking(str(address))
            reply = await self._probe(address, thorough=thorough)
            if isinstance(reply, bytes):
                yield _described(reply, address)
            elif reply:
                yield Found(address=address, problem=reply)

    async def secondary(self, start: str = "", *, letters: bool = False) -> AsyncIterator[Found]:
        """Scan by id, fixing one more digit wherever several meters answer at once."""
        count = 0
        for digit in "0123456789abcde":
            # Letters are rare, so they are tried only where digits do not explain a collision.
            if digit == "a" and not letters and count >= (2 if start else 1):
                return
            async for found in self._under(start + digit, letters):
                count += 2 if found.problem else 1
                yield found

    async def _under(self, start: str, letters: bool) -> AsyncIterator[Found]:
        mask = start.ljust(ID_DIGITS, "f")
        self._asking(mask.replace("f", "*"))
        reply = await self._probe(mask)
        if reply is None:
            return
        if isinstance(reply, bytes) and (len(start) == ID_DIGITS or await self._alone(reply, mask)):
            self._problems = 0
            yield _described(reply, primary_address(reply))
        elif len(start) < ID_DIGITS:
            async for found in self.secondary(start, letters=letters):
                yield found
        else:
            self._problems += 1
            if self._problems >= MAX_CONSECUTIVE_PROBLEMS:
                raise HubError("every id gets a bad reply; check the speed and the wiring")
            yield Found(id=start, problem=str(reply))

    async def _alone(self, frame: bytes, mask: str) -> bool:
        """Whether the frame really comes from one meter alone.

        Overlapping frames can add up to a sound one, of a meter that is not there or of one
        that hides another. Reading it by its id rules out the first. That also puts its access
        number out of step with the other's, so the mask does not give a sound frame again.
        """
        meter_id = carried_id(frame)
        if meter_id is None:
            return False
        for address in (meter_id, mask):
            again = await self._probe(address)
            if not isinstance(again, bytes) or carried_id(again) != meter_id:
                return False
        return True

    async def _probe(self, address: int | str, *, thorough: bool = False) -> bytes | str | None:
        """The first frame, or what is wrong there, or None for nobody."""
        at = address if isinstance(address, int) else SELECTED
        acknowledged = True
        try:
            await self._master.call(address)
        except NoReply as error:
            if not (error.garbled or thorough):
                return None
            acknowledged = False
        reply: bytes | str | None
        try:
            # Acknowledgements overlap cleanly, so only data tells one meter from several.
            reply = await self._master.first_frame(at)
        except NoReply as error:
            mute = "it acknowledges but sends no data" if acknowledged else None
            reply = "collision: several meters answer" if error.garbled else mute
        await self._master.release(at)
        return reply


def _described(frame: bytes, address: int) -> Found:
    if carried_id(frame) is None:
        return Found(address=address, problem="its reply carries no id")
    sender = identify(frame)
    return Found(sender.id, address, sender.manufacturer, sender.version, sender.medium)
