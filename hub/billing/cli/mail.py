"""`cemhub mail statements`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from hub.mail.cli import QUEUED
from hub.terminal.options import json_option, pass_folder
from hub.terminal.output import show_json, warn

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder


@click.command()
@click.argument("run", type=int)
@click.option("--payer", "payers", multiple=True, metavar="ID", help="Only to this one.")
@click.option("--again", is_flag=True, help="Also to those who have had it.")
@json_option
@pass_folder
def statements(
    hub: DataFolder, run: int, payers: tuple[str, ...], again: bool, as_json: bool
) -> None:
    """Mail each payer of an issued run their own statement."""
    from hub.billing.delivery.mailing import mail_statements

    mailed = mail_statements(hub, run, payers or None, again=again)
    if as_json:
        show_json(mailed)
    else:
        click.echo(f"Queued: {len(mailed.queued)}; before: {len(mailed.already)}. {QUEUED}")
    if mailed.no_address:
        warn(f"these have no usable e-mail address: {', '.join(mailed.no_address)}")
    if mailed.on_paper:
        warn(f"these chose paper: {', '.join(mailed.on_paper)}")
    if mailed.no_statement:
        warn(f"the run's files do not tell which is theirs: {', '.join(mailed.no_statement)}")
