import sqlite3
import zipfile
from contextlib import closing

import pytest

from tests.command_line import CommandLine
from tests.servers import eventually

PLAN = """
    building = "B"
    from = 2025-01-01
    to = 2025-01-31
    [[service]]
    id = "water"
    cost = 1000
    key = "cold_water"
"""


@pytest.fixture
def other(cemhub):
    cemhub.load(
        places="id,kind,parent\nB,building,\nF,unit,B\nG,unit,B\n",
        meters="id,place,medium\nV,F,cold_water\nW,G,cold_water\n",
        readings="meter,time,value\nV,2025-01-01,0\nV,2025-02-01,1\nW,2025-01-01,0\nW,2025-02-01,2\n",
    )
    cemhub("compact")
    return CommandLine(cemhub.folder / "elsewhere")


def test_a_running_hubs_backup_gives_the_same_bills(cemhub, other, server):
    cemhub.write("data/tariffs/notes.txt", "kept")
    backups = cemhub.data / "backups"
    for day in (1, 2):
        cemhub.write(f"data/backups/cemhub-2020010{day}T000000Z.zip", "cemhub-backup.json")
    server.start('[backup]\nfolder = "backups"\nkeep = 2\n[plugins.pdf_export]\nenabled = false\n')
    eventually(lambda: not (backups / "cemhub-20200101T000000Z.zip").exists())
    cemhub("backup", file := cemhub.folder / "by-hand.zip")
    assert "already running" in cemhub.refuses("restore", file, "--replace")
    assert [path.stat().st_mode & 0o777 for path in (file, max(backups.iterdir()))] == [0o600] * 2
    other("restore", file)
    plan = cemhub.write("plan.toml", PLAN)
    bills = [hub.json("bill", plan, "--out", hub.folder / "out") for hub in (cemhub, other)]
    assert bills[0]["payers"] == bills[1]["payers"]
    assert (other.data / "tariffs" / "notes.txt").read_text() == "kept"
    assert not (other.data / "backups").exists()


def test_restoring_over_data_sets_it_aside_and_only_when_asked(cemhub, other):
    cemhub("backup", file := cemhub.folder / "backup.zip")
    cemhub.load(readings="meter,time,value\nV,2025-03-01,5\n")
    assert "add --replace" in cemhub.refuses("restore", file)
    aside = cemhub.json("restore", file, "--replace")["replaced"]
    assert len(cemhub.json("readings", "V")) == 2
    assert len(cemhub.json("--data", aside, "readings", "V")) == 3


def test_a_bad_file_restores_nothing(cemhub, other):
    cemhub("backup", file := cemhub.folder / "backup.zip")
    whole = file.read_bytes()
    with zipfile.ZipFile(file, "a") as archive:
        archive.writestr("../stray", "x")
    for content in (file.read_bytes(), whole[:-100], whole[:200] + b"?" * 50 + whole[250:], b""):
        file.write_bytes(content)
        assert "is damaged, or is not a backup" in other.refuses("restore", file)
        assert not (other.data / "hub.db").exists()


def test_neither_damage_nor_nothing_replaces_a_good_backup(cemhub, other):
    cemhub("backup", file := cemhub.folder / "backup.zip")
    good = file.read_bytes()
    assert "no data to back up" in other.refuses("backup", file)
    assert "not a backup" in cemhub.refuses("backup", cemhub.folder / "places.csv")
    with closing(sqlite3.connect(cemhub.data / "hub.db", isolation_level=None)) as database:
        database.execute("UPDATE block SET checksum = 0")
    assert "the readings of meter 'V' for 2024-12 are damaged" in cemhub.refuses("backup", file)
    assert file.read_bytes() == good
