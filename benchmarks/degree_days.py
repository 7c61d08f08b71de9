"""Sealed readings beside VictoriaMetrics: their size, and the way from them to degree-days."""

import json
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measure import Result, Usage, cost, cpu_seconds_so_far, growth, usage_of_cemhub
from benchmarks.series import EDGES, YEAR, Readings, fill, thermometers, water_counter
from benchmarks.victoria import NAME, Victoria, victoria_metrics
from hub import Hub
from hub.metering.degree_days import degree_days
from hub.model.numbers import MILLION
from hub.model.periods import DAY
from hub.model.series import Ints

ROOMS = 1000
WATER_METERS = 200
ROUNDS = 7


@contextmanager
def filled(readings: Sequence[Readings], *, water: bool = False) -> Iterator[Hub]:
    with TemporaryDirectory() as folder, Hub(folder) as hub:
        fill(hub, readings, water=water)
        yield hub


def size(
    what: str, hub: Hub, peer: Victoria, readings: Sequence[Readings], most: float | None
) -> Result:
    """Ours is the whole database file, with its indexes, the site tables and the pages' slack."""
    site = hub.site()
    for n in range(0, len(readings), 50):
        ours = hub.store.readings.series(site.meter(f"M{n}").number)
        for kept in ((ours.times, ours.values), np.transpose(peer.readings(n))):
            if not np.array_equal(kept, readings[n]):
                raise AssertionError(f"meter {n} is not kept as it was given")
    count = sum(len(times) for times, _ in readings)
    sizes = hub.store.size() / count, peer.size() / count
    return cost(f"Size of sealed {what}", "bytes a reading", sizes[0], NAME, sizes[1], most)


def daily_degree_days(hub: Hub) -> list[Ints]:
    with hub.measuring(place="B") as source:
        rooms = degree_days(source, "B", YEAR).rooms
    return [rooms[f"R{n + 1}"].daily for n in range(len(rooms))]


def by_day(peer: Victoria, query: str) -> bytes:
    # A day early, as a query's first point lacks the value that held when its day began.
    days = {"start": EDGES[0], "end": EDGES[-1], "step": DAY}
    return peer.ask("/api/v1/query_range", query=query, nocache=1, **days)


def check_agreement(hub: Hub, peer: Victoria) -> None:
    integrals = {
        int(series["metric"]["meter"]): np.array(series["values"], float)[-len(YEAR) :, 1]
        for series in json.loads(by_day(peer, "integrate(reading[1d])"))["data"]["result"]
    }
    theirs = [integrals[n + 1] - integrals[0] for n in range(ROOMS)]
    if not np.allclose(np.divide(daily_degree_days(hub), MILLION), theirs, rtol=1e-9, atol=0):
        raise AssertionError(f"the degree-days differ from those of {NAME}")


def speed(hub: Hub, peer: Victoria, millions: float) -> list[Result]:
    """The peer's timed query sums the rooms, to spare it writing 365,000 numbers as JSON."""
    check_agreement(hub, peer)
    ours, walls, theirs = [], [], []
    for _ in range(ROUNDS):
        cpu, wall = time.process_time(), time.perf_counter()
        daily_degree_days(hub)
        ours.append(time.process_time() - cpu)
        walls.append(time.perf_counter() - wall)
        cpu = cpu_seconds_so_far(peer.process.pid)
        by_day(peer, "sum(integrate(reading[1d]))")
        theirs.append(cpu_seconds_so_far(peer.process.pid) - cpu)
    work, unit = f"Store to daily degree-days, {ROOMS:,} rooms for a year", "M readings/s"
    rate, peer_rate = millions / median(ours), millions / median(theirs)
    return [
        Result(f"{work}, by CPU time", unit, rate, f"{NAME} integrate()", peer_rate, 3),
        # One core cannot pass 1, so a little more shows that both were at work.
        Result(f"{work}, on both cores", unit, millions / median(walls), "by CPU time", rate, 1.1),
    ]


def whole_command(hub: Hub) -> Usage:
    return usage_of_cemhub(
        hub.folder, "degree-days", "B", "--from", YEAR.first, "--to", YEAR.last, "--json"
    )


def run() -> Iterator[Result]:
    sensors = thermometers(ROOMS)
    with filled(sensors) as hub:
        with filled(sensors[: ROOMS // 10 + 1]) as usual:
            work = f"cemhub degree-days for {ROOMS:,} rooms"
            yield from growth(work, whole_command(hub), "a tenth", whole_command(usual), 10)
        with victoria_metrics() as peer:
            peer.load(sensors)
            yield size("temperatures", hub, peer, sensors, 1)
            yield from speed(hub, peer, sum(len(times) for times, _ in sensors) / 1e6)
    random = np.random.default_rng(1)
    counters = [water_counter(random) for _ in range(WATER_METERS)]
    with victoria_metrics() as peer, filled(counters, water=True) as hub:
        peer.load(counters)
        yield size("water counters", hub, peer, counters, None)
