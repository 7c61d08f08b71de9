"""`cemhub backup` and `cemhub restore`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from hub.cli.context import Options, json_option, pass_hub
from hub.cli.output import printable, show_json
from hub.model.errors import HubError

if TYPE_CHECKING:
    from hub.runtime.hub import Hub


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@json_option
@pass_hub
def backup(hub: Hub, file: Path, as_json: bool) -> None:
    """Write the whole data folder to one file. The hub may be running."""
    from hub.runtime.backup import DATABASE, back_up

    # A mistyped --data must not replace a good backup with an empty one.
    if not (hub.folder / DATABASE).exists():
        raise HubError(f"{hub.folder} holds no data to back up")
    file, damage = back_up(hub, file)
    size = file.stat().st_size
    if as_json:
        show_json({"file": str(file), "bytes": size, "damage": damage})
    else:
        click.echo(f"Written to {file}: {size / 1e6:,.1f} MB. It holds keys and personal data.")
    if damage:
        raise HubError("\n".join([f"{file} was made, but of damaged data:", *damage]))


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--replace", is_flag=True, help="Set aside the data that the folder holds.")
@json_option
@click.pass_obj
def restore(options: Options, file: Path, replace: bool, as_json: bool) -> None:
    """Make the data folder from a backup, after verifying it."""
    from hub.runtime.backup import restore

    aside, damage = restore(file, options.data, replace=replace)
    for cause in damage:
        click.echo(f"Warning: {printable(cause)}", err=True)
    if as_json:
        show_json({"folder": str(options.data), "replaced": aside and str(aside), "damage": damage})
    else:
        click.echo(f"Restored {options.data}." + (f" What it held is in {aside}." if aside else ""))


COMMANDS = [backup, restore]
