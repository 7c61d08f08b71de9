"""Elvaco concentrators' value reports: a row for each readout, under its kind's own heading."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from hub import (
    ImportOptions,
    ImportReport,
    InputError,
    Meter,
    Problem,
    ReadingBatch,
    Text,
)

from ..body import Body, checked_id
from ..headings import Heading
from ..matching import MeterIndex, Meters
from ..numbers import NumberStyle
from ..sheets.grid import Grid, Ints, clean, distinct, raw_text
from ..tables import ELVACO, cause_of, fold, in_column
from ..times import DateStyle, Times
from .elvaco_columns import Choice, choose_column


@dataclass(frozen=True, slots=True)
class _Section:
    """What one heading line says of the rows below it."""

    heading: Heading
    device: int
    time: int
    first_value: int

    @classmethod
    def of(cls, heading: Heading) -> "_Section":
        device, time = heading.known("device_identification"), heading.known("created")
        if not device or not time:
            raise heading.refusal(Text("the heading lacks 'device-identification' or 'created'"))
        values = (at for at, name in enumerate(heading.names) if "," in name)
        return cls(heading, device[0], time[0], next(values, len(heading.names)))


class ElvacoReport:
    def __init__(
        self, heading: Heading, options: ImportOptions, report: ImportReport, meters: Meters
    ) -> None:
        self._heading, self._report, self._file = heading, report, heading.sheet.name
        self._numbering = MeterIndex(meters, ("mbus", "wmbus"))
        survey = cache(self._survey)
        # A concentrator never groups thousands, so either mark is a decimal one.
        self._numbers = NumberStyle(options.decimal, ".,", survey)
        self._dates = DateStyle(options.dates, survey)
        self._body = Body(heading, report)
        self._sections: list[_Section] = []
        self._section_by_names: dict[tuple[str, ...], int] = {}
        self._choices: dict[tuple[int, str], list[tuple[Meter, Choice]]] = {}
        self._strangers: dict[str, None] = {}
        # By meter and telegram: a device may answer in several, and only one need have the value.
        self._found: dict[tuple[str, str], int] = {}
        self._missed: dict[tuple[str, str], tuple[int, Text]] = {}
        self._fed: set[str] = set()

    def batches(self) -> Iterator[ReadingBatch]:
        for grid, rows, sections in self._data():
            times = self._dates.parse_column(grid.cells(rows, self._columns("time")[sections]))
            sound = self._sound(grid, rows, sections, times)
            yield self._batch(grid, rows[sound], sections[sound], times, sound)
        self._body.finish()
        empty = {key: (line, Text("its cells are empty")) for key, line in self._found.items()}
        for key, (line, cause) in (empty | self._missed).items():
            if key[0] not in self._fed or (key in self._found and key in self._missed):
                self._report.warn(
                    self._file,
                    line,
                    Text("meter '{id}' gets no reading: {cause}", id=key[0], cause=cause),
                )
        what = Text("devices that are no meter's `device` or `serial`")
        self._report.leave_out(self._file, what, self._strangers)

    def _data(self) -> Iterator[tuple[Grid, Ints, Ints]]:
        """The rows that are not headings, with the section of each."""
        current = 0
        for grid in self._heading.sheet.grids():
            rows = np.flatnonzero((grid.lines >= self._heading.line) & (grid.filled(0) > 0))
            first = grid.cells(rows, self._heading.known("serial_number")[0])
            texts, which = distinct(first)
            heads = np.array([fold(text) == "serial_number" for text in texts], np.bool_)[which]
            found = [current, *(self._section(grid, row) for row in rows[heads].tolist())]
            current = found[-1]
            if not heads.all():
                yield grid, rows[~heads], np.array(found)[heads.cumsum()][~heads]

    def _section(self, grid: Grid, row: int) -> int:
        names = grid.row(row)
        while not names[-1]:
            names.pop()
        if (key := tuple(names)) not in self._section_by_names:
            heading = Heading(self._heading.sheet, int(grid.lines[row]), names, ELVACO)
            self._sections.append(_Section.of(heading))
            self._section_by_names[key] = len(self._sections) - 1
        return self._section_by_names[key]

    def _columns(self, name: str) -> Ints:
        return np.array([getattr(section, name) for section in self._sections], np.int64)

    def _survey(self) -> None:
        for grid, rows, sections in self._data():
            self._dates.learn_column(grid.cells(rows, self._columns("time")[sections]))
            for column in range(int(self._columns("first_value").min()), int(grid.widths.max())):
                self._numbers.learn_column(grid.cells(rows, column))

    def _sound(self, grid: Grid, rows: Ints, sections: Ints, times: Times) -> Ints:
        """Which rows fit their heading and have a time. The rest are reported, or are not data."""
        widths = np.array([len(section.heading.names) for section in self._sections])[sections]
        long = grid.filled(widths, rows) > 0
        # A device that did not answer has no values; a row with only some was cut short.
        has_values = grid.filled(self._columns("first_value")[sections], rows) > 0
        short = (grid.widths[rows] < widths) & has_values
        data = np.ones(len(rows), np.bool_)
        for index in np.flatnonzero(times.bad | long | short).tolist():
            line, row = int(grid.lines[rows[index]]), grid.row(rows[index])
            section = self._sections[sections[index]]
            if self._body.skips(line, row, complete=not times.bad[index]):
                data[index] = False
            elif long[index] or short[index]:
                cause = Text(
                    "the row has {count} cells, and the heading above it {width}",
                    count=len(row),
                    width=int(widths[index]),
                )
                self._report.refuse(self._file, line, cause)
            else:
                written = "".join(row[section.time : section.time + 1])
                self._report.refuse(self._file, line, self._dates.cause(written), "time")
        if data.any():
            self._body.last_data_line = int(grid.lines[rows[data][-1]])
        return np.flatnonzero(~(times.bad | long | short))

    def _batch(
        self, grid: Grid, rows: Ints, sections: Ints, times: Times, timed: Ints
    ) -> ReadingBatch:
        ids, id_of = distinct(grid.cells(rows, self._columns("device")[sections]))
        picks: list[tuple[int, int, int, int]] = []
        series: dict[tuple[str, str], int] = {}
        lines = grid.lines[rows]
        places = zip(sections.tolist(), id_of.tolist(), lines.tolist(), strict=True)
        for index, (section, device, line) in enumerate(places):
            if (section, ids[device]) not in self._choices:
                self._choose(section, ids[device], line, grid.row(rows[index]))
            for meter, choice in self._choices[section, ids[device]]:
                at = series.setdefault((meter.id, choice.unit), len(series))
                picks.append((index, choice.column, at, choice.decimals))
        source, columns, which, shift = np.array(picks, np.int64).reshape(-1, 4).T
        cells = grid.cells(rows[source], columns)
        numbers = self._numbers.parse_column(cells)
        bad = np.flatnonzero(numbers.bad)

        def cause(position: int) -> Text:
            at = bad[position]
            name = self._sections[sections[source[at]]].heading.names[columns[at]]
            return in_column(name, self._numbers.cause(clean(raw_text(cells[at]))))

        self._report.refuse_each(self._file, lines[source[bad]], cause, "value")
        keep = ~(numbers.bad | numbers.empty)
        named, source = list(series), source[keep]
        self._fed |= {named[at][0] for at in np.unique(which[~numbers.empty]).tolist()}
        return ReadingBatch(
            named,
            which[keep],
            lines[source],
            times.seconds[timed[source]],
            times.local[timed[source]],
            numbers.digits[keep],
            (numbers.decimals + shift)[keep],
            grid.done,
        )

    def _choose(self, section: int, written: str, line: int, row: list[str]) -> None:
        """Find the meters that a device feeds, each with its column in the section."""
        heading = self._sections[section].heading
        counts = (at for at, name in enumerate(heading.names) if fold(name) == "value_data_count")
        telegram = next((row[at] for at in counts if at < len(row)), "")
        chosen = self._choices[section, written] = []
        for meter in self._meters_of(written, line):
            try:
                chosen.append((meter, choose_column(heading, meter)))
                self._found.setdefault((meter.id, telegram), line)
            except ValueError as error:
                self._missed.setdefault((meter.id, telegram), (line, cause_of(error)))

    def _meters_of(self, written: str, line: int) -> list[Meter]:
        try:
            device = checked_id(clean(written))
        except ValueError as error:
            raise InputError([Problem(self._file, line, cause_of(error), "meter")]) from None
        try:
            meters = {row.id: row for row in self._numbering.find(device)}
        except ValueError as error:
            self._report.warn(
                self._file, None, Text("a device is left out: {cause}", cause=cause_of(error))
            )
            return []
        if not meters:
            self._strangers[device or "(no id)"] = None
        return list(meters.values())
