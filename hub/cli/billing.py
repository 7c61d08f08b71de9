"""`cemhub bill`."""

from __future__ import annotations

from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hub.cli.context import json_option, pass_hub
from hub.cli.output import show_json, show_table, warn

if TYPE_CHECKING:
    from hub.model.bills import Bill
    from hub.runtime.hub import Hub

language_option = click.option(
    "--language", type=click.Choice(["cs", "en"]), help="Instead of the plan's or the hub's."
)


@click.command()
@click.argument("plan", type=click.Path(path_type=Path))
@click.option(
    "--out", type=click.Path(path_type=Path), required=True, metavar="DIR", help="For the files."
)
@language_option
@json_option
@pass_hub
def bill(hub: Hub, plan: Path, out: Path, language: str | None, as_json: bool) -> None:
    """Split a plan's costs, and write the statements and the other outputs."""
    from hub.billing.exporting import write_files
    from hub.billing.reports import bill_json
    from hub.runtime.billing import bill_files, make_bill, read_plan

    result = make_bill(hub, read_plan(hub, plan), language)
    files = bill_files(hub, result)
    write_files(files, out)
    if as_json:
        show_json({**bill_json(result), "files": sorted(files)})
    else:
        show_bill(result)
        click.echo(f"\nWritten to {out}: {', '.join(sorted(files))}")
    warn(*result.warnings)


def show_bill(result: Bill) -> None:
    rows = [
        (
            payer.id,
            payer.name or "(owner)",
            ", ".join(dict.fromkeys(stay.unit_name for stay in payer.stays)),
            payer.cost,
            payer.advanced,
            payer.balance,
        )
        for payer in result.payers
    ]
    cost = sum((payer.cost for payer in result.payers), Decimal(0))
    advanced = sum((payer.advanced for payer in result.payers), Decimal(0))
    period = result.period
    show_table(
        ["Payer", "Name", "Flat", ">Cost", ">Advances", ">Balance"],
        [*rows, ("Total", "", "", cost, advanced, advanced - cost)],
        f"{result.building_name}, {period.first} to {period.last}, in {result.currency}",
    )


COMMANDS = [bill]
