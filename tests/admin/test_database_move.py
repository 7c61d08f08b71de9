import os
import shutil
import signal
import sqlite3
import tomllib
from contextlib import closing

import pytest

from hub import Hub
from hub.admin import database_move
from hub.store.adapters.postgres.adapter import Postgres
from hub.store.adapters.sqlite import Sqlite
from hub.store.database import StoreError
from hub.store.database_copy import DatabaseCopy
from hub.store.layout import layouts
from tests.command_line import CommandLine
from tests.faults import house
from tests.faults.forks import forked
from tests.postgres import PASSWORD
from tests.servers import HubServer

pytestmark = pytest.mark.once


@pytest.fixture
def address(steady_postgres):
    yield (own := steady_postgres.new_database())
    steady_postgres.drop(own)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """With blocks, rows, and raw messages both in the database and in a file."""
    cemhub = CommandLine(tmp_path_factory.mktemp("original"))
    house.build(cemhub)
    cemhub.load(readings=house.readings_csv(days=(1,)))
    house.add_messages(cemhub, days_ago=(30, 0))
    cemhub("compact")
    cemhub.load(readings=house.readings_csv(days=(15,)))
    return cemhub


@pytest.fixture
def cemhub(original, tmp_path):
    shutil.copytree(original.data, tmp_path / "data")
    return CommandLine(tmp_path)


def bill(cemhub):
    plan = cemhub.write("plan.toml", house.PLAN)
    return cemhub.json("bill", plan, "--out", cemhub.folder / "out")["payers"]


def setting(folder):
    return tomllib.loads((folder / "hub.toml").read_text()).get("database")


def test_there_and_back_gives_the_same_bills_and_messages(cemhub, address):
    before = bill(cemhub), house.messages(cemhub)
    told = cemhub("move", address).output
    assert "tables agree" in told and PASSWORD not in told
    assert setting(cemhub.data) == address
    assert (cemhub.data / "hub.toml").stat().st_mode & 0o777 == 0o600
    shutil.rmtree(cemhub.data / "journal")
    assert (bill(cemhub), house.messages(cemhub)) == before
    cemhub("check")
    tables = cemhub.json("move", "sqlite")["tables"]
    assert tables["archive"]["target"]["rows"] == 1
    assert all(table["source"] == table["target"] for table in tables.values())
    assert setting(cemhub.data) is None
    assert (bill(cemhub), house.messages(cemhub)) == before
    assert len(list(cemhub.data.glob("replaced-*/hub.db"))) == 1


def test_every_column_of_every_table_and_every_used_number_is_kept(tmp_path, address):
    cemhub, samples = CommandLine(tmp_path), {"TEXT": "č\t\\N\n", "BLOB": b"\0\xff", "REAL": 0.1}
    cemhub("check")

    def dump():
        names = cemhub.sql("SELECT name FROM sqlite_master WHERE type = 'table'")
        own = (name for (name,) in names if name != "_sqlite_migrations")
        return {name: sorted(cemhub.sql(f"SELECT * FROM {name}")) for name in own}

    with closing(sqlite3.connect(cemhub.data / "hub.db")) as database, database:
        for table in layouts():
            row = [samples.get(kind, 7) for kind in table.types.values()]
            database.execute(f"REPLACE INTO {table.name} VALUES ({','.join('?' * len(row))})", row)
        # It refers to a later row.
        database.execute("INSERT INTO meter_change VALUES (3, 7, '', 0, 0, 0, 0, '', '', '', 0, 7)")
        database.execute("UPDATE sqlite_sequence SET seq = 90")
    before = dump()
    assert all(before.values())
    cemhub("move", address)
    shared = CommandLine(tmp_path / "shared", address)
    assert shared.sql("SELECT last_value, is_called FROM event_number_seq") == [(91, False)]
    assert shared.sql("SELECT last_value, is_called FROM identity_number_seq") == [(8, False)]
    cemhub("move", "sqlite")
    assert dump() == before


