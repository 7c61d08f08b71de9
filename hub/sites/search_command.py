"""The command that finds a flat, a person or a meter."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from hub.terminal.options import json_option, pass_folder
from hub.terminal.output import show_json, show_table

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder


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
