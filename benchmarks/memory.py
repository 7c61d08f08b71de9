"""The server's peak resident memory, with the portal and both APIs on."""

import time
from collections.abc import Iterator

from benchmarks.ingest import GROUP, check_all_stored, estate, serving, telegram
from benchmarks.measure import Result, cost, cpu_seconds_so_far, peak_megabytes

METERS = 100_000
# For the jobs that run after the start, and the alarms that follow the readings.
SETTLING_SECONDS = 5


def all_heard(meters: int) -> tuple[float, float]:
    """Megabytes and CPU seconds of a server that has heard each meter twice."""
    with estate(meters) as cemhub, serving(cemhub, 'secret = "bench"') as server:
        for turn in range(2):
            for first in range(0, meters, GROUP):
                frames = (telegram(meter, turn).hex() for meter in range(first, first + GROUP))
                server.request("/ingest/wmbus", "\n".join(frames), "bench")
        time.sleep(SETTLING_SECONDS)
        check_all_stored(cemhub, 2 * meters)
        return peak_megabytes(server.process.pid), cpu_seconds_so_far(server.process.pid)


def run() -> Iterator[Result]:
    with estate(200) as cemhub, serving(cemhub, 'secret = "bench"') as server:
        time.sleep(SETTLING_SECONDS)
        yield cost("The server, idle", "MB", peak_megabytes(server.process.pid), "limit", 150, 1)
    (megabytes, seconds), usual = all_heard(METERS), all_heard(METERS // 10)
    work = f"The server with {METERS:,} meters, all heard"
    yield cost(work, "MB", megabytes, "limit", 500, 1)
    yield cost(f"{work}: time", "CPU s", seconds, "a tenth", usual[1], 10)
    yield cost(f"{work}: peak memory", "MB", megabytes, "a tenth", usual[0], 10)
