"""Wireless M-Bus: receiver sticks, software radios, gateways and wmbusmeters."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hub import hookimpl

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
