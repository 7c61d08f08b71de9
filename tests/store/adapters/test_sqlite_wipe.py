import re
import sqlite3
from contextlib import closing, suppress
from random import Random

import pytest

from hub import Hub
from hub.store.adapters import sqlite, sqlite_wipe
from hub.store.database import StoreError
from tests.transactions import Killed, after_each_commit

pytestmark = pytest.mark.once

ROWS = 600
TABLES = ("state", "event", "run", "run_file")


@pytest.fixture(autouse=True)
def _small_batches(monkeypatch):
    monkeypatch.setattr(sqlite_wipe, "MAX_BATCH_ROWS", 200)
    monkeypatch.setattr(sqlite, "SHORT_PAUSE", 0)


@pytest.fixture
def hub(cemhub):
    with Hub(cemhub.data) as hub:
        yield hub


@pytest.fixture
def few_tables(monkeypatch):
    monkeypatch.setattr(sqlite_wipe, "tables", lambda _: TABLES)


def add_rows(execute):
    """Keys come in no order, so that SQLite moves rows between pages. Then most are erased."""
    execute("BEGIN")
    execute("INSERT INTO customer (id) VALUES ('c')")
    for n in Random(1).sample(range(ROWS), ROWS):
        text = f"{'Stays' if n % 7 == 0 else 'Zdislava'} {n} {'.' * (n % 300)}"
        execute(f"INSERT INTO state (owner, key, value) VALUES ('t', '{n}', '\"{text}\"')")
        execute(f"INSERT INTO event VALUES ({n + 1}, 0, 'k', '', NULL, '{{}}', '{n} {text}')")
    execute(f"INSERT INTO run VALUES (1, 1, {', '.join(['0'] * 15)})")
    execute("INSERT INTO run_file VALUES (1, 'a', zeroblob(50000))")
    execute("UPDATE state SET value = replace(value, 'Zdislava', '********')")
    execute("UPDATE event SET once = replace(once, 'Zdislava', '********')")
    execute(f"DELETE FROM event WHERE number = {ROWS}")
    execute("COMMIT")


def contents(cemhub):
    schema = cemhub.sql("SELECT type, name, tbl_name, replace(sql, '\"', '') FROM sqlite_master")
    rows = [sorted(cemhub.sql(f"SELECT * FROM {name}")) for name in (*TABLES, "sqlite_sequence")]
    return sorted(schema), rows


def wipe(hub):
    hub.store.personal.wipe()
    hub.store.personal.empty_log()


@pytest.mark.parametrize("is_from_0_1_0", [False, True])
def test_no_copy_is_left_and_nothing_else_changes(cemhub, hub, is_from_0_1_0):
    assert not hub.customers()
    with closing(sqlite3.connect(cemhub.data / "hub.db", isolation_level=None)) as old:
        if is_from_0_1_0:
            old.executescript("PRAGMA secure_delete = OFF; PRAGMA application_id = 0")
            # Its pages go to a table that is otherwise passed over.
            old.execute("INSERT INTO archive VALUES ('a', ?)", [b"Zdislava" * 30_000])
            old.execute("DELETE FROM archive")
            old.executemany("INSERT INTO reading VALUES (1, ?, 0, 0)", [(n,) for n in range(1500)])
        add_rows(old.execute if is_from_0_1_0 else hub.store._database.execute)
    hub.store.personal.empty_log()
    before = contents(cemhub)
    assert b"Zdislava" in cemhub.stored()
    wipe(hub)
    assert b"Zdislava" not in cemhub.stored() and b"Stays" in cemhub.stored()
    after = contents(cemhub)
    assert after[0] == before[0] and after[1][:-1] == before[1][:-1]
    assert ("event", ROWS) in after[1][-1]
    assert hub.store.damage() == [] == cemhub.sql("PRAGMA foreign_key_check")
    hub.store._database.execute("DELETE FROM run")
    assert cemhub.sql("SELECT * FROM run_file") == []


def test_what_is_written_between_its_transactions_stays(cemhub, hub, few_tables):
    add_rows(hub.store._database.execute)
    dice, expected, events = Random(2), dict(hub.state("t")), ROWS - 1
    with Hub(cemhub.data) as other:

        def write():
            nonlocal events
            with other.transaction():
                for key in map(str, dice.sample(range(2 * ROWS), 20)):
                    if dice.random() < 0.3:
                        assert other.state("t").pop(key, None) == expected.pop(key, None)
                    else:
                        other.state("t")[key] = expected[key] = dice.random()
                other.raise_event("k", "s")
                other.raise_event("k", "s", once="the same")
                events += 1

        with after_each_commit(hub, write) as commits:
            wipe(hub)
    assert dict(hub.state("t")) == expected
    assert cemhub.sql("SELECT count(*) FROM event") == [(events + 1,)]
    assert max(commits) < ROWS / 2 and hub.store.damage() == []


@pytest.mark.parametrize("is_killed", [True, False])
def test_one_that_is_killed_or_overtaken_loses_nothing(cemhub, hub, monkeypatch, is_killed):
    monkeypatch.setattr(sqlite_wipe, "tables", lambda _: ["event"])
    add_rows(hub.store._database.execute)
    before = contents(cemhub)
    for moment in range(1, 10):

        def overtake(moment=moment):
            if len(commits) == moment and not is_killed:
                hub.store.personal.wipe()

        with (
            suppress(Killed, StoreError),
            Hub(cemhub.data) as first,
            after_each_commit(first, overtake, moment if is_killed else None) as commits,
        ):
            first.store.personal.wipe()
        assert len(commits) >= moment and contents(cemhub)[1][1] == before[1][1]
        hub.store.personal.wipe()
        assert contents(cemhub) == before


def test_the_log_is_emptied_once_a_checkpoint_or_a_reader_lets_go(cemhub, hub, monkeypatch):
    monkeypatch.setattr(sqlite, "CHECKPOINT_WAIT_MILLISECONDS", 1)
    add_rows(hub.store._database.execute)
    with closing(sqlite3.connect(cemhub.data / "hub.db")) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM state").fetchall()
        monkeypatch.setattr(sqlite.time, "sleep", lambda _: reader.rollback())
        hub.store.personal.empty_log()
        assert not reader.in_transaction
        assert (cemhub.data / "hub.db-wal").stat().st_size == 0


def test_no_index_is_built_over_a_full_table(cemhub, hub, monkeypatch):
    monkeypatch.setattr(sqlite_wipe, "tables", lambda _: ["failed_login"])
    database, filled = hub.store._database, []
    columns = len(cemhub.sql("SELECT * FROM pragma_table_info('failed_login')"))
    rows = [[n] * columns for n in range(ROWS)]
    with hub.transaction():
        database.execute_many(f"INSERT INTO failed_login VALUES ({','.join('?' * columns)})", rows)
    execute = database.execute
    indexed = "SELECT count(*) FROM failed_login INDEXED BY failed_login_by_time WHERE time >= 0"

    def watched(sql, *parameters):
        if index := re.match(r"CREATE INDEX \w+ ON (\w+)", sql):
            filled.append(database.value(f"SELECT count(*) FROM {index[1]}"))
        return execute(sql, *parameters)

    monkeypatch.setattr(database, "execute", watched)
    # A connection that knows the old schema.
    with closing(sqlite3.connect(cemhub.data / "hub.db")) as other:
        assert other.execute(indexed).fetchall() == [(ROWS,)]
        wipe(hub)
        assert other.execute(indexed).fetchall() == [(ROWS,)]
    assert filled == [0] and hub.store.damage() == []
