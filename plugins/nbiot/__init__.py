"""NB-IoT devices that send UDP datagrams."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from hub import AddressFormat, Text, hookimpl

if TYPE_CHECKING:
    from hub import MessageDecoder, Transport

    from .settings import NbiotSettings


@hookimpl
def register_settings() -> type[NbiotSettings]:
    from .settings import NbiotSettings

    return NbiotSettings


@hookimpl
def register_transports(settings: NbiotSettings) -> list[Transport]:
    from .listener import Listener

    return [Listener(settings)]


@hookimpl
def register_decoders() -> list[MessageDecoder]:
    from .datagrams import DatagramDecoder

    return [DatagramDecoder()]


@hookimpl
def register_address_formats() -> list[AddressFormat]:
    return [AddressFormat("nbiot", ".+", Text("the device's id"), "12345678", str.lower)]


@hookimpl
def register_translations() -> Path:
    return Path(__file__).parent / "locale"
