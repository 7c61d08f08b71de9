"""The commands of billing."""

import click

from hub.billing.cli import bill, mail, money, runs, season
from hub.mail.cli import mail as mail_group

mail_group.add_command(mail.statements)
mail_group.add_command(season.sender)

COMMANDS: list[click.Command] = [*bill.COMMANDS, *runs.COMMANDS, *money.COMMANDS, *season.COMMANDS]
