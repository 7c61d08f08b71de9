"""The commands that list people, and find a flat, a person or a meter."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from hub.terminal.options import json_option, pass_folder
from hub.terminal.output import show_json, show_rows, show_table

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


@click.command(short_help="Find a flat, a person or a meter in all buildings.")
@click.argument("words", nargs=-1, required=True)
@json_option
@pass_folder
def search(hub: DataFolder, words: tuple[str, ...], as_json: bool) -> None:
    """Find what has all the WORDS, whatever their case and accents.

    A meter is found by its id, serial number or device, a person by name, e-mail, phone or
    variable symbol, and a flat by its name or id, with its building's if you like.
    """
    from hub.sites.search import MAX_RESULTS, search

    customers = hub.store.sites.customers().items()
    own = {name: None for name, number in customers if number == hub.customer}
    found = search(hub.store, " ".join(words), own)
    if as_json:
        show_json(found.as_json())
        return
    show_table(
        ["Kind", "Id", "Name", "Building", "Place", "Details", "Until"],
        [
            (m.kind, m.id, m.name, m.building_name, m.place_name, ", ".join(m.details), m.until)
            for m in found.results
        ],
    )
    if found.more:
        click.echo(f"Only the first {MAX_RESULTS} of each kind are shown.")


COMMANDS = [occupants, search]
