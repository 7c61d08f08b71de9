"""The commands of admin."""

import click

from hub.admin.cli import backup, customers, maintenance, setup

COMMANDS: list[click.Command] = [
    *backup.COMMANDS,
    *customers.COMMANDS,
    *maintenance.COMMANDS,
    *setup.COMMANDS,
]
