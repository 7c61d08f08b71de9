"""`cemhub import`."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, astuple
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hub.admin.cli.customers import import_whole
from hub.cli.context import pass_hub
from hub.terminal.options import json_option
from hub.terminal.output import printable, show_json, show_table, warn

if TYPE_CHECKING:
    from hub.facade import Hub
    from hub.sites.importing.report import Imported


def _pairs(
    _context: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> list[tuple[str, str]]:
    # A meter's id has no "=", where a heading or a cell may.
    parts = [
        text.rpartition("=") if option.name == "columns" else text.partition("=") for text in texts
    ]
    if not all(column and sign for column, sign, _ in parts):
        raise click.BadParameter(f"write it as {option.metavar}")
    return [(column.strip(), other.strip()) for column, _, other in parts]


@click.command("import", short_help="Import tables and readings from CSV files or workbooks.")
@click.argument(
    "paths", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="PATH..."
)
@click.option("--dry-run", is_flag=True, help="Check and count, but change nothing.")
@click.option("--meter", metavar="ID", help="The meter that the file's readings belong to.")
@click.option("--time", metavar="COL[+COL]", help="The column of times, or of days and of hours.")
@click.option("--value", metavar="COL", help="The column of values.")
@click.option(
    "--map",
    "columns",
    multiple=True,
    callback=_pairs,
    metavar="COL=METER",
    help="A column of values and its meter. Repeat it for each.",
)
@click.option(
    "--where",
    multiple=True,
    callback=_pairs,
    metavar="COL=TEXT",
    help="Take only the readings whose row has this text in this column.",
)
@click.option("--timezone", metavar="ZONE", help="The readings' zone, if not the building's.")
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="Settles 1.234 and 1,234.")
@click.option("--dates", type=click.Choice(["dmy", "mdy"]), help="Settles 01/02/2025.")
@click.option("--encoding", metavar="NAME", help="The encoding, where it is not recognised.")
@click.option("--skip-unknown", is_flag=True, help="Leave out the readings of unknown meters.")
@json_option
@pass_hub
def import_(
    hub: Hub, /, paths: tuple[Path, ...], dry_run: bool, as_json: bool, **reading: Any
) -> None:
    """Import site tables and readings from CSV files, workbooks or folders of them.

    Tables are recognised by their headings. If any row is bad, nothing is imported.
    What `export` wrote is imported whole, with its history, invoices and runs.
    """
    from hub.sites.importing.importers import ImportOptions

    if reading["columns"] and (reading["meter"] or reading["value"]):
        raise click.UsageError("--map takes the place of --meter and --value")
    reading["decimal"] = {"point": ".", "comma": ","}.get(reading["decimal"])
    with _progress_bar() as progress:
        imported = import_whole(hub, paths, dry_run, any(reading.values())) or hub.import_files(
            paths,
            ImportOptions(**reading),
            dry_run=dry_run,
            progress=progress,
        )
    warn(*imported.warnings)
    if as_json:
        show_json(asdict(imported))
    else:
        _show(imported)


@contextmanager
def _progress_bar() -> Iterator[Callable[[str, float], None]]:
    if not sys.stderr.isatty():
        yield lambda file, done: None
        return
    from rich import progress
    from rich.console import Console

    name = progress.TextColumn("{task.description}", markup=False)
    columns = (name, progress.BarColumn(), progress.TaskProgressColumn())
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Importing", total=1)
        yield lambda file, done: bar.update(task, description=printable(file), completed=done)


def _show(imported: Imported) -> None:
    show_table(
        ["Table", ">New", ">Updated", ">Unchanged", ">Deleted"],
        [
            (table, *(f"{count:,}" for count in astuple(counts)))
            for table, counts in imported.tables.items()
        ],
    )
    if imported.dry_run and imported.changes:
        show_table(
            ["Table", "Id", "From", "Column", "Stored", "New"],
            [astuple(change) for change in imported.changes],
            "Stored values that would change",
        )
        if imported.more_changes:
            click.echo(f"And {imported.more_changes:,} more.")
    for note in imported.notes:
        click.echo(printable(note))
    if imported.corrections:
        click.echo(f"Corrections of stored readings: {imported.corrections:,}.")
    if imported.dry_run:
        click.echo("This was a dry run: nothing has changed.")


COMMANDS = [import_]
