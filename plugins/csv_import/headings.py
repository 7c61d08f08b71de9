"""Finds a sheet's heading row, and tells which table it is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import reduce
from itertools import islice

import numpy as np

from hub import ImportOptions, InputError, Problem, Text, suggestion

from . import flags
from .sheets.grid import Grid, Ints, Sheet, plain
from .tables import CEZ, ELVACO, READINGS, TABLES, Table, bare, fold, quoted_name
from .times import looks_like_time
from .unit_rows import units_in

MAX_LINES_ABOVE = 100

CEZ_POWER = re.compile(r"'?([-+])A\s*/\s*([^\[\]]+?)\s*\[kW\]", re.I)


@dataclass(frozen=True, slots=True)
class Heading:
    sheet: Sheet
    line: int
    names: list[str]
    table: Table
    # What a row of units below it says, by column, and that row's line.
    units: dict[int, str] = field(default_factory=dict)
    units_line: int = 0

    @property
    def last_line(self) -> int:
        return max(self.line, self.units_line)

    def find(self, name: str) -> list[int]:
        """The columns that an option may mean: those spelt just so, or else nearly so."""
        for same in (str.strip, fold, bare):
            wanted = name.strip() if same is str.strip else fold(name)
            if found := [at for at, own in enumerate(self.names) if own and same(own) == wanted]:
                return found
        return []

    def known(self, column: str) -> list[int]:
        """Where the table's column of that name is, in any language."""
        columns = (self.table.by_heading.get(bare(name)) for name in self.names)
        return [at for at, found in enumerate(columns) if found and found.name == column]

    def only(self, column: str) -> int | None:
        """The one place of a column, if it has any. Its own name wins over other words for it."""
        found = self.known(column)
        own_names = (column, fold(self.table.by_heading[column].czech))
        found = [at for at in found if bare(self.names[at]) in own_names] or found
        if len(found) > 1:
            first, second = (self.names[at] for at in found[:2])
            raise self.refusal(
                Text(
                    "the columns '{first}' and '{second}' are both {column}",
                    first=first,
                    second=second,
                    column=column,
                ),
                column,
            )
        return found[0] if found else None

    def rows_below(self, grid: Grid) -> Ints:
        """The grid's rows that are under the heading and not empty."""
        return np.flatnonzero((grid.lines > self.last_line) & (grid.filled(0) > 0))

    def refusal(self, cause: Text, field: str | None = None) -> InputError:
        return InputError([Problem(self.sheet.name, self.line, cause, field)])


class NoTable(InputError):
    """A sheet with nothing like a table in it."""


def find_heading(ways: Sequence[Sheet], options: ImportOptions) -> Heading | None:
    """Find a sheet's heading row.

    `ways` are one sheet read by each delimiter that it may have. None if it is empty.
    """
    rows: list[tuple[Sheet, int, list[str]]] = []
    failures = []
    for sheet in ways:
        try:
            top = _top(sheet)
        except InputError as error:
            # With a wrong delimiter, a whole line is one cell and may well be too long.
            if sheet is ways[0]:
                failures.append(error)
            continue
        rows += top
        if heading := _by_layout(top, options):
            return heading
        if heading := _by_options(top, options) or _by_headings(top, options):
            return _with_units(heading, top)
    if failures:
        raise failures[0]
    if not rows:
        return None
    if wanted := _wanted(options):
        raise _missing_option(rows, wanted, options)
    nearest = max((Heading(*row, table) for row in rows for table in TABLES), key=_likeness)
    wide = next(filter(None, (_wide(rows[at : at + 3]) for at in range(len(rows)))), None)
    if wide and _likeness(nearest)[0] < 2:
        return wide
    raise _missing_column(nearest)


Row = tuple[Sheet, int, list[str]]


def _top(sheet: Sheet) -> list[Row]:
    rows = []
    for grid in islice(sheet.grids(), 1):
        for index, line in enumerate(grid.lines[:MAX_LINES_ABOVE].tolist()):
            names = [plain(name) for name in grid.row(index)]
            while names and not names[-1]:
                names.pop()
            if names:
                rows.append((sheet, line, names))
    return rows


def time_columns(heading: Heading, option: str | None) -> list[str]:
    """The columns that `--time` names: one, or two with a plus between them."""
    if option is None:
        return []
    return [option] if option in heading.names else option.split("+")


def _wanted(options: ImportOptions, heading: Heading | None = None) -> list[str]:
    """The columns that the options name."""
    times = time_columns(heading, options.time) if heading else (options.time or "").split("+")
    named = [*times, options.value, *(column for column, _ in [*options.columns, *options.where])]
    return [name for name in named if name]


def _with_units(heading: Heading, rows: list[Row]) -> Heading:
    below = (row for row in rows if row[0] is heading.sheet and row[1] > heading.line)
    _, line, cells = next(below, (None, 0, []))
    ids = heading.known("meter") + heading.known("id")
    units = units_in(cells, ids, readings=heading.table is READINGS)
    return replace(heading, units=units, units_line=line) if units else heading


