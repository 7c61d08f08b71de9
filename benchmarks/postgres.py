"""PostgreSQL beside SQLite: by the wall clock, as the database's own processes work too.

The server is durable, has its default settings, and shares this machine with the hubs.
"""

import json
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import count
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from zlib import crc32

import numpy as np
import pytest

from benchmarks import billing, importing, ingest
from benchmarks.measure import PeerMissing, Result, cost, usage_of_cemhub
from hub import Hub, Message
from hub.alarms.evaluation import evaluate
from hub.devices.pipeline import Pipeline
from hub.model.changes import Author
from hub.model.periods import DAY, HOUR
from tests.command_line import CommandLine
from tests.postgres import PostgreSQL
from tests.servers import HubServer

# Each sender has meters of its own, as a gateway does.
SENDERS, METERS_OF_A_SENDER, TURNS = 3, 1000, 12
KEPT_METERS = 3000
READINGS = 2_000_000
FLATS = 100

# Gives an empty hub on SQLite, and one on PostgreSQL.
Pair = Callable[[], tuple[CommandLine, CommandLine]]


def telegram_rate(cemhub: CommandLine, hubs: int) -> float:
    """All the senders at once, divided among the hubs. Their first turn is not timed."""
    meters = SENDERS * METERS_OF_A_SENDER
    ingest.fill_estate(cemhub, meters)
    bodies = [
        [
            "\n".join(ingest.telegram(meter, turn).hex() for meter in own)
            for turn in range(TURNS + 1)
        ]
        for own in (range(sender, meters, SENDERS) for sender in range(SENDERS))
    ]
    others = [CommandLine(cemhub.folder / f"hub{n}", cemhub.database) for n in range(1, hubs)]
    with ExitStack() as running, ThreadPoolExecutor(SENDERS) as pool:
        serving = (ingest.serving(own, 'secret = "bench"') for own in (cemhub, *others))
        servers: list[HubServer] = list(map(running.enter_context, serving))

        def send(turns: slice, sender: int) -> None:
            for body in bodies[sender][turns]:
                status, answer = servers[sender % hubs].request("/ingest/wmbus", body, "bench")
                if status >= 300:
                    raise AssertionError(f"a batch was answered {status}: {answer}")

        list(pool.map(partial(send, slice(1)), range(SENDERS)))
        start = time.perf_counter()
        list(pool.map(partial(send, slice(1, None)), range(SENDERS)))
        seconds = time.perf_counter() - start
    stored = cemhub.sql("SELECT count(*) FROM journal WHERE outcome = 'stored'")
    if stored != [(meters * (TURNS + 1),)]:
        raise AssertionError("not every telegram was stored")
    return meters * TURNS / seconds


def ingesting(pair: Pair) -> Iterator[Result]:
    sides = [*pair(), pair()[1]]
    sqlite, one, three = map(telegram_rate, sides, (1, 1, SENDERS))
    # A reading's time is that of its arrival, so only the values can be compared.
    values = [{name: pair[1] for name, pair in _checksums(side).items()} for side in sides]
    _check_agreement(list(values), "readings")
    work = "Batches over HTTP into PostgreSQL"
    yield Result(f"{work}, one hub", "telegrams/s", one, "SQLite", sqlite, None)
    yield Result(f"{work}, {SENDERS} hubs on one machine", "telegrams/s", three, "one", one, None)


def loading(pair: Pair) -> Iterator[Result]:
    sides = pair()
    (files := sides[0].folder / "files").mkdir(parents=True)
    importing.write_files(files, READINGS)
    theirs, ours = (usage_of_cemhub(side.data, "import", files).seconds for side in sides)
    _check_agreement(list(map(_checksums, sides)), "readings")
    work = f"CSV import of {READINGS:,} readings into PostgreSQL"
    yield Result(work, "readings/s", READINGS / ours, "SQLite", READINGS / theirs, None)
    for side in sides:
        side("compact")
    in_file = "SELECT sum(pgsize) FROM dbstat WHERE name IN ('block', 'sqlite_autoindex_block_1')"
    in_server = "SELECT sum(pg_total_relation_size(relid)) FROM pg_partition_tree('block')"
    theirs, ours = (
        int(side.sql(sql)[0][0]) / READINGS
        for side, sql in zip(sides, (in_file, in_server), strict=True)
    )
    work = "Sealed readings in PostgreSQL, with their index"
    yield cost(work, "bytes a reading", ours, "SQLite", theirs, None)


