"""The commands of readings."""

import click

from hub.readings.cli import corrections, meters

COMMANDS: list[click.Command] = [*corrections.COMMANDS, *meters.COMMANDS]