def test_what_one_database_cannot_hold_is_changed_as_it_would_on_arrival(cemhub, address):
    cemhub.sql("UPDATE journal SET cause = 'a' || char(0) || 'b'")
    assert "table journal, a NUL" in cemhub("move", address).stderr
    shared = CommandLine(cemhub.folder / "shared", address)
    shared.sql("INSERT INTO reception VALUES ('toy:0', 'roof', 1, 'NaN', '-0')")
    cemhub("move", "sqlite")
    assert cemhub.sql("SELECT DISTINCT cause FROM journal") == [("a\ufffdb",)]
    assert cemhub.sql("SELECT rssi, snr FROM reception") == [(None, 0)]


def test_the_old_copy_cannot_be_used_until_it_is_revived(cemhub, address):
    other = CommandLine(cemhub.folder / "other", address)
    for target, stale in ((address, cemhub), ("sqlite", other)):
        with Hub(cemhub.data) as open_already:
            state = open_already.state("test")
            cemhub("move", target)
            with pytest.raises(StoreError, match="has been moved"):
                state["lost"] = 1
        kept = (stale.data / "hub.toml").read_text()
        stale.configure("")
        assert "is out of date: the store was moved" in stale.refuses("readings", "W0")
        stale.write("data/hub.toml", kept)
    other("move", "--revive")
    other.load(readings="meter,time,value\nW0,2025-03-01,9999\n")
    assert "has not been moved" in other.refuses("move", "--revive")


def test_an_empty_postgres_does_not_hide_the_folders_data(cemhub, address, monkeypatch):
    monkeypatch.setenv("STORE", address)
    cemhub.configure('database = "${STORE}"\n')
    assert "Run `cemhub move postgresql`" in cemhub.refuses("check")
    cemhub("move", "postgresql")
    assert len(cemhub.json("readings", "W0")) == 4
    cemhub("move", "sqlite")
    assert "holds data" in cemhub.refuses("move", "postgresql", "--env", "STORE")


def test_an_address_from_the_environment_stays_out_of_the_file(cemhub, address, monkeypatch):
    assert "STORE holds no" in cemhub.refuses("move", "postgresql", "--env", "STORE")
    monkeypatch.setenv("STORE", address)
    before = (cemhub.data / "hub.toml").read_text()
    cemhub("move", "postgresql", "--env", "STORE")
    assert (cemhub.data / "hub.toml").read_text() == 'database = "${STORE}"\n' + before


def test_mistakes_are_refused_without_repeating_the_password(cemhub, address):
    assert "in SQLite already" in cemhub.refuses("move", "sqlite")
    assert "names no `database`" in cemhub.refuses("move", "postgresql")
    assert "no data to move" in CommandLine(cemhub.folder / "typo").refuses("move", address)
    for mistake in ([address[1:]], ["postgresql", "--env", address], [address + "x"]):
        result = cemhub.run("move", *mistake)
        assert result.exit_code and PASSWORD not in result.output
    house.build(CommandLine(cemhub.folder / "other", address))
    assert "holds data" in cemhub.refuses("move", address)
    assert len(cemhub.json("readings", "W0")) == 4


def test_a_running_server_stops_a_move_and_a_restore_but_not_a_backup(cemhub, address):
    with database_move.hold_server_lock(cemhub.data):
        assert "already running" in cemhub.refuses("move", address)
    cemhub("move", address)
    server = HubServer(CommandLine(cemhub.folder / "other", address))
    try:
        server.start("", command=("serve", "--only", "ingest"))
        assert "a hub is already running" in cemhub.refuses("move", "sqlite")
        cemhub("backup", file := cemhub.folder / "backup.zip")
        assert "a hub is already running" in cemhub.refuses("restore", file, "--replace")
    finally:
        server.kill()


