"""Commands that show what the meters measured."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

import click

from hub.model.errors import HubError
from hub.model.periods import Period, Step
from hub.terminal.options import json_option, pass_folder, period_options
from hub.terminal.output import show_json, show_table, warn

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder

by_option = click.option(
    "--by", type=click.Choice(["hour", "day", "month"]), help="One row for each."
)
interpolate_option = click.option(
    "--interpolate", is_flag=True, help="Draw a line between readings. Billing never does."
)


@click.command()
@click.argument("meter", required=False)
@click.option("--place", metavar="ID", help="Instead: a flat's or a building's daily Teplo(DS).")
@click.option("--latest", is_flag=True, help="Only the newest reading.")
@json_option
@pass_folder
def readings(
    hub: DataFolder, meter: str | None, place: str | None, latest: bool, as_json: bool
) -> None:
    """List a meter's readings, each with its status."""
    from hub.metering.damage import Gap, partial_result

    gaps: list[Gap] = []
    if meter and not place:
        with hub.measuring(meter=meter) as source:
            record, gaps = partial_result(lambda: source.on_record(meter))
            placement = source.site.meter(meter)
        zone, unit = source.site.zone(placement.place), placement.unit
    elif place and not meter:
        with hub.measuring(place=place) as source:
            record = source.store.series(hub.store.sites.number(hub.customer, "place", place))
        zone, unit = source.site.zone(place), "PDS"
    else:
        raise click.UsageError("name either a METER or --place")
    shown = range(len(record))[-1:] if latest else range(len(record))
    rows = [record.reading(index).as_json(zone) for index in shown]
    if as_json:
        show_json(rows)
    else:
        show_table(["Time", f">{unit or 'Value'}", "Status"], map(_values, rows))
    if latest and len(record):
        gaps = [gap for gap in gaps if gap.end - 1 > record.times[-1]]
    if gaps:
        raise HubError("\n".join(str(gap.month.cause) for gap in gaps))


@click.command()
@click.argument("meter", required=False)
@click.option("--place", metavar="ID", help="Sum the sub-meters at and below this place.")
@click.option("--medium", metavar="M", help="With --place: cold_water, hot_water, heat, ...")
@period_options
@by_option
@interpolate_option
@json_option
@pass_folder
def consumption(
    hub: DataFolder,
    meter: str | None,
    place: str | None,
    medium: str | None,
    first: date,
    last: date,
    by: Step | None,
    interpolate: bool,
    as_json: bool,
) -> None:
    """Show what a meter or a place used. For a sensor: its mean, minimum and maximum."""
    from hub.metering.consumption import meter_consumption, place_consumption

    period = Period(first, last)
    if meter and not place and not medium:
        with hub.measuring(meter=meter) as source:
            result = meter_consumption(source, meter, period, by, interpolate=interpolate)
    elif place and medium and not meter:
        with hub.measuring(place=place) as source:
            result = place_consumption(source, place, medium, period, by, interpolate=interpolate)
    else:
        raise click.UsageError("name either a METER, or both --place and --medium")
    report = result.as_json()
    if as_json:
        show_json(report)
    else:
        columns = ["value", *(c for c in ("min", "max", "seconds_on", "switches") if c in report)]
        _show_rows({**report, "value": report["total"]}, columns, with_rows=by is not None)
    warn(*result.findings)


@click.command("water-balance", short_help="Compare a main meter with the sum of its sub-meters.")
@click.argument("place")
@click.option(
    "--medium",
    default="cold_water",
    show_default=True,
    metavar="M",
    help="What the meters measure.",
)
@period_options
@by_option
@interpolate_option
@json_option
@pass_folder
def water_balance(
    hub: DataFolder,
    place: str,
    medium: str,
    first: date,
    last: date,
    by: Step | None,
    interpolate: bool,
    as_json: bool,
) -> None:
    """Compare a building's main meter with the sum of its sub-meters."""
    from hub.metering.water_balance import water_balance

    with hub.measuring(place=place) as source:
        period = Period(first, last)
        result = water_balance(source, place, medium, period, by, interpolate=interpolate)
    if as_json:
        show_json(result.as_json())
    else:
        columns = ["main", "subs", "difference", "percent"]
        _show_rows(result.as_json(), columns, with_rows=by is not None)
    warn(*result.findings)


@click.command("degree-days", short_help="Show the degree-days of each room and flat.")
@click.argument("building")
@period_options
@json_option
@pass_folder
def degree_days(hub: DataFolder, building: str, first: date, last: date, as_json: bool) -> None:
    """Show each room's degree-days (DS) and each room's and flat's weighted ones (PDS)."""
    from hub.metering.daily_series import sound_degree_days

    with hub.measuring(place=building) as source:
        result = sound_degree_days(source, building, Period(first, last))
    report = result.as_json()
    if as_json:
        show_json(report)
    else:
        rows = [
            (
                place,
                source.site.place(place).name,
                _fixed(sums.get("ds"), 2),
                _fixed(sums["pds"], 2),
                _marks(sums),
            )
            for level in ("rooms", "units", "places")
            for place, sums in report[level].items()
        ]
        title = f"Heating days: {report['heating_days']}"
        show_table(["Place", "Name", ">DS", ">PDS", ""], rows, title)
    warn(*result.findings)


def _show_rows(report: dict[str, Any], columns: Sequence[str], *, with_rows: bool) -> None:
    rows = [*(report["rows"] if with_rows else []), {**report, "start": "Total"}]
    show_table(
        ["From", *(f">{column.replace('_', ' ').capitalize()}" for column in columns), ""],
        [(row["start"], *(_fixed(row.get(c), 3) for c in columns), _marks(row)) for row in rows],
        f"Unit: {report['unit']}" if report["unit"] else "Value: the share of time it was on",
    )


def _fixed(number: Any, places: int) -> object:
    from hub.model.rounding import rounded

    return number if number is None or isinstance(number, int) else rounded(number, places)


def _marks(row: dict[str, Any]) -> str:
    return ", ".join(mark for mark in ("estimated", "partial") if row.get(mark))


def _values(row: dict[str, Any]) -> list[Any]:
    return list(row.values())


COMMANDS = [readings, consumption, water_balance, degree_days]
