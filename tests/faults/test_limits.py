"""Input past its real limit is refused within a little memory and processor time."""

import gzip
import resource
import zipfile

import pytest

from hub import Hub, Message
from hub.devices.pipeline import BATCH_MESSAGES
from hub.store.devices import INBOX_SIZE
from tests.faults import house
from tests.faults.forks import cap_memory, forked, run_apart
from tests.servers import eventually

HEADING = "meter,time,value\n"
HUGE = {"Content-Length": str(1 << 40)}


def capped():
    cap_memory()
    resource.setrlimit(resource.RLIMIT_CPU, (15, 15))


def sparse(path, size, start=""):
    with path.open("w") as file:
        file.write(start)
        file.truncate(size)
    return path


def workbook(path, *pieces):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
        with archive.open("xl/worksheets/sheet1.xml", "w") as sheet:
            sheet.writelines(pieces)
    return path


def importing(text):
    return lambda cemhub: ("import", cemhub.write("table.csv", text))


def billing(text):
    return lambda cemhub: ("bill", cemhub.write("plan.toml", text), "--check")


def stages(depth):
    parts = (
        f'[[service{".split" * level}]]\nid = "s{level}"\npercent = 100\n'
        for level in range(1, depth)
    )
    return house.PLAN.replace('key = "cold_water"', "") + "".join(parts) + 'key = "cold_water"\n'


def sections(depth):
    rows = "".join(f"S{n + 1},section,S{n}\n" for n in range(depth))
    return f"id,kind,parent\nS0,building,\n{rows}"


def repeated(cemhub, heading, row, count):
    (path := cemhub.folder / "table.csv").write_bytes(heading.encode() + row.encode() * count)
    return path


def profile(cemhub):
    cemhub.load(meters="id,place,medium,kind,serial\nE,F0,electricity,interval,1\n")
    row = "01.01.2025 00:15:00;0,25;naměřená data OK\n"
    return "import", repeated(cemhub, "Datum;+A/1 [kW];Status\n", row, 1_000_001)


CASES = {
    "table has over 2,000,000 rows": lambda c: (
        "import",
        repeated(c, "id,kind,parent\n", "F10,unit,B1\n", 2_000_001),
    ),
    "line 1: the table has over 1,000,000 rows": profile,
    "it has over 1,000,000 rows": lambda c: (
        "keys",
        repeated(c, "", f"12345678;{'A' * 32}\n", 1_000_001),
    ),
    "over 16 GB": lambda c: ("import", sparse(c.folder / "big.csv", 17 << 30, HEADING)),
    "over 1 MB long": importing(HEADING + "x" * (3 << 20)),
    "over 1,000 bytes": importing(f"{HEADING}W1,2025-01-01,{'1' * 2000}\n"),
    "over 5,000 columns": importing(HEADING + "W1," * 100_000 + "\n"),
    "12 digits": importing(f"{HEADING}W1,2025-01-01,{'9' * 900}\n"),
    "over 256 MB": lambda c: ("import", workbook(c.folder / "a.xlsx", *[bytes(1 << 20)] * 257)),
    "over 20,000,000 cells": lambda c: (
        "import",
        workbook(c.folder / "a.xlsx", b'<sheetData><row><c r="XFD1048576"/></row></sheetData>'),
    ),
    "more than 16 levels": importing(sections(10_000)),
    "over 4 MB": lambda c: ("bill", sparse(c.folder / "plan.toml", 1 << 30), "--check"),
    "nested too deeply": billing("a = " + "[" * 100_000),
    "at most 8 deep": billing(stages(12)),
    "over 32 levels": billing(stages(400)),
    "too deeply": billing("a." * 1_000_000 + "a = 1"),
    "more problems": billing("".join(f"key{number} = 1\n" for number in range(20_000))),
    "at most ten years": billing(house.PLAN.replace("to = 2025", "to = 2199")),
    "over 100,000 rows": lambda c: (
        ["consumption", "W1", "--by", "hour", "--from", "1971-01-01", "--to", "2199-01-01"]
    ),
}


@pytest.mark.parametrize("cause", CASES)
def test_a_command_refuses(cemhub, cause):
    code, output = run_apart(cemhub, capped, *CASES[cause](cemhub))
    assert code == 1 and cause in output, output[:1000]


def test_a_server_refuses_bodies_and_payloads(server, broker, cemhub):
    server.start(f'{house.WEBHOOK}[[plugins.toy]]\nmqtt = "{broker.url}"\n')
    assert server.post("0 1") == 200
    server.cap_memory(200 << 20)
    bomb = gzip.compress(bytes(1 << 20)) * 500
    for body, headers in ((bomb[:90_000], {"Content-Encoding": "gzip"}), (b"0", HUGE)):
        assert server.request("/ingest/toy", body, "s3cret", headers=headers)[0] == 413
    broker.publish("toy/a", bytes(8 << 20), "0 2")
    eventually(lambda: server.values("W0") == [1, 2])
    assert "over 1 MB" in cemhub.json("journal", "--failed")[0]["cause"]


def test_a_flood_of_unknown_devices_is_trimmed(cemhub):
    def flood():
        capped()
        strangers = range(INBOX_SIZE + BATCH_MESSAGES)
        with Hub(cemhub.data) as hub:
            hub.import_messages(Message("toy", b"x%d 1" % number) for number in strangers)

    process = forked(flood)
    process.join()
    assert process.exitcode == 0
    assert cemhub.sql("SELECT count(*) FROM device") == [(INBOX_SIZE,)]
