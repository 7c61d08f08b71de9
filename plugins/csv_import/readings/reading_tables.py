"""Reads tables of readings, a whole column at a time: long, wide, or laid out by options."""

import unicodedata
from collections.abc import Iterator
from functools import cache, reduce

import numpy as np

from hub import ImportOptions, ImportReport, ReadingBatch, Status, Text

from .. import flags
from ..body import Body, checked_id
from ..headings import Heading
from ..matching import Meters
from ..numbers import Numbers, NumberStyle
from ..sheets.grid import Cells, Flags, Grid, Ints, clean, distinct, plain, raw_text
from ..tables import STATES, cause_of, in_column
from ..times import DateStyle, Times
from .layouts import Layout, find_layout

_STATUSES = {"": 0} | {str(status): int(status) for status in Status if status <= Status.VOID}


def read_batches(
    heading: Heading, options: ImportOptions, report: ImportReport, meters: Meters
) -> Iterator[ReadingBatch]:
    layout = find_layout(heading, options, meters, report)
    return _Reader(heading, layout, options, report, meters).batches()


class _Reader:
    def __init__(
        self,
        heading: Heading,
        layout: Layout,
        options: ImportOptions,
        report: ImportReport,
        meters: Meters,
    ) -> None:
        self._heading, self._layout, self._report, self._meters = heading, layout, report, meters
        self._file = heading.sheet.name
        survey = cache(self._survey)
        self._numbers = NumberStyle(options.decimal, heading.sheet.usual_decimal, survey)
        self._dates = DateStyle(options.dates, survey)
        self._body = Body(heading, report)
        self._value_columns = np.array([value.column for value in layout.values])
        self._own_ids: set[str] = set()
        self._empty = 0
        self._skips_unknown = options.skip_unknown
        self._unknown: dict[str, None] = {}

    def batches(self) -> Iterator[ReadingBatch]:
        chosen = 0
        for grid in self._heading.sheet.grids():
            rows = self._chosen(grid, self._heading.rows_below(grid))
            chosen += len(rows)
            if len(rows):
                yield self._batch(grid, rows)
        self._body.finish()
        if self._layout.where and not chosen:
            each = (
                Text("'{text}' in '{name}'", text=text, name=self._heading.names[at])
                for at, text in self._layout.where
            )
            wanted = reduce(
                lambda one, other: Text("{one} and {other}", one=one, other=other), each
            )
            raise self._heading.refusal(Text("no row has {wanted}", wanted=wanted))
        self._report.leave_out(self._file, Text("ids that are no meter's"), self._unknown)
        if self._empty:
            self._report.note(
                self._file,
                Text("cells with no value, passed over: {count:,}", count=self._empty),
            )

    def _survey(self) -> None:
        for grid in self._heading.sheet.grids():
            rows = self._heading.rows_below(grid)
            self._dates.learn_column(self._time_cells(grid, rows))
            self._numbers.learn_column(self._value_cells(grid, rows))

    def _chosen(self, grid: Grid, rows: Ints) -> Ints:
        for column, wanted in self._layout.where:
            texts, which = distinct(grid.cells(rows, column))
            same = [_loosely(clean(text)) == _loosely(wanted) for text in texts]
            rows = rows[np.array(same, np.bool_)[which]]
        return rows

    def _time_cells(self, grid: Grid, rows: Ints) -> Cells:
        parts = [grid.cells(rows, column) for column in self._layout.time]
        if len(parts) == 1:
            return parts[0]
        day, hour = (part.view(f"S{part.shape[1]}")[:, 0] for part in parts)
        both = np.strings.add(np.strings.add(day, b" "), hour)
        width = -(-both.itemsize // 8) * 8
        return both.astype(f"S{width}").view(np.uint8).reshape(len(rows), width)

    def _value_cells(self, grid: Grid, rows: Ints) -> Cells:
        columns = self._value_columns
        return grid.cells(rows.repeat(len(columns)), np.tile(columns, len(rows)))

    def _batch(self, grid: Grid, rows: Ints) -> ReadingBatch:
        time_cells = self._time_cells(grid, rows)
        times = self._dates.parse_column(time_cells)
        sound = np.flatnonzero(self._sound(grid, rows, times, time_cells))
        rows, count = rows[sound], len(self._value_columns)
        self._refuse_mixed_meters(grid, rows)
        series, which = self._series(grid, rows)
        cells = self._value_cells(grid, rows)
        numbers = self._numbers.parse_column(cells)
        self._read_states(cells, numbers, series, which)
        lines = grid.lines[rows].repeat(count)
        bad = numbers.bad
        if self._layout.meter is None:
            self._empty += int(numbers.empty.sum())
        else:
            bad = bad | numbers.empty
        at = np.flatnonzero(bad & (which >= 0))
        self._report.refuse_each(
            self._file, lines[at], lambda n: self._value_cause(cells[at[n]], at[n] % count), "value"
        )
        keep = ~(bad | numbers.empty) & (which >= 0)
        source = sound.repeat(count)[keep]
        return ReadingBatch(
            series,
            which[keep],
            lines[keep],
            times.seconds[source],
            times.local[source],
            numbers.digits[keep],
            numbers.decimals[keep],
            grid.done,
            self._statuses(grid, rows).repeat(count)[keep],
        )

    def _statuses(self, grid: Grid, rows: Ints) -> Ints:
        if self._layout.status is None:
            return np.zeros(len(rows), np.int64)
        words, which = distinct(grid.cells(rows, self._layout.status))
        found = np.array([_STATUSES.get(clean(word).lower(), -1) for word in words], np.int64)
        cause = Text("hub_status is empty, ok, estimated, corrected or void")
        self._report.refuse_each(
            self._file, grid.lines[rows[found[which] < 0]], lambda _: cause, "hub_status"
        )
        return np.maximum(found[which], 0)

    def _read_states(
        self, cells: Cells, numbers: Numbers, series: list[tuple[str, str]], which: Ints
    ) -> None:
        """Parse the contacts' values that are written as words."""
        if not numbers.bad.any():
            return
        contacts = [
            at
            for at, (meter_id, _) in enumerate(series)
            if any(row.kind == "binary" for row in self._meters.get(meter_id, ()))
        ]
        words = np.flatnonzero(numbers.bad & np.isin(which, contacts))
        texts, text_of = distinct(cells[words])
        meanings = [STATES.get(clean(text).lower(), -1) for text in texts]
        states = np.array(meanings, np.int64)[text_of]
        numbers.digits[words], numbers.bad[words] = states, states < 0

    def _refuse_mixed_meters(self, grid: Grid, rows: Ints) -> None:
        """Refuse a file that names several meters, when an option names one for all rows."""
        for column in self._heading.known("meter") if self._layout.meter is None else []:
            self._own_ids |= set(map(clean, distinct(grid.cells(rows, column))[0])) - {""}
            if len(self._own_ids) > 1:
                name, (first, second) = self._heading.names[column], sorted(self._own_ids)[:2]
                raise self._heading.refusal(
                    Text(
                        "it has rows of several meters, such as '{first}' and '{second}'; choose"
                        " one with {option} '{name}={first}'",
                        option=flags.WHERE,
                        first=first,
                        second=second,
                        name=name,
                    ),
                    "meter",
                )

    def _sound(self, grid: Grid, rows: Ints, times: Times, time_cells: Cells) -> Flags:
        """Which rows have a time and no stray cells. The rest are reported, or are not data."""
        sound, data = ~times.bad, np.ones(len(rows), np.bool_)
        overflowing = grid.filled(len(self._heading.names))[rows] > 0
        doubtful = times.bad | overflowing
        # A footer such as "Exported; 2025-01-01" has a time, but no value.
        doubtful |= grid.filled(int(self._value_columns.min()))[rows] == 0
        for index in np.flatnonzero(doubtful).tolist():
            line, row = int(grid.lines[rows[index]]), grid.row(rows[index])
            if self._body.skips(line, row, complete=self._names_a_meter(row)):
                sound[index] = data[index] = False
            elif self._body.overflows(line, row):
                sound[index] = False
            elif times.bad[index]:
                self._report.refuse(
                    self._file, line, self._dates.cause(raw_text(time_cells[index])), "time"
                )
        if data.any():
            self._body.last_data_line = int(grid.lines[rows[data][-1]])
        return sound

    def _names_a_meter(self, row: list[str]) -> bool:
        column = self._layout.meter
        return column is not None and column < len(row) and row[column] in self._meters

    def _series(self, grid: Grid, rows: Ints) -> tuple[list[tuple[str, str]], Ints]:
        """The pairs of a meter and a unit, and each value's pair; -1 where it has no meter."""
        layout = self._layout
        meters = [value.meter for value in layout.values]
        columns = np.tile(np.arange(len(meters)), len(rows))
        which = columns
        if layout.meter is not None:
            meters, which = self._ids(grid, rows, layout.meter)
        # Each meter's unit where its row names none.
        usual = [value.unit for value in layout.values] * (len(meters) // len(layout.values))
        if layout.unit is None:
            return list(zip(meters, usual, strict=True)), which
        written, unit_of = distinct(grid.cells(rows, layout.unit))
        units = [clean(unit) for unit in written]
        codes = which * len(units) + unit_of.repeat(len(layout.values))
        pairs, pair_of = np.unique(np.maximum(codes, 0), return_inverse=True)
        places = (divmod(pair, len(units)) for pair in pairs.tolist())
        series = [(meters[meter], units[unit] or usual[meter]) for meter, unit in places]
        return series, np.where(which < 0, -1, pair_of)

    def _ids(self, grid: Grid, rows: Ints, column: int) -> tuple[list[str], Ints]:
        ids, which = distinct(grid.cells(rows, column))
        causes, skipped = {}, []
        for index, text in enumerate(ids):
            if text and text in self._meters:
                continue
            try:
                ids[index] = checked_id(clean(text))
                if not ids[index]:
                    raise ValueError(Text("the meter is missing"))
            except ValueError as error:
                causes[index] = cause_of(error)
                continue
            if self._skips_unknown and ids[index] not in self._meters:
                self._unknown[ids[index]] = None
                skipped.append(index)
        bad = np.flatnonzero(np.isin(which, list(causes)))
        self._report.refuse_each(
            self._file, grid.lines[rows[bad]], lambda n: causes[which[bad[n]]], "meter"
        )
        which[np.isin(which, [*causes, *skipped])] = -1
        return ids, which

    def _value_cause(self, cell: Cells, position: int) -> Text:
        name, text = self._heading.names[self._value_columns[position]], clean(raw_text(cell))
        return in_column(name, self._numbers.cause(text))


def _loosely(text: str) -> str:
    return unicodedata.normalize("NFKC", plain(text)).casefold()
