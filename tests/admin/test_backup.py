import zipfile

import pytest

from hub import Hub
from hub.admin.backup import back_up_in_rotation
from tests.command_line import CommandLine
from tests.faults.house import PLAN
from tests.servers import eventually

DAMAGE = (
    "UPDATE block SET checksum = 0"
    " WHERE meter = (SELECT number FROM identity WHERE id = 'V') AND month < 55 * 12"
)
NAMED = "the readings of meter 'V' for 2024-12 are damaged"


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


def test_no_file_is_left_out_for_its_name_or_a_link(cemhub, other):
    kept = cemhub.write("shared/replaced-meter.txt", "kept")
    (cemhub.data / "devices").symlink_to(kept.parent)
    (cemhub.data / "disk").symlink_to(cemhub.folder)
    cemhub.write("data/replaced-20250101-x/hub.toml", "")
    cemhub("backup", file := cemhub.folder / "backup.zip")
    with zipfile.ZipFile(file) as archive:
        assert archive.namelist()[1:] == ["hub.db", "devices/replaced-meter.txt", "hub.toml"]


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
    cemhub.sql(DAMAGE)
    told = cemhub.refuses("backup", file)
    assert "backup-damaged.zip was made" in told and NAMED in told
    assert file.read_bytes() == good


def test_a_backup_of_damaged_data_gives_back_all_the_rest(cemhub, other):
    cemhub.sql(DAMAGE)
    cemhub.refuses("backup", cemhub.folder / "backup.zip")
    assert NAMED in other("restore", cemhub.folder / "backup-damaged.zip").stderr
    assert len(other.json("readings", "W")) == 2
    assert NAMED in other.refuses("readings", "V")


@pytest.mark.once
def test_damage_that_the_backup_was_not_made_with_is_refused(cemhub, other):
    cemhub("backup", file := cemhub.folder / "backup.zip")
    cemhub.sql(DAMAGE)
    with zipfile.ZipFile(file) as sound, zipfile.ZipFile(file.with_stem("a"), "w") as altered:
        altered.writestr("cemhub-backup.json", sound.read("cemhub-backup.json"))
        altered.write(cemhub.data / "hub.db", "hub.db")
    assert NAMED in other.refuses("restore", file.with_stem("a"))


def test_rotation_goes_on_through_damage_and_keeps_the_last_sound_backup(cemhub, other, caplog):
    cemhub.configure('[backup]\nfolder = "backups"\nkeep = 2\n')
    names = ("1T000000Z", "2T000000Z", "3T000000Z-damaged", "4T000000Z-damaged")
    old = [cemhub.write(f"data/backups/cemhub-2020010{name}.zip", "") for name in names]
    cemhub.sql(DAMAGE)
    with Hub(cemhub.data) as hub:
        back_up_in_rotation(hub)
    *kept, newest = sorted((cemhub.data / "backups").iterdir())
    assert kept == [old[1], old[3]] and newest.name.endswith("Z-damaged.zip")
    assert NAMED in caplog.text
    assert [event["kind"] for event in cemhub.json("events")] == ["store.damaged"]
