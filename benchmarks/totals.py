"""What summaries and cached reports serve: the overview, `id=107`, and use by month.

All are medians of CPU time, PostgreSQL's included. The sides of a ratio take turns.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import orjson
import pytest

from benchmarks.estate import CUSTOMER, FIVE_YEARS, Estate
from benchmarks.house_work import Manager, cpu_of, managing
from benchmarks.measure import PeerMissing, Result, cost
from benchmarks.victoria import NAME, victoria_metrics
from hub import Hub, Meter, Period
from hub.alarms.evaluation import evaluate
from hub.alarms.report_cache import refresh_reports
from hub.energy.jobs import fill_summaries
from hub.metering.monthly_totals import monthly_totals
from hub.model.numbers import MILLION
from hub.model.periods import DAY
from hub.model.series import Ints, ints
from hub.readings.daily_degree_days import refresh_degree_days
from tests.command_line import CommandLine
from tests.postgres import PostgreSQL

SIZES = (500, 10)
# They have 10,080 counters.
HOUSES_WITH_HISTORY = 63
TURNS = 7

# Gives a hub that holds an estate.
Build = Callable[[Estate], CommandLine]


def medians(*sides: Callable[[], float], turns: int = TURNS) -> list[float]:
    """The first turn is not counted."""
    taken = [[side() for side in sides] for _ in range(turns + 1)]
    return [median(own) for own in zip(*taken[1:], strict=True)]


def prepared(cemhub: CommandLine) -> CommandLine:
    """With its jobs done. In each house, one meter has failed and one has stood still."""
    present = int(time.time())
    with Hub(cemhub.data) as hub:
        ours = f"customer = {hub.store.sites.customer(CUSTOMER)}"
        for ending, days in (("F01-C", range(10, 20)), ("F02-C", range(30))):
            found = cemhub.sql(f"SELECT number FROM meter WHERE {ours} AND id LIKE '%{ending}'")
            numbers = ", ".join(str(number) for (number,) in found)
            for table in ("reading", "block"):
                cemhub.sql(f"DELETE FROM {table} WHERE meter IN ({numbers})")
            with hub.transaction():
                hub.store.readings.add_missing(
                    {(number, present - day * DAY): MILLION for (number,) in found for day in days}
                )
        for job in (fill_summaries, refresh_degree_days, evaluate, refresh_reports):
            list(job(hub))
    if cemhub.database:
        cemhub.sql("ANALYZE")
    return cemhub


def pages(sides: Sequence[CommandLine], database: str, sizes: Sequence[int]) -> Iterator[Result]:
    """The hub and its client are both in this process."""
    with ExitStack() as stack:
        managers = [stack.enter_context(managing(cemhub)) for cemhub in sides]
        answers = dict[Manager, str]()

        def timed(address: str, turns: int) -> list[float]:
            def get(manager: Manager) -> None:
                answers[manager] = manager.send("GET", address)

            pairs = zip(managers, sides, strict=True)
            return medians(
                *(partial(cpu_of, partial(get, m), own) for m, own in pairs), turns=turns
            )

        large, small = timed("/manage", TURNS)
        if not all("H001-F01-C" in page and "H001-F02-C" in page for page in answers.values()):
            raise AssertionError("the overview lacks a failed or a still meter")
        work, peer = f"The overview, {sizes[0]} houses on {database}", f"{sizes[1]} houses"
        yield cost(work, "CPU ms", 1000 * large, peer, 1000 * small, 3)

        # The fragment makes the manager send a token.
        counters = "/api?id=107#/api/"
        with ExitStack() as just_started:
            fresh = [just_started.enter_context(managing(own)) for own in sides]
            calls = (partial(manager.send, "GET", counters) for manager in fresh)
            first = list(map(cpu_of, calls, sides))
        taken = timed(counters, 3)
        parsed = [orjson.loads(answers[manager]) for manager in managers]
        unit = "CPU µs a counter"
        for when, seconds in (("a hub's first call", first), ("again", taken)):
            large, small = (1e6 * s / len(a["data"]) for s, a in zip(seconds, parsed, strict=True))
            work = f"CEM-API id=107, {when}, {sizes[0]} houses on {database}"
            yield cost(work, unit, large, peer, small, 1.5)
        [dumped] = medians(partial(cpu_of, partial(orjson.dumps, parsed[0]), None))
        yield cost(work, unit, large, "orjson alone", 1e6 * dumped / len(parsed[0]["data"]), 3)


def use_by_month(hub: Hub, houses: list[list[Meter]], edges: Ints, zone) -> np.ndarray:
    """A row for each counter, house by house as charts ask for it."""
    found = []
    with hub.store.snapshot():
        for meters in houses:
            own = monthly_totals(hub.store.readings, meters, zone, edges)
            if len(own.meters) != len(meters):
                raise AssertionError("some counters were left to the general calculation")
            found.append(np.diff(own.base + own.rise * (own.passed / own.gap)) / MILLION)
    return np.concatenate(found)


def monthly(build: Build, database: str, count: int = HOUSES_WITH_HISTORY) -> Iterator[Result]:
    """The meters' rows are loaded beforehand. The peer sums its answer, to spare it the JSON."""
    cemhub = build(Estate(count, with_history=count, services=0, other_customers=0))
    with Hub(cemhub.data) as hub, victoria_metrics() as peer:
        list(hub.store.readings.summaries.fill())
        if cemhub.database:
            cemhub.sql("ANALYZE")
        site, houses = hub.site(), dict[str, list[Meter]]()
        for (meter,) in site.meters.values():
            if meter.kind == "counter":
                houses.setdefault(site.building_of(meter.place).id, []).append(meter)
        meters = [meter for own in houses.values() for meter in own]
        stored = (hub.store.readings.series(meter.number) for meter in meters)
        peer.load((series.times, series.values) for series in stored)
        zone = site.zone(meters[0].place)
        last = datetime.now(zone).date().replace(day=1) - timedelta(1)
        period = Period((last - timedelta(FIVE_YEARS - 15)).replace(day=1), last)
        edges = ints(period.edges(zone, "month"))
        ours = partial(use_by_month, hub, list(houses.values()), edges, zone)
        with hub.measuring(meter=meters[-1].id) as source:
            rows = source.consumption(meters[-1].id, period, "month", interpolate=True).rows
        if not np.allclose(ours()[-1], [float(row.value or 0) for row in rows], rtol=1e-9):
            raise AssertionError("the months differ from those of the full calculation")
        # It knows no months, so it gets steps of their mean length.
        step = int(np.diff(edges).mean())
        asked = {"query": f"sum(increase(reading[{step}s]))", "step": step, "nocache": 1}
        theirs = partial(peer.ask, "/api/v1/query_range", start=edges[1], end=edges[-1], **asked)
        seconds = medians(
            partial(cpu_of, ours, cemhub), partial(cpu_of, theirs, None, peer.process.pid)
        )
    work = f"Monthly use of {len(meters):,} counters over five years, on {database}"
    rate, peer_rate = (len(meters) / own for own in seconds)
    yield Result(work, "counters a CPU second", rate, f"{NAME} increase()", peer_rate, 5)


def in_file(folder: Path, estate: Estate) -> CommandLine:
    return estate.copy_to(folder / f"file{estate.houses}-{estate.with_history}")


def in_server(folder: Path, postgres: PostgreSQL, estate: Estate) -> CommandLine:
    own = folder / f"server{estate.houses}-{estate.with_history}"
    return estate.fill(CommandLine(own, postgres.new_database()))


def on_database(build: Build, database: str) -> Iterator[Result]:
    yield from pages([prepared(build(Estate(houses))) for houses in SIZES], database, SIZES)
    yield from monthly(build, database)


def run() -> Iterator[Result]:
    with TemporaryDirectory() as folder:
        yield from on_database(partial(in_file, Path(folder)), "SQLite")
        try:
            postgres = PostgreSQL()
        except pytest.skip.Exception:
            raise PeerMissing("postgresql") from None
        try:
            yield from on_database(partial(in_server, Path(folder), postgres), "PostgreSQL")
        finally:
            postgres.remove()
