"""A one-house hub's memory while 50 occupants open their yearly charts at the same moment."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measure import Result, cost, cpu_seconds_so_far, peak_megabytes
from hub import Hub
from hub.model.changes import Author
from hub.model.periods import DAY, HOUR
from hub.web.rate_limits import MAX_QUEUE_SECONDS
from tests.command_line import CommandLine
from tests.servers import HubServer
from tests.visitors import Client

FLATS = 40
OCCUPANTS = 50
MEDIA = ("cold_water", "hot_water", "heat", "hca", "temperature")
HISTORY_SECONDS = 1826 * DAY
MAX_MEGABYTES = 250
YEARLY_CHARTS = (
    "/consumption?by=month&medium=cold_water",
    "/consumption?by=year&medium=heat",
    "/temperatures?by=month",
    "/consumption?by=month&medium=hot_water",
)


def fill_house(cemhub: CommandLine) -> None:
    """Five years of hourly readings. Flat N's cold water is also the wM-Bus device N."""
    flats = range(FLATS)
    cemhub.load(
        places="id,kind,parent\nB,building,\n" + "".join(f"F{n},unit,B\n" for n in flats),
        meters="id,place,medium,device\n"
        + "".join(
            f"F{n}-{medium},F{n},{medium},{f'wmbus:{3 * n:08}' * (medium == 'cold_water')}\n"
            for n in flats
            for medium in MEDIA
        ),
        occupants="id,unit,name,from\n" + "".join(f"O{n},F{n},Novák,2000-01-01\n" for n in flats),
    )
    hours = np.arange(HISTORY_SECONDS // HOUR)
    times = int(time.time()) - HISTORY_SECONDS + hours * HOUR
    with Hub(cemhub.data) as hub, hub.transaction():
        for (meter,) in hub.site().meters.values():
            values = 21_000_000 + hours % 24 * 100_000 if meter.kind == "gauge" else hours * 400
            hub.store.readings.add(meter.number, times, values, Author("", ""))
    for n in range(OCCUPANTS):
        cemhub.user(f"occupant{n}", "occupant", "--occupant", f"O{n % FLATS}")


@contextmanager
def serving(cemhub: CommandLine) -> Iterator[HubServer]:
    """As if behind a proxy, so that each occupant can have an address of their own."""
    server = HubServer(cemhub)
    try:
        yield server.start('[[plugins.wmbus]]\nsecret = "bench"', 'proxies = ["127.0.0.1"]')
    finally:
        server.kill()


@contextmanager
def served_house() -> Iterator[HubServer]:
    with TemporaryDirectory() as folder:
        fill_house(cemhub := CommandLine(Path(folder)))
        with serving(cemhub) as server:
            yield server


def log_in_all(server: HubServer) -> list[Client]:
    def log_in(n: int) -> Client:
        return Client(server, f"occupant{n}", headers=[("X-Forwarded-For", f"192.0.2.{n}")])

    with ThreadPoolExecutor(OCCUPANTS) as pool:
        return list(pool.map(log_in, range(OCCUPANTS)))


def open_at_once(browsers: Sequence[Client], address: str) -> Counter[int]:
    """How many got each status."""

    def status(browser: Client) -> int:
        # On a slow machine, the hub is to give up first.
        browser.timeout = 2 * MAX_QUEUE_SECONDS
        answer = browser.get(address)
        if answer.status == 200 and "<svg" not in answer.html:
            raise AssertionError(f"{address} has no chart: {answer.text}")
        return answer.status

    with ThreadPoolExecutor(len(browsers)) as pool:
        return Counter(pool.map(status, browsers))


def run() -> Iterator[Result]:
    with served_house() as server:
        browsers, statuses, pid = log_in_all(server), Counter[int](), server.process.pid
        started = cpu_seconds_so_far(pid)
        for address in YEARLY_CHARTS:
            statuses += open_at_once(browsers, address)
        work, views = f"{OCCUPANTS} occupants' yearly charts at once", statuses.total()
        each = 1000 * (cpu_seconds_so_far(pid) - started) / views
        yield cost(f"{work}: peak memory", "MB", peak_megabytes(pid), "limit", MAX_MEGABYTES, 1)
        yield Result(f"{work}, {each:.0f} CPU ms each", "served", statuses[200], "of", views, 1)
