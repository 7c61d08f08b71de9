"""`cemhub runs` and `cemhub invoices`."""

from __future__ import annotations

from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hub.billing.cli.bill import PATH, show_billed, show_differences
from hub.billing.cli.findings import explained_refusal, review_of, review_options
from hub.model.errors import HubError
from hub.model.text import Text, worded
from hub.terminal.options import json_option, pass_folder, period_options
from hub.terminal.output import printable, show_json, show_table, warn
from hub.terminal.parameters import DAY, NUMBER

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder

_CLEARED = {"quantity": ("quantity", "unit"), "document": ("document_name",)}

_building_option = click.option("--building", metavar="ID", help="Only this building's.")
_out_option = click.option("--out", type=PATH, required=True, metavar="DIR", help="Where to write.")


@click.group()
def runs() -> None:
    """List, issue and compare the stored billing runs."""


@runs.command("list")
@_building_option
@json_option
@pass_folder
def list_runs(hub: DataFolder, building: str | None, as_json: bool) -> None:
    """List the runs, oldest first."""
    from hub.billing.runs.lifecycle import list_runs

    found = list_runs(hub, building)
    if as_json:
        show_json([run.as_json() for run in found])
        return
    rows = [
        (
            *(run.number, run.scope.building, run.scope.period.first, run.scope.period.last),
            *(", ".join(run.scope.services), run.state, run.version, run.total),
            run.issued_by or run.made_by,
            f"{datetime.fromtimestamp(run.issued_at or run.made_at).astimezone():%Y-%m-%d %H:%M}",
        )
        for run in found
    ]
    headings = [">Run", "Building", "From", "To", "Services", "State", ">Version", ">Total"]
    show_table([*headings, "By", "When"], rows)


@runs.command(short_help="Show a run's figures, and what changed since the last version.")
@click.argument("run", type=int)
@click.option("--plan", is_flag=True, help="Print the plan as it was billed.")
@json_option
@pass_folder
def show(hub: DataFolder, run: int, plan: bool, as_json: bool) -> None:
    """Show a run's figures, and what changed since the version before it."""
    from hub.billing.runs.lifecycle import load_run, run_plan

    if not plan:
        show_billed(load_run(hub, run), None, as_json)
    elif as_json:
        show_json({"plan": run_plan(hub, run)})
    else:
        click.echo(printable(run_plan(hub, run)), nl=False)


@runs.command()
@click.argument("run", type=int)
@click.option("--out", type=PATH, metavar="DIR", help="Write the issued files here.")
@click.option("--as-drafted", is_flag=True, help="Even if the data or the plan have changed.")
@review_options
@json_option
@pass_folder
def issue(
    hub: DataFolder,
    run: int,
    out: Path | None,
    as_drafted: bool,
    strict: bool,
    reasons: dict[str, str],
    as_json: bool,
) -> None:
    """Issue a draft. Its figures and files are then kept for good."""
    from hub.billing.runs.lifecycle import StaleDraftError, issue_run

    review = review_of(reasons, strict=strict, asks=not as_json)
    try:
        with explained_refusal():
            result = issue_run(hub, run, as_drafted=as_drafted, out=out, review=review)
        show_billed(result, out, as_json)
    except StaleDraftError as error:
        raise HubError(
            Text("{cause} Bill the plan again, or add --as-drafted.", cause=worded(error))
        ) from error
    if out is None and not as_json:
        click.echo(f"To get the issued statements: cemhub runs files {run} --out DIR")


@runs.command()
@click.argument("run", type=int)
@_out_option
@click.option("--payer", metavar="ID", help="Only this payer's statement.")
@json_option
@pass_folder
def files(hub: DataFolder, run: int, out: Path, payer: str | None, as_json: bool) -> None:
    """Write a run's files again."""
    from hub.billing.delivery.exporters import ExportError, write_partial
    from hub.billing.delivery.payer_files import payer_statement
    from hub.billing.runs.lifecycle import find_run, run_files

    try:
        contents = (
            run_files(hub, run) if payer is None else dict([payer_statement(hub, run, payer)])
        )
    except ExportError as error:
        raise HubError(write_partial(error.text, error.files, out, run)) from error
    _write(contents, out, as_json)
    if (found := find_run(hub, run)).erased_at and not found.is_draft:
        warn(f"personal data was erased from run {run}, so its files are made again without it")
    if found.superseded:
        warn(f"run {run} has been superseded by a later version")


@runs.command()
@click.argument("before", type=int)
@click.argument("after", type=int)
@json_option
@pass_folder
def compare(hub: DataFolder, before: int, after: int, as_json: bool) -> None:
    """Show the differences between two runs, by payer and service."""
    from hub.billing.runs.lifecycle import compare_runs
    from hub.billing.runs.versions import differences_json

    differences = compare_runs(hub, before, after)
    if as_json:
        show_json(differences_json(differences))
    else:
        show_differences(differences, str(before))


@runs.command()
@click.argument("run", type=int)
@pass_folder
def discard(hub: DataFolder, run: int) -> None:
    """Delete a draft."""
    from hub.billing.runs.lifecycle import discard_run

    discard_run(hub, run)
    click.echo(f"Draft {run} is discarded.")


@click.group(short_help="Keep the suppliers' invoices that plans take costs from.")
def invoices() -> None:
    """Suppliers' invoices, from which a plan can take its costs."""


