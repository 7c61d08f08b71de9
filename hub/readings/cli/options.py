"""What the commands that change a meter share: the author, the dry run and the outcome."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from hub.terminal.options import json_option, pass_folder
from hub.terminal.output import printable, show_json, warn

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder
    from hub.readings.meter_change import Outcome


def changes_a_meter(*, reason: str | None = None) -> Callable[..., Any]:
    """Add what all changes share, and show the outcome. `reason` is the default, if there is one.

    The command gets the hub and the author, and `dry_run` by name.
    """

    def decorate(command: Callable[..., Outcome]) -> Callable[..., None]:
        default: dict[str, Any] = {"required": True} if reason is None else {"default": reason}

        @click.option("--reason", metavar="TEXT", help="Why. It is kept.", **default)
        @click.option("--author", metavar="NAME", help="Who, if not the system user.")
        @click.option("--dry-run", is_flag=True, help="Show the working and change nothing.")
        @json_option
        @pass_folder
        @wraps(command)
        def run(
            hub: DataFolder, /, reason: str, author: str | None, as_json: bool, **given: Any
        ) -> None:
            from hub.model.changes import Author

            who = Author.system_user(reason) if author is None else Author(author, reason)
            _conclude(hub, command(hub, who, **given), given["dry_run"], as_json)

        return run

    return decorate


def _conclude(hub: DataFolder, outcome: Outcome, dry_run: bool, as_json: bool) -> None:
    from hub.readings.daily_degree_days import refresh_degree_days

    if as_json:
        show_json(outcome.as_json())
    else:
        for line in outcome.change.working:
            click.echo(printable(str(line)))
        if dry_run:
            click.echo(f"Dry run: nothing has changed. Readings to set: {len(outcome.readings):,}.")
        else:
            click.echo(f"Recorded as change {outcome.change.number}.")
    warn(*outcome.findings)
    if not dry_run and outcome.meter.medium in ("temperature", "heat"):
        list(refresh_degree_days(hub, outcome.meter.number))
