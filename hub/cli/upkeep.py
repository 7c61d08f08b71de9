"""Commands that look after the hub: plugins, check, compact."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from hub.cli.context import json_option, pass_hub
from hub.cli.output import show_json, show_table, warn
from hub.model.errors import HubError

if TYPE_CHECKING:
    from hub.runtime.hub import Hub


@click.command()
@json_option
@pass_hub
def plugins(hub: Hub, as_json: bool) -> None:
    """List the installed plugins and what each provides."""
    from hub.runtime.health import plugin_states

    listed = plugin_states(hub)
    if as_json:
        show_json(listed)
        return
    show_table(
        ["Plugin", "Version", "State", "Provides"],
        [
            (
                plugin.name,
                plugin.version,
                "failed" if plugin.error else "on" if plugin.enabled else "off",
                plugin.error or ", ".join(plugin.provides),
            )
            for plugin in listed
        ],
    )


@click.command()
@json_option
@pass_hub
def check(hub: Hub, as_json: bool) -> None:
    """Verify hub.toml, the plugins, and every stored reading, run and archived message."""
    from hub.runtime.checking import damage
    from hub.runtime.mail import notifiers

    hub.plugins.check()
    for hook in ("register_importers", "register_decoders", "register_rules", "register_exporters"):
        hub.plugins.collect(hook)
    hub.plugins.transports()
    notifiers(hub)
    hub.catalogue()
    if faults := [*damage(hub), *filter(None, [hub.store.clock.doubt()])]:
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
    from hub.runtime.housekeeping import compact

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


COMMANDS = [plugins, check, compact]
