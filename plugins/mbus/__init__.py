"""A wired M-Bus master, over a serial port or TCP."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hub import hookimpl

if TYPE_CHECKING:
    import click

    from hub import MessageDecoder, Transport

    from .settings import MbusSettings


@hookimpl
def register_settings() -> type[MbusSettings]:
    from .settings import MbusSettings

    return MbusSettings


@hookimpl
def register_transports(settings: MbusSettings) -> list[Transport]:
    from hub import Poller

    from .polling import MeterBus

    return [Poller(MeterBus(settings), settings.every_seconds, settings.line)]


@hookimpl
def register_decoders() -> list[MessageDecoder]:
    from .decoder import ReplyDecoder

    return [ReplyDecoder()]


@hookimpl
def register_commands() -> list[click.Command]:
    from .commands import mbus

    return [mbus]
