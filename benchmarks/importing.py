"""A long CSV of readings into the store, against the sqlite3 shell's own `.import`."""

import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import Result, cpu_seconds
from hub import Hub, import_files

METERS = 500
READINGS = 2_000_000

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


def run(readings: int = READINGS) -> list[Result]:
    if not (shell := shutil.which("sqlite3")):
        print("The import benchmark is skipped: it needs the sqlite3 shell.", file=sys.stderr)
        return []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_files(folder, readings)

        def ours() -> None:
            with Hub(tempfile.mkdtemp(dir=folder)) as hub:
                importers = hub.plugins.collect("register_importers")
                imported = import_files(hub.store, None, importers, [folder])
            assert imported.tables["readings"].new == readings

        def theirs() -> float:
            (folder / "peer.db").unlink(missing_ok=True)
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            subprocess.run([shell, "peer.db"], input=PEER, text=True, cwd=folder, check=True)
            return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

        rates = readings / cpu_seconds(ours, 2), readings / min(theirs(), theirs())
    return [
        Result("Importing a long CSV", "readings/s", rates[0], "sqlite3 .import", rates[1], 0.5)
    ]
