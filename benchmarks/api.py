"""One caller's latency while another floods the API, and telegrams keep coming in."""

import asyncio
import http.client
import multiprocessing
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, timedelta
from itertools import count
from statistics import median, quantiles
from threading import Event, Thread

import aiohttp

from benchmarks.ingest import check_all_stored, estate, serving, telegram
from benchmarks.measure import Result, cost
from hub import Hub
from tests.command_line import CommandLine
from tests.servers import HubServer

METERS = 200
HOURS = 2000
CONNECTIONS = 200
SECONDS = 3
ROUNDS = 3
# Within the default limit of 40 points a second.
CALLS_A_SECOND = 35
TELEGRAMS_A_BATCH = 5
YEAR = "from=2025-01-01&to=2025-12-31"
LIGHT = ["/meters/M3", "/meters?limit=100", f"/meters/M6/consumption?{YEAR}&by=month"]
HEAVY = ["/readings.csv", f"/places/B0/consumption?medium=cold_water&{YEAR}&by=day"]
FLOODS = {"light": LIGHT, "heavy": HEAVY, "mixed": LIGHT + HEAVY}


def run() -> Iterator[Result]:
    with estate(METERS) as cemhub:
        _add_history(cemhub)
        with serving(cemhub, 'secret = "bench"') as server, _telegrams(server):
            yield from (_flooded(server, name, paths) for name, paths in FLOODS.items())


def _add_history(cemhub: CommandLine) -> None:
    times = [f"{datetime(2025, 1, 1) + timedelta(hours=hour)}Z" for hour in range(HOURS)]
    rows = (f"M{n},{at},{hour / 1000}\n" for n in range(METERS) for hour, at in enumerate(times))
    cemhub.load(readings="meter,time,value\n" + "".join(rows))


def _flooded(server: HubServer, name: str, paths: list[str]) -> Result:
    """Idle and flooded take turns, so that noise hits both. Each flood has a full bucket."""
    polite = server.cemhub.user(f"polite-{name}", "manager")
    idle, flooded, statuses = [], [], Counter[int]()
    _latencies(server, polite, 1)
    for turn in range(ROUNDS):
        rude = server.cemhub.user(f"rude-{name}-{turn}", "manager")
        idle.append(_latencies(server, polite, SECONDS))
        with _flood(server, rude, paths, statuses):
            flooded.append(_latencies(server, polite, SECONDS))
    calm, busy = (median(quantiles(one, n=20)[-1] for one in side) for side in (idle, flooded))
    answers = ", ".join(f"{times} × {status}" for status, times in sorted(statuses.items()))
    work = f"95th percentile beside a {name} flood ({answers})"
    return cost(work, "ms", busy * 1000, "when idle", calm * 1000, 3)


def _latencies(server: HubServer, token: str, seconds: int) -> list[float]:
    taken = []
    with closing(http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)) as connection:
        for turn in range(seconds * CALLS_A_SECOND):
            start = time.perf_counter()
            path = "/api/v1" + LIGHT[turn % len(LIGHT)]
            connection.request("GET", path, headers={"Authorization": f"Bearer {token}"})
            reply = connection.getresponse()
            if reply.read() and reply.status != 200:
                raise AssertionError(f"the polite caller got {reply.status}")
            taken.append(time.perf_counter() - start)
            time.sleep(max(1 / CALLS_A_SECOND - taken[-1], 0))
    return taken


@contextmanager
def _flood(server: HubServer, token: str, paths: list[str], seen: Counter[int]) -> Iterator[None]:
    """From a process of its own, which leaves this one's clock alone."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_flooding, args=(server.port, token, paths, theirs))
    process.start()
    try:
        ours.recv()
        yield
        seen.update(ours.recv())
    finally:
        process.kill()
        process.join()
    # The calls that it left waiting would count towards the next idle time.
    time.sleep(2)


def _flooding(port: int, token: str, paths: list[str], pipe) -> None:
    seen = Counter[int]()

    async def call(session: aiohttp.ClientSession, path: str) -> None:
        while True:
            async with session.get(f"http://127.0.0.1:{port}/api/v1{path}") as reply:
                seen[reply.status] += 1
                async for _ in reply.content.iter_any():
                    pass

    async def flood() -> None:
        connector, headers = aiohttp.TCPConnector(limit=0), {"Authorization": f"Bearer {token}"}
        async with aiohttp.ClientSession(connector=connector, headers=headers) as session:
            calls = [call(session, paths[n % len(paths)]) for n in range(CONNECTIONS)]
            pipe.send("started")
            tasks = list(map(asyncio.create_task, calls))
            done, _ = await asyncio.wait(tasks, timeout=SECONDS + 0.5)
            for task in done:
                task.result()
            pipe.send(seen)
            for task in tasks:
                task.cancel()

    asyncio.run(flood())


@contextmanager
def _telegrams(server: HubServer) -> Iterator[None]:
    """Ten batches a second. At the end, each telegram must be a reading on disk."""
    stop, statuses, began = Event(), [], int(time.time())

    def send() -> None:
        for first in count(0, TELEGRAMS_A_BATCH):
            sent = (divmod(n, METERS) for n in range(first, first + TELEGRAMS_A_BATCH))
            body = "\n".join(telegram(meter, turn).hex() for turn, meter in sent)
            statuses.append(server.request("/ingest/wmbus", body, "bench")[0])
            if stop.wait(0.1):
                return

    sender = Thread(target=send)
    sender.start()
    try:
        yield
    finally:
        stop.set()
        sender.join()
    sent = len(statuses) * TELEGRAMS_A_BATCH
    check_all_stored(server.cemhub, sent)
    with Hub(server.cemhub.data) as hub:
        meters = (rows[0].number for rows in hub.site().meters.values())
        kept = sum(len(hub.store.readings.series(number, began)) for number in meters)
    if kept != sent or max(statuses) >= 300:
        raise AssertionError(f"{sent} telegrams gave {kept} readings")
    print(f"All {sent:,} telegrams that came meanwhile are readings on disk.")
