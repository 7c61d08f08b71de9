"""Commands that look after the hub: plugins, check, compact."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from hub import hookspecs
from hub.cli.context import json_option, pass_hub
from hub.cli.output import show_json, show_table
from hub.model.errors import HubError

if TYPE_CHECKING:
    from hub.runtime.hub import Hub


@click.command()
@json_option
@pass_hub
def plugins(hub: Hub, as_json: bool) -> None:
    """List the installed plugins and what each provides."""
    installed = hub.plugins.installed
    hooks = {
        name.removeprefix("register_"): installed.hooks(name)
        for name in vars(hookspecs)
        if name.startswith("register_") and name != "register_settings"
    }
    listed = [
        {
            "name": name,
            "version": installed.versions.get(name),
            "enabled": name not in hub.plugins.disabled and name not in installed.failures,
            "provides": [kind for kind, providers in hooks.items() if name in providers],
            "error": installed.failures.get(name),
        }
        for name in sorted({*installed.versions, *installed.failures})
    ]
    if as_json:
        show_json(listed)
        return
    show_table(
        ["Plugin", "Version", "State", "Provides"],
        [
            (
                plugin["name"],
                plugin["version"],
                "failed" if plugin["error"] else "on" if plugin["enabled"] else "off",
                plugin["error"] or ", ".join(plugin["provides"]),  # type: ignore[arg-type]
            )
            for plugin in listed
        ],
    )


@click.command()
@json_option
@pass_hub
def check(hub: Hub, as_json: bool) -> None:
    """Verify hub.toml, the plugins and every stored reading."""
    hub.plugins.check()
    for hook in ("register_importers", "register_decoders", "register_rules", "register_exporters"):
        hub.plugins.collect(hook)
    hub.plugins.transports()
    hub.catalogue()
    if damage := hub.store.damage():
        raise HubError("\n".join(damage))
    if as_json:
        show_json({"ok": True})
    else:
        click.echo(f"The settings, the plugins and the store in {hub.folder} are in order.")


@click.command()
@json_option
@pass_hub
def compact(hub: Hub, as_json: bool) -> None:
    """Seal fresh readings, archive and expire raw messages. No reading is deleted."""
    from hub.runtime.housekeeping import compact

    *_, done = compact(hub)
    if as_json:
        show_json(asdict(done))
    else:
        click.echo(
            f"Sealed {done.sealed:,} readings, archived {done.archived:,} raw messages and deleted"
            f" {done.expired:,} expired ones. The database went from"
            f" {done.bytes_before / 1e6:.1f} MB to {done.bytes_after / 1e6:.1f} MB."
        )


COMMANDS = [plugins, check, compact]
