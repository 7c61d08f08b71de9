"""Commands that correct and estimate readings, and list and undo a meter's changes."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import click

from hub.model.periods import Period
from hub.readings.cli.options import changes_a_meter
from hub.terminal.options import json_option, pass_folder, period_options
from hub.terminal.output import show_json, show_table
from hub.terminal.parameters import DAY, NUMBER, TIME

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder
    from hub.model.changes import Author
    from hub.readings.estimates.failure import Method
    from hub.readings.meter_change import Outcome


def _time_options(command: Callable[..., Any]) -> Callable[..., Any]:
    at = click.option("--at", type=TIME, help="One reading's time.")
    first = click.option("--from", "first", type=TIME, help="A range's first day or time.")
    last = click.option("--to", "last", type=TIME, help="Its last day or time, included.")
    return at(first(last(command)))


@click.command()
@click.argument("meter")
@_time_options
@click.option("--value", type=NUMBER, help="The right value.")
@click.option("--offset", type=NUMBER, help="Instead: add this to each reading of the range.")
@click.option("--estimated", is_flag=True, help="With --at: mark the value as an estimate.")
@changes_a_meter(reason="")
def correct(
    hub: DataFolder,
    author: Author,
    meter: str,
    at: date | None,
    first: date | None,
    last: date | None,
    value: Decimal | None,
    offset: Decimal | None,
    estimated: bool,
    dry_run: bool,
) -> Outcome:
    """Enter or correct a reading, or correct a range. The originals are kept.

    All but a first reading need --reason.
    """
    from hub.readings.corrections import set_reading, set_readings, shift_readings

    common = hub.store, hub.customer, author, meter
    if at and not first and not last and value is not None and offset is None:
        return set_reading(*common, at, value, estimated=estimated, dry_run=dry_run)
    if first and last and not at and not estimated:
        if value is not None and offset is None:
            return set_readings(*common, first, last, value, dry_run=dry_run)
        if offset is not None and value is None:
            return shift_readings(*common, first, last, offset, dry_run=dry_run)
    raise click.UsageError("give --at with --value, or --from and --to with --value or --offset")


@click.command()
@click.argument("meter")
@_time_options
@changes_a_meter()
def void(
    hub: DataFolder,
    author: Author,
    meter: str,
    at: date | None,
    first: date | None,
    last: date | None,
    dry_run: bool,
) -> Outcome:
    """Leave a reading or a range out of every sum. The originals are kept."""
    from hub.readings.corrections import void_readings

    if at and not first and not last:
        return void_readings(hub.store, hub.customer, author, meter, at, dry_run=dry_run)
    if first and last and not at:
        return void_readings(hub.store, hub.customer, author, meter, first, last, dry_run=dry_run)
    raise click.UsageError("give either --at, or both --from and --to")


@click.command(short_help="Estimate the days on which a meter or a sensor failed.")
@click.argument("meter")
@period_options
@click.option(
    "--method",
    type=click.Choice(["periods", "average", "degree-days"]),
    default="periods",
    show_default=True,
    help="Comparable periods, the building's average, or use for each degree-day.",
)
@click.option(
    "--like", type=(DAY, DAY), multiple=True, metavar="FROM TO", help="Comparable days; repeatable."
)
@click.option(
    "--stuck/--silent", default=None, help="Whether a counter stopped counting, or only sending."
)
@changes_a_meter()
def estimate(
    hub: DataFolder,
    author: Author,
    meter: str,
    first: date,
    last: date,
    method: Method,
    like: tuple[tuple[date, date], ...],
    stuck: bool | None,
    dry_run: bool,
) -> Outcome:
    """Estimate the days on which a meter or a thermometer failed."""
    from hub.readings.estimates.estimate import estimate

    return estimate(
        *(hub.store, hub.customer, author, meter, Period(first, last), method),
        hub.config.settings.metering,
        like=[Period(*days) for days in like],
        stuck=stuck,
        dry_run=dry_run,
    )


@click.command(short_help="List what was changed on a meter, by whom and why.")
@click.argument("meter")
@click.option("--readings", is_flag=True, help="Each reading's value before and after.")
@json_option
@pass_folder
def changes(hub: DataFolder, meter: str, readings: bool, as_json: bool) -> None:
    """List a meter's changes: what was done, by whom, when and why."""
    from hub.readings.history import history

    found = [outcome.as_json() for outcome in history(hub.store, hub.customer, meter)]
    if as_json:
        show_json(found)
    elif readings:
        rows = [
            (change["number"], row["time"], *_cells(row["old"]), *_cells(row["new"]))
            for change in found
            for row in change["readings"]
        ]
        show_table([">Change", "Time", ">Before", "", ">After", ""], rows)
    else:
        rows = [(c["number"], c["made_at"], c["author"], c["reason"], _what(c)) for c in found]
        show_table([">Change", "Made", "By", "Reason", "What"], rows)


def _cells(reading: dict[str, Any] | None) -> tuple[Any, ...]:
    return (reading["value"], reading["status"]) if reading else (None, None)


def _what(change: dict[str, Any]) -> str:
    undone = [f"(undone by change {change['undone_by']})"] if change["undone_by"] else []
    return "\n".join([*change["working"], *undone])


@click.command()
@click.argument("meter")
@click.argument("number", metavar="CHANGE", type=int)
@changes_a_meter()
def undo(hub: DataFolder, author: Author, meter: str, number: int, dry_run: bool) -> Outcome:
    """Take back a change, by its number in `changes`."""
    from hub.readings.history import undo

    return undo(hub.store, hub.customer, author, meter, number, dry_run=dry_run)


COMMANDS = [correct, void, estimate, changes, undo]
