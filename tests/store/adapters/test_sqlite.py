import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from hub.store import migrations
from hub.store.database import StoreError
from hub.store.store import Store

pytestmark = pytest.mark.once


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    "newer",
    [
        "PRAGMA user_version = 999",
        "INSERT INTO _sqlite_migrations (migration_set, name) VALUES ('cemhub', '0999_later')",
    ],
)
def test_a_folder_from_a_newer_version_is_refused_untouched(cemhub, newer):
    cemhub("check")
    with closing(sqlite3.connect(cemhub.data / "hub.db", isolation_level=None)) as database:
        database.execute(newer)
    before = files(cemhub.data)
    assert "newer version" in cemhub.refuses("compact")
    assert files(cemhub.data) == before


def test_an_older_database_is_migrated_with_its_data(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(migrations, "MIGRATIONS", migrations.MIGRATIONS[:1])
        with closing(Store(tmp_path / "hub.db")) as store:
            store.sites.customer("old", create=True)
    with closing(Store(tmp_path / "hub.db")) as store:
        assert list(store.sites.customers()) == ["old"]
        assert store.journal.last(1, None, failed=False) == []


def test_a_failing_step_leaves_the_database_as_it_was(tmp_path, monkeypatch):
    Store(tmp_path / "hub.db").close()
    (step := tmp_path / "0999_bad.sql").write_text("CREATE TABLE half (a); NONSENSE;")
    with monkeypatch.context() as patch, pytest.raises(StoreError):
        patch.setattr(migrations, "MIGRATIONS", [*migrations.MIGRATIONS, step])
        Store(tmp_path / "hub.db")
    Store(tmp_path / "hub.db").close()
    with closing(sqlite3.connect(tmp_path / "hub.db")) as database:
        assert not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'half'").fetchall()


def test_several_processes_may_make_the_folder_at_once(tmp_path):
    script = f"from hub import Hub; Hub({str(tmp_path / 'new')!r}).store.sites.customers()"
    processes = [subprocess.Popen([sys.executable, "-c", script]) for _ in range(4)]
    assert [process.wait() for process in processes] == [0] * 4


def test_the_folder_is_its_owners_alone(cemhub):
    cemhub("check")
    assert {path.stat().st_mode & 0o077 for path in [cemhub.data, *cemhub.data.iterdir()]} == {0}


def test_a_file_that_is_no_database_gets_a_message(cemhub):
    cemhub.write("data/hub.db", "not a database, " * 100)
    assert "hub.db: file is not a database" in cemhub.refuses("check")