def _checksums(cemhub: CommandLine) -> dict[str, tuple[int, int]]:
    with Hub(cemhub.data) as hub:
        meters = hub.site().meters.items()
        each = ((name, hub.store.readings.series(rows[0].number)) for name, rows in meters)
        return {name: (crc32(own.times), crc32(own.values)) for name, own in each}


def billed(pair: Pair) -> Iterator[Result]:
    """The whole process, as the median of three."""
    sides = [billing.fill_building(side, FLATS) for side in pair()]
    for files, config in (("all files", ""), ("no PDF", "[plugins.pdf_export]\nenabled = false\n")):
        seconds, bills = [], []
        for side in sides:
            side.configure(config)
            arguments = ("bill", side.folder / "plan.toml", "--out", side.folder / files, "--json")
            runs = [usage_of_cemhub(side.data, *arguments) for _ in range(3)]
            seconds.append(median(run.seconds for run in runs))
            bills.append(json.loads(runs[0].output)["payers"])
        _check_agreement(bills, "bills")
        work = f"Billing {FLATS:,} flats on PostgreSQL, with {files}"
        yield cost(work, "s", seconds[1], "SQLite", seconds[0], None)


def upkeep(pair: Pair) -> Iterator[Result]:
    """The jobs that one hub does for all, after a day of hourly telegrams. They bound an estate."""
    sqlite, postgres = map(_upkeep_of, pair())
    for work, rate in postgres.items():
        unit = "bytes" if work.startswith("A raw") else "meters/s"
        yield Result(f"{work} on PostgreSQL", unit, rate, "SQLite", sqlite[work], None)


def _upkeep_of(cemhub: CommandLine) -> dict[str, float]:
    midnight = int(time.time()) // DAY * DAY
    month = np.arange(midnight - 31 * DAY, midnight - DAY, HOUR)
    with Hub(ingest.fill_estate(cemhub, KEPT_METERS).data) as hub:
        store = hub.store
        history = month, np.arange(len(month)) * 1000
        numbers = [rows[0].number for rows in hub.site().meters.values()]
        store.readings.add_all(dict.fromkeys(numbers, history), Author("", ""))
        pipeline = Pipeline(store, hub.catalogue(), hub.plugins.collect("register_decoders"))
        before = store.size()
        for turn, at in enumerate(range(midnight - DAY, midnight, HOUR)):
            telegrams = (ingest.telegram(meter, turn) for meter in range(KEPT_METERS))
            pipeline.store([Message("wmbus", payload, received=at) for payload in telegrams])
        figures = {
            "A raw telegram with its fresh reading": (store.size() - before) / KEPT_METERS / 24
        }
        jobs = {
            "The day's first round of alarms": lambda: list(evaluate(hub, midnight)),
            "A later round of alarms": lambda: list(evaluate(hub, midnight + 300)),
            "Archiving a day": lambda: list(iter(lambda: store.journal.archive_some(midnight), 0)),
            "Sealing a day": lambda: list(store.sealing.seal_all()),
        }
        for work, job in jobs.items():
            start = time.perf_counter()
            job()
            figures[work] = KEPT_METERS / (time.perf_counter() - start)
    return figures


def _check_agreement(sides: list[object], what: str) -> None:
    if not sides[0] or any(side != sides[0] for side in sides):
        raise AssertionError(f"the databases gave different {what}")


def run() -> Iterator[Result]:
    try:
        postgres = PostgreSQL(durable=True)
    except pytest.skip.Exception:
        raise PeerMissing("postgresql") from None
    try:
        with TemporaryDirectory() as scratch:
            folders = (Path(scratch, str(number)) for number in count())

            def pair() -> tuple[CommandLine, CommandLine]:
                shared = CommandLine(next(folders), postgres.new_database())
                return CommandLine(next(folders)), shared

            for part in (ingesting, loading, billed, upkeep):
                yield from part(pair)
    finally:
        postgres.remove()
