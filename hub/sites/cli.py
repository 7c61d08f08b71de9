"""The command that lists people."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from hub.terminal.options import json_option, pass_folder
from hub.terminal.output import show_rows

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder
    from hub.model.places import Occupant
    from hub.model.site import Site

_COLUMNS = "unit use role id name from to >persons billed_with email phone"


@click.command(short_help="List units' owners, payers and residents.")
@click.argument("place")
@click.option("--id", "person", metavar="ID", help="Only this one, and those billed with them.")
@json_option
@pass_folder
def occupants(hub: DataFolder, place: str, person: str | None, as_json: bool) -> None:
    """List the owners, payers and residents at and below a PLACE, past ones too.

    With --json each row has every column of the table.
    """
    from hub.model.periods import ALL_TIME

    site = hub.store.sites.load_around(hub.customer, "place", place, advances=False)
    rows = [
        _listed(site, row)
        for unit in site.ever_below(place)
        for row, _ in sorted(site.stays(unit, ALL_TIME), key=lambda stay: stay[1])
        if person is None or person in (row.id, row.billed_with)
    ]
    show_rows(rows, as_json, _COLUMNS, "Nobody is on record there.")


def _listed(site: Site, row: Occupant) -> dict[str, Any]:
    cells = asdict(row)
    days = {"from": cells.pop("first_day"), "to": cells.pop("last_day")}
    return cells | days | {"use": site.place(row.unit).used_as}


COMMANDS = [occupants]
