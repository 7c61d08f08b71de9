"""The degree-day kernel beside NumPy, and the store beside a table with a row a reading."""

import sqlite3
import tempfile
from contextlib import closing
from datetime import date
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.measure import Result, cpu_seconds
from hub import Hub, Meter, Period, Place, Site
from hub.metering.degree_days import degree_days
from hub.model.changes import Author
from hub.model.places import HeatingDay
from hub.model.series import ints
from hub_core import _fastint

ROOMS = 300
YEAR = Period(date(2025, 1, 1), date(2025, 12, 31))
EDGES = ints(YEAR.edges(ZoneInfo("Europe/Prague"), "day"))


def thermometer(random, mean):
    """Every 20 minutes with up to 30 s of jitter, in tenths of a degree."""
    grid = np.arange(EDGES[0] - random.integers(60, 1200), EDGES[-1], 1200)
    wave = 8 * np.sin(grid * 2 * np.pi / 86_400 + random.random() * 6)
    tenths = np.rint(10 * mean + wave + random.normal(0, 0.5, len(grid)))
    return grid + random.integers(0, 31, len(grid)), tenths.astype(np.int64) * 100_000


def by_numpy(times, values):
    """The fastest formulation that we found: one cumulative sum, read at the edges."""
    areas = np.empty(len(times), dtype=np.int64)
    areas[0] = 0
    np.subtract(times[1:], times[:-1], out=areas[1:])
    areas[1:] *= values[:-1]
    np.cumsum(areas, out=areas)
    last = np.searchsorted(times, EDGES, side="right") - 1
    return np.diff(areas[last] + values[last] * (EDGES - times[last]))


def kernel(sensors, millions):
    assert all(np.array_equal(_fastint.integrate(*s, EDGES), by_numpy(*s)) for s in sensors)
    ours = cpu_seconds(lambda: [_fastint.integrate(*sensor, EDGES) for sensor in sensors], 15)
    theirs = cpu_seconds(lambda: [by_numpy(*sensor) for sensor in sensors], 15)
    work, peer = "Degree-day kernel", "NumPy cumsum and searchsorted"
    return Result(work, "M readings/s", millions / ours, peer, millions / theirs, 2)


def fill(hub, sensors):
    size = {"area": Decimal(20), "height": Decimal("2.6")}
    places = [Place("B", "building", outdoor="T0")]
    places += [Place(f"F{flat}", "unit", "B") for flat in range(ROOMS // 3)]
    places += [Place(f"R{room + 1}", "room", f"F{room // 3}", **size) for room in range(ROOMS)]
    meters = [
        Meter(f"T{n}", f"R{n}" if n else "B", "temperature", "C", "gauge") for n in range(ROOMS + 1)
    ]
    site = Site(places, meters, heating_days=[HeatingDay("B", day, True) for day in YEAR])
    with hub.transaction():
        hub.store.sites.save(hub.store.sites.customer(None, create=True), Site(), site)
        site = hub.site()
        for n, sensor in enumerate(sensors):
            hub.store.readings.add(site.meter(f"T{n}").number, *sensor, Author("", ""))


def from_store(folder, sensors, millions):
    with Hub(folder) as hub, closing(sqlite3.connect(folder / "rows.db")) as table:
        fill(hub, sensors)
        table.execute(
            "CREATE TABLE r (meter, time, value, PRIMARY KEY (meter, time)) WITHOUT ROWID"
        )
        for n, (times, values) in enumerate(sensors):
            rows = zip(times.tolist(), values.tolist(), strict=True)
            table.executemany(f"INSERT INTO r VALUES ({n}, ?, ?)", rows)
        table.commit()

        def ours():
            with hub.measuring(place="B") as source:
                result = degree_days(source, "B", YEAR)
                result.by_room()
                return [result.rooms[f"R{n + 1}"].daily for n in range(ROOMS)]

        def daily(meter):
            rows = table.execute("SELECT time, value FROM r WHERE meter = ?", [meter])
            pairs = np.fromiter(rows, dtype=[("time", np.int64), ("value", np.int64)])
            return by_numpy(pairs["time"], pairs["value"])

        def theirs():
            outdoor = daily(0)
            return [np.maximum(daily(n + 1) - outdoor, 0) for n in range(ROOMS)]

        assert np.array_equal(ours(), theirs())
        rates = millions / cpu_seconds(ours), millions / cpu_seconds(theirs, 2)
        sizes = hub.store.size(), (folder / "rows.db").stat().st_size
    peer, densities = "SQLite, a row a reading", [millions * 1e9 / size for size in sizes]
    return [
        Result("Store to degree-days", "M readings/s", rates[0], peer, rates[1], 50),
        Result("Sealed temperatures", "readings/kB", densities[0], peer, densities[1], 10),
    ]


def run():
    random = np.random.default_rng(1)
    sensors = [thermometer(random, 21 if n else 5) for n in range(ROOMS + 1)]
    millions = sum(len(times) for times, _ in sensors) / 1e6
    with tempfile.TemporaryDirectory() as folder:
        return [kernel(sensors, millions), *from_store(Path(folder), sensors, millions)]
