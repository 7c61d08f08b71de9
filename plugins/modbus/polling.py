"""Which devices `cemhub serve` reads on a line, and by which maps."""

import logging
from contextlib import AbstractAsyncContextManager

from hub import Claim, Hub, Link, PollFailed
from hub.protocols import Block, DecodeError

from .client import Client, open_client
from .decoder import as_message, map_named
from .settings import ModbusSettings


class DeviceBus:
    def __init__(self, settings: ModbusSettings) -> None:
        self._settings = settings
        self._units = {f"modbus:{name}": unit for name, unit in settings.devices.items()}
        self._claims: dict[str, list[Claim]] = {}
        self._idle: set[str] = set()
        self._owed: dict[int, float] = {}

    def targets(self, hub: Hub) -> list[str]:
        self._claims = hub.devices("modbus")
        idle = self._units.keys() - self._claims
        for device in sorted(idle - self._idle):
            log = logging.getLogger(self._settings.name or "modbus")
            log.warning("%s is not read, because no meter in service names it", device)
        self._idle = idle
        return [device for device in self._units if device in self._claims]

    def connect(self) -> AbstractAsyncContextManager[Client]:
        return open_client(self._settings, self._owed)

    async def poll(self, client: Client, device: str, link: Link) -> None:
        models = sorted({claim.model for claim in self._claims[device] if claim.model})
        if not models:
            raise PollFailed("its meter has no `model`, which names the register map")
        catalogue = await link.catalogue()
        try:
            maps = [map_named(catalogue, model) for model in models]
        except DecodeError as error:
            raise PollFailed(str(error)) from error
        blocks: list[Block] = []
        faults: list[str] = []
        for register_map in maps:
            readout = await client.read(self._units[device], register_map)
            blocks += readout.blocks
            faults += readout.faults
        if blocks:
            await link.send([as_message(device, models[0], blocks)])
        if faults:
            more = f", and {len(faults) - 1} more" if faults[1:] else ""
            raise PollFailed(faults[0] + more)
