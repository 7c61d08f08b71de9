"""`cemhub backup`, `restore` and `move`."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hub.model.errors import HubError
from hub.model.text import Text
from hub.terminal.options import Options, json_option, pass_folder
from hub.terminal.output import printable, show_json, show_table, warn

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@json_option
@pass_folder
def backup(hub: DataFolder, file: Path, as_json: bool) -> None:
    """Write the whole data folder to one file. The hub may be running."""
    from hub.admin.backup import back_up
    from hub.app.paths import DATABASE

    # A mistyped --data must not replace a good backup with an empty one.
    if not (hub.store.holds_data() if hub.is_shared else (hub.folder / DATABASE).exists()):
        raise HubError(Text("{folder} holds no data to back up", folder=str(hub.folder)))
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
    from hub.admin.restore import restore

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


if TYPE_CHECKING:
    from hub.admin.database_move import MoveResult
    from hub.store.database_copy import Contents

_SCHEMES = ("postgresql://", "postgres://")
CHECKSUM_SHOWN = 12


@click.command(short_help="Move the store into PostgreSQL, or back.")
@click.argument("target", required=False)
@click.option("--env", "variable", metavar="NAME", help="The variable that holds the address.")
@click.option("--revive", is_flag=True, help="Move nothing: use the copy left by a move again.")
@json_option
@click.pass_obj
def move(
    options: Options, target: str | None, variable: str | None, revive: bool, as_json: bool
) -> None:
    """Move the store into PostgreSQL or back, verify it, and set hub.toml to match.

    TARGET is `sqlite`, an address such as postgresql://user@host/name, or just `postgresql` for
    the address in --env or in hub.toml. Stop every `cemhub serve` first.
    """
    from hub.admin import database_move

    # No message repeats what was typed, because it may hold a password.
    if revive and not (target or variable):
        name = database_move.revive(options.data)
        if as_json:
            return show_json({"revived": name})
        return click.echo(printable(f"{name} is in use again, as it was when it was moved."))
    if revive or (variable and target != "postgresql"):
        raise click.UsageError("--revive goes alone, and --env with the target `postgresql`")
    if target == "sqlite":
        moved = database_move.move_to_sqlite(options.data)
    elif target == "postgresql":
        moved = database_move.move_to_postgres(
            options.data, variable and _address(variable), variable
        )
    elif target and target.startswith(_SCHEMES):
        moved = database_move.move_to_postgres(options.data, target)
    else:
        raise click.UsageError("the target is sqlite, postgresql or postgresql://user@host/name")
    warn(*(f"in the table {table}, a NUL in text became U+FFFD" for table in moved.with_nul))
    return _show_json(moved) if as_json else _show(moved)


def _address(variable: str) -> str:
    if not re.fullmatch(r"\w+", variable):
        raise click.UsageError("--env takes the name of a variable, without a $")
    if not (address := os.environ.get(variable, "")).startswith(_SCHEMES):
        raise HubError(
            Text(
                "the environment variable {variable} holds no postgresql://... address",
                variable=variable,
            )
        )
    return address


def _show_json(moved: MoveResult) -> None:
    def told(side: Contents) -> dict[str, object]:
        return {"rows": side.rows, "checksum": side.checksum, "last_number": side.last_number}

    tables = {t.table: {"source": told(t.source), "target": told(t.target)} for t in moved.tables}
    show_json({"source": moved.source, "target": moved.target, "tables": tables})


def _show(moved: MoveResult) -> None:
    def told(side: Contents) -> tuple[str, str]:
        return f"{side.rows:,}", side.checksum[:CHECKSUM_SHOWN]

    show_table(
        ["Table", ">Rows", "Checksum", ">Rows read back", "Checksum read back"],
        ((one.table, *told(one.source), *told(one.target)) for one in moved.tables),
    )
    click.echo(
        printable(
            f"\nAll {len(moved.tables)} tables agree. The store is now {moved.target}, and hub.toml"
            f" says so.\nThe old copy, {moved.source}, refuses to be used. It holds keys and"
            " personal data, so delete it once you are content."
        )
    )


COMMANDS = [backup, restore, move]
