"""Import of CSV files and workbooks, by command or from a watched folder."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from hub import help_section, hookimpl, json_option, pass_hub, show_json, show_table, warn

if TYPE_CHECKING:
    from hub import Hub, Importer, Settings, Transport

    from .watched.settings import FolderSettings


@hookimpl
def register_importers() -> list[Importer]:
    from .importer import TableImporter

    return [TableImporter()]


@hookimpl
def register_settings() -> type[Settings]:
    from .watched.settings import FolderSettings

    return FolderSettings


@hookimpl
def register_transports(settings: FolderSettings) -> list[Transport]:
    from .watched.watching import WatchedFolder

    return [WatchedFolder(settings.folder, settings)] if settings.folder else []


@hookimpl
def register_translations() -> Path:
    return Path(__file__).parent / "locale"


@hookimpl
def register_commands() -> list[click.Command]:
    return [table_templates, keys]


@help_section("Start")
@click.command("table-templates")
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option("--language", type=click.Choice(["cs", "en"]), help="Only these; by default both.")
def table_templates(folder: Path, language: str | None) -> None:
    """Write blank tables to fill in and import."""
    from .blank_tables import write_templates

    for path in write_templates(folder, [language] if language else ["cs", "en"]):
        click.echo(path)


@help_section("Devices")
@click.command(short_help="Set meters' keys from a supplier's list.")
@click.argument(
    "paths", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="FILE..."
)
@click.option("--dry-run", is_flag=True, help="Check and count, but change nothing.")
@json_option
@pass_hub
def keys(hub: Hub, paths: tuple[Path, ...], dry_run: bool, as_json: bool) -> None:
    """Set meters' keys from a supplier's list of device or serial numbers and keys.

    If any row is bad, no key is set.
    """
    from dataclasses import asdict

    from .key_import import import_keys

    done = import_keys(hub, paths, dry_run=dry_run)
    warn(*done.warnings)
    if as_json:
        show_json(asdict(done))
        return
    counts = (done.new, done.replaced, done.unchanged, done.unmatched)
    show_table(
        [">New keys", ">Replaced", ">Unchanged", ">Rows with no meter"],
        [[f"{len(count):,}" for count in counts]],
    )
    if dry_run:
        click.echo("This was a dry run: nothing has changed.")
    elif done.new or done.replaced:
        click.echo("To read the messages that came before their keys, run `cemhub replay`.")
