"""The commands of readings."""

import click

from hub.readings.cli import corrections, meters, replacements

COMMANDS: list[click.Command] = [*corrections.COMMANDS, *meters.COMMANDS, replacements.replacements]
