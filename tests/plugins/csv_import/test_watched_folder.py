import logging
import os
import sqlite3
import threading
import time
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from hub import Hub, HubError
from hub.store.adapters import sqlite
from hub_plugins.csv_import.watched import arrivals, file_import
from hub_plugins.csv_import.watched.settings import FolderSettings
from tests.servers import eventually
from tests.sites.stored import METERS, PLACES, site, values


class Folder:
    """The transport's passes, one at a time, on a clock that the test moves."""

    def __init__(self, cemhub, monkeypatch):
        self.cemhub, self.path, self.now = cemhub, cemhub.data / "in", 0
        clock = SimpleNamespace(**{**vars(time), "monotonic": lambda: self.now})
        monkeypatch.setattr(arrivals, "time", clock)
        self.start()

    def start(self, settings=""):
        self.cemhub.configure(f'[[plugins.csv_import]]\nfolder = "in"\n{settings}')
        with Hub(self.cemhub.data) as hub:
            self.transport = hub.plugins.transports()["csv_import"][2]
        self.look(0)

    def look(self, later):
        self.now += later
        link = SimpleNamespace(name="csv_import", log=logging.getLogger("test"))
        with Hub(self.cemhub.data) as hub:
            self.transport._take_all(link, threading.Event(), hub)

    def put(self, name, text, age=0):
        (self.path / name).write_text(text, encoding="utf-8")
        os.utime(self.path / name, (time.time() - age,) * 2)

    def take(self, name=None, text="", age=0):
        if name:
            self.put(name, text, age)
        self.look(0)
        self.look(10)

    def files(self, part=""):
        return sorted(path.name for path in (self.path / part).glob("[!.]*") if path.is_file())

    def events(self):
        return [(event["kind"], event["subject"]) for event in self.cemhub.json("events")]


@pytest.fixture
def house(cemhub):
    cemhub.load(places=PLACES, meters=METERS)
    return cemhub


@pytest.fixture
def folder(house, monkeypatch):
    return Folder(house, monkeypatch)


def table(*numbers):
    return "time,W1\n" + "".join(f"{day}.1.2025,{n}\n" for day, n in enumerate(numbers, 1))


def test_a_file_is_taken_only_once_it_is_complete(house, folder):
    others = [".a.csv", "a.csv.part", "a.tmp", "a.tmp.csv", "photo.jpg", "~$a.xlsx"]
    for name in others:
        folder.put(name, table(7))
    folder.take("a.csv", "time,W1\n1.1.2025,15")
    folder.look(40)
    folder.put("a.csv", table(1520))
    folder.look(100)
    folder.look(9)
    assert values(house, "W1") == []
    folder.look(1)
    assert (values(house, "W1"), folder.files("done")) == (["1520"], ["a.csv"])
    assert all((folder.path / name).exists() for name in others)
    folder.take("b.csv", table(1520, 1521).strip())
    folder.look(50)
    assert values(house, "W1") == ["1520", "1521"]


def test_a_file_that_grows_while_it_is_read_is_read_again(house, folder, monkeypatch):
    def grow(_arrival, _file, done):
        if done == 1:
            (folder.path / "importing" / "a.csv").write_text(table(1, 2))

    with monkeypatch.context() as patch:
        patch.setattr(file_import.Arrival, "_unless_stopping", grow)
        folder.take("a.csv", table(1))
    assert values(house, "W1") == []
    folder.take()
    assert values(house, "W1") == ["1", "2"]


def test_a_name_may_be_used_again_but_an_old_file_undoes_nothing(house, folder):
    for numbers in ([1], [2], [1], [1, 5]):
        folder.take("a.csv", table(*numbers))
    folder.take("late.csv", table(3, 4, 6), age=3600)
    assert values(house, "W1") == ["2", "5", "6"]
    assert len([name for name in folder.files("done") if name.endswith(".csv")]) == 5
    assert "stored is newer" in (folder.path / "done" / "late.csv.note.txt").read_text()
    assert len(folder.events()) == 4


def test_a_backlog_goes_oldest_first_and_yields_to_a_later_correction(house, folder):
    house.load(r=table(1))
    house.load(r=table(9))
    for name, age, value in (("c.csv", 300, 1), ("b.csv", 200, 2), ("a.csv", 100, 3)):
        folder.put(name, table(value, value), age)
    folder.take()
    assert values(house, "W1") == ["9", "3"]


