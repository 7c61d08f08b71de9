"""Charging by dated price lists, their pages, and running costs."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from hub import hookimpl

if TYPE_CHECKING:
    import click

    from hub import Rule
    from hub.pages import PageRoute

    from .settings import TariffSettings


@hookimpl
def register_settings() -> type[TariffSettings]:
    from .settings import TariffSettings

    return TariffSettings


@hookimpl
def register_rules() -> list[Rule]:
    from .rule import TariffRule

    return [TariffRule()]


@hookimpl
def register_price_lists(settings: TariffSettings) -> list[Path]:
    return [settings.folder]


@hookimpl
def register_pages() -> list[PageRoute]:
    from .pages import PAGES

    return PAGES


@hookimpl
def register_commands() -> list[click.Command]:
    from .commands import costs

    return [costs]


@hookimpl
def register_translations() -> Path:
    return Path(__file__).parent / "locale"
