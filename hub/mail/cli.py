"""`cemhub mail`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from hub.model.errors import HubError
from hub.model.periods import local_time
from hub.model.text import Text, worded
from hub.terminal.options import as_operator, json_option, limit_option, pass_folder
from hub.terminal.output import printable, show_rows, warn

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder
    from hub.auth.access import Access
    from hub.mail.service import MailService
    from hub.model.notifications import OutboxState

QUEUED = "`cemhub serve` sends what is queued."


@click.group(short_help="Mail statements and invitations, and see the outbox.")
def mail() -> None:
    """Mail statements and invitations, and look into the outbox."""


@mail.command(short_help="List mail and webhook calls, with why any was not sent.")
@click.option("--state", type=click.Choice(["waiting", "sent", "failed"]), help="Only these.")
@limit_option
@json_option
@pass_folder
def outbox(hub: DataFolder, state: OutboxState | None, limit: int, as_json: bool) -> None:
    """List mail and webhook calls, the newest first, with why any was not sent."""
    names = "number state channel purpose customer recipient subject attempts cause"
    rows = (
        {name: getattr(item, name) for name in names.split()}
        | {"queued": local_time(item.queued), "tried": item.tried and local_time(item.tried)}
        for item in _service(as_operator(hub)).outbox(state, limit)
    )
    columns = ">number state queued purpose recipient subject >attempts cause"
    show_rows(rows, as_json, columns, "The outbox is empty.")


@mail.command(short_help="Try failed items of the outbox again.")
@click.argument("numbers", type=int, nargs=-1)
@pass_folder
def retry(hub: DataFolder, numbers: tuple[int, ...]) -> None:
    """Try some items of the outbox again; by default, all that have failed."""
    from hub.app.outbox import Outdated

    mailing, queued = _service(as_operator(hub)), 0
    with hub.transaction():
        for number in numbers or [item.number for item in mailing.outbox("failed", 10**9)]:
            try:
                mailing.retry(number)
                queued += 1
            except Outdated as error:
                if numbers:
                    raise HubError(
                        Text(
                            "item {number} is not sent: {cause}",
                            number=str(number),
                            cause=worded(error),
                        )
                    ) from error
                warn(f"item {number} is not sent: {error}")
    click.echo(f"Queued again: {queued}. {QUEUED}")


@mail.command()
@click.argument("name")
@pass_folder
def invite(hub: DataFolder, name: str) -> None:
    """Mail a user a link by which they choose their password."""
    from hub.auth.one_time_links import send_invitation
    from hub.auth.users import find_user

    send_invitation(hub, user := find_user(hub.store, name))
    click.echo(printable(f"Queued for {user.email}. {QUEUED}"))


@mail.command()
@click.argument("address")
@pass_folder
def test(hub: DataFolder, address: str) -> None:
    """Send one mail at once, past the outbox, to try the settings."""
    import asyncio
    from uuid import uuid4

    from hub.app.outbox import need_mail, notifiers
    from hub.model.email_addresses import is_address
    from hub.model.notifications import MAIL, Mail, Notification
    from hub.model.text import Text

    need_mail(hub)
    if not is_address(address):
        raise HubError(Text("{address} is not an e-mail address", address=f"{address!r}"))
    words = hub.language().say(Text("Mail from CEM Hub works."))
    asyncio.run(notifiers(hub)[MAIL].send(Notification(uuid4().hex, Mail(address, words, words))))
    click.echo("The mail server has taken it.")


def _service(access: Access) -> MailService:
    from hub.mail.service import MailService

    return MailService(access)


COMMANDS = [mail]
