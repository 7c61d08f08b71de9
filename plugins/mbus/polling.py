"""Which meters `cemhub serve` reads on a bus, and what becomes of their replies."""

from contextlib import AbstractAsyncContextManager
from fnmatch import fnmatchcase
from functools import partial

from hub import Hub, Link, Message, PollFailed
from hub.protocols import Decoder

from .decoder import FORMAT, carried_id, keys_of, more_follows
from .master import Master, open_master
from .settings import MbusSettings


class MeterBus:
    def __init__(self, settings: MbusSettings) -> None:
        self._settings = settings
        self._decoder = Decoder()
        self._primary = {f"mbus address {address}": address for address in settings.addresses}
        self._keys: dict[str | None, bytes] = {}
        # Who answered at each primary address, and so need not be asked by its id as well.
        self._found_at: dict[str, str | None] = {}

    def targets(self, hub: Hub) -> list[str]:
        devices = hub.devices("mbus")
        self._keys = keys_of(devices)
        patterns = self._settings.ids
        here = [device for device in devices if any(fnmatchcase(_id(device), p) for p in patterns)]
        return [*self._primary, *here]

    def connect(self) -> AbstractAsyncContextManager[Master]:
        return open_master(self._settings)

    async def poll(self, master: Master, target: str, link: Link) -> None:
        address = self._primary.get(target, _id(target))
        self._found_at.pop(target, None)
        if address in self._found_at.values():
            return
        readout = await master.read(address, partial(more_follows, self._decoder, self._keys))
        await link.send([Message(FORMAT, b"".join(readout.frames), trusted=self._settings.trusted)])
        sender = carried_id(readout.frames[0])
        if sender is None:
            raise PollFailed("its reply carries no id; the journal has the reason")
        if isinstance(address, int):
            self._found_at[target] = sender
        elif sender != address:
            raise PollFailed(f"the reply comes from mbus:{sender}, and is stored under that id")
        if readout.fault:
            raise PollFailed(readout.fault)


def _id(device: str) -> str:
    return device.removeprefix("mbus:")