def _by_layout(rows: list[Row], options: ImportOptions) -> Heading | None:
    """The heading of a known supplier's layout.

    Options that name columns come before Elvaco's layout, but only pick from ČEZ's.
    """
    for row in rows if not options.where else []:
        elvaco, cez = Heading(*row, ELVACO), Heading(*row, CEZ)
        if _likeness(elvaco)[0] == len(ELVACO.required) and not (_wanted(options) or options.meter):
            return elvaco
        named = all(cez.find(name) for name in _wanted(options, cez))
        if cez.known("datum") and any(map(CEZ_POWER.fullmatch, cez.names)) and named:
            return cez
    return None


def _by_options(rows: list[Row], options: ImportOptions) -> Heading | None:
    for row in rows if _wanted(options) or options.meter else []:
        heading = Heading(*row, READINGS)
        if (
            all(heading.find(name) for name in _wanted(options, heading))
            and (options.time or heading.known("time"))
            and (options.value or not options.meter or heading.known("value"))
            and len(heading.names) > 1
        ):
            return heading
    return None


def _by_headings(rows: list[Row], options: ImportOptions) -> Heading | None:
    """The heading that its column names identify.

    Options that name columns rule out readings without them, but not the site tables.
    """
    tables = [t for t in TABLES if t is not READINGS or not (_wanted(options) or options.meter)]
    for row in rows:
        headings = [Heading(*row, table) for table in tables]
        whole = [h for h in headings if _likeness(h)[0] == len(h.table.required)]
        if whole:
            # Meters have an id and a kind too, so places must not be taken for a near miss of them.
            best = max(headings, key=lambda h: (_likeness(h)[1], h in whole))
            if best not in whole and len(best.table.required) - _likeness(best)[0] == 1:
                raise _missing_column(best)
            return max(whole, key=_likeness)
    return None


def _likeness(heading: Heading) -> tuple[int, int]:
    """How many of the table's required columns it has, and how many of all."""
    columns = {heading.table.by_heading.get(bare(name)) for name in heading.names}
    found = [column for column in columns if column]
    return sum(column.required for column in found), len(found)


def _wide(rows: list[Row]) -> Heading | None:
    """The first row as the heading of a table with a column for each meter, if it is one."""
    heading = Heading(*rows[0], READINGS)
    times = heading.known("time")
    # A title such as "Date; 1. 2. 2025" is no heading, but a meter's id may have eight digits.
    dated = any(looks_like_time(name) and not name.isdigit() for name in heading.names)
    if not times or len(heading.names) == len(times) or dated:
        return None
    heading = _with_units(heading, rows)
    data = next((cells for _, line, cells in rows if line > heading.last_line), [])
    return heading if any(map(looks_like_time, data)) else None


def near_miss(name: str, table: Table, present: Sequence[str]) -> str | None:
    """The absent column whose heading `name` seems to be a slip for."""
    absent = {h: column for h, column in table.by_heading.items() if column.name not in present}
    for heading, column in absent.items():
        if len(heading) > 3 and sorted(heading) == sorted(bare(name)):
            return column.name
    close = get_close_matches(bare(name), absent, n=1, cutoff=0.82)
    if not close:
        return None
    meant = absent[close[0]]
    return meant.czech if close[0] == fold(meant.czech) else meant.name


def _missing_column(heading: Heading) -> InputError:
    if _likeness(heading)[1] < 2:
        no_table = Text(
            "no row has the headings of a table that the hub knows; for other people's readings"
            " name the columns with {meter}, {time} and {value}",
            meter=flags.METER,
            time=flags.TIME,
            value=flags.VALUE,
        )
        return NoTable([Problem(heading.sheet.name, heading.line, no_table)])
    missing = [name for name in heading.table.required if not heading.known(name)]
    unknown = [name for name in heading.names if bare(name) not in heading.table.by_heading]
    slips = [name for wanted in missing for name in get_close_matches(wanted, unknown, n=1)]
    hint: Text | str = ""
    if slips:
        hint = Text("; is '{name}' misspelt?", name=slips[0])
    elif heading.known("key") and "place" in missing:
        hint = Text("; for a list of keys, use `cemhub keys`")
    elif heading.table is READINGS and missing == ["meter"]:
        hint = Text("; if all rows are of one meter, name it with {meter}", meter=flags.METER)
    columns = reduce(
        lambda one, other: Text("{columns} or {last}", columns=one, last=other),
        map(quoted_name, missing),
    )
    cause = Text(
        "it looks like {table}, but has no column {columns}{hint}",
        table=heading.table.title,
        columns=columns,
        hint=hint,
    )
    return heading.refusal(cause, missing[0])


def _missing_option(rows: list[Row], wanted: list[str], options: ImportOptions) -> InputError:
    def fit(heading: Heading) -> tuple[int, int]:
        return sum(bool(heading.find(name)) for name in wanted), len(heading.names)

    heading = max((Heading(*row, READINGS) for row in rows), key=fit)
    for name in _wanted(options, heading):
        if not heading.find(name):
            known = Text("; it has {names}", names=", ".join(heading.names[:20]))
            cause = Text(
                "there is no column '{name}'{hint}",
                name=name,
                hint=suggestion(name, heading.names) or known,
            )
            return NoTable(heading.refusal(cause, name).problems)
    return heading.refusal(
        Text(
            "name the column of times with {time} and that of values with {value}",
            time=flags.TIME,
            value=flags.VALUE,
        )
    )
