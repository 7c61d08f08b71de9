"""A shared laundry. Every `cemhub` command loads this file, so each hook imports its own part."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from hub import hookimpl

if TYPE_CHECKING:
    from hub import Exporter, MessageDecoder, Rule, Transport
    from hub.pages import PageRoute

    from .settings import LaundrySettings


@hookimpl
def register_settings() -> type[LaundrySettings]:
    from .settings import LaundrySettings

    return LaundrySettings


@hookimpl
def register_transports(settings: LaundrySettings) -> list[Transport]:
    from .transport import Controller

    return [Controller(settings.controller)] if settings.controller else []


@hookimpl
def register_decoders() -> list[MessageDecoder]:
    from .decoder import LineDecoder

    return [LineDecoder()]


@hookimpl
def register_rules() -> list[Rule]:
    from .rule import FeeThenUse

    return [FeeThenUse()]


@hookimpl
def register_exporters(settings: LaundrySettings) -> list[Exporter]:
    from .exporter import PayersList

    return [PayersList(settings.service)]


@hookimpl
def register_pages() -> list[PageRoute]:
    from .page import PAGE

    return [PAGE]


@hookimpl
def register_translations() -> Path:
    return Path(__file__).parent / "locale"
