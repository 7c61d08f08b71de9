"""Commands that correct and estimate readings, and record swaps, dial checks and faults."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from hub.cli.context import DAY, json_option, pass_hub, period_options
from hub.cli.output import printable, show_json, show_table, warn
from hub.model.periods import Period

if TYPE_CHECKING:
    from hub.corrections.estimating.failure import Method
    from hub.corrections.subject import Outcome
    from hub.model.changes import Author
    from hub.runtime.hub import Hub
    from hub.store.changes import FaultState


class _Moment(click.ParamType[date]):
    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> date:
        text = str(value).strip()
        try:
            if not re.search("[T ]", text):
                return date.fromisoformat(text)
            text, day_end = re.subn(r"(?<=[T ])24:00(:00)?(?![:\d])", "00:00", text)
            return datetime.fromisoformat(text) + timedelta(day_end)
        except (ValueError, OverflowError):
            self.fail(f"'{value}' is not a time such as 2025-12-31 or '2025-12-31 14:30'", param)


class _Number(click.ParamType[Decimal]):
    name = "number"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> Decimal:
        # No comma: 1,234 would be a guess between one and a thousand.
        if not re.fullmatch(r"[-+]?[0-9]{1,12}(\.[0-9]{1,6})?", str(value).strip()):
            self.fail(f"'{value}' is not a number such as 815.2, with up to 6 decimals", param)
        return Decimal(value)


TIME, NUMBER = _Moment(), _Number()


def _changes_a_meter(*, reason: str | None = None) -> Callable[..., Any]:
    """Add what all changes share, and show the outcome. `reason` is the default, if there is one.

    The command gets the hub and the author, and `dry_run` by name.
    """

    def decorate(command: Callable[..., Outcome]) -> Callable[..., None]:
        default: dict[str, Any] = {"required": True} if reason is None else {"default": reason}

        @click.option("--reason", metavar="TEXT", help="Why. It is kept.", **default)
        @click.option("--author", metavar="NAME", help="Who, if not the system user.")
        @click.option("--dry-run", is_flag=True, help="Show the working and change nothing.")
        @json_option
        @pass_hub
        @wraps(command)
        def run(hub: Hub, /, reason: str, author: str | None, as_json: bool, **given: Any) -> None:
            from hub.model.changes import Author

            who = Author.system_user(reason) if author is None else Author(author, reason)
            _conclude(hub, command(hub, who, **given), given["dry_run"], as_json)

        return run

    return decorate


def _conclude(hub: Hub, outcome: Outcome, dry_run: bool, as_json: bool) -> None:
    from hub.corrections.reports import outcome_json
    from hub.runtime.upkeep.housekeeping import refresh_degree_days

    if as_json:
        show_json(outcome_json(outcome))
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
@_changes_a_meter()
def correct(
    hub: Hub,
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
    """Enter or correct a reading, or correct a range. The originals are kept."""
    from hub.corrections.readings import set_reading, set_readings, shift_readings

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
@_changes_a_meter()
def void(
    hub: Hub,
    author: Author,
    meter: str,
    at: date | None,
    first: date | None,
    last: date | None,
    dry_run: bool,
) -> Outcome:
    """Leave a reading or a range out of every sum. The originals are kept."""
    from hub.corrections.readings import void_readings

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
@_changes_a_meter()
def estimate(
    hub: Hub,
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
    from hub.corrections.estimates import estimate

    return estimate(
        *(hub.store, hub.customer, author, meter, Period(first, last), method),
        hub.config.settings.metering,
        like=[Period(*days) for days in like],
        stuck=stuck,
        dry_run=dry_run,
    )


@click.command()
@click.argument("meter", metavar="OLD")
@click.argument("new")
@click.option("--at", type=TIME, required=True, help="When the meters were exchanged.")
@click.option("--final", type=NUMBER, help="The old meter's last value, if it can be read.")
@click.option("--initial", type=NUMBER, help="The new meter's first value.")
@click.option("--serial", metavar="TEXT", help="The new meter's serial number.")
@click.option("--model", metavar="NAME", help="Its model, if that differs.")
@click.option("--device", metavar="DEVICE", help="Its address, such as wmbus:12345678.")
@click.option("--key", metavar="HEX", help="Its AES key.")
@_changes_a_meter()
def swap(
    hub: Hub,
    author: Author,
    meter: str,
    new: str,
    at: date,
    final: Decimal | None,
    dry_run: bool,
    **details: Any,
) -> Outcome:
    """Record that a meter was replaced. The new one inherits whatever is not given."""
    from hub.corrections.swaps import NewMeter, swap_meter

    successor = NewMeter(new, **details)
    return swap_meter(hub.store, hub.customer, author, meter, at, final, successor, dry_run=dry_run)


@click.command(short_help="Compare a water meter's dial with its remote reading.")
@click.argument("meter")
@click.option("--at", type=TIME, required=True, help="When the dial was read.")
@click.option("--value", type=NUMBER, required=True, help="What it showed.")
@_changes_a_meter(reason="dial check")
def dial(hub: Hub, author: Author, meter: str, at: date, value: Decimal, dry_run: bool) -> Outcome:
    """Compare a water meter's dial with its remote reading, and keep the comparison."""
    from hub.corrections.dial import check_dial

    return check_dial(hub.store, hub.customer, author, meter, at, value, dry_run=dry_run)


