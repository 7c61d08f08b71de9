"""The `cemhub` command. Its modules import heavy libraries only inside the commands."""

import gc
from pathlib import Path
from typing import Any

import click

from hub import features
from hub.app.plugin_discovery import installed_plugins, skipped
from hub.cli import demo, importing, plugins, serve
from hub.cli.context import open_hub
from hub.cli.sections import write_sections
from hub.model.errors import HubError
from hub.terminal.options import Options
from hub.terminal.output import printable, warn

# At Python's 700, a large bill spends its time walking objects that all stay alive.
# The server has settings of its own.
OBJECTS_BETWEEN_COLLECTIONS = 50_000


class _Main(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        own = (*importing.COMMANDS, *plugins.COMMANDS, *serve.COMMANDS, *demo.COMMANDS)
        commands = {one.name or "": one for one in (*features.collect("register_commands"), *own)}
        installed = installed_plugins()
        for plugin, command in installed.commands():
            # One whose name is taken, perhaps by a later release of the hub, stays within reach.
            name = f"{plugin}.{command.name}" if command.name in commands else command.name
            commands[name or ""] = command
        self.commands = commands
        warn(*(skipped(name, cause) for name, cause in installed.failures.items()))
        return super().main(*args, **kwargs)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_sections(self.commands, formatter)

    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except HubError as error:
            raise click.ClickException(printable(str(error))) from error
        except OSError as error:
            if error.filename is None:
                raise
            raise click.ClickException(f"{error.filename}: {error.strerror}") from error


@click.group(cls=_Main, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--data",
    type=click.Path(path_type=Path),
    default="cemhub-data",
    envvar="CEMHUB_DATA",
    show_default=True,
    show_envvar=True,
    metavar="DIR",
    help="The data folder, made on first use.",
)
@click.option("--customer", metavar="ID", help="Whose buildings, on a hub with several customers.")
@click.version_option(package_name="cem-hub", prog_name="CEM Hub")
@click.pass_context
def main(context: click.Context, data: Path, customer: str | None) -> None:
    """CEM Hub reads a building's meters and splits its bills."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    context.obj = Options(data, customer, open_hub)
