"""`cemhub invitations`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hub.terminal.options import as_operator, json_option, language_option, pass_folder
from hub.terminal.output import show_json, show_table

if TYPE_CHECKING:
    from hub.accounts.invitations import InvitationService
    from hub.app.data_folder import DataFolder

building_argument = click.argument("building", required=False)


def _whom(command: Any) -> Any:
    for option in (
        language_option("Of the invitations."),
        click.option("--again", is_flag=True, help="Replace open invitations too."),
        click.option(
            "--occupant",
            "occupants",
            multiple=True,
            metavar="ID",
            help="Only this one; repeatable.",
        ),
        click.option(
            "--role",
            "roles",
            type=click.Choice(["payer", "owner", "resident"]),
            multiple=True,
            default=["payer"],
            show_default=True,
            help="Whom to invite; repeatable.",
        ),
    ):
        command = option(command)
    return command


def _service(hub: DataFolder, building: str | None = None) -> InvitationService:
    from hub.accounts.invitations import InvitationService

    return InvitationService(as_operator(hub.for_customer(hub.chosen_customer()), building))


@click.group()
def invitations() -> None:
    """Invite occupants to the portal, and see who has come."""


@invitations.command("list")
@building_argument
@json_option
@pass_folder
def invitations_list(hub: DataFolder, building: str | None, as_json: bool) -> None:
    """List who has been invited and who has come."""
    people = _service(hub, building).all(building)
    if as_json:
        show_json([one.as_json() for one in people])
    else:
        rows = [
            [one.building, one.id, one.name, ", ".join(one.units), one.state, one.channel]
            for one in people
        ]
        show_table(["Building", "Occupant", "Name", "Units", "State", "By"], rows)


@invitations.command("mail")
@building_argument
@_whom
@json_option
@pass_folder
def invitations_mail(hub: DataFolder, /, building: str | None, as_json: bool, **whom: Any) -> None:
    """Mail invitations to those who have none yet."""
    queued = _service(hub, building).mail(building, **whom)
    if as_json:
        show_json({"queued": queued})
    else:
        click.echo(f"Mails queued: {len(queued)}. `cemhub serve` sends them.")


@invitations.command("print")
@building_argument
@_whom
@click.option("--without-mail", is_flag=True, help="Only for those who take no e-mail.")
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    required=True,
    help="The PDF to write.",
)
@pass_folder
def invitations_print(hub: DataFolder, /, building: str | None, out: Path, **whom: Any) -> None:
    """Write letters with codes for those who have none yet."""
    from hub.terminal.output import write_made

    write_made(out, lambda: _service(hub, building).letters(building, **whom))


@invitations.command("withdraw")
@click.argument("occupant")
@pass_folder
def invitations_withdraw(hub: DataFolder, occupant: str) -> None:
    """End an occupant's invitation and logins."""
    _service(hub).withdraw(occupant)
