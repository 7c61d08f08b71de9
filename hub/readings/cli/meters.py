"""Commands that record work on a meter: swaps, dial checks, faults and repairs."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import click

from hub.readings.cli.options import changes_a_meter
from hub.terminal.options import json_option, pass_folder
from hub.terminal.output import show_json, show_table
from hub.terminal.parameters import DAY, NUMBER, TIME

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder
    from hub.model.changes import Author
    from hub.readings.meter_change import Outcome
    from hub.store.changes import FaultState


@click.command()
@click.argument("meter", metavar="OLD")
@click.argument("new")
@click.option("--at", type=TIME, required=True, help="When the meters were exchanged.")
@click.option("--final", type=NUMBER, help="The old meter's last value, if it can be read.")
@click.option("--initial", type=NUMBER, help="The new meter's first value.")
@click.option("--serial", metavar="TEXT", help="The new meter's serial number.")
@click.option("--model", metavar="NAME", help="Its model, if that differs.")
@click.option("--device", metavar="DEVICE", help="Its address, as TRANSPORT:ADDRESS.")
@click.option("--key", metavar="HEX", help="Its AES key.")
@click.option("--verified", metavar="YEAR", help="When it was verified: 2025, M25 or a day.")
@click.option(
    "--construction", type=click.Choice(["mechanical", "static"]), help="How it measures."
)
@click.option("--seal", metavar="TEXT", help="The numbers of its seals.")
@changes_a_meter()
def swap(
    hub: DataFolder,
    author: Author,
    meter: str,
    new: str,
    at: date,
    final: Decimal | None,
    dry_run: bool,
    **details: Any,
) -> Outcome:
    """Record that a meter was replaced. The new one inherits whatever is not given."""
    from hub.readings.swaps import NewMeter, swap_meter

    successor = NewMeter(new, **details)
    return swap_meter(hub.store, hub.customer, author, meter, at, final, successor, dry_run=dry_run)


@click.command(short_help="Compare a meter's dial or display with its remote reading.")
@click.argument("meter")
@click.option("--at", type=TIME, required=True, help="When the dial was read.")
@click.option("--value", type=NUMBER, required=True, help="What it showed.")
@changes_a_meter(reason="dial check")
def dial(
    hub: DataFolder, author: Author, meter: str, at: date, value: Decimal, dry_run: bool
) -> Outcome:
    """Compare a meter's dial or display with its remote reading, and keep the comparison."""
    from hub.readings.dial import check_dial

    return check_dial(hub.store, hub.customer, author, meter, at, value, dry_run=dry_run)


@click.group()
def faults() -> None:
    """Record and list meters' faults and their repairs."""


@faults.command("record", short_help='Record a fault, a refused repair, a repair or "no access".')
@click.argument("meter")
@click.argument("state", type=click.Choice(["reported", "refused", "repaired", "no-access"]))
@click.option("--on", "day", type=DAY, help="The day, if not today.")
@changes_a_meter()
def record(
    hub: DataFolder, author: Author, meter: str, state: FaultState, day: date | None, dry_run: bool
) -> Outcome:
    """Report a meter's fault, or record a refused repair, a repair or "no access"."""
    from hub.readings.faults import record_fault

    return record_fault(hub.store, hub.customer, author, meter, state, day, dry_run=dry_run)


@faults.command("list")
@click.option("--all", "repaired_too", is_flag=True, help="Repaired ones too.")
@json_option
@pass_folder
def list_faults(hub: DataFolder, repaired_too: bool, as_json: bool) -> None:
    """List the faults that are not repaired."""
    from hub.readings.faults import faults

    found = faults(hub.store, hub.store.sites.load(hub.customer, advances=False))
    rows = [fault.as_json() for fault in found if repaired_too or fault.state != "repaired"]
    if as_json:
        show_json(rows)
    else:
        names = ["meter", "place", "reported", "state", "since", "closable_from", "description"]
        headings = [name.replace("_", " ").capitalize() for name in names]
        show_table(headings, [[row[name] for name in names] for row in rows])


COMMANDS = [swap, dial, faults]
