"""Commands that look after the hub: check, compact."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from hub.cli.context import json_option, pass_hub
from hub.cli.output import show_json, warn
from hub.model.errors import HubError

if TYPE_CHECKING:
    from hub.runtime.hub import Hub


@click.command(short_help="Verify the settings, the plugins and all that is stored.")
@json_option
@pass_hub
def check(hub: Hub, as_json: bool) -> None:
    """Verify hub.toml, plugins, descriptions, and every stored reading, run and raw message."""
    from hub.runtime.upkeep.checking import damage, setup_faults

    if faults := [*setup_faults(hub), *damage(hub), *filter(None, [hub.store.clock.doubt()])]:
        raise HubError("\n".join(faults))
    if as_json:
        show_json({"ok": True})
    else:
        click.echo(f"The settings, the plugins and the store in {hub.folder} are in order.")


@click.command()
@json_option
@pass_hub
def compact(hub: Hub, as_json: bool) -> None:
    """Seal fresh readings, archive and expire raw messages. No reading is deleted.

    It also erases the personal data of customers whose term after the contract has run out.
    """
    from hub.privacy.retention import erase_expired
    from hub.runtime.upkeep.housekeeping import compact

    *_, done = compact(hub, warn)
    for customer in erase_expired(hub):
        click.echo(f"Erased the personal data of the customer '{customer}'.", err=True)
    if as_json:
        show_json(asdict(done))
    else:
        click.echo(
            f"Sealed {done.sealed:,} readings, archived {done.archived:,} raw messages and deleted"
            f" {done.expired:,} expired ones. The database went from"
            f" {done.bytes_before / 1e6:.1f} MB to {done.bytes_after / 1e6:.1f} MB."
        )


COMMANDS = [check, compact]
