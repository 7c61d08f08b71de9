"""Commands for users, tokens, the audit log and the APIs' load."""

from __future__ import annotations

import sys
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import click

from hub.model.accounts import Actor, Grant, Role, Scope, User, per_grant
from hub.model.periods import local_time
from hub.terminal.options import json_option, limit_option, pass_folder
from hub.terminal.output import printable, show_json, show_table
from hub.terminal.parameters import NUMBER

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder

stdin_option = click.option(
    "--password-stdin", is_flag=True, help="Read the password from standard input, without asking."
)
building_option = click.option(
    "--building",
    "buildings",
    multiple=True,
    metavar="ID",
    help="A manager's building; repeat it for each. Without it: all the customer's.",
)


def system_actor() -> Actor:
    from hub.model.changes import Author

    return Actor(f"{Author.system_user('').name} (terminal)")


def _password(from_stdin: bool) -> str:
    if from_stdin:
        return sys.stdin.readline().rstrip("\r\n")
    if not sys.stdin.isatty():
        raise click.UsageError("give the password on standard input, with --password-stdin")
    return str(click.prompt("Password", hide_input=True, confirmation_prompt=True))


def _report(user: User, as_json: bool) -> None:
    from hub.auth.users import described

    if as_json:
        show_json(asdict(user))
    else:
        click.echo(printable(described(user)))


@click.group()
def user() -> None:
    """Manage who may use the portal and the APIs."""


@user.command("add")
@click.argument("name")
@click.option(
    "--role",
    type=click.Choice(["operator", "manager", "occupant"]),
    required=True,
    help="What they may see and do.",
)
@building_option
@click.option("--occupant", metavar="ID", help="The occupant whose flat and dates they see.")
@click.option("--edit/--read-only", default=False, help="Whether a manager may make changes.")
@click.option("--email", metavar="ADDRESS", help="For alarms and for resetting the password.")
@stdin_option
@json_option
@pass_folder
def user_add(
    hub: DataFolder,
    name: str,
    role: Role,
    buildings: tuple[str, ...],
    occupant: str | None,
    edit: bool,
    email: str | None,
    password_stdin: bool,
    as_json: bool,
) -> None:
    """Add a user."""
    from hub.auth.users import add_user

    password, sites = _password(password_stdin), hub.store.sites
    with hub.transaction():
        customer = None
        if role != "operator":
            number = sites.customer(hub.customer_id, create=True)
            customer = next(key for key, known in sites.customers().items() if known == number)
            # An occupant's building follows from their flat, so naming it changes nothing.
            if occupant and set(buildings) <= set(
                sites.buildings_with(number, "occupant", occupant)
            ):
                buildings = ()
        new = User(name, role, customer, buildings or None, occupant, edit, email)
        added = add_user(hub.store, new, password, system_actor())
    _report(added, as_json)


