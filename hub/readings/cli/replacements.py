"""Commands for replacing a building's meters. The returned work list goes to `cemhub import`."""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hub.terminal.options import json_option, language_option, pass_folder
from hub.terminal.output import show_json, show_rows, show_table
from hub.terminal.parameters import DAY

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder
    from hub.model.site import Site

_until = click.option(
    "--until",
    type=click.IntRange(1970, 2199),
    metavar="YEAR",
    help="Only the meters that are due by the end of this year.",
)
_media = click.option("--medium", "media", multiple=True, help="Only these media; repeat it.")
_out = click.option(
    "--out", required=True, type=click.Path(dir_okay=False, path_type=Path), help="The file."
)
_language = language_option("The file's language, if not the hub's.")


@click.group(short_help="List expiring meters, and write work lists and protocols.")
def replacements() -> None:
    """List expiring meters, and write work lists and protocols.

    To record the swaps, give the filled-in work list to `cemhub import`.
    """


@replacements.command()
@click.argument("building", required=False)
@_until
@_media
@json_option
@pass_folder
def due(
    hub: DataFolder, building: str | None, until: int | None, media: tuple[str, ...], as_json: bool
) -> None:
    """Show what expires when, in all buildings or in one."""
    from hub.readings.replacements.due import buildings_due, due_meters

    if building is not None:
        rows = [one.as_json() for one in due_meters(_site(hub, building), building, until, media)]
        columns = "meter location medium serial verification_ends battery_until assumed"
        show_rows(rows, as_json, columns, "No meter is due.")
        return
    if until or media:
        raise click.UsageError("--until and --medium need a BUILDING")
    found = buildings_due(hub.store, hub.customer, hub.store.sites.building_names(hub.customer))
    if as_json:
        show_json([one.as_json() for one in found])
        return
    show_table(
        ["Building", "First due", "Meters due by year", ">Verification not known"],
        [
            [
                b.building,
                b.earliest,
                ", ".join(f"{y}: {n}" for y, n in b.by_year.items()),
                b.unknown,
            ]
            for b in found
        ],
    )


@replacements.command("work-list")
@click.argument("building")
@_until
@_media
@_out
@_language
@pass_folder
def write_work_list(
    hub: DataFolder,
    building: str,
    until: int | None,
    media: tuple[str, ...],
    out: Path,
    language: str | None,
) -> None:
    """Write a fitter's work list, as FILE.xlsx or FILE.pdf."""
    from hub.readings.replacements.due import due_meters
    from hub.readings.replacements.work_list import Format, work_list

    if out.suffix.lower() not in (".xlsx", ".pdf"):
        raise click.UsageError("--out must end in .xlsx or .pdf")
    site = _site(hub, building)
    kind: Format = "pdf" if out.suffix.lower() == ".pdf" else "xlsx"
    meters = due_meters(site, building, until, media)
    _write(out, work_list(hub, site, building, meters, kind, hub.language(language))[1])


@replacements.command("protocols")
@click.argument("building")
@click.option("--from", "first", type=DAY, required=True, help="The first day of the swaps.")
@click.option("--to", "last", type=DAY, required=True, help="Their last day.")
@_out
@_language
@pass_folder
def write_protocols(
    hub: DataFolder, building: str, first: date, last: date, out: Path, language: str | None
) -> None:
    """Write one PDF file with a protocol for each unit's swaps."""
    from hub.model.periods import Period
    from hub.readings.replacements.protocols import protocols

    site, days = _site(hub, building), Period(first, last)
    _write(out, protocols(hub, site, building, days, hub.language(language))[1])


def _site(hub: DataFolder, building: str) -> Site:
    return hub.store.sites.load_around(hub.customer, "place", building, advances=False)


def _write(path: Path, content: bytes) -> None:
    from hub.model.errors import HubError, os_cause
    from hub.model.text import Text

    try:
        # A list of that name may have been filled in since.
        with path.open("xb" if path.suffix.lower() == ".xlsx" else "wb") as file:
            file.write(content)
    except OSError as error:
        raise HubError(Text("{name}: {cause}", name=str(path), cause=os_cause(error))) from None
    click.echo(path)
