"""`cemhub alarms`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from hub.cli.context import json_option, limit_option, pass_hub
from hub.cli.output import show_rows
from hub.cli.parameters import NUMBER
from hub.model.errors import HubError

if TYPE_CHECKING:
    from hub.access.access import Access
    from hub.model.alarms import Alarm, AlarmFilter
    from hub.runtime.hub import Hub

building_option = click.option("--building", metavar="ID", help="Only this building's.")


def as_operator(hub: Hub, building: str | None = None) -> Access:
    """Whoever has the data folder may do all. An unknown id gets the usual hint."""
    from hub.access.access import Access
    from hub.model.accounts import User
    from hub.model.changes import Author

    if hub.customer_id:
        hub.store.sites.customer(hub.customer_id)
    if building:
        hub.store.sites.load_around(hub.customer, "place", building).building(building)
    user = User(Author.system_user("").name, "operator")
    return Access(hub, user, "write", customer=hub.customer_id)


def _show(hub: Hub, found: list[Alarm], as_json: bool, language: str = "en") -> None:
    from hub.alarms.reports import alarm_json

    words = hub.language(language)
    several = " customer" if len(hub.store.sites.customers()) > 1 else ""
    columns = f">number state severity opened{several} building title message"
    show_rows((alarm_json(alarm, words) for alarm in found), as_json, columns, "No alarms.")


@click.group()
def alarms() -> None:
    """See what needs attention."""


@alarms.command("list")
@click.option(
    "--state",
    type=click.Choice(["active", "open", "acknowledged", "closed", "all"]),
    default="active",
    help="By default the active ones, which are open or acknowledged.",
)
@building_option
@click.option(
    "--language",
    type=click.Choice(["cs", "en"]),
    default="en",
    show_default=True,
    help="Of the messages.",
)
@limit_option
@json_option
@pass_hub
def list_alarms(
    hub: Hub, state: AlarmFilter, building: str | None, language: str, limit: int, as_json: bool
) -> None:
    """List alarms, the newest first."""
    found = as_operator(hub, building).alarms.find(state, building, limit=limit + 1)
    _show(hub, found[:limit], as_json, language)
    if len(found) > limit:
        click.echo("There are more; raise --limit.", err=True)


@alarms.command()
@click.argument("numbers", type=int, nargs=-1, required=True)
@json_option
@pass_hub
def acknowledge(hub: Hub, numbers: tuple[int, ...], as_json: bool) -> None:
    """Say that somebody is seeing to them. They still close by themselves."""
    access = as_operator(hub)
    with hub.transaction():
        for number in numbers:
            alarm = hub.store.alarms.numbered(number)
            if alarm is None or hub.customer_id not in (None, alarm.customer):
                raise HubError(f"there is no alarm {number}")
        done = [access.alarms.acknowledge(number) for number in numbers]
    _show(hub, done, as_json)


@alarms.command()
@json_option
@pass_hub
def evaluate(hub: Hub, as_json: bool) -> None:
    """Run every check now, and list the active alarms."""
    from hub.runtime.alarms import evaluate

    access = as_operator(hub)
    for _ in evaluate(hub, thorough=True):
        pass
    _show(hub, access.alarms.find(limit=10**6), as_json)


@alarms.command("failed-meters", short_help="List the meters that have been silent for too long.")
@building_option
@json_option
@pass_hub
def failed_meters(hub: Hub, building: str | None, as_json: bool) -> None:
    """List the meters that are silent for longer than their rhythm allows."""
    _ = hub.customer
    rows = (row.as_json() for row in as_operator(hub, building).alarms.failed_meters(building))
    columns = "meter building place_name medium last_reading gateway"
    show_rows(rows, as_json, columns, "No meter is silent.")


@alarms.command("zero-consumption")
@building_option
@click.option(
    "--days",
    type=click.IntRange(1, 366),
    default=30,
    show_default=True,
    help="For at least this long.",
)
@json_option
@pass_hub
def zero_consumption(hub: Hub, building: str | None, days: int, as_json: bool) -> None:
    """List the meters that report, but have not moved."""
    _ = hub.customer
    found = as_operator(hub, building).alarms.zero_consumption(building, days)
    columns = "meter building place_name medium >value unit occupied"
    show_rows((row.as_json() for row in found), as_json, columns, "No meter stands still.")


@alarms.command()
@click.option("--meter", metavar="ID", default="", help="For one sensor or contact.")
@click.option("--medium", default="", help="For all sensors of a medium, but the outdoor ones.")
@click.option("--building", metavar="ID", default="", help="With --medium: only there.")
@click.option("--low", type=NUMBER, metavar="NUMBER", help="Below this is an alarm.")
@click.option("--high", type=NUMBER, metavar="NUMBER", help="Above this is an alarm.")
@click.option("--minutes", type=int, default=0, help="How long it must last.")
@click.option("--off", is_flag=True, help="No alarm here, whatever a wider threshold says.")
@click.option("--remove", is_flag=True, help="Remove the threshold.")
@json_option
@pass_hub
def threshold(hub: Hub, /, off: bool, remove: bool, as_json: bool, **given: Any) -> None:
    """Set a sensor's limits. With no option, list all."""
    from dataclasses import asdict

    from hub.alarms.thresholds import located
    from hub.model.alarms import Threshold

    asked, access = Threshold(**given), as_operator(hub)
    if asked != Threshold() or off or remove:
        if [(asked.low, asked.high) != (None, None), off, remove].count(True) != 1:
            raise click.UsageError("give limits (--low, --high), or --off, or --remove")
        change = access.alarms.remove_threshold if remove else access.alarms.set_threshold
        change(located(hub.store, hub.customer, asked))
    rows = map(asdict, hub.store.alarms.thresholds(hub.customer))
    show_rows(rows, as_json, "building meter medium >low >high >minutes", "No thresholds.")


COMMANDS = [alarms]
