"""`cemhub backup` and `cemhub restore`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from hub.cli.context import Options, json_option, pass_hub
from hub.cli.output import printable, show_json, warn
from hub.model.errors import HubError

if TYPE_CHECKING:
    from hub.runtime.hub import Hub


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@json_option
@pass_hub
def backup(hub: Hub, file: Path, as_json: bool) -> None:
    """Write the whole data folder to one file. The hub may be running."""
    from hub.runtime.folders import DATABASE
    from hub.runtime.upkeep.backup import back_up

    # A mistyped --data must not replace a good backup with an empty one.
    if not (hub.store.holds_data() if hub.is_shared else (hub.folder / DATABASE).exists()):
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
@click.option("--replace", is_flag=True, help="Set aside the data that the hub holds.")
@json_option
@click.pass_obj
def restore(options: Options, file: Path, replace: bool, as_json: bool) -> None:
    """Make the data folder from a backup, after verifying it.

    The data goes to the PostgreSQL that the folder's own hub.toml names, or else to SQLite.
    """
    from hub.runtime.upkeep.restore import restore

    done = restore(file, options.data, replace=replace)
    warn(*done.damage)
    if done.left_postgres:
        warn(
            "the backup's hub.toml names PostgreSQL, which is left untouched. This folder uses"
            " SQLite; `cemhub move` takes it into an empty PostgreSQL"
        )
    aside = done.aside and str(done.aside)
    if as_json:
        places = {"folder": str(options.data), "store": done.store, "replaced": aside}
        show_json(places | {"damage": done.damage})
    else:
        held = f" What it held is in {aside}." if aside else ""
        click.echo(printable(f"Restored {options.data}, with its store in {done.store}.{held}"))


COMMANDS = [backup, restore]
