"""CSV files that a spreadsheet can open safely, and that import again unchanged."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import groupby, islice
from operator import itemgetter
from pathlib import Path
from typing import IO

import numpy as np

from hub.model.meters import Status
from hub.model.numbers import MILLION
from hub.model.series import Series, ints

# As many as a spreadsheet opens.
MAX_FILE_ROWS = 1_000_000
BATCH_ROWS = 20_000
READINGS_FILE = re.compile(r"readings(-\d+)?\.csv")

# Where a cell starts, also for a spreadsheet that cuts at semicolons. The import drops the
# apostrophe put here, so one that is part of the text needs another before it.
_FORMULA = re.compile(r"""(?:^|(?<=;))(?=['"\s]*[-=+@－＝＋＠])|^(?='+\d)""")
_STATUSES = {int(status): str(status) if status else "" for status in Status}


def write_sheet(path: Path, headings: Sequence[str], rows: Iterable[Iterable[object]]) -> int:
    """Returns the number of rows."""
    path.parent.mkdir(exist_ok=True)
    count = 0
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, headings))
        for row in rows:
            writer.writerow(map(_cell, row))
            count += 1
    return count


def _cell(value: object) -> str:
    if isinstance(value, str):
        return _FORMULA.sub("'", value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Decimal):
        return f"{value:f}"
    return "" if value is None else str(value)


def write_readings(folder: Path, meters: Iterable[tuple[str, Series]]) -> int:
    """Into readings.csv, readings-2.csv and so on. Returns their number."""
    count, files, room = 0, 0, 0
    for meter_id, part in _parts(meters):
        if len(part) > room:
            files, room = files + 1, MAX_FILE_ROWS
            path = folder / ("readings.csv" if files == 1 else f"readings-{files}.csv")
            write_sheet(path, ("meter", "time", "value", "hub_status"), [])
        with path.open("a", encoding="utf-8", newline="") as file:
            file.write(_lines(meter_id, part))
        count, room = count + len(part), room - len(part)
    return count


def written_id(meter_id: str) -> str:
    """A meter's id as it stands in the file, and as `read_readings` gives it."""
    return _cell(meter_id)


def read_readings(file: IO[bytes]) -> Iterator[tuple[str, Series]]:
    """Read a readings file of an export.

    Only a file as it was written here, so nothing is guessed and nothing refused.
    """
    codes = {word: code for code, word in _STATUSES.items()}
    rows = csv.reader(io.TextIOWrapper(file, encoding="utf-8-sig", newline=""))
    for meter, own in groupby(islice(rows, 1, None), itemgetter(0)):
        while part := list(islice(own, BATCH_ROWS)):
            times = np.array([row[1][:-1] for row in part], "datetime64[s]").astype(np.int64)
            values = ints([int(row[2].replace(".", "")) for row in part])
            yield meter, Series(times, values, ints([codes[row[3]] for row in part]))


def _parts(meters: Iterable[tuple[str, Series]]) -> Iterator[tuple[str, Series]]:
    for meter_id, series in meters:
        for start in range(0, len(series), BATCH_ROWS):
            yield meter_id, series[start : start + BATCH_ROWS]


def _lines(meter_id: str, readings: Series) -> str:
    meter = _cell(meter_id)
    if re.search('[",\r\n]', meter):
        meter = '"' + meter.replace('"', '""') + '"'
    wholes, fractions = np.divmod(np.abs(readings.values), MILLION)
    columns = (
        np.datetime_as_string(readings.times.astype("datetime64[s]")).tolist(),
        np.where(readings.values < 0, "-", "").tolist(),
        wholes.tolist(),
        fractions.tolist(),
        readings.statuses.tolist(),
    )
    return "".join(
        f"{meter},{time}Z,{sign}{whole}.{fraction:06},{_STATUSES[status]}\r\n"
        for time, sign, whole, fraction, status in zip(*columns, strict=True)
    )
