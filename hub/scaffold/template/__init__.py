"""The hooks. Every `cemhub` command loads this file, so each hook imports what it needs itself."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hub import hookimpl

if TYPE_CHECKING:
    from hub import MessageDecoder, Transport

    from .settings import PluginSettings


@hookimpl
def register_settings() -> type[PluginSettings]:
    from .settings import PluginSettings

    return PluginSettings


@hookimpl
def register_transports(settings: PluginSettings) -> list[Transport]:
    from .transport import Webhook

    return [Webhook(settings.secret)] if settings.secret else []


@hookimpl
def register_decoders() -> list[MessageDecoder]:
    from .decoder import LineDecoder

    return [LineDecoder()]
