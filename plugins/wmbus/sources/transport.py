"""From a table's settings to the source that it names."""

import asyncio

from hub import HubError, Link, listen_udp, open_serial

from ..settings import DEFAULT_COMMANDS, WmbusSettings
from ..sticks import STICKS
from . import network
from .intake import Intake
from .program import run_command
from .stick_session import StickSession

LINES_BAUD = 115_200


class WmbusTransport:
    def __init__(self, settings: WmbusSettings) -> None:
        self._settings = settings

    async def run(self, link: Link) -> None:
        settings, intake = self._settings, Intake(link, self._settings)
        if settings.secret:
            await intake.watching(network.take_posts(intake))
        elif settings.tcp:
            await intake.watching(network.listen_tcp(intake, settings.tcp))
        elif settings.udp:
            await intake.watching(listen_udp(link, settings.udp, intake.datagram))
        elif settings.topic:
            await intake.watching(network.subscribe(intake, settings.topic))
        elif settings.connect:
            async with network.connection(settings.connect) as streams:
                await _receive(intake, *streams)
        elif settings.serial:
            usual = STICKS[settings.receiver].baud if settings.receiver in STICKS else LINES_BAUD
            async with open_serial(settings.serial, settings.baud or usual) as streams:
                await _receive(intake, *streams)
        else:
            command = settings.command or DEFAULT_COMMANDS[settings.receiver][settings.mode]
            await run_command(intake, command)


async def _receive(
    intake: Intake, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    if intake.settings.receiver in STICKS:
        await StickSession(intake, reader, writer).run()
    else:
        intake.link.up()
        await intake.watching(intake.read_lines(reader))
        raise HubError("the gateway closed the connection")
