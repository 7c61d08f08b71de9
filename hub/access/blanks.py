"""The blank tables of `cemhub templates`, which hold nobody's data."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from hub.access.access import Access


def blank_tables(access: Access, language: str) -> dict[str, bytes]:
    """By file name. There are none if no enabled plugin has that command."""
    commands = access._hub.plugins.collect("register_commands")
    return next((_written(one, language) for one in commands if one.name == "templates"), {})


@cache
def _written(command: click.Command, language: str) -> dict[str, bytes]:
    with TemporaryDirectory() as folder:
        click.Context(command).invoke(command, folder=Path(folder), language=language)
        return {path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())}
