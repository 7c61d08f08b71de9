"""The commands of readings."""

import click

from hub.readings.cli import corrections, meters, replacements, rounds

COMMANDS: list[click.Command] = [
    *corrections.COMMANDS,
    *meters.COMMANDS,
    *rounds.COMMANDS,
    replacements.replacements,
]
