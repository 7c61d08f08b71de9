"""Readings and events to an MQTT broker, with Home Assistant discovery."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hub import hookimpl

if TYPE_CHECKING:
    from hub import Transport

    from .settings import ExportSettings


@hookimpl
def register_settings() -> type[ExportSettings]:
    from .settings import ExportSettings

    return ExportSettings


@hookimpl
def register_transports(settings: ExportSettings) -> list[Transport]:
    from .export import Export

    return [Export(settings)]
