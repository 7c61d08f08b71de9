from contextlib import closing

import pytest

from hub import Hub
from hub.model.changes import Author
from hub.model.periods import DAY, HOUR
from hub.model.series import ints
from hub.store.adapters.postgres.adapter import Postgres
from hub.store.blocks import DamagedBlock
from hub.store.read_ahead import ReadAhead
from hub.store.store import Store

AUTHOR = Author("tester", "a test")
START = 1_735_689_600
# A block's worth in January, and a row in February.
TIMES = ints([*range(START, START + 60 * HOUR, HOUR), START + 40 * DAY])


@pytest.fixture
def store(cemhub):
    with Hub(cemhub.data) as hub:
        yield hub.store


def fill(store, meters):
    return store.readings.add_all({meter: (TIMES, TIMES + meter) for meter in meters}, AUTHOR)


def test_each_of_many_meters_gets_its_own_outcome(store):
    fill(store, [1, 2])
    delivered = {1: (TIMES, TIMES + 1), 2: (TIMES[-2:], TIMES[-2:]), 3: (TIMES, TIMES + 3)}
    added = store.readings.add_all(delivered | {4: (TIMES[:0], TIMES[:0])}, AUTHOR)
    outcomes = [(own.new, own.unchanged, len(own.replaced)) for own in added.values()]
    assert outcomes == [(0, 61, 0), (0, 0, 2), (61, 0, 0), (0, 0, 0)]
    assert sum(store.sealing.seal_all()) == 2
    for meter, (times, values) in delivered.items():
        assert store.readings.series(meter, int(times[0])).values.tolist() == values.tolist()


def test_a_damaged_block_holds_back_only_its_own_month(store, cemhub):
    fill(store, [1, 2])
    store.readings.add_missing({(1, START + 20 * DAY): 5, (2, START + 20 * DAY): 5})
    cemhub.sql("UPDATE block SET checksum = 0 WHERE meter = 1")
    causes = []
    assert sum(store.sealing.seal_all(causes.append)) == 3 and len(causes) == 1
    assert cemhub.sql("SELECT meter, time FROM reading") == [(1, START + 20 * DAY)]
    ahead = ReadAhead(store.readings, [1, 2])
    assert len(ahead.series(2)) == 62
    with pytest.raises(DamagedBlock):
        ahead.series(1)


def test_only_missing_readings_are_added_and_passed_on(store, cemhub):
    fill(store, [1, 2, 3])
    cemhub.sql("UPDATE block SET checksum = 0 WHERE meter = 2")
    start = store.streams.position("feed", "test")
    # Around the ends of the block, within it, and around the row.
    times = [START + at + off for at in (0, HOUR, 59 * HOUR, 40 * DAY) for off in (-1, 0, 1)]
    offered = {(meter, time): 7 for time in times for meter in (3, 1, 2, 4)}
    known = {(meter, time) for meter in (1, 3) for time in times[1::3]} | {(2, START + 40 * DAY)}
    assert store.readings.at_times(list(offered)) == {key: (sum(key), 0) for key in known}
    assert store.readings.add_missing(offered) == len(offered) - len(known)
    assert store.readings.add_missing(offered) == 0
    fed = cemhub.sql(f"SELECT meter, time FROM feed WHERE number > {start} ORDER BY number")
    assert fed == [key for key in offered if key not in known]
    assert store.readings.series(1, START, START + 1).values.tolist() == [START + 1, 7]


def test_reading_ahead_gives_what_reading_singly_does(store):
    fill(store, range(40))
    ahead = ReadAhead(store.readings, range(35))
    for meter in [*range(42), 0]:
        for first in (0, START + HOUR, START + 35 * DAY):
            series = ahead.series(meter, first)
            assert series.values.tolist() == store.readings.series(meter, first).values.tolist()
            series.values[:] = 0


@pytest.mark.once
def test_postgres_is_asked_seldom_and_visits_one_partition_a_meter(
    steady_postgres, tmp_path, monkeypatch
):
    address, asked = steady_postgres.new_database(), []
    # Statistics that say "empty" are the ones that tempt the planner most.
    steady_postgres.sql("ANALYZE", address)
    with closing(Store(tmp_path / "hub.db", address)) as store, store.transaction():
        cursor = Postgres._cursor
        monkeypatch.setattr(Postgres, "_cursor", lambda own: asked.append(1) or cursor(own))
        fill(store, range(300))
        store.readings.holding_all([(meter, START + DAY) for meter in range(300)], START)
        assert store.sealing.seal(*range(300)) == 300
        assert store.readings.add_missing({(meter, START): 0 for meter in range(300)}) == 0
        assert len(asked) < 35
        [(whole, by_key)] = store._database.rows(
            "SELECT sum(seq_scan), sum(idx_scan) FROM pg_stat_xact_user_tables"
            " WHERE relname ~ '^(reading|block)_'"
        )
    assert whole == 0 and by_key <= 13 * 300
