"""A wired M-Bus master, over a serial port or TCP."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

from hub import AddressFormat, Text, hookimpl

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


@hookimpl
def register_address_formats() -> list[AddressFormat]:
    digits = Text("8 digits, leading zeros included")
    return [AddressFormat("mbus", "[0-9a-f]{8}", digits, "12345678", _hex_digits)]


def _hex_digits(address: str) -> str:
    return re.sub("[ :-]", "", address).lower()


@hookimpl
def register_translations() -> Path:
    return Path(__file__).parent / "locale"
