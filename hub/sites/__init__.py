"""Places, occupants and meters: editing, checking and importing their tables."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from hub.hookspecs import hookimpl

if TYPE_CHECKING:
    from collections.abc import Sequence

    import click

    from hub.web.ui.page import PageRoute


@hookimpl
def register_commands() -> Sequence[click.Command]:
    from hub.sites.cli import COMMANDS

    return COMMANDS


@hookimpl
def register_pages() -> list[PageRoute]:
    from hub.sites.pages import PAGES

    return PAGES


@hookimpl
def register_templates() -> Path:
    return Path(__file__).parent / "pages" / "templates"