def test_a_copy_that_differs_is_undone(cemhub, address, monkeypatch):
    def altering(self, table, columns, rows, bulk_load=Postgres.bulk_load):
        bulk_load(self, table, columns, rows)
        self.execute("UPDATE reading SET value = value + 1")

    monkeypatch.setattr(Postgres, "bulk_load", altering)
    assert "table reading was read back otherwise" in cemhub.refuses("move", address)
    assert CommandLine(cemhub.folder / "other", address).sql("SELECT * FROM customer") == []
    assert setting(cemhub.data) is None and len(cemhub.json("readings", "W0")) == 4


@pytest.mark.parametrize("step", ["filled", "copied", "retired"])
def test_a_killed_move_is_finished_by_repeating_it(cemhub, address, step):
    def killed(target):
        def die(*_):
            os.kill(os.getpid(), signal.SIGKILL)

        fill = DatabaseCopy.fill_from
        if step == "filled":
            DatabaseCopy.fill_from = lambda *arguments: die(fill(*arguments))
        setattr(
            *((DatabaseCopy, "retire") if step == "copied" else (database_move, "write_in")), die
        )
        cemhub("move", target)

    for target in (address, "sqlite"):
        (process := forked(lambda target=target: killed(target))).join()
        assert process.exitcode == -signal.SIGKILL
        assert cemhub.run("check").exit_code == (step == "retired")
        cemhub("move", target)
        assert len(cemhub.json("readings", "W0")) == 4


def test_a_backup_of_postgres_is_restored_where_the_folder_says(cemhub, address, steady_postgres):
    cemhub("move", address)
    before = bill(cemhub), house.messages(cemhub)
    cemhub("backup", file := cemhub.folder / "backup.zip")
    cemhub.load(readings="meter,time,value\nW0,2025-03-01,9999\n")
    plain = CommandLine(cemhub.folder / "plain")
    shared = CommandLine(cemhub.folder / "shared", steady_postgres.new_database(migrated=False))
    assert "no data to back up" in shared.refuses("backup", file)
    assert "left untouched" in plain("restore", file).stderr
    shared("restore", file)
    for restored in (plain, shared):
        assert setting(restored.data) == restored.database
        assert (bill(restored), house.messages(restored)) == before
    assert "add --replace" in cemhub.refuses("restore", file)
    assert len(cemhub.json("readings", "W0")) == 5
    aside = cemhub.json("restore", file, "--replace")["replaced"]
    assert len(cemhub.json("readings", "W0")) == 4
    assert len(cemhub.json("--data", aside, "readings", "W0")) == 5


def test_a_backup_of_sqlite_takes_its_archives_into_postgres(cemhub, address):
    cemhub("backup", file := cemhub.folder / "backup.zip")
    CommandLine(cemhub.folder / "shared", address)("restore", file)
    assert house.messages(CommandLine(cemhub.folder / "next", address)) == house.messages(cemhub)


def test_a_backup_sees_one_state_while_another_hub_writes(cemhub, address, monkeypatch):
    cemhub("move", address)
    other = CommandLine(cemhub.folder / "other", address)

    def meanwhile(self, table, columns, rows, bulk_load=Sqlite.bulk_load):
        bulk_load(self, table, columns, rows)
        if table in ("block", "reading"):
            other("compact")

    monkeypatch.setattr(Sqlite, "bulk_load", meanwhile)
    cemhub("backup", file := cemhub.folder / "backup.zip")
    (restored := CommandLine(cemhub.folder / "restored"))("restore", file)
    assert restored.json("readings", "W0") == cemhub.json("readings", "W0")


def test_check_finds_damage_in_postgres(cemhub, address):
    cemhub("move", address)
    shared = CommandLine(cemhub.folder / "shared", address)
    shared.sql("UPDATE block SET checksum = 0; UPDATE archive SET content = 'x'")
    told = shared.refuses("check")
    assert "meter 'W0'" in told and ": archive 20" in told and PASSWORD not in told
