from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress

import pytest

from hub.store import migrations
from hub.store.adapters.postgres import heartbeats
from hub.store.database import StoreError
from hub.store.store import Store, open_postgres
from tests.command_line import CommandLine
from tests.servers import eventually

pytestmark = pytest.mark.once


@pytest.fixture
def address(steady_postgres):
    return steady_postgres.new_database()


@pytest.fixture
def stores(address, tmp_path):
    with ExitStack() as stack:
        yield [stack.enter_context(closing(Store(tmp_path / "hub.db", address))) for _ in "ab"]


def test_hubs_that_start_together_migrate_once(steady_postgres):
    address = steady_postgres.new_database(migrated=False)
    # Each address has a pool of its own, as each process has.
    addresses = [f"{address}?application_name=hub{number}" for number in range(4)]
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda own: open_postgres(own, 2).close(), addresses))
    applied = steady_postgres.sql("SELECT name FROM schema_step ORDER BY name", address)
    assert applied == [(step.stem,) for step in migrations.MIGRATIONS]


def test_a_failing_step_leaves_the_database_as_it_was(address, tmp_path, monkeypatch):
    (step := tmp_path / "0999_bad.sql").write_text("CREATE TABLE half (a TEXT); DROP TABLE none;")
    with monkeypatch.context() as patch, pytest.raises(StoreError):
        patch.setattr(migrations, "MIGRATIONS", [*migrations.MIGRATIONS, step])
        open_postgres(address, 2)
    assert not CommandLine(tmp_path, address).sql("SELECT FROM pg_tables WHERE tablename = 'half'")


def test_a_database_from_a_newer_version_is_refused(address, tmp_path):
    cemhub = CommandLine(tmp_path, address)
    cemhub.sql("INSERT INTO schema_step VALUES ('0999_later', 0)")
    assert "newer version" in cemhub.refuses("compact")


def test_the_large_tables_are_partitioned_by_meter_and_every_key_starts_with_it(address, tmp_path):
    cemhub = CommandLine(tmp_path, address)
    for table in ("reading", "block"):
        assert cemhub.sql(f"SELECT pg_get_partkeydef('{table}'::regclass)") == [("HASH (meter)",)]
        keys = cemhub.sql(f"SELECT indexdef FROM pg_indexes WHERE tablename = '{table}'")
        assert keys and all("(meter, " in key for (key,) in keys)


@pytest.mark.parametrize(
    ("address", "told"),
    [
        ("postgresql://hub:pa%ss55@127.0.0.1:{port}/hub", "special characters"),
        ("postgresql://hub:pass55@127.0.0.1:{port}/absent", 'database "absent" does not exist'),
        ("mysql://hub:pass55@127.0.0.1:{port}/hub", "should look like"),
    ],
)
def test_a_bad_address_is_explained_without_its_password(steady_postgres, tmp_path, address, told):
    refusal = CommandLine(tmp_path, address.format(port=steady_postgres.port)).refuses("check")
    assert told in refusal
    assert "ss55" not in refusal


def test_a_database_in_another_encoding_is_refused(steady_postgres, tmp_path):
    steady_postgres.sql("CREATE DATABASE latin ENCODING LATIN2 TEMPLATE template0")
    assert "UTF8" in CommandLine(tmp_path, steady_postgres.address("latin")).refuses("check")


def test_text_that_postgresql_cannot_hold_stops_nothing(stores):
    stores[0].streams.raise_event("odd", "a\0b?", once="".join(map(str, range(3000))))
    assert [event.subject for event in stores[1].streams.last_events(None, 9)] == ["a\ufffdb?"]


def test_a_writer_waits_for_a_transaction_but_a_reader_does_not(stores):
    first, second = stores
    second.wait_for_lock(0.05)
    with first.transaction():
        first.state("test")["key"] = 1
        assert dict(second.state("test")) == {}
        with pytest.raises(StoreError, match="is locked"):
            second.state("test")["other"] = 2
    assert dict(second.state("test")) == {"key": 1}


def test_a_swallowed_failure_is_never_taken_for_a_commit(address):
    with (
        closing(open_postgres(address, 2)) as database,
        pytest.raises(StoreError, match="nothing was stored"),
        database.transaction(),
        suppress(StoreError),
    ):
        database.execute("DELETE FROM nowhere")


def test_work_that_clashes_side_by_side_is_done_again_alone(stores):
    first, second = stores
    first.state("test")["count"] = 0
    seen = []

    def add_one(store):
        store.state("test")["count"] += 1

    def read_then_write():
        seen.append(count := first.state("test")["count"])
        if len(seen) == 1:
            second.concurrent_transaction(lambda: add_one(second))
        first.state("test")["count"] = count + 1

    first.concurrent_transaction(read_then_write)
    assert (seen, first.state("test")["count"]) == ([0, 1], 2)


def test_no_event_appears_behind_one_that_a_follower_has_had(stores):
    first, second = stores
    second.wait_for_lock(0.05)

    def raise_and_linger():
        first.streams.raise_event("early", "a")
        with pytest.raises(StoreError):
            second.streams.raise_event("late", "b")

    first.concurrent_transaction(raise_and_linger)
    assert [event.kind for event in second.streams.events_after(0, 9)] == ["early"]


def test_a_task_is_one_hubs_until_its_connection_ends(stores):
    first, second = stores
    with first.advisory_lock("task") as ours, second.advisory_lock("task") as theirs:
        assert (ours, theirs) == (True, False)
    with second.advisory_lock("task") as theirs:
        assert theirs


def test_a_hub_keeps_its_transaction_and_its_job_only_while_it_beats(
    stores, address, tmp_path, monkeypatch
):
    heart, worker = stores

    def heartbeat(hub, patience):
        monkeypatch.setattr(heartbeats, "FROZEN_SECONDS", patience)
        hub.heartbeat()

    def takes_the_job(hub):
        heartbeat(hub, 0)
        with hub.advisory_lock("job") as taken:
            return taken

    other_process = Store(tmp_path / "hub.db", f"{address}?application_name=other")
    with (
        closing(other_process) as other,
        heart.advisory_lock("duty"),
        other.advisory_lock("another duty"),
    ):
        heartbeat(heart, 60)
        with pytest.raises(StoreError), worker.advisory_lock("job"), worker.transaction():
            assert not takes_the_job(other)
            worker.state("test")["undone"] = 1
            heartbeat(heart, 0.01)
            eventually(lambda: takes_the_job(other))
            other.state("test")["kept"] = 2
        assert dict(other.state("test")) == {"kept": 2}


def test_abandoned_work_is_undone_and_frees_the_lock(stores):
    first, second = stores
    with pytest.raises(StoreError, match="given up"), first.transaction():
        first.state("test")["key"] = 1
        first.abandon()
        second.state("test")["other"] = 2
    assert dict(second.state("test")) == {"other": 2}


def test_a_restart_of_the_server_goes_unnoticed_between_calls(postgres, tmp_path):
    with closing(Store(tmp_path / "hub.db", postgres.new_database())) as store:
        store.state("test")["key"] = 1
        postgres.stop()
        postgres.start()
        store.state("test")["key"] += 1
        assert dict(store.state("test")) == {"key": 2}
