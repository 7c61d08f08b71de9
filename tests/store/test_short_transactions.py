import pytest

from hub import Hub
from hub.admin.maintenance import compact
from hub.store import database
from hub.store.adapters import sqlite
from tests.faults import house
from tests.transactions import after_each_commit


def test_a_compaction_deletes_in_batches(cemhub, monkeypatch):
    monkeypatch.setattr(database, "MAX_BATCH_ROWS", 10)
    house.add_messages(cemhub, [5000], each=45)
    house.add_messages(cemhub, [0], each=3)
    with Hub(cemhub.data) as hub:
        for _ in range(45):
            hub.raise_event("old", "hub")
        cemhub.sql("UPDATE event SET time = 0")
        with after_each_commit(hub) as commits:
            *_, done = compact(hub)
    assert (done.expired, len(house.messages(cemhub))) == (45, 3)
    assert cemhub.sql("SELECT count(*) FROM event") == [(0,)]
    assert len(commits) >= 10 and max(commits) < 20


@pytest.mark.once
def test_a_long_work_pauses_until_the_slowest_waiter_has_asked_again(cemhub, monkeypatch):
    clock, pauses = [1000.0], []

    def sleep(seconds):
        pauses.append(seconds)
        clock[0] += seconds + 1e-6

    with Hub(cemhub.data) as hub:
        store = hub.store
        monkeypatch.setattr(sqlite.time, "monotonic", lambda: clock[0])
        monkeypatch.setattr(sqlite.time, "sleep", sleep)
        clock[0] = store._database._held_until + 1
        for _ in range(6):
            with store.short_transaction(), store.short_transaction():
                clock[0] += 0.12
    assert pauses == [sqlite.SHORT_PAUSE, sqlite.SHORT_PAUSE, sqlite.LONG_PAUSE] * 2
