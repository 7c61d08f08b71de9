"""From the store to degree-days, beside a SQLite table that has a row for each reading."""

import sqlite3
from contextlib import closing

import numpy as np

from benchmarks.degree_days import daily_degree_days, filled
from benchmarks.measure import Result, cpu_seconds
from benchmarks.series import EDGES, thermometers
from hub.model.series import Ints
from hub_core import _fastint

ROOMS = 300
SCHEMA = "CREATE TABLE reading (meter, time, value, PRIMARY KEY (meter, time)) WITHOUT ROWID"


def from_rows(table: sqlite3.Connection) -> list[Ints]:
    """The peer has our own kernel, so that only the way of storing differs."""

    def daily(meter: int) -> Ints:
        rows = table.execute("SELECT time, value FROM reading WHERE meter = ?", [meter])
        pairs = np.fromiter(rows, dtype=[("time", np.int64), ("value", np.int64)])
        return _fastint.integrate(pairs["time"].copy(), pairs["value"].copy(), EDGES)

    outdoor = daily(0)
    return [np.maximum(daily(room + 1) - outdoor, 0) for room in range(ROOMS)]


def run() -> list[Result]:
    sensors = thermometers(ROOMS)
    with filled(sensors) as hub, closing(sqlite3.connect(hub.folder / "rows.db")) as table:
        table.execute(SCHEMA)
        for meter, (times, values) in enumerate(sensors):
            rows = zip(times.tolist(), values.tolist(), strict=True)
            table.executemany(f"INSERT INTO reading VALUES ({meter}, ?, ?)", rows)
        table.commit()
        if not np.array_equal(daily_degree_days(hub), from_rows(table)):
            raise AssertionError("the degree-days differ from those of the table")
        ours = cpu_seconds(lambda: daily_degree_days(hub))
        theirs = cpu_seconds(lambda: from_rows(table), 3)
    millions = sum(len(times) for times, _ in sensors) / 1e6
    work, peer = f"Store to daily degree-days, {ROOMS} rooms", "SQLite, a row a reading"
    return [Result(work, "M readings/s", millions / ours, peer, millions / theirs, 50)]
