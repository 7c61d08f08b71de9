"""A long CSV of readings into the store, against the sqlite3 shell's own `.import`."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measure import PeerMissing, Result, Usage, growth, usage_of, usage_of_cemhub
from hub import Hub

METERS = 500
READINGS = 10_000_000
# Ten times the readings may take this much more memory, and still be called flat.
FLAT = 1.5

PEER = """
CREATE TABLE reading (meter TEXT, time TEXT, value REAL, PRIMARY KEY (meter, time)) WITHOUT ROWID;
.import --csv --skip 1 readings.csv reading
"""


def write_files(folder: Path, readings: int) -> None:
    """Meter after meter, which is the order that suits the peer's key best."""
    ids = [f"{number:08}" for number in range(METERS)]
    (folder / "places.csv").write_text("id,kind\nB,building\n")
    (folder / "meters.csv").write_text("id,place,medium\n" + "".join(f"{i},B,gas\n" for i in ids))
    random, each = np.random.default_rng(1), readings // METERS
    with (folder / "readings.csv").open("w") as file:
        file.write("meter,time,value\n")
        for meter in ids:
            instants = 1_704_067_200 + np.arange(each) * 1200 + random.integers(30, size=each)
            times = instants.astype("datetime64[s]").astype(str).tolist()
            rows = zip(
                times, (random.integers(40, size=each).cumsum() / 1000).tolist(), strict=True
            )
            file.writelines(f"{meter},{time}+01:00,{value:.3f}\n" for time, value in rows)


def imported(folder: Path, readings: int) -> Usage:
    (files := folder / "files").mkdir(parents=True)
    write_files(files, readings)
    return usage_of_cemhub(folder / "data", "import", files, "--json")


def check_agreement(folder: Path) -> None:
    """Every meter's count, last time and sum of values."""
    sql = (
        "SELECT meter, count(*), unixepoch(max(time)), sum(round(value * 1000)) * 1000"
        " FROM reading GROUP BY meter"
    )
    with closing(sqlite3.connect(folder / "files/peer.db")) as peer, Hub(folder / "data") as hub:
        theirs, site = peer.execute(sql).fetchall(), hub.site()
        for meter, *summary in theirs:
            ours = hub.store.readings.series(site.meter(meter).number)
            if summary != [len(ours), ours.times[-1], ours.values.sum()]:
                raise AssertionError(f"meter {meter} was imported differently")
    if sum(count for _, count, *_ in theirs) != READINGS:
        raise AssertionError("not every reading was imported")


def run() -> Iterator[Result]:
    """Whole processes, by CPU time."""
    if not (shell := shutil.which("sqlite3")):
        raise PeerMissing("sqlite3")
    with TemporaryDirectory() as scratch:
        large = Path(scratch, "large")
        usual, ours = imported(Path(scratch, "usual"), READINGS // 10), imported(large, READINGS)
        theirs = usage_of(shell, "peer.db", stdin=PEER, folder=large / "files")
        check_agreement(large)
    work = f"CSV import of {READINGS:,} readings"
    rate, peer_rate = READINGS / ours.cpu_seconds, READINGS / theirs.cpu_seconds
    yield Result(work, "readings/s", rate, "sqlite3 .import", peer_rate, 0.5)
    yield from growth(work, ours, "a tenth", usual, FLAT)