@invoices.command()
@click.option("--building", required=True, metavar="ID", help="Or a part that is billed apart.")
@click.option("--service", required=True, metavar="ID", help="As the plan names it.")
@click.option("--supplier", required=True, help="Who sent it.")
@click.option("--number", required=True, help="As on the invoice.")
@period_options
@click.option("--amount", type=NUMBER, required=True, help="With VAT; below 0 for a credit.")
@click.option("--currency", default="CZK", show_default=True, help="Of the amount.")
@click.option("--quantity", type=NUMBER, help="As invoiced.")
@click.option("--unit", help="Of the quantity.")
@click.option("--document", type=PATH, metavar="FILE", help="The invoice itself, up to 10 MB.")
@json_option
@pass_folder
def add(
    hub: DataFolder, /, first: date, last: date, document: Path | None, as_json: bool, **facts: Any
) -> None:
    """Keep an invoice."""
    from hub.billing.invoices import add_invoice
    from hub.model.invoices import Invoice

    content = None
    if document:
        content, facts["document_name"] = _read_document(document), document.name
    invoice = add_invoice(hub, Invoice(first_day=first, last_day=last, **facts), content)
    if as_json:
        show_json(invoice.as_json())
    else:
        click.echo(f"Invoice {invoice.number} is kept with the id {invoice.id}.")


@invoices.command(short_help="Change an invoice.")
@click.argument("invoice_id", metavar="ID", type=int)
@click.option("--building", metavar="ID", help="Or a part that is billed apart.")
@click.option("--service", metavar="ID", help="As the plan names it.")
@click.option("--supplier", help="Who sent it.")
@click.option("--number", help="As on the invoice.")
@click.option("--from", "first_day", type=DAY, help="The first day.")
@click.option("--to", "last_day", type=DAY, help="The last day, included.")
@click.option("--amount", type=NUMBER, help="With VAT; below 0 for a credit.")
@click.option("--currency", help="Of the amount.")
@click.option("--quantity", type=NUMBER, help="As invoiced.")
@click.option("--unit", help="Of the quantity.")
@click.option("--document", type=PATH, metavar="FILE", help="In place of the stored one.")
@click.option("--clear", type=click.Choice(list(_CLEARED)), multiple=True, help="Remove this.")
@json_option
@pass_folder
def edit(
    hub: DataFolder,
    /,
    invoice_id: int,
    document: Path | None,
    clear: tuple[str, ...],
    as_json: bool,
    **facts: Any,
) -> None:
    """Change what is given of an invoice, and keep the rest. Stored runs keep their figures."""
    from hub.billing.invoices import edit_invoice

    facts["document_name"] = document and document.name
    changes = {name: value for name, value in facts.items() if value is not None}
    cleared = dict.fromkeys(name for what in clear for name in _CLEARED[what])
    if not (changes or cleared):
        raise click.UsageError("Name something to change, such as --amount.")
    if changes.keys() & cleared.keys():
        raise click.UsageError("What --clear removes cannot be given as well.")
    content = _read_document(document) if document else None
    invoice = edit_invoice(hub, invoice_id, changes | cleared, content)
    if as_json:
        show_json(invoice.as_json())
    else:
        click.echo(printable(f"Invoice {invoice.number} of {invoice.supplier} is changed."))


def _read_document(path: Path) -> bytes:
    from hub.model.invoices import MAX_DOCUMENT_BYTES

    with path.open("rb") as file:
        return file.read(MAX_DOCUMENT_BYTES + 1)


@invoices.command("list")
@_building_option
@json_option
@pass_folder
def list_invoices(hub: DataFolder, building: str | None, as_json: bool) -> None:
    """List the invoices."""
    from hub.billing.invoices import list_invoices

    found = [invoice.as_json() for invoice in list_invoices(hub, building)]
    if as_json:
        show_json(found)
        return
    headings = [">Id", "Building", "Service", "Supplier", "Number", "From", "To", ">Amount"]
    headings += ["Currency", ">Quantity", "Unit", "Document"]
    show_table(headings, [[row[name.lstrip(">").lower()] for name in headings] for row in found])


@invoices.command()
@click.argument("invoice_id", metavar="ID", type=int)
@pass_folder
def remove(hub: DataFolder, invoice_id: int) -> None:
    """Remove an invoice and its document. Stored runs keep its figures."""
    from hub.billing.invoices import remove_invoice

    invoice = remove_invoice(hub, invoice_id)
    click.echo(f"Invoice {invoice.number} of {invoice.supplier} is removed.")


@invoices.command()
@click.argument("invoice_id", metavar="ID", type=int)
@_out_option
@json_option
@pass_folder
def document(hub: DataFolder, invoice_id: int, out: Path, as_json: bool) -> None:
    """Write out an invoice's document."""
    from hub.billing.invoices import invoice_document

    _write(dict([invoice_document(hub, invoice_id)]), out, as_json)


def _write(contents: dict[str, bytes], out: Path, as_json: bool) -> None:
    from hub.billing.delivery.exporters import write_files

    write_files(contents, out)
    if as_json:
        show_json({"files": sorted(contents)})
    else:
        click.echo(f"Written to {out}: {', '.join(sorted(contents))}")


COMMANDS = [runs, invoices]
