"""ČEZ Distribuce's load profile: the mean power in the quarter hour that ends at each time."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from hub import (
    ImportOptions,
    ImportReport,
    InputError,
    Meter,
    Problem,
    ReadingBatch,
    Text,
    find_zone,
    suggestion,
)

from .. import flags
from ..body import data_rows
from ..headings import CEZ_POWER, Heading
from ..matching import MeterIndex, Meters
from ..numbers import NumberStyle
from ..sheets.grid import Cells, Grid, Ints, clean, distinct, raw_text
from ..tables import cause_of, fold, in_column
from ..times import DateStyle

QUARTER = 900
MAX_ROWS = 1_000_000

_GOOD = "namerena_data_ok"
# A spreadsheet takes a cell that starts with a sign for a formula, hence the words.
_DIRECTIONS = {"": "+", "+a": "+", "import": "+", "-a": "-", "export": "-"}
_COUNTER, _BINARY = Text("counter"), Text("binary")
_EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True, slots=True)
class _Profile:
    time: int
    value: int
    status: int
    meters: list[Meter]


class CezExport:
    def __init__(
        self, heading: Heading, options: ImportOptions, report: ImportReport, meters: Meters
    ) -> None:
        self._heading, self._options, self._report, self._meters = heading, options, report, meters
        self._file = heading.sheet.name
        # Each column is learnt from whole, so there is nothing left to survey.
        self._numbers = NumberStyle(options.decimal, ".,", lambda: None)
        self._dates = DateStyle(options.dates, lambda: None)
        self._zone = find_zone(options.timezone or "Europe/Prague")
        self._numbering = MeterIndex(meters, ())

    def batches(self) -> Iterator[ReadingBatch]:
        profiles = self._profiles()
        # All the rows together, since the clock changes are told by their order.
        lines, rows = data_rows(self._heading, self._report, MAX_ROWS)
        if rows:
            grid = Grid.of(self._file, rows, lines, 1)
            for profile in profiles:
                yield self._batch(profile, grid, grid.lines)

    def _profiles(self) -> list[_Profile]:
        heading, options = self._heading, self._options
        columns = [at for at, name in enumerate(heading.names) if CEZ_POWER.fullmatch(name)]
        chosen = {at: meter_id for name, meter_id in options.columns for at in heading.find(name)}
        if options.meter:
            found = heading.find(options.value) if options.value else columns
            if len(found) > 1:
                raise heading.refusal(
                    Text("it has several profiles; name one with {value}", value=flags.VALUE),
                    "value",
                )
            chosen = {found[0]: options.meter}
        if not chosen.keys() <= set(columns):
            raise heading.refusal(Text("only a column of power can be imported from it"), "value")
        profiles, faults = [], []
        for at in chosen or columns:
            try:
                meters = self._named(chosen[at]) if chosen else self._matching(heading.names[at])
                profiles.append(self._profile(at, meters))
            except ValueError as error:
                name = heading.names[at]
                faults.append(
                    Problem(self._file, heading.line, in_column(name, cause_of(error)), name)
                )
        if faults and (chosen or not profiles):
            raise InputError(faults)
        for fault in faults:
            self._report.warn(
                fault.file, fault.line, Text("{cause}, so it is left out", cause=fault.text)
            )
        return profiles

    def _named(self, meter_id: str) -> list[Meter]:
        if meter_id not in self._meters:
            raise ValueError(
                Text(
                    "there is no meter '{id}'{hint}",
                    id=meter_id,
                    hint=suggestion(meter_id, self._meters),
                )
            )
        return list(self._meters[meter_id])

    def _matching(self, name: str) -> list[Meter]:
        sign, number = CEZ_POWER.findall(name)[0]
        found = [
            row
            for row in self._numbering.find(number.strip())
            if row.medium == "electricity" and _DIRECTIONS.get((row.field or "").lower()) == sign
        ]
        if not found:
            field = Text("the `field` export") if sign == "-" else Text("no `field`")
            raise ValueError(
                Text(
                    "no electricity meter has the `serial` {number} and {field}",
                    number=number,
                    field=field,
                )
            )
        return found

    def _profile(self, column: int, meters: list[Meter]) -> _Profile:
        names = [fold(name) for name in self._heading.names]
        times = [at for at, name in enumerate(names) if name == "datum"]
        statuses = [at for at, name in enumerate(names) if name == "status"]
        if len(times) > 1:
            times = [at for at in times if at < column]
        if len(statuses) > 1 or sum(map(bool, map(CEZ_POWER.fullmatch, self._heading.names))) > 1:
            statuses = [at for at in statuses if at == column + 1]
        if not times or not statuses:
            raise ValueError(Text("it needs 'Datum' before it and 'Status' right after it"))
        fitting = {row.id: row for row in meters if row.kind in ("interval", "gauge")}
        if meters and not fitting:
            raise ValueError(
                Text(
                    "it gives each quarter hour's use, but meter '{id}' is a {kind}; it needs"
                    " one whose `kind` is interval",
                    id=meters[0].id,
                    kind=_COUNTER if meters[0].kind == "counter" else _BINARY,
                )
            )
        return _Profile(times[-1], column, statuses[0], list(fitting.values()))

    def _batch(self, profile: _Profile, grid: Grid, lines: Ints) -> ReadingBatch:
        rows = np.arange(len(lines))
        # Profiles side by side need not be equally long.
        has_time = grid.cells(rows, profile.time)[:, 0] > 0
        has_value = grid.cells(rows, profile.value)[:, 0] > 0
        rows = rows[has_time | has_value]
        rows, ends = self._ends(grid.cells(rows, profile.time), rows, lines)
        good = self._good(profile, grid.cells(rows, profile.status), lines[rows])
        rows, ends = rows[good], ends[good]
        cells = grid.cells(rows, profile.value)
        numbers = self._numbers.parse_column(cells)
        wrong = numbers.bad | numbers.empty | (numbers.digits < 0)
        bad, name = np.flatnonzero(wrong), self._heading.names[profile.value]

        def cause(position: int) -> Text:
            if numbers.digits[bad[position]] < 0:
                return in_column(name, Text("power in one direction cannot be negative"))
            return in_column(name, self._numbers.cause(clean(raw_text(cells[bad[position]]))))

        self._report.refuse_each(self._file, lines[rows[bad]], cause, "value")
        series = [(row.id, "kW" if row.kind == "gauge" else "kWh") for row in profile.meters]
        source = np.tile(np.flatnonzero(~wrong), len(series))
        which = np.arange(len(series)).repeat(int((~wrong).sum()))
        digits, decimals = numbers.digits[source], numbers.decimals[source]
        energy = np.array([unit == "kWh" for _, unit in series], np.bool_)[which]
        # A quarter is 25 hundredths. Digits too many for that are far below a millionth.
        room = digits < 2**63 // 25
        digits = np.where(energy, np.where(room, digits * 25, digits // 4), digits)
        local = np.zeros(len(source), np.bool_)
        starts, decimals = ends[source] - QUARTER, decimals + 2 * (energy & room)
        return ReadingBatch(series, which, lines[rows[source]], starts, local, digits, decimals, 1)

    def _good(self, profile: _Profile, cells: Cells, lines: Ints) -> Ints:
        written, which = distinct(cells)
        statuses = [clean(text) for text in written]
        good = np.array([fold(text) == _GOOD for text in statuses], np.bool_)[which]
        for status, count in Counter(which[~good].tolist()).items():
            self._report.warn(
                self._file,
                int(lines[(which == status).argmax()]),
                Text(
                    "{name}: quarter hours left out for their status '{status}', from this"
                    " line on: {count:,}",
                    name=self._heading.names[profile.value],
                    status=statuses[status],
                    count=count,
                ),
            )
        return np.flatnonzero(good)

    def _ends(self, cells: Cells, rows: Ints, lines: Ints) -> tuple[Ints, Ints]:
        """The rows that have a sound time, oldest first, and the instant at which each ends."""
        self._dates.learn_column(cells)
        times = self._dates.parse_column(cells)
        order = np.flatnonzero(~times.bad)
        bad = np.flatnonzero(times.bad)
        self._report.refuse_each(
            self._file,
            lines[rows[bad]],
            lambda at: self._dates.cause(raw_text(cells[bad[at]])),
            "time",
        )
        steps = np.diff(times.seconds[order])
        if len(steps) > 1 and QUARTER not in np.abs(steps):
            raise self._heading.refusal(Text("its rows are not a quarter of an hour apart"), "time")
        order = order[:: -1 if np.sign(steps).sum() < 0 else 1]
        options = [
            _instants(int(times.seconds[at]), self._zone)
            if times.local[at]
            else [int(times.seconds[at])]
            for at in order.tolist()
        ]
        return rows[order], self._in_turn(options, lines[rows[order]].tolist())

    def _in_turn(self, options: list[list[int]], lines: list[int]) -> Ints:
        """Of the instants that each row may mean, the first that follows the row before."""
        ends: list[int] = []
        doubtful = None
        for instants, line in zip(options, lines, strict=True):
            if not instants or instants[0] % QUARTER:
                cause = Text(
                    "no quarter of an hour ends at this time in {zone}", zone=str(self._zone)
                )
                raise InputError([Problem(self._file, line, cause, "time")])
            later = [at for at in instants if not ends or at > ends[-1]]
            if not later and len(instants) > 1:
                cause = Text(
                    "the order of the rows does not tell which of the repeated hours this is in"
                )
                raise InputError([Problem(self._file, line, cause, "time")])
            ends.append((later or instants)[0])
            # A row could as well be in the second hour, until one after it has to be.
            if len(later) > 1:
                doubtful = doubtful or line
            elif doubtful and len(instants) > 1:
                doubtful = None
            elif doubtful:
                self._warn_of_one_hour(doubtful)
                doubtful = None
        if doubtful:
            self._warn_of_one_hour(doubtful)
        return np.array(ends, np.int64)

    def _warn_of_one_hour(self, line: int) -> None:
        cause = Text("the hour that came twice is here only once, so it is taken as the first")
        self._report.warn(self._file, line, cause)


def _instants(wall: int, zone: ZoneInfo) -> list[int]:
    """When a quarter hour may end, by the clock as it runs after that end or before it.

    Around a change of the clocks, 02:00 and 03:00 are two names for one instant.
    """
    found = set()
    for back in (0, QUARTER):
        moment = _EPOCH + timedelta(seconds=wall - back)
        for which in (0, 1):
            instant = moment.replace(tzinfo=zone, fold=which).astimezone(UTC)
            if instant.astimezone(zone).replace(tzinfo=None) == moment:
                found.add(int(instant.timestamp()) + back)
    return sorted(found)
