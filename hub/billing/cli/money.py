"""`cemhub advances` and `cemhub results`."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hub.billing.cli.bill import PATH
from hub.model.periods import Period
from hub.terminal.options import (
    as_operator,
    json_option,
    language_option,
    pass_folder,
    period_options,
)
from hub.terminal.output import printable, show_json, show_table, warn
from hub.terminal.parameters import DAY, NUMBER

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder
    from hub.billing.advances.service import AdvanceService
    from hub.billing.results_export import ResultsService
    from hub.model.places import AdvanceKind
    from hub.sites.importing.report import Imported

_dry_run_option = click.option("--dry-run", is_flag=True, help="Report it, but change nothing.")


def _advances(hub: DataFolder, building: str | None = None) -> AdvanceService:
    from hub.billing.advances.service import AdvanceService

    return AdvanceService(as_operator(hub, building))


def _results(hub: DataFolder) -> ResultsService:
    from hub.billing.results_export import ResultsService

    return ResultsService(as_operator(hub))


def _by_payer(
    ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, Decimal]:
    amounts: dict[str, Decimal] = {}
    for pair in pairs:
        payer, _, amount = pair.rpartition("=")
        if not payer or payer in amounts:
            raise click.BadParameter(f"write each payer once, as PAYER=AMOUNT, not {pair!r}")
        amounts[payer] = NUMBER.convert(amount, param, ctx)
    return amounts


def _show_saved(saved: Imported, as_json: bool) -> None:
    from hub.sites.importing.report import Counts

    counts = saved.tables.get("advances", Counts())
    changes = {"new": counts.new, "updated": counts.updated, "deleted": counts.deleted}
    if as_json:
        show_json(changes | {"warnings": saved.warnings, "dry_run": saved.dry_run})
    else:
        told = ", ".join(f"{count} {what}" for what, count in changes.items())
        click.echo(f"Advances: {told}.{' Nothing was stored.' * saved.dry_run}")
        warn(*saved.warnings)


@click.group()
def advances() -> None:
    """Prescribe a house's advances, and record payments."""


@advances.command("list")
@click.argument("building")
@period_options
@json_option
@pass_folder
def list_advances(hub: DataFolder, building: str, first: date, last: date, as_json: bool) -> None:
    """List what each payer was prescribed and has paid."""
    payers = _advances(hub, building).by_payer(building, Period(first, last))
    if as_json:
        show_json([payer.as_json() for payer in payers])
        return
    rows = [
        (p.id, p.name, ", ".join(p.units), p.total("prescribed"), p.total("paid")) for p in payers
    ]
    headings = ["Payer", "Name", "Unit", ">Prescribed", ">Paid", ">Unpaid"]
    show_table(headings, [(*row, row[3] - row[4]) for row in rows])


@advances.command("set")
@click.argument("building")
@click.argument("amounts", metavar="PAYER=AMOUNT...", nargs=-1, required=True, callback=_by_payer)
@period_options
@click.option("--service", metavar="ID", default="", help="Without it, each is one sum for all.")
@click.option(
    "--kind",
    type=click.Choice(["prescribed", "paid"]),
    default="prescribed",
    show_default=True,
    help="Only paid ones enter the balance.",
)
@_dry_run_option
@json_option
@pass_folder
def set_advances(
    hub: DataFolder,
    building: str,
    amounts: dict[str, Decimal],
    first: date,
    last: date,
    service: str,
    kind: AdvanceKind,
    dry_run: bool,
    as_json: bool,
) -> None:
    """Set monthly amounts, cut to each stay. 0 removes them."""
    own = {payer: {service.strip(): amount} for payer, amount in amounts.items()}
    house = _advances(hub, building)
    _show_saved(
        house.set_monthly(building, Period(first, last), own, kind, dry_run=dry_run), as_json
    )


@advances.command()
@click.argument("building")
@period_options
@click.option(
    "--except",
    "exceptions",
    multiple=True,
    metavar="PAYER=AMOUNT",
    callback=_by_payer,
    help="All that this payer paid in those months.",
)
@_dry_run_option
@json_option
@pass_folder
def paid(
    hub: DataFolder,
    building: str,
    first: date,
    last: date,
    exceptions: dict[str, Decimal],
    dry_run: bool,
    as_json: bool,
) -> None:
    """Record the prescription as paid."""
    house, months = _advances(hub, building), Period(first, last)
    _show_saved(house.pay_as_prescribed(building, months, exceptions, dry_run=dry_run), as_json)


@advances.command()
@click.argument("run", type=int)
@click.option("--to", "last", type=DAY, help="The last day. By default they last twelve months.")
@_dry_run_option
@json_option
@pass_folder
def adopt(hub: DataFolder, run: int, last: date | None, dry_run: bool, as_json: bool) -> None:
    """Prescribe the advances that an issued run proposes."""
    _show_saved(_advances(hub).adopt(run, last, dry_run=dry_run), as_json)


@click.group()
def results() -> None:
    """Export all houses' issued results."""


@results.command()
@period_options
@click.option("--column", "columns", multiple=True, metavar="NAME", help="The next column.")
@click.option("--layout", metavar="NAME", help="Saved columns.")
@click.option("--out", type=PATH, metavar="FILE", help="Write a CSV file.")
@language_option("Of the file's headings and numbers.", "en")
@json_option
@pass_folder
def export(
    hub: DataFolder,
    first: date,
    last: date,
    columns: tuple[str, ...],
    layout: str | None,
    out: Path | None,
    language: str,
    as_json: bool,
) -> None:
    """Give a row for each payer of the period's runs."""
    found = _results(hub).export(Period(first, last), columns, layout)
    if out:
        out.write_bytes(_results(hub).csv(found, language))
    if as_json:
        show_json(found.as_json())
        return
    if out:
        click.echo(printable(f"Written to {out}: {len(found.rows)} payers."))
    else:
        show_table(found.columns, found.rows)
    if found.missing:
        warn(f"these buildings have no issued run in it: {', '.join(found.missing)}")


@results.command()
@json_option
@pass_folder
def layouts(hub: DataFolder, as_json: bool) -> None:
    """List the saved layouts."""
    found = _results(hub).layouts()
    if as_json:
        show_json(found)
    else:
        show_table(["Layout", "Columns"], [(name, " ".join(own)) for name, own in found.items()])


@results.command()
@click.argument("name")
@click.argument("columns", metavar="COLUMN...", nargs=-1, required=True)
@pass_folder
def save(hub: DataFolder, name: str, columns: tuple[str, ...]) -> None:
    """Save columns as a layout, in this order."""
    _results(hub).save_layout(name, columns)
    click.echo(printable(f"The layout {name} is saved."))


@results.command()
@click.argument("name")
@pass_folder
def remove(hub: DataFolder, name: str) -> None:
    """Remove a saved layout."""
    _results(hub).remove_layout(name)
    click.echo(printable(f"The layout {name} is removed."))


COMMANDS = [advances, results]
