"""Commands for customers and their personal data: customer, export, erase."""

from __future__ import annotations

import sys
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hub.accounts.cli import system_actor
from hub.model.errors import HubError
from hub.model.periods import local_time
from hub.model.text import Text, worded
from hub.terminal.options import json_option, pass_folder
from hub.terminal.output import show_json, show_table, warn
from hub.terminal.parameters import DAY

if TYPE_CHECKING:
    from hub.admin.customers import Customer
    from hub.app.data_folder import DataFolder
    from hub.sites.importing.report import Imported
    from hub.store.blocks import DamagedMonth


@click.command(short_help="Write all of a customer's data to a folder or ZIP file.")
@click.argument("path", type=click.Path(path_type=Path), metavar="DIR|FILE.zip")
@click.option("--with-keys", is_flag=True, help="Include the meters' AES keys.")
@json_option
@pass_folder
def export(hub: DataFolder, path: Path, with_keys: bool, as_json: bool) -> None:
    """Write all of a customer's data to a new folder or ZIP file, which `import` takes again."""
    from hub.admin.customer_export.exporting import export_customer

    damaged: list[DamagedMonth] = []
    counts = export_customer(
        hub, path, system_actor(), with_keys=with_keys, on_damage=damaged.append
    )
    if as_json:
        show_json(counts)
    else:
        show_table(["Table", ">Rows"], [(name, f"{count:,}") for name, count in counts.items()])
    if damaged:
        causes = (str(month.cause) for month in damaged)
        raise HubError("\n".join([f"{path} was made, but without these readings:", *causes]))


def import_whole(
    hub: DataFolder, paths: tuple[Path, ...], dry_run: bool, options: bool
) -> Imported | None:
    """Import a customer's whole export.

    For `import`. None unless it was given an export.
    """
    from hub.readings.importing.export_detection import is_export

    if not (exports := list(filter(is_export, paths))):
        return None
    if len(paths) > 1 or options:
        raise HubError(
            Text(
                "{name} is a whole export; import it alone, with no reading options",
                name=str(exports[0]),
            )
        )
    from hub.admin.customer_export.importing import import_export

    return import_export(hub, paths[0], system_actor(), dry_run=dry_run)


@click.command(short_help="Erase an occupant's personal data for good.")
@click.argument("occupant")
@click.option("--yes", is_flag=True, help="Do not ask at a terminal.")
@json_option
@pass_folder
def erase(hub: DataFolder, occupant: str, yes: bool, as_json: bool) -> None:
    """Erase an occupant's name, contacts, numbers and logins for good. All sums stay."""
    from hub.admin.erasure import erase_occupant

    if sys.stdin.isatty() and not yes:
        click.confirm(f"Erase occupant {occupant!r} for good?", abort=True, err=True)
    erased = erase_occupant(hub, occupant, system_actor())
    warn(*erased.warnings)
    if as_json:
        show_json(asdict(erased))
    else:
        click.echo(
            f"Erased. Users removed: {erased.users}. Billing runs changed: {len(erased.runs)}."
            " Backups and files that were handed out still hold the data."
        )


@click.group()
def customer() -> None:
    """Manage the customers and the ends of their contracts."""


def _json(found: Customer) -> dict[str, object]:
    contract = found.contract
    return {
        "id": found.id,
        "name": contract.name,
        "buildings": len(found.buildings),
        "contract_ends": contract.last_day,
        "erase_on": found.erase_on,
        "erased_at": contract.erased_at and local_time(contract.erased_at),
    }


def _show(found: Customer | list[Customer], as_json: bool) -> None:
    rows = [_json(one) for one in (found if isinstance(found, list) else [found])]
    if as_json:
        show_json(rows if isinstance(found, list) else rows[0])
    else:
        headings = ["Customer", "Name", ">Buildings", "Contract ends", "Erase on", "Erased"]
        show_table(headings, [list(row.values()) for row in rows])


@customer.command("list")
@json_option
@pass_folder
def customer_list(hub: DataFolder, as_json: bool) -> None:
    """List the customers, and when their personal data is erased."""
    from hub.admin.customers import list_customers

    _show(list_customers(hub), as_json)


@customer.command("add")
@click.argument("customer_id", metavar="ID")
@click.option("--name", help="The name that people see.")
@json_option
@pass_folder
def customer_add(hub: DataFolder, customer_id: str, name: str | None, as_json: bool) -> None:
    """Add a customer that has no buildings yet."""
    from hub.admin.customers import add_customer

    _show(add_customer(hub, customer_id, name, system_actor()), as_json)


@customer.command("name")
@click.argument("customer_id", metavar="ID")
@click.argument("name")
@json_option
@pass_folder
def customer_name(hub: DataFolder, customer_id: str, name: str, as_json: bool) -> None:
    """Set the name that people see."""
    from hub.admin.customers import name_customer

    _show(name_customer(hub, customer_id, name, system_actor()), as_json)


@customer.command("end")
@click.argument("customer_id", metavar="ID")
@click.argument("day", type=DAY, required=False)
@click.option("--never", is_flag=True, help="The contract runs on; nothing is erased.")
@click.option("--keep-months", type=int, metavar="N", help="A term agreed with this customer.")
@click.option("--yes", is_flag=True, help="Even if the erasure is due within a month.")
@json_option
@pass_folder
def customer_end(
    hub: DataFolder,
    customer_id: str,
    day: date | None,
    never: bool,
    keep_months: int | None,
    yes: bool,
    as_json: bool,
) -> None:
    """Set the contract's last day. Personal data is erased a set time after it."""
    from hub.admin.customers import ErasureDueError, set_contract_end

    if never == (day is not None):
        raise click.UsageError("give the contract's last day, or --never")
    if day and keep_months is None:
        keep_months = hub.store.contracts.of(hub.store.sites.customer(customer_id)).keep_months
    try:
        ended = set_contract_end(
            hub, customer_id, day, system_actor(), keep_months=keep_months, even_if_due=yes
        )
    except ErasureDueError as error:
        raise HubError(Text("{cause}; if that is meant, add --yes", cause=worded(error))) from error
    _show(ended, as_json)


COMMANDS = [export, erase, customer]
