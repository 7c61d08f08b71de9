import os
import resource
import shutil
import sqlite3
import subprocess
from contextlib import closing, suppress

import pytest

from hub.server.writing import spool
from tests.command_line import CommandLine
from tests.faults import house
from tests.faults.forks import run_apart
from tests.servers import eventually


class SmallDisk:
    def __init__(self, folder):
        self._ballast = folder / "ballast"

    def fill(self, _process=0):
        with suppress(OSError), self._ballast.open("ab", buffering=0) as file:
            while True:
                file.write(bytes(4096))

    def free(self, _process=None):
        self._ballast.unlink()


class SizeLimit:
    """Where nothing may be mounted. It leaves room for SQLite's index of its log, and no more."""

    def fill(self, process=0):
        resource.prlimit(process, resource.RLIMIT_FSIZE, (1 << 15, resource.RLIM_INFINITY))

    def free(self, process=None):
        if process:
            resource.prlimit(process, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)


@pytest.fixture
def disk(cemhub, monkeypatch):
    # The small disk has too little room for a spool. A limit on size alone would leave it some.
    monkeypatch.setattr(spool, "MIN_FREE_BYTES", 1 << 62)
    contents = shutil.copytree(cemhub.data, cemhub.folder / "contents")
    mount = ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", cemhub.data]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        yield SizeLimit()
        return
    try:
        shutil.copytree(contents, cemhub.data, dirs_exist_ok=True)
        yield SmallDisk(cemhub.data)
    finally:
        subprocess.run(["umount", "--lazy", cemhub.data], check=True)


def test_on_a_full_disk_the_server_refuses_or_waits_and_then_goes_on(disk, server, broker, cemhub):
    server.start(f'{house.WEBHOOK}[[plugins.toy]]\nmqtt = "{broker.url}"\n')
    disk.fill(server.process.pid)
    # The log's file may have room left from earlier commits.
    refused = next(value for value in range(1, 200) if server.post(f"0 {value}") == 503)
    assert server.headers["Retry-After"]
    broker.publish("toy/a", "1 1", "1 2")
    eventually(lambda: "cemhub_waiting_messages 0.0" not in server.metrics())
    assert server.request("/healthz")[0] == 503
    assert "messages cannot be stored" in server.log()
    disk.free(server.process.pid)
    eventually(lambda: server.health()["status"] == "ok")
    assert server.post(f"0 {refused}") == 200
    assert server.values("W0") == list(range(1, refused + 1))
    eventually(lambda: server.values("W1") == [1, 2])
    cemhub("check")


def test_health_stays_bad_while_the_disk_is_full_and_nothing_comes(disk, server):
    server.start(house.WEBHOOK)
    disk.fill(server.process.pid)
    assert any(server.post(f"0 {value}") == 503 for value in range(200))
    eventually(lambda: "cannot be written to" in server.health().get("cause", ""))
    disk.free(server.process.pid)
    eventually(lambda: server.health()["status"] == "ok")


def test_on_a_full_disk_commands_say_so_and_change_nothing(disk, cemhub):
    cemhub.load(readings=house.readings_csv())
    house.add_messages(cemhub, [9])
    more = cemhub.write("more.csv", house.readings_csv((2, 3), range(24)))
    plan, backup = cemhub.write("plan.toml", house.PLAN), cemhub.data / "backup.zip"
    before = cemhub.sql("SELECT * FROM reading"), house.messages(cemhub)
    commands = [
        ("import", more),
        ("compact",),
        ("bill", plan, "--issue", "--out", cemhub.folder / "out"),
        ("backup", backup),
    ]
    for command in commands:
        code, output = run_apart(cemhub, disk.fill, *command)
        disk.free()
        assert code == 1 and ("disk" in output or "File too large" in output), output
        assert (cemhub.sql("SELECT * FROM reading"), house.messages(cemhub)) == before
        assert not backup.exists() and not cemhub.sql("SELECT 1 FROM run")
    for command in [*commands, ("check",)]:
        cemhub(*command)


def test_a_locked_database_is_told_by_healthz_and_refuses_no_webhook(server, cemhub):
    server.start(house.WEBHOOK)
    with closing(sqlite3.connect(cemhub.data / "hub.db", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        eventually(lambda: server.request("/healthz")[0] == 503)
        assert "hub.db is locked" in server.request("/healthz")[1]
        assert str(cemhub.data) not in server.request("/healthz")[1]
        assert server.post("0 1") == 200
    eventually(lambda: server.request("/healthz")[0] == 200)
    assert server.post("0 2") == 200
    eventually(lambda: server.values("W0") == [1, 2])


def test_only_the_owner_can_read_what_the_hub_keeps(cemhub):
    fresh, restored = (CommandLine(cemhub.folder / name) for name in ("fresh", "restored"))
    backup = cemhub.folder / "backups" / "one.zip"
    usual = os.umask(0)
    try:
        fresh("import", cemhub.folder / "places.csv")
        house.add_messages(fresh, [9])
        fresh("compact")
        fresh("backup", backup)
        restored("restore", backup)
        restored("restore", backup, "--replace")
        with closing(sqlite3.connect(fresh.data / "hub.db")) as reader:
            reader.execute("SELECT 1 FROM meter")
            folders = (fresh.data, restored.data, backup.parent)
            paths = [path for folder in folders for path in (folder, *folder.rglob("*"))]
            assert {"hub.db-wal", "hub.toml", "journal"} <= {path.name for path in paths}
            assert [path for path in paths if path.stat().st_mode & 0o077] == []
    finally:
        os.umask(usual)
