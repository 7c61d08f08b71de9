"""kill -9 at seeded moments of each kind of work, which is then done again."""

import os
import shutil
import signal
import sqlite3
import sys
from contextlib import closing
from random import Random

import pytest

from hub import Hub, Message
from hub.admin.check import damage
from hub.admin.maintenance import compact
from hub.billing.runs.lifecycle import list_runs, run_files
from hub.devices.pipeline import Pipeline
from hub.model.messages import now
from hub.model.numbers import MILLION
from hub.protocols import Catalogue
from hub.store import journal, migrations
from hub.store.adapters.sqlite import Sqlite
from tests.faults import house
from tests.faults.forks import FORK, forked
from tests.toy_plugin import ToyDecoder

pytestmark = pytest.mark.full

# For each of six kinds of work.
KILLS = 17
# The killer is told at one step and must strike within this many more, so also inside a commit.
LEEWAY = 2


def watch_steps(on_step):
    """A step is an SQL statement unlike the one before it, or a change of a file."""
    connect, last = sqlite3.connect, None

    def step(name):
        nonlocal last
        if name != last:
            on_step(last := name)

    def traced(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_trace_callback(lambda sql: step(sql.strip()[:24]))
        return connection

    def audit(event, arguments):
        if event in ("os.rename", "os.remove") or (event == "open" and arguments[2] & os.O_WRONLY):
            step(f"{event} {arguments[0]}")

    sqlite3.connect = traced
    sys.addaudithook(audit)


def steps_of(work):
    ours, theirs = FORK.Pipe()

    def run():
        watch_steps((steps := []).append)
        work()
        theirs.send(steps)

    process = forked(run)
    theirs.close()
    steps = ours.recv()
    process.join()
    return steps


def kill_at(moment, work):
    ours, theirs = FORK.Pipe()

    def run():
        left = moment

        def on_step(_name):
            nonlocal left
            if left == 0:
                theirs.send("now")
            if left == -LEEWAY:
                signal.pause()
            left -= 1

        watch_steps(on_step)
        work()
        signal.pause()

    process = forked(run)
    theirs.close()
    try:
        assert ours.poll(60) and ours.recv() == "now"
    finally:
        process.kill()
        process.join()
    assert process.exitcode == -signal.SIGKILL


@pytest.fixture
def killed(cemhub):
    """Yields after each kill, with the folder as the kill left it, and does the work again."""

    def rounds(work, state):
        pristine = shutil.copytree(cemhub.data, cemhub.folder / "pristine")
        before, steps, after = state(), steps_of(work), state()
        writes = [n for n, step in enumerate(steps) if step.startswith(("BEGIN IMM", "CREATE"))]
        commits = [n for n, step in enumerate(steps) if step == "COMMIT"]
        moments = range(writes[0], commits[-1] + 1)
        near = [n for n in moments if any(0 <= commit - n <= 2 * LEEWAY for commit in commits)]
        dice = Random(1)
        for number in range(KILLS):
            shutil.rmtree(cemhub.data)
            shutil.copytree(pristine, cemhub.data)
            kill_at(dice.choice(near if number % 2 else moments), work)
            yield before, state(), after
            work()
            assert state() == after
            with Hub(cemhub.data) as hub:
                assert damage(hub) == []

    return rounds


def readings(cemhub):
    with Hub(cemhub.data) as hub:
        series = {
            name: hub.store.readings.series(rows[0].number)
            for name, rows in hub.site().meters.items()
        }
    return {name: (s.times.tolist(), s.values.tolist()) for name, s in series.items()}


def compacting(cemhub):
    with Hub(cemhub.data) as hub:
        list(compact(hub))


def test_ingesting(cemhub, killed):
    start, acknowledged = now() - 100, cemhub.data / "acknowledged"
    catalogue = Catalogue()

    def work():
        with Hub(cemhub.data) as hub:
            pipeline = Pipeline(hub.store, catalogue, [ToyDecoder()])
            for value in range(1, 5):
                lines = (b"%d %d" % (meter, value) for meter in range(house.METERS))
                pipeline.store([Message("toy", line, received=start + value) for line in lines])
                (acknowledged / str(value)).mkdir(parents=True, exist_ok=True)

    stored, sent = set(), [value * MILLION for value in range(1, 5)]
    for _, (found, journalled), _ in killed(
        work, lambda: (readings(cemhub), house.messages(cemhub))
    ):
        values, sure = found["W0"][1], len(list(acknowledged.glob("*")))
        assert values in (sent[:sure], sent[: sure + 1])
        assert all(series == found["W0"] for series in found.values())
        assert len(journalled) == len(values) * house.METERS
        stored.add(len(values))
    assert len(stored) > 2


@pytest.mark.parametrize("is_staged", [False, True])
def test_importing(cemhub, killed, monkeypatch, is_staged):
    if is_staged:
        monkeypatch.setattr("hub.readings.importing.files.MAX_UNSTAGED_BYTES", 0)
        monkeypatch.setattr("hub.store.staging.MAX_BATCH_COST", 200)
    else:
        monkeypatch.setattr("hub.readings.importing.files.MAX_UNSTAGED_BYTES", sys.maxsize)
    files = [
        cemhub.write("meters.csv", "id,place,medium\nN,F0,hot_water\n"),
        cemhub.write("r.csv", house.readings_csv((1, 2, 3), range(24)) + "N,2025-01-01 00:00,1\n"),
    ]
    for before, found, after in killed(lambda: cemhub("import", *files), lambda: readings(cemhub)):
        assert found in (before, after) and before != after


def test_sealing(cemhub, killed, monkeypatch):
    monkeypatch.setattr("hub.store.sealing.MAX_BATCH_METERS", 2)
    cemhub.load(readings=house.readings_csv((1, 2), range(24)))
    cemhub.load(readings=house.readings_csv((10, 20)))
    unsealed = set()
    for before, found, _ in killed(lambda: compacting(cemhub), lambda: readings(cemhub)):
        assert found == before
        unsealed.update(cemhub.sql("SELECT count(*) FROM reading"))
    assert len(unsealed) > 2


def test_archiving(cemhub, killed, monkeypatch):
    monkeypatch.setattr(journal, "ENTRIES_PER_FILE", 3)
    house.add_messages(cemhub, range(9, 13))
    for before, found, _ in killed(lambda: compacting(cemhub), lambda: house.messages(cemhub)):
        assert found == before


def test_a_day_that_grew_after_a_broken_archiving_is_archived_once(cemhub):
    house.add_messages(cemhub, [9])
    copy = shutil.copy(cemhub.data / "hub.db", cemhub.folder)
    cemhub("compact")
    shutil.copy(copy, cemhub.data)
    house.add_messages(cemhub, [9], each=1)
    assert len(house.messages(cemhub)) == 6
    cemhub("compact")
    assert len(house.messages(cemhub)) == 6


def test_migrating(cemhub, killed, monkeypatch):
    cemhub.load(readings=house.readings_csv())
    newer = (cemhub.data / "hub.db").rename(cemhub.folder / "newer.db")
    with monkeypatch.context() as patch:
        patch.setattr(migrations, "MIGRATIONS", migrations.MIGRATIONS[:1])
        with closing(Sqlite(cemhub.data / "hub.db")) as old:
            old.execute("ATTACH ? AS newer", [str(newer)])
            for table in ("customer", "identity", "reading"):
                names = ", ".join(row[1] for row in old.rows(f"PRAGMA main.table_info({table})"))
                old.execute(f"REPLACE INTO main.{table} SELECT {names} FROM newer.{table}")

    def state():
        asked = ("SELECT sql FROM sqlite_master", "SELECT * FROM reading", "PRAGMA user_version")
        return [cemhub.sql(statement) for statement in asked]

    for before, found, after in killed(lambda: Sqlite(cemhub.data / "hub.db").close(), state):
        assert found in (before, after) and before != after
        assert len(found[1]) == 4 * house.METERS


def test_billing(cemhub, killed):
    cemhub.load(readings=house.readings_csv())
    plan, out = cemhub.write("plan.toml", house.PLAN), cemhub.data / "out"

    def runs():
        with Hub(cemhub.data) as hub:
            return [(r.version, r.total, run_files(hub, r.number)) for r in list_runs(hub)]

    def work():
        if not cemhub.sql("SELECT 1 FROM run"):
            cemhub("bill", plan, "--issue", "--out", out)

    for before, found, after in killed(work, runs):
        [(_, _, issued)] = after
        written = {path.name: path.read_bytes() for path in out.glob("[!.]*")}
        assert found in (before, after)
        assert written == issued if found else written.items() <= issued.items()
