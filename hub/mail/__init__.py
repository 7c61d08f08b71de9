"""The outbox: sending what waits in it, and showing what became of it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hub.hookspecs import hookimpl

if TYPE_CHECKING:
    from collections.abc import Sequence

    import click


@hookimpl
def register_commands() -> Sequence[click.Command]:
    from hub.mail.cli import COMMANDS

    return COMMANDS
