"""Commands that look after the hub: check, compact."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from hub.model.errors import HubError
from hub.terminal.options import json_option, pass_folder
from hub.terminal.output import printable, show_json, warn

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder


@click.command(short_help="Verify the settings, the plugins and all that is stored.")
@json_option
@pass_folder
def check(hub: DataFolder, as_json: bool) -> None:
    """Verify hub.toml, plugins, descriptions, and every stored reading, run and raw message.

    It also warns of each meter whose readings the hub has repaired or doubts, and of each issued
    run that rests on one.
    """
    from hub.admin.check import damage, misspelt_devices, setup_faults
    from hub.admin.repairs import repair_findings

    if faults := [*setup_faults(hub), *damage(hub), *filter(None, [hub.store.clock.doubt()])]:
        raise HubError("\n".join(faults))
    customers = [hub.chosen_customer()] if hub.customer_id else list(hub.customers())
    found = [
        (name, one)
        for name in customers
        for look in (repair_findings, misspelt_devices)
        for one in look(hub.for_customer(name))
    ]
    if as_json:
        warnings = [{"customer": name, **finding.as_json()} for name, finding in found]
        show_json({"ok": True, "warnings": warnings} if warnings else {"ok": True})
        return
    click.echo(f"The settings, the plugins and the store in {hub.folder} are in order.")
    for name, finding in found:
        whose = f"{name}: " if len(customers) > 1 else ""
        click.echo(printable(f"{whose}{finding}"))


@click.command()
@json_option
@pass_folder
def compact(hub: DataFolder, as_json: bool) -> None:
    """Seal fresh readings, archive and expire raw messages. No reading is deleted.

    It also erases the personal data of customers whose term after the contract has run out.
    """
    from hub.admin.erasure import erase_expired
    from hub.admin.maintenance import compact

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
