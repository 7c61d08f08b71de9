"""One house's pages, edits and small imports in an estate of 500 houses, beside one of 10."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import pytest

from benchmarks.estate import Estate
from benchmarks.house_work import cpu_of, managing
from benchmarks.measure import PeerMissing, Result, cost
from tests.command_line import CommandLine
from tests.postgres import PostgreSQL

SIZES = (500, 10)
TURNS = 10


def compare(sides: Sequence[CommandLine], database: str) -> Iterator[Result]:
    """Medians of CPU time: the hub's, its client's and PostgreSQL's. The sides take turns.

    The first turn is not timed. In each, the first page finds its house changed, and loads it.
    """
    taken = defaultdict[str, tuple[list[float], list[float]]](lambda: ([], []))
    with ExitStack() as stack:
        works = [stack.enter_context(managing(side)).work() for side in sides]
        for turn in range(TURNS + 1):
            for name in works[0]:
                both = list(zip(works, sides, taken[name], strict=True))
                # The one that goes second finds the processor's caches warm.
                for work, side, times in both[:: -1 if turn % 2 else 1]:
                    times.append(cpu_of(work[name], side))
    for name, pair in taken.items():
        ours, theirs = (1000 * median(times[1:]) for times in pair)
        work = f"{name}, {SIZES[0]} houses on {database}"
        yield cost(work, "CPU ms", ours, f"{SIZES[1]} houses", theirs, 1.5)


def on_sqlite(folder: Path) -> Iterator[Result]:
    return compare([Estate(size).copy_to(folder / f"file{size}") for size in SIZES], "SQLite")


def on_postgres(folder: Path) -> Iterator[Result]:
    try:
        postgres = PostgreSQL()
    except pytest.skip.Exception:
        raise PeerMissing("postgresql") from None
    try:
        empty = (CommandLine(folder / f"server{size}", postgres.new_database()) for size in SIZES)
        sides = [Estate(size).fill(cemhub) for size, cemhub in zip(SIZES, empty, strict=True)]
        yield from compare(sides, "PostgreSQL")
    finally:
        postgres.remove()


def run() -> Iterator[Result]:
    with TemporaryDirectory() as folder:
        yield from on_sqlite(Path(folder))
        yield from on_postgres(Path(folder))