@user.command("change")
@click.argument("name")
@building_option
@click.option("--all-buildings", is_flag=True, help="Give a manager all the customer's.")
@click.option(
    "--edit/--read-only", "can_edit", default=None, help="Whether a manager may make changes."
)
@click.option("--disable/--enable", "disabled", default=None, help="Lock them out, or back in.")
@click.option("--email", metavar="ADDRESS", help="For alarms and for resetting the password.")
@click.option(
    "--rate", metavar="POINTS|unlimited|default", help="Their rate limit, in points a second."
)
@json_option
@pass_folder
def user_change(
    hub: DataFolder,
    /,
    name: str,
    all_buildings: bool,
    rate: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Change a user's rights or rate limit. A running hub follows at once."""
    from hub.auth.users import at_customer, change_user, find_user

    changes = {key: value for key, value in given.items() if value not in (None, ())}
    if all_buildings and "buildings" in changes:
        raise click.UsageError("give either --building or --all-buildings")
    if all_buildings:
        changes["buildings"] = None
    if rate in ("unlimited", "default"):
        changes["rate"] = 0 if rate == "unlimited" else None
    elif rate is not None:
        changes["rate"] = click.FloatRange(0.001, 10**6)(NUMBER(rate))
    with hub.transaction():
        found = find_user(hub.store, name)
        if found.other_grants and changes.keys() & {"buildings", "can_edit"}:
            found = at_customer(found, hub.chosen_customer() or "")
        changed = replace(found, **changes)
        change_user(hub.store, changed, system_actor())
    _report(changed, as_json)


@user.command("grant")
@click.argument("name")
@building_option
@click.option("--edit/--read-only", default=False, help="Whether they may make changes there.")
@json_option
@pass_folder
def user_grant(
    hub: DataFolder, name: str, buildings: tuple[str, ...], edit: bool, as_json: bool
) -> None:
    """Let a manager work for the customer of `--customer` too."""
    from hub.auth.users import grant_customer

    grant = Grant(hub.chosen_customer() or "", buildings or None, None, edit)
    _report(grant_customer(hub.store, name, grant, system_actor()), as_json)


@user.command("revoke")
@click.argument("name")
@pass_folder
def user_revoke(hub: DataFolder, name: str) -> None:
    """Take the customer of `--customer` from a user who has several."""
    from hub.auth.users import revoke_customer

    revoke_customer(hub.store, name, hub.chosen_customer() or "", system_actor())


@user.command("password")
@click.argument("name")
@stdin_option
@pass_folder
def user_password(hub: DataFolder, name: str, password_stdin: bool) -> None:
    """Set a user's password, and log them out everywhere."""
    from hub.auth.users import find_user, set_password

    set_password(hub.store, find_user(hub.store, name), _password(password_stdin), system_actor())


@user.command("remove")
@click.argument("name")
@pass_folder
def user_remove(hub: DataFolder, name: str) -> None:
    """Remove a user with all their tokens."""
    from hub.auth.users import find_user, remove_user

    remove_user(hub.store, find_user(hub.store, name), system_actor())


@user.command("list")
@json_option
@pass_folder
def user_list(hub: DataFolder, as_json: bool) -> None:
    """List the users."""
    from hub.auth.users import described

    accounts = hub.store.accounts
    users = accounts.of_customer(hub.customer_id) if hub.customer_id else accounts.users()
    if as_json:
        show_json(users)
    else:
        each = (one for found in users for one in per_grant(found))
        rows = [(described(found), found.customer, found.email) for found in each]
        show_table(["User", "Customer", "E-mail"], rows)


@click.group()
def token() -> None:
    """Manage the tokens with which programs call the APIs."""


@token.command("add")
@click.argument("name")
@click.option(
    "--scope",
    type=click.Choice(["read", "write"]),
    default="read",
    show_default=True,
    help="Whether it may make changes.",
)
@click.option(
    "--days",
    type=click.IntRange(1, 3660),
    default=365,
    show_default=True,
    help="How long it is valid.",
)
@click.option("--label", help="What it is for.")
@json_option
@pass_folder
def token_add(
    hub: DataFolder, name: str, scope: Scope, days: int, label: str | None, as_json: bool
) -> None:
    """Issue a token for the user NAME. It is shown this once.

    With `--customer` it is for that one alone of the user's several customers.
    """
    from hub.auth.users import add_api_token, find_user

    owner = find_user(hub.store, name)
    secret, issued = add_api_token(
        hub.store, owner, scope, days, label, system_actor(), hub.customer_id
    )
    if as_json:
        expires = local_time(issued.expires)
        show_json({"token": secret, "number": issued.number, "scope": scope, "expires": expires})
    else:
        click.echo(secret)


@token.command("list")
@click.argument("name")
@json_option
@pass_folder
def token_list(hub: DataFolder, name: str, as_json: bool) -> None:
    """List the valid tokens and sessions of the user NAME."""
    from hub.auth.users import find_user

    headings = ["number", "kind", "scope", "label", "created", "expires", "customer"]
    rows = [
        [t.number, t.kind, t.scope, t.label, *map(local_time, (t.created, t.expires)), t.customer]
        for t in hub.store.accounts.tokens(find_user(hub.store, name))
    ]
    _show(headings, rows, as_json)


@token.command("revoke")
@click.argument("number", type=click.IntRange(1, 2**62))
@pass_folder
def token_revoke(hub: DataFolder, number: int) -> None:
    """End a token at once, by its number in `token list`."""
    from hub.auth.users import revoke_token

    revoke_token(hub.store, number, system_actor())


@click.command(short_help="List the newest logins, account changes and web writes.")
@limit_option
@json_option
@pass_folder
def audit(hub: DataFolder, limit: int, as_json: bool) -> None:
    """List the newest logins, changes to accounts, and writes over HTTP."""
    rows = [
        [local_time(e.time), e.actor, e.address, e.customer, e.action, e.subject]
        for e in reversed(hub.store.audit.last(limit, hub.customer_id))
    ]
    _show(["time", "actor", "address", "customer", "action", "subject"], rows, as_json)


@click.command()
@click.option(
    "--days", type=click.IntRange(1, 90), default=7, show_default=True, help="How far back."
)
@limit_option
@json_option
@pass_folder
def usage(hub: DataFolder, days: int, limit: int, as_json: bool) -> None:
    """List the callers who load the hub most."""
    rows = [
        [use.caller, use.customer, use.calls, round(use.points), use.refused]
        for use in hub.store.audit.heaviest_callers(days, limit)
    ]
    _show(["caller", "customer", "calls", "points", "refused"], rows, as_json)


def _show(headings: list[str], rows: list[list[Any]], as_json: bool) -> None:
    if as_json:
        show_json([dict(zip(headings, row, strict=True)) for row in rows])
    else:
        show_table([heading.capitalize() for heading in headings], rows)


COMMANDS = [user, token, audit, usage]
