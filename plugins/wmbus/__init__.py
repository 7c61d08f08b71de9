"""Wireless M-Bus: receiver sticks, software radios, gateways and wmbusmeters."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

from hub import AddressFormat, Text, hookimpl

if TYPE_CHECKING:
    import click

    from hub import MessageDecoder, Transport

    from .settings import WmbusSettings


@hookimpl
def register_settings() -> type[WmbusSettings]:
    from .settings import WmbusSettings

    return WmbusSettings


@hookimpl
def register_transports(settings: WmbusSettings) -> list[Transport]:
    from .sources.transport import WmbusTransport

    return [WmbusTransport(settings)]


@hookimpl
def register_decoders() -> list[MessageDecoder]:
    from .rtl_433 import CutTelegramDecoder
    from .telegrams import TelegramDecoder
    from .wmbusmeters import JsonDecoder

    return [TelegramDecoder(), CutTelegramDecoder(), JsonDecoder()]


@hookimpl
def register_commands() -> list[click.Command]:
    from .commands import wmbus

    return [wmbus]


@hookimpl
def register_address_formats() -> list[AddressFormat]:
    digits = Text("8 digits, leading zeros included")
    # Security mode 2 and Diehl's own scheme have keys of half the length.
    return [AddressFormat("wmbus", "[0-9a-f]{8}", digits, "12345678", _hex_digits, short_keys=True)]


def _hex_digits(address: str) -> str:
    return re.sub("[ :-]", "", address).lower()


@hookimpl
def register_translations() -> Path:
    return Path(__file__).parent / "locale"
