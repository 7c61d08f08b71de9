"""Charging by dated price lists, and running costs."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from hub import hookimpl

if TYPE_CHECKING:
    import click

    from hub import Rule

    from .settings import TariffSettings


@hookimpl
def register_settings() -> type[TariffSettings]:
    from .settings import TariffSettings

    return TariffSettings


@hookimpl
def register_rules(settings: TariffSettings) -> list[Rule]:
    from .rule import TariffRule

    return [TariffRule(settings.folder)]


@hookimpl
def register_commands() -> list[click.Command]:
    from .commands import costs

    return [costs]


@hookimpl
def register_translations() -> Path:
    return Path(__file__).parent / "locale"
