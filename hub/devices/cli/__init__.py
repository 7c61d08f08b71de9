"""The commands of devices."""

import click

from hub.devices.cli import decode, inbox

COMMANDS: list[click.Command] = [*decode.COMMANDS, *inbox.COMMANDS]
