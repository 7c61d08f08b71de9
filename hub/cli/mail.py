"""`cemhub mail`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from hub.cli.alarms import as_operator
from hub.cli.context import json_option, limit_option, pass_hub
from hub.cli.output import printable, show_json, show_rows, warn
from hub.model.errors import HubError
from hub.model.periods import local_time

if TYPE_CHECKING:
    from hub.model.notifications import OutboxState
    from hub.runtime.hub import Hub

QUEUED = "`cemhub serve` sends what is queued."


@click.group(short_help="Mail statements and invitations, and see the outbox.")
def mail() -> None:
    """Mail statements and invitations, and look into the outbox."""


@mail.command(short_help="List mail and webhook calls, with why any was not sent.")
@click.option("--state", type=click.Choice(["waiting", "sent", "failed"]), help="Only these.")
@limit_option
@json_option
@pass_hub
def outbox(hub: Hub, state: OutboxState | None, limit: int, as_json: bool) -> None:
    """List mail and webhook calls, the newest first, with why any was not sent."""
    names = "number state channel purpose customer recipient subject attempts cause"
    rows = (
        {name: getattr(item, name) for name in names.split()}
        | {"queued": local_time(item.queued), "tried": item.tried and local_time(item.tried)}
        for item in as_operator(hub).mail.outbox(state, limit)
    )
    columns = ">number state queued purpose recipient subject >attempts cause"
    show_rows(rows, as_json, columns, "The outbox is empty.")


@mail.command(short_help="Try failed items of the outbox again.")
@click.argument("numbers", type=int, nargs=-1)
@pass_hub
def retry(hub: Hub, numbers: tuple[int, ...]) -> None:
    """Try some items of the outbox again; by default, all that have failed."""
    from hub.runtime.mail import Outdated

    mailing, queued = as_operator(hub).mail, 0
    with hub.transaction():
        for number in numbers or [item.number for item in mailing.outbox("failed", 10**9)]:
            try:
                mailing.retry(number)
                queued += 1
            except Outdated as error:
                if numbers:
                    raise HubError(f"item {number} is not sent: {error}") from error
                warn(f"item {number} is not sent: {error}")
    click.echo(f"Queued again: {queued}. {QUEUED}")


@mail.command()
@click.argument("run", type=int)
@click.option("--payer", "payers", multiple=True, metavar="ID", help="Only to this one.")
@click.option("--again", is_flag=True, help="Also to those who have had it.")
@json_option
@pass_hub
def statements(hub: Hub, run: int, payers: tuple[str, ...], again: bool, as_json: bool) -> None:
    """Mail each payer of an issued run their own statement."""
    from hub.runtime.billing.mailing import mail_statements

    mailed = mail_statements(hub, run, payers or None, again=again)
    if as_json:
        show_json(mailed)
    else:
        click.echo(f"Queued: {len(mailed.queued)}; before: {len(mailed.already)}. {QUEUED}")
    if mailed.no_address:
        warn(f"these have no usable e-mail address: {', '.join(mailed.no_address)}")
    if mailed.no_statement:
        warn(f"the run's files do not tell which is theirs: {', '.join(mailed.no_statement)}")


@mail.command()
@click.argument("name")
@pass_hub
def invite(hub: Hub, name: str) -> None:
    """Mail a user a link by which they choose their password."""
    from hub.access.accounts.links import send_invitation
    from hub.access.accounts.users import find_user

    send_invitation(hub, user := find_user(hub.store, name))
    click.echo(printable(f"Queued for {user.email}. {QUEUED}"))


@mail.command()
@click.argument("address")
@pass_hub
def test(hub: Hub, address: str) -> None:
    """Send one mail at once, past the outbox, to try the settings."""
    import asyncio
    from uuid import uuid4

    from hub.model.email_addresses import is_address
    from hub.model.notifications import MAIL, Mail, Notification
    from hub.model.text import Text
    from hub.runtime.mail import need_mail, notifiers

    need_mail(hub)
    if not is_address(address):
        raise HubError(f"{address!r} is not an e-mail address")
    words = hub.language().say(Text("Mail from CEM Hub works."))
    asyncio.run(notifiers(hub)[MAIL].send(Notification(uuid4().hex, Mail(address, words, words))))
    click.echo("The mail server has taken it.")


COMMANDS = [mail]
