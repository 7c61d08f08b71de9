"""`cemhub alarms`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from hub.model.errors import HubError
from hub.model.text import Text
from hub.terminal.options import (
    as_operator,
    json_option,
    language_option,
    limit_option,
    pass_folder,
)
from hub.terminal.output import show_rows
from hub.terminal.parameters import NUMBER

if TYPE_CHECKING:
    from hub.alarms.service import AlarmService
    from hub.app.data_folder import DataFolder
    from hub.auth.access import Access
    from hub.model.alarms import Alarm, AlarmFilter

building_option = click.option("--building", metavar="ID", help="Only this building's.")


def _show(hub: DataFolder, found: list[Alarm], as_json: bool, language: str = "en") -> None:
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
@language_option("Of the messages.", "en")
@limit_option
@json_option
@pass_folder
def list_alarms(
    hub: DataFolder,
    state: AlarmFilter,
    building: str | None,
    language: str,
    limit: int,
    as_json: bool,
) -> None:
    """List alarms, the newest first."""
    found = _service(as_operator(hub, building)).find(state, building, limit=limit + 1)
    _show(hub, found[:limit], as_json, language)
    if len(found) > limit:
        click.echo("There are more; raise --limit.", err=True)


@alarms.command()
@click.argument("numbers", type=int, nargs=-1, required=True)
@json_option
@pass_folder
def acknowledge(hub: DataFolder, numbers: tuple[int, ...], as_json: bool) -> None:
    """Say that somebody is seeing to them. They still close by themselves."""
    access = as_operator(hub)
    with hub.transaction():
        for number in numbers:
            alarm = hub.store.alarms.numbered(number)
            if alarm is None or hub.customer_id not in (None, alarm.customer):
                raise HubError(Text("there is no alarm {number}", number=str(number)))
        done = [_service(access).acknowledge(number) for number in numbers]
    _show(hub, done, as_json)


@alarms.command()
@json_option
@pass_folder
def evaluate(hub: DataFolder, as_json: bool) -> None:
    """Run every check now, and list the active alarms."""
    from hub.alarms.evaluation import evaluate

    access = as_operator(hub)
    for _ in evaluate(hub, thorough=True):
        pass
    _show(hub, _service(access).find(limit=10**6), as_json)


@alarms.command("failed-meters", short_help="List the meters that have been silent for too long.")
@building_option
@json_option
@pass_folder
def failed_meters(hub: DataFolder, building: str | None, as_json: bool) -> None:
    """List the meters that missed their reporting interval."""
    _ = hub.customer
    rows = (row.as_json() for row in _service(as_operator(hub, building)).failed_meters(building))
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
@pass_folder
def zero_consumption(hub: DataFolder, building: str | None, days: int, as_json: bool) -> None:
    """List the meters that report, but have not moved."""
    _ = hub.customer
    found = _service(as_operator(hub, building)).zero_consumption(building, days)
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
@pass_folder
def threshold(hub: DataFolder, /, off: bool, remove: bool, as_json: bool, **given: Any) -> None:
    """Set a sensor's limits. With no option, list all."""
    from dataclasses import asdict

    from hub.alarms.thresholds import located
    from hub.model.alarms import Threshold

    asked, access = Threshold(**given), as_operator(hub)
    if asked != Threshold() or off or remove:
        if [(asked.low, asked.high) != (None, None), off, remove].count(True) != 1:
            raise click.UsageError("give limits (--low, --high), or --off, or --remove")
        change = _service(access).remove_threshold if remove else _service(access).set_threshold
        change(located(hub.store, hub.customer, asked))
    rows = map(asdict, hub.store.alarms.thresholds(hub.customer))
    show_rows(rows, as_json, "building meter medium >low >high >minutes", "No thresholds.")


def _service(access: Access) -> AlarmService:
    from hub.alarms.service import AlarmService

    return AlarmService(access)


COMMANDS = [alarms]
