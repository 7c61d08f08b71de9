"""NB-IoT devices that send UDP datagrams."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hub import hookimpl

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