def test_a_bad_file_is_set_aside_with_its_reason(house, folder):
    folder.put("bad.csv", table(1, "x"), age=5)
    folder.put("places.csv", "id,kind\nB9,building\n")
    folder.take("good.csv", "meter,time,value\nW1,3.1.2025,3\nSTRANGER,3.1.2025,?\n")
    assert values(house, "W1") == ["3"] and "B9" not in site(house).places
    notes = {path.name: path.read_text() for path in folder.path.glob("*/*.note.txt")}
    assert "\nbad.csv, line 3: W1: 'x' is not a number" in notes["bad.csv.note.txt"]
    assert "site_tables = true" in notes["places.csv.note.txt"]
    assert "left out: STRANGER" in notes["good.csv.note.txt"]
    assert ("file.refused", "bad.csv") in folder.events()
    assert len(folder.files("failed")) == 4


def test_site_tables_when_allowed_never_go_back(house, folder):
    folder.start("site_tables = true")
    for area in (51, 52, 51):
        folder.take("places.csv", f"id,kind,area\nF1,unit,{area}\n")
    assert site(house).place("F1").area == 52
    assert "would undo" in (folder.path / "failed" / "places.csv.note.txt").read_text()


@pytest.mark.parametrize("text", [table(1), table("x")])
def test_a_crash_before_the_move_repeats_nothing(folder, monkeypatch, text):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(arrivals.Arrivals, "move_to", crash)
        folder.take("a.csv", text)
    folder.start()
    folder.take()
    assert len(folder.events()) == 1 and not folder.files("importing")


def crash(*_):
    raise KeyboardInterrupt


def test_a_locked_store_is_not_the_files_fault(house, folder, monkeypatch):
    monkeypatch.setattr(sqlite, "LOCK_TIMEOUT_SECONDS", 0.01)
    with closing(sqlite3.connect(house.data / "hub.db")) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(HubError, match="locked"):
            folder.take("a.csv", table(1))
    folder.look(0)
    assert (values(house, "W1"), folder.files("failed")) == (["1"], [])


def test_a_name_in_an_old_code_page_does_no_harm(folder):
    folder.take(os.fsdecode("odečty.csv".encode("cp1250")), table(1))
    folder.take(os.fsdecode("chybné.csv".encode("cp1250")), table("x"))
    assert [kind for kind, _ in folder.events()] == ["file.imported", "file.refused"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ('meter = "W1"', "'folder' is missing"),
        ('folder = "in"\ntimezone = "Prague"', "not a time zone"),
        ('folder = "in"\nencoding = "czech"', "not an encoding"),
        ('folder = "in"\nmeter = "W1"\nmap = { a = "W1" }', "takes the place"),
    ],
)
def test_contradictory_settings_are_refused(cemhub, settings, cause):
    cemhub.configure(f"[[plugins.csv_import]]\n{settings}")
    assert cause in cemhub.refuses("check")


def test_every_setting_is_in_the_manual():
    manual = (Path(__file__).parents[3] / "docs/guides/importing.md").read_text(encoding="utf-8")
    assert all(f"`{name}`" in manual for name in FolderSettings.model_fields)


def test_the_server_takes_each_file_once_across_a_kill(house, server):
    names = [f"{day:02}.csv" for day in range(1, 29)]
    for day, name in enumerate(names, 1):
        house.write(f"data/in/{name}", f"Day;Hour;Tank;Level\n{day}.1.2025;8:00;a;{day}.500\n")
    server.start(
        """
        [[plugins.csv_import]]
        folder = "in"
        settle_seconds = 0.2
        time = "Day+Hour"
        map = { Level = "W1" }
        where = { Tank = "a" }
        decimal = "point"
        """
    )
    done = house.data / "in" / "done"
    eventually(lambda: any(done.glob("*")))
    server.kill()
    server.start()
    eventually(lambda: len(list(done.glob("*"))) == len(names))
    server.stop()
    assert values(house, "W1") == [f"{day}.5" for day in range(1, 29)]
    assert sorted(event["subject"] for event in house.json("events")) == names
