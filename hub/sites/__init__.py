"""Places, occupants and meters: editing, checking and importing their tables."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from hub.hookspecs import hookimpl

if TYPE_CHECKING:
    import click

    from hub.web.ui.page import PageRoute


@hookimpl
def register_pages() -> list[PageRoute]:
    from hub.sites.pages import PAGES

    return PAGES


@hookimpl
def register_commands() -> list[click.Command]:
    from hub.sites.search_command import search

    return [search]


@hookimpl
def register_templates() -> Path:
    return Path(__file__).parent / "pages" / "templates"
