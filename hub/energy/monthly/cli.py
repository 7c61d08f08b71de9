"""`cemhub monthly`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from hub.terminal.options import as_operator, json_option, language_option, pass_folder
from hub.terminal.output import show_json, show_table, write_made

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder
    from hub.energy.monthly.service import MonthlyService

building_argument = click.argument("building", required=False)
month_option = click.option("--month", metavar="YYYY-MM", help="By default the last that is due.")


def _service(hub: DataFolder, building: str | None) -> MonthlyService:
    from hub.energy.monthly.service import MonthlyService

    return MonthlyService(as_operator(hub.for_customer(hub.chosen_customer()), building))


@click.group()
def monthly() -> None:
    """Publish the monthly information, in one building or in all."""


@monthly.command("start")
@building_argument
@pass_folder
def monthly_start(hub: DataFolder, building: str | None) -> None:
    """Publish the last month now, and each new one in its time."""
    _service(hub, building).start(building)


@monthly.command("stop")
@building_argument
@pass_folder
def monthly_stop(hub: DataFolder, building: str | None) -> None:
    """Publish no more months."""
    _service(hub, building).stop(building)


@monthly.command("publish")
@building_argument
@month_option
@pass_folder
def monthly_publish(hub: DataFolder, building: str | None, month: str | None) -> None:
    """Publish one month, and mail it to those who have not had it."""
    click.echo(f"Mails queued: {_service(hub, building).publish(month, building)}.")


@monthly.command("status")
@building_argument
@json_option
@pass_folder
def monthly_status(hub: DataFolder, building: str | None, as_json: bool) -> None:
    """List where it is started, and the published months."""
    found = _service(hub, building).schedules(building)
    if as_json:
        show_json([one.as_json() for one in found])
    else:
        rows = [[s.building, "yes" if s.started else "no", " ".join(s.published)] for s in found]
        show_table(["Building", "Started", "Published"], rows)


@monthly.command("show")
@building_argument
@month_option
@json_option
@pass_folder
def monthly_show(hub: DataFolder, building: str | None, month: str | None, as_json: bool) -> None:
    """Show a month's figures with the record of their delivery."""
    found = _service(hub, building).deliveries(month, building)
    if as_json:
        show_json([one.as_json(hub.language()) for one in found])
        return
    rows = [
        [
            *(one.building, one.report.occupant, one.report.unit_name),
            "; ".join(f"{use.key} {use.figure}" for use in one.report.uses),
            ", ".join(f"{by} {time:%Y-%m-%d}" for by, time in one.notices) or one.mail,
        ]
        for one in found
    ]
    show_table(["Building", "Occupant", "Unit", "Use", "Told"], rows)


@monthly.command("print")
@building_argument
@month_option
@language_option("Of the letters.")
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    required=True,
    help="The PDF to write.",
)
@pass_folder
def monthly_print(
    hub: DataFolder, building: str | None, month: str | None, language: str | None, out: Path
) -> None:
    """Write a month's letters for those whom no mail has reached."""
    write_made(out, lambda: _service(hub, building).letters(month, building, language))
