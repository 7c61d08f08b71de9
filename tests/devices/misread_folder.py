"""Writes `misread-0.1.0.tar.xz`: what version 0.1.0 made of the devices that it misread.

Run `python -m tests.devices.misread_folder CEMHUB` with that version's command. Its data is made
up.
"""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import chdir, closing
from datetime import date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.protocols import makers
from tests.protocols.frames import KEY
from tests.surface.stored_folder import pack

ARCHIVE = Path(__file__).with_name("misread-0.1.0.tar.xz")
TABLES = {
    "places": "id,kind,parent,area\nB,building,,\nF1,unit,B,50\nF2,unit,B,50\nF3,unit,B,50\n",
    "occupants": "id,unit,name,from\nO1,F1,Household 1,2015-01-01\nO2,F2,Household 2,2015-01-01\n",
    "meters": f"""id,place,medium,unit,device,reset,factor,installed,initial,key
W1,F1,cold_water,,wmbus:00000001,01-01,,,,
W2,F2,cold_water,,wmbus:00000002,01-01,,,,
JSON,F3,hot_water,,wmbus:00000003,01-01,,,,
NO_RESET,F3,hot_water,,wmbus:00000004,,,,,
ADOPTED,F3,hot_water,,wmbus:00000005,01-01,,2025-01-02,0.1,
HEAT,F3,heat,kWh,wmbus:00000006,01-01,,,,
APATOR,F3,hot_water,,wmbus:00000007,,,,,
IZAR,F3,hot_water,,wmbus:00000008,,100,,,
LITRES,F3,hot_water,,wmbus:00000009,,,,,
EITN,F3,hca,,wmbus:00000010,01-01,,,,
SLOW,F3,hca,,wmbus:00000011,01-01,,,,
QUNDIS,F3,heat,kWh,wmbus:00000012,,,,,{KEY.hex()}
""",
}
PLAN = """building = "B"
from = 2025-01-01
to = 2025-12-31
language = "en"
[[service]]
id = "water"
cost = 10000
key = "cold_water"
"""
# Each telegram's time, and the use since 1 January 2025 in tenths of a year's 40.
HEARD = {
    datetime(2025, 1, 2, 8): 1,
    datetime(2025, 7, 1, 8): 200,
    datetime(2025, 12, 31, 8): 399,
    datetime(2026, 1, 2, 8): 401,
    datetime(2026, 1, 20, 8): 421,
}


def lines(now, used):
    closed = 400 if now.year > 2025 else 0
    day, since = date(now.year - 1, 12, 31), used - closed
    sent = [
        *(makers.techem(number, day, 3000 + closed, since) for number in (1, 4, 5)),
        makers.techem(2, day, 200 + closed, since),
        makers.techem(6, day, 50_000 + 10 * closed, 10 * since, 0x45, 0x43),
        makers.apator_17_2(7, 150_000 + 100 * used + 1 / 3),
        makers.izar(8, 5000 + used, 5000 + closed, day, vif=0x15),
        makers.izar(9, 5000 + 100 * used, 5000 + 100 * closed, day),
        makers.eitn_40(10, now, closed or 500, since),
        # From the new year on, its clock is a year slow.
        makers.allocator(11, now.replace(year=2025), since, closed or 300, date(2024, 12, 31)),
        makers.walk_by(12, 12, 1000 + used, 1000 + closed, day, KEY),
    ]
    yield from (makers.logged(now, frame) for frame in sent)
    totals = {"total_m3": (3000 + used) / 10, "target_m3": (3000 + closed) / 10}
    yield json.dumps({"id": "00000003", "meter": "mkradio4", "timestamp": f"{now}Z", **totals})


def write(command):
    def cemhub(*arguments):
        subprocess.run([command, "--data", "data", *arguments], check=True)

    os.environ["LOGNAME"] = "manager"
    with TemporaryDirectory() as scratch, chdir(scratch):
        for name, text in TABLES.items():
            Path(f"{name}.csv").write_text(text)
        Path("plan.toml").write_text(PLAN)
        Path("heard.log").write_text("\n".join(x for pair in HEARD.items() for x in lines(*pair)))
        Path("data").mkdir()
        Path("data/hub.toml").write_text("[plugins.pdf_export]\nenabled = false\n")
        cemhub("import", *(f"{name}.csv" for name in TABLES))
        cemhub("wmbus", "import", "--timezone", "Europe/Prague", "heard.log")
        cemhub("bill", "plan.toml", "--out", "out", "--issue")
        with closing(sqlite3.connect("data/hub.db")) as database:
            database.executescript("UPDATE run SET plan_name = '/plan.toml'; VACUUM")
        cemhub("export", "export.zip")
        cemhub("backup", "backup.zip")
        names = ["data", "plan.toml", "meters.csv", "backup.zip", "export.zip"]
        ARCHIVE.write_bytes(pack(names, scratch))


if __name__ == "__main__":
    write(sys.argv[1])
