"""`python -m benchmarks.soak [MINUTES]`: whether a busy one-house hub's memory levels off.

It takes half an hour by default, so `make bench` leaves it out.
"""

import sys
import time
from collections import Counter
from itertools import count
from statistics import median

from benchmarks.ingest import telegram
from benchmarks.measure import peak_megabytes, resident_megabytes
from benchmarks.occupants import (
    FLATS,
    MAX_MEGABYTES,
    OCCUPANTS,
    YEARLY_CHARTS,
    log_in_all,
    open_at_once,
    served_house,
)
from tests.visitors import Client

DEFAULT_MINUTES = 30
AT_ONCE = 5
# Of the last third's median over the middle third's. The first third fills the caches.
MAX_GROWTH = 1.03
PAGES = ("/flat", "/costs", "/meter?id=unknown")
MANAGERS_PAGES = ("/manage", "/manage/readings", "/manage/places")
CALLS = ("/api/v1/meters", "/api/v1/readings.csv?meter=F0-cold_water&from={today}", "/api?id=107")


def soak(minutes: float) -> bool:
    """Occupants, a manager, a program and a gateway, without a pause. True if all went well."""
    with served_house() as server:
        token, pid = server.cemhub.user("manager", "manager"), server.process.pid
        manager, browsers = Client(server, "manager"), log_in_all(server)
        statuses, sizes = Counter[int](), [list[float]() for _ in range(3)]
        started, printed, today = time.monotonic(), 0, time.strftime("%Y-%m-%d")
        for turn in count():
            first, chart = turn * AT_ONCE % OCCUPANTS, YEARLY_CHARTS[turn % len(YEARLY_CHARTS)]
            statuses += open_at_once(browsers[first : first + AT_ONCE], chart)
            statuses.update(browsers[first].get(page).status for page in PAGES)
            statuses[manager.get(MANAGERS_PAGES[turn % len(MANAGERS_PAGES)]).status] += 1
            call = CALLS[turn % len(CALLS)].format(today=today)
            statuses[server.request(call, secret=token)[0]] += 1
            body = "\n".join(telegram(3 * flat, turn).hex() for flat in range(FLATS))
            statuses[server.request("/ingest/wmbus", body, "bench")[0]] += 1
            if (passed := (time.monotonic() - started) / 60) >= minutes:
                break
            sizes[int(3 * passed / minutes)].append(size := resident_megabytes(pid))
            if int(passed) > printed:
                printed = int(passed)
                print(f"minute {printed}: {size:.0f} MB", flush=True)
        peak = peak_megabytes(pid)
    thirds = list(map(median, sizes))
    print("answers:", ", ".join(f"{n:,} × {status}" for status, n in sorted(statuses.items())))
    print("median of each third:", ", ".join(f"{size:.1f} MB" for size in thirds))
    print(f"peak: {peak:.0f} MB")
    all_served = all(status < 300 or status == 404 for status in statuses)
    return all_served and peak < MAX_MEGABYTES and thirds[2] <= MAX_GROWTH * thirds[1]


if __name__ == "__main__":
    sys.exit(not soak(float(sys.argv[1]) if sys.argv[1:] else DEFAULT_MINUTES))
