"""Logging in, and managing users, tokens and the audit log."""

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
    from hub.accounts.cli import COMMANDS
    from hub.accounts.invitations_cli import invitations

    return [*COMMANDS, invitations]


@hookimpl
def register_pages() -> list[PageRoute]:
    from hub.accounts.pages import PAGES

    return PAGES


@hookimpl
def register_templates() -> Path:
    return Path(__file__).parent / "pages" / "templates"
