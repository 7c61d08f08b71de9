"""`cemhub plugins`: the installed ones, and starting a new one."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hub.app.plugin_discovery import installed_plugins
from hub.cli.context import pass_hub
from hub.model.errors import HubError
from hub.terminal.options import json_option
from hub.terminal.output import show_json, show_table

if TYPE_CHECKING:
    from hub.facade import Hub


@click.group(
    invoke_without_command=True, short_help="List the installed plugins, or start a new one."
)
@json_option
@click.pass_context
def plugins(context: click.Context, as_json: bool) -> None:
    """List the installed plugins and what each provides, or start a new one."""
    if context.invoked_subcommand is None:
        _list(as_json)


@pass_hub
def _list(hub: Hub, as_json: bool) -> None:
    from hub.app.health import plugin_states

    hub.plugins.try_hooks()
    # A faulty file in the data folder is no plugin's fault, and `check` reports it.
    with suppress(HubError):
        hub.catalogue()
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


@plugins.command(short_help="Write a working plugin into a new folder.")
@click.argument("name")
def new(name: str) -> None:
    """Write a working plugin, with its test, into the new folder NAME."""
    from hub.scaffold.writing import write_plugin

    write_plugin(name, Path(name), installed_plugins().versions)
    click.echo(
        f"Wrote a plugin to {name}/. To try it, in the hub's environment:\n\n"
        f'  pip install -e "./{name}[test]"\n  pytest {name}\n  cemhub plugins'
    )


@plugins.command(short_help="Print the sentences to translate, as a .pot file.")
@click.argument("name", required=False)
def sentences(name: str | None) -> None:
    """Print the sentences of the plugin NAME as a .pot file, for a translator.

    Without NAME it prints those of the hub and of every installed plugin.
    """
    from hub.scaffold.sentences import template

    click.echo(template(name), nl=False)


COMMANDS = [plugins]