@click.group()
def faults() -> None:
    """Record and list meters' faults and their repairs."""


@faults.command("record", short_help='Record a fault, a refused repair, a repair or "no access".')
@click.argument("meter")
@click.argument("state", type=click.Choice(["reported", "refused", "repaired", "no-access"]))
@click.option("--on", "day", type=DAY, help="The day, if not today.")
@_changes_a_meter()
def record(
    hub: Hub, author: Author, meter: str, state: FaultState, day: date | None, dry_run: bool
) -> Outcome:
    """Report a meter's fault, or record a refused repair, a repair or "no access"."""
    from hub.corrections.faults import record_fault

    return record_fault(hub.store, hub.customer, author, meter, state, day, dry_run=dry_run)


@faults.command("list")
@click.option("--all", "repaired_too", is_flag=True, help="Repaired ones too.")
@json_option
@pass_hub
def list_faults(hub: Hub, repaired_too: bool, as_json: bool) -> None:
    """List the faults that are not repaired."""
    from hub.corrections.faults import faults
    from hub.corrections.reports import fault_json

    found = faults(hub.store, hub.site())
    rows = [fault_json(fault) for fault in found if repaired_too or fault.state != "repaired"]
    if as_json:
        show_json(rows)
    else:
        names = ["meter", "place", "reported", "state", "since", "closable_from", "description"]
        headings = [name.replace("_", " ").capitalize() for name in names]
        show_table(headings, [[row[name] for name in names] for row in rows])


@click.command(short_help="List what was changed on a meter, by whom and why.")
@click.argument("meter")
@click.option("--readings", is_flag=True, help="Each reading's value before and after.")
@json_option
@pass_hub
def changes(hub: Hub, meter: str, readings: bool, as_json: bool) -> None:
    """List a meter's changes: what was done, by whom, when and why."""
    from hub.corrections.history import history
    from hub.corrections.reports import outcome_json

    found = [outcome_json(outcome) for outcome in history(hub.store, hub.customer, meter)]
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
@_changes_a_meter()
def undo(hub: Hub, author: Author, meter: str, number: int, dry_run: bool) -> Outcome:
    """Take back a change, by its number in `changes`."""
    from hub.corrections.history import undo

    return undo(hub.store, hub.customer, author, meter, number, dry_run=dry_run)


COMMANDS = [correct, void, estimate, swap, dial, faults, changes, undo]
