"""Which columns of a table of readings hold what."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache

import numpy as np

from hub import ImportOptions, ImportReport, Text, suggestion

from .. import flags
from ..headings import Heading, near_miss, time_columns
from ..numbers import NumberStyle
from ..sheets.grid import by_shape, clean
from ..tables import READINGS, bare, remarks
from ..unit_rows import as_unit

_DAY_HEADINGS = ("date", "datum", "den", "datum_odectu")
_NOTE_HEADINGS = ("note", "notes", "comment", "poznamka")


@dataclass(frozen=True, slots=True)
class Values:
    """A column of values, with its meter and unit where the heading or an option gives them."""

    column: int
    meter: str
    unit: str


@dataclass(frozen=True, slots=True)
class Layout:
    # One column, or that of the day and that of the hour.
    time: list[int]
    values: list[Values]
    meter: int | None
    unit: int | None
    where: list[tuple[int, str]]
    status: int | None = None


def find_layout(
    heading: Heading, options: ImportOptions, meters: Collection[str], report: ImportReport
) -> Layout:
    time = _time(heading, options)
    where = [(_named(heading, name), text) for name, text in options.where]
    unit, meter = heading.only("unit"), None
    # Not plain "status": other people's files have that, with meanings of their own.
    status = next(iter(heading.find("hub_status")), None)
    value = _named(heading, options.value) if options.value else None
    if options.columns:
        pairs = [(_named(heading, name), meter_id) for name, meter_id in options.columns]
    elif options.meter:
        pairs = [(_value(heading, value), options.meter)]
    elif (meter := heading.only("meter")) is not None:
        pairs = [(_value(heading, value), "")]
        used = {*time, pairs[0][0], meter, unit, status, *(column for column, _ in where)}
        _mention_others(heading, used, report)
    elif value is not None:
        raise heading.refusal(
            Text("name the meter that the values belong to with {meter}", meter=flags.METER),
            "meter",
        )
    else:
        used = {*time, unit, *(column for column, _ in where)}
        pairs = _wide(heading, used, meters, report, skip_unknown=options.skip_unknown)
    for _, meter_id in pairs if meter is None else []:
        if meter_id not in meters:
            raise heading.refusal(
                Text(
                    "there is no meter '{id}'{hint}", id=meter_id, hint=suggestion(meter_id, meters)
                ),
                "meter",
            )
    values = [Values(at, meter_id, _unit(heading, at, meter_id)) for at, meter_id in pairs]
    return Layout(time, values, meter, unit, where, status)


def _time(heading: Heading, options: ImportOptions) -> list[int]:
    if named := time_columns(heading, options.time):
        if len(named) > 2:
            raise heading.refusal(
                Text("{time} names one column, or one of days and one of hours", time=flags.TIME),
                "time",
            )
        return [_named(heading, name) for name in named]
    found = heading.known("time")
    days = [at for at in found if bare(heading.names[at]) in _DAY_HEADINGS]
    if len(found) == 2 and len(days) == 1:
        return sorted(found, key=lambda at: at not in days)
    if len(found) != 1:
        raise heading.refusal(
            Text("several columns may be the time; name one with {time}", time=flags.TIME), "time"
        )
    return found


def _named(heading: Heading, name: str) -> int:
    found = heading.find(name)
    if len(found) > 1:
        raise heading.refusal(
            Text(
                "{count} columns are headed '{name}'; rename all but one",
                count=len(found),
                name=name,
            ),
            name,
        )
    return found[0]


def _value(heading: Heading, named: int | None) -> int:
    found = heading.only("value") if named is None else named
    if found is None:
        raise heading.refusal(
            Text("name the column of values with {value}", value=flags.VALUE), "value"
        )
    return found


def _mention_others(heading: Heading, used: set[int | None], report: ImportReport) -> None:
    present = [column.name for column in READINGS.columns if heading.known(column.name)]
    for at, name in enumerate(heading.names):
        if at in used or not name:
            continue
        if meant := near_miss(name, READINGS, present):
            raise heading.refusal(
                Text(
                    "'{name}' is not a column of {table}; did you mean '{meant}'?",
                    name=name,
                    table=heading.table.title,
                    meant=meant,
                ),
                name,
            )
        report.warn(
            heading.sheet.name, heading.line, Text("the column '{name}' is left out", name=name)
        )


def _wide(
    heading: Heading,
    used: set[int | None],
    meters: Collection[str],
    report: ImportReport,
    *,
    skip_unknown: bool,
) -> list[tuple[int, str]]:
    pairs = []
    unknown: list[str] = []

    @cache
    def by_case() -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for meter_id in meters:
            found.setdefault(meter_id.casefold(), []).append(meter_id)
        return found

    for at, name in enumerate(heading.names):
        meter_id = name if name in meters else re.sub(r"\s*[(\[].*[)\]]$", "", name)
        if at in used:
            continue
        alike = [meter_id] if meter_id in meters else by_case().get(meter_id.casefold(), [])
        if len(alike) == 1:
            pairs.append((at, alike[0]))
        elif not name or bare(name) in _NOTE_HEADINGS or not (unknown or _has_numbers(heading, at)):
            report.warn(
                heading.sheet.name,
                heading.line,
                Text("the column '{name}' is left out", name=name or str(at + 1)),
            )
        else:
            unknown.append(name)
    if not pairs and not unknown:
        raise heading.refusal(Text("no column is headed by a meter's id"))
    if pairs and skip_unknown:
        report.leave_out(heading.sheet.name, Text("columns that are no meter's"), unknown)
    elif unknown:
        names = ", ".join(f"'{name}'" for name in unknown[:20])
        hint = suggestion(unknown[0], meters)
        remedy = Text(
            "; name the columns with {map} COL=METER, or with {meter} and {value}",
            map=flags.MAP,
            meter=flags.METER,
            value=flags.VALUE,
        )
        raise heading.refusal(
            Text(
                "there is no meter for the column {names}{hint}", names=names, hint=hint or remedy
            ),
            unknown[0],
        )
    return pairs


def _has_numbers(heading: Heading, column: int) -> bool:
    for grid in heading.sheet.grids():
        cells = grid.cells(np.flatnonzero(grid.lines > heading.last_line), column)
        if any(NumberStyle.is_number(clean(shape)) for shape, _ in by_shape(cells)):
            return True
    return False


def _unit(heading: Heading, column: int, meter_id: str) -> str:
    """The unit in a heading, or in the row of units below it."""
    name, below = heading.names[column], heading.units.get(column, "")
    named = next(filter(None, map(as_unit, remarks(name) if name != meter_id else [])), "")
    if named and below and named != below:
        raise heading.refusal(
            Text("'{name}' has the unit '{unit}' below it", name=name, unit=below), name
        )
    return named or below
