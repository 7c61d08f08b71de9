"""Import of CSV files and workbooks."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from hub import hookimpl

if TYPE_CHECKING:
    from hub import Importer


@hookimpl
def register_importers() -> list[Importer]:
    from .importer import TableImporter

    return [TableImporter()]


@hookimpl
def register_commands() -> list[click.Command]:
    return [templates]


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option("--language", type=click.Choice(["cs", "en"]), help="Only these; by default both.")
def templates(folder: Path, language: str | None) -> None:
    """Write blank tables to fill in and import."""
    from .blanks import write_templates

    for path in write_templates(folder, [language] if language else ["cs", "en"]):
        click.echo(path)
