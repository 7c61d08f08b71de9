"""How long another writer waits while an import, an erasure, a compaction or a replay runs.

By the wall clock. Each command is a process, and this one commits a small change fifty times a
second beside it. The figure is the longest that one of those took, in the whole run.
"""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import ingest
from benchmarks.estate import CUSTOMER, FLAT_METERS, FLATS, Estate, house, house_id
from benchmarks.measure import Result, cost, usage_of_cemhub
from hub import Hub, Message
from hub.model.periods import DAY
from tests.command_line import CommandLine
from tests.postgres import PostgreSQL
from tests.servers import HubServer, eventually

HOUSES = 25
MANY_HOUSES = 500
CORRECTIONS = 1_000_000
DAYS = 730
MESSAGES = 60_000
PROBE_SECONDS = 0.02


def longest_wait(cemhub: CommandLine, work: str, *arguments: object) -> Result:
    longest = 0.0
    with Hub(cemhub.data) as hub, ThreadPoolExecutor(1) as pool:
        state = hub.state("benchmark")
        running = pool.submit(usage_of_cemhub, cemhub.data, *arguments)
        while not running.done():
            start = time.perf_counter()
            with hub.transaction():
                state["probe"] = start
            longest = max(longest, time.perf_counter() - start)
            time.sleep(PROBE_SECONDS)
    used, database = running.result(), "PostgreSQL" if cemhub.database else "SQLite"
    spent = f"{used.seconds:.1f} s, {used.cpu_seconds:.1f} of CPU, {used.megabytes:.0f} MB"
    return cost(f"{work} on {database} ({spent}): longest wait", "s", longest, "limit", 1, 1)


def write_readings(path: Path, meters: list[str], days: int, step: int = 1) -> Path:
    """One a day, up to ten days ago."""
    instants = int(time.time()) // DAY * DAY - np.arange(days + 10, 10, -1) * DAY
    times = instants.astype("datetime64[s]").astype(str)
    cells = [f",{at}Z,{day * step}\n" for day, at in enumerate(times)]
    with path.open("w") as file:
        file.write("meter,time,value\n")
        file.writelines(meter + meter.join(cells) for meter in meters)
    return path


def add_messages(cemhub: CommandLine, meters: int) -> None:
    began = int(time.time()) - 40 * DAY
    turns = (divmod(count, meters) for count in range(MESSAGES))
    with Hub(cemhub.data, CUSTOMER) as hub:
        hub.import_messages(
            Message("wmbus", ingest.telegram(meter * len(FLAT_METERS) + 1, turn), received=at)
            for turn, meter in turns
            for at in [began + 600 * turn]
        )


def waits(folder: Path, postgres: PostgreSQL | None) -> Iterator[Result]:
    cemhub, other = (
        CommandLine(folder / name, postgres and postgres.new_database()) for name in "ab"
    )
    Estate(HOUSES, with_history=0).fill(cemhub)
    meters = [meter for number in range(HOUSES) for meter in house(number, 0).meters]
    own = ("--customer", CUSTOMER)
    readings = write_readings(folder / "readings.csv", meters, DAYS)
    work = f"Import of {len(meters) * DAYS:,} readings"
    yield longest_wait(cemhub, work, *own, "import", readings)
    yield longest_wait(cemhub, f"{work} again", *own, "import", readings)
    cemhub(*own, "export", folder / "export")
    yield longest_wait(
        other, f"Import of an export of {HOUSES} houses", "import", folder / "export"
    )
    write_readings(readings, meters[:200], DAYS, step=2)
    work = f"Import of {200 * (DAYS - 1):,} corrections"
    yield longest_wait(cemhub, work, *own, "import", readings)
    add_messages(cemhub, len(meters) // len(FLAT_METERS))
    yield longest_wait(cemhub, f"Replay of {MESSAGES:,} messages", "replay")
    yield longest_wait(cemhub, "Compaction", "compact")
    yield longest_wait(cemhub, "Erasure of an occupant", *own, "erase", "H000-O01")
    cemhub("customer", "end", CUSTOMER, "2020-01-01", "--yes")
    yield longest_wait(cemhub, f"Erasure of {HOUSES} houses", "compact")


def site_table_waits(folder: Path, houses: int = MANY_HOUSES) -> Iterator[Result]:
    """Site tables are written in one transaction, so these grow with the rows."""
    estate = Estate(houses, with_history=0, recent_days=0).copy_to(folder / "estate")
    own, export = ("--customer", CUSTOMER), folder / "tables"
    usage_of_cemhub(estate.data, *own, "export", export)
    tables = [export / f"{name}.csv" for name in ("places", "meters", "occupants", "advances")]
    work = f"Import of {houses} houses' tables with five years of advances"
    yield longest_wait(CommandLine(folder / "from-tables"), work, "import", *tables)
    work = f"Import of an export of {houses} houses"
    yield longest_wait(CommandLine(folder / "from-export"), work, "import", export)
    payers = [f"{house_id(n)}-O{flat + 1:02}" for n in range(houses) for flat in range(FLATS)]
    rows = "".join(f"{payer},heating,{time.strftime('%Y-%m')}-15,850\n" for payer in payers)
    month = estate.write("advances.csv", f"occupant,service,date,amount\n{rows}")
    yield longest_wait(
        estate, f"Import of {houses} houses' month of advances", *own, "import", month
    )


def wipe_wait(folder: Path) -> Result:
    """The largest table with an index that an erasure rebuilds."""
    cemhub = Estate(1, with_history=0).copy_to(folder / "wiped")
    cemhub.sql(
        f"WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {CORRECTIONS})"
        " INSERT INTO correction (meter, time, new_value, new_status, by_hand, author, reason,"
        " made_at) SELECT (SELECT max(number) FROM meter) - i % 200, i, i, 1, 0, 'a', '', i FROM n"
    )
    work = f"Erasure beside {CORRECTIONS:,} corrections"
    return longest_wait(cemhub, work, "--customer", CUSTOMER, "erase", "H000-O01")


def first_webhook(folder: Path) -> Result:
    """From a starting hub's first answer until it takes a webhook, while the store is locked."""
    server = HubServer(cemhub := CommandLine(folder / "locked"))
    answered: list[float] = []

    def is_taken() -> bool:
        with suppress(OSError):
            line = ingest.telegram(1, 0).hex()
            status, _ = server.request("/ingest/wmbus", line, "secret", wait_for_spool=False)
            answered.append(time.perf_counter())
            return bool(status < 300)
        return False

    with Hub(cemhub.data) as hub, hub.transaction():
        try:
            server.launch('[[plugins.wmbus]]\nsecret = "secret"')
            eventually(is_taken)
        finally:
            server.kill()
    refused = answered[-1] - answered[0]
    return cost("Start under a lock: webhooks are refused for", "s", refused, "limit", 1, 1)


def run() -> Iterator[Result]:
    with TemporaryDirectory() as scratch:
        yield from waits(Path(scratch), None)
        yield from site_table_waits(Path(scratch))
        yield wipe_wait(Path(scratch))
        yield first_webhook(Path(scratch))
    postgres = PostgreSQL(durable=True)
    try:
        with TemporaryDirectory() as scratch:
            yield from waits(Path(scratch), postgres)
    finally:
        postgres.remove()
