"""The commands of readings."""

import click

from hub.readings.cli import corrections, meters, rounds

COMMANDS: list[click.Command] = [*corrections.COMMANDS, *meters.COMMANDS, *rounds.COMMANDS]
