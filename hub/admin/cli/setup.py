"""What an operator runs once after installing: init and completion."""

import shlex

import click

from hub.app.plugin_discovery import installed_plugins
from hub.terminal.options import Options
from hub.terminal.output import printable

NEXT_STEPS = {
    "check": "after you change the settings",
    "user add admin --role operator": "your login",
    "table-templates house": "blank tables for a building",
    "import house": "once they are filled in",
    "serve": "the portal and the transports",
}
COMPLETION_VARIABLE = "_CEMHUB_COMPLETE"


@click.command(short_help="Write a hub.toml that explains every setting.")
@click.option("--print", "to_stdout", is_flag=True, help="Print it, and write nothing.")
@click.pass_obj
def init(options: Options, to_stdout: bool) -> None:
    """Write a hub.toml that explains every setting of the hub and its plugins.

    A hub.toml that you have edited is never replaced.
    """
    from hub.admin.sample_config import sample_config, write_sample

    sample = sample_config(installed_plugins())
    if to_stdout:
        click.echo(sample.encode(), nl=False)
        return
    write_sample(path := options.data / "hub.toml", sample)
    click.echo(printable(f"The settings are in {path}, each with its explanation. Next:\n"))
    source = click.get_current_context().find_root().get_parameter_source("data")
    is_typed = source is click.core.ParameterSource.COMMANDLINE
    program = shlex.join(["cemhub", "--data", str(options.data)]) if is_typed else "cemhub"
    width = max(map(len, NEXT_STEPS))
    for step, purpose in NEXT_STEPS.items():
        click.echo(printable(f"  {program} {step:{width}}  # {purpose}"))


@click.command(short_help="Print a shell's script for completing commands.")
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> None:
    """Print the script that completes commands and options in a shell.

    The script asks the hub each time, so it also knows plugins installed later.
    """
    from click.shell_completion import BashComplete, FishComplete, ZshComplete

    completer = {"bash": BashComplete, "zsh": ZshComplete, "fish": FishComplete}[shell]
    root = click.get_current_context().find_root().command
    script = completer(root, {}, "cemhub", COMPLETION_VARIABLE).source()
    # A warning, as of a plugin that fails to load, would land in the line being typed.
    click.echo(script.replace(f"{COMPLETION_VARIABLE}=", f"2>/dev/null {COMPLETION_VARIABLE}="))


COMMANDS = [init, completion]
