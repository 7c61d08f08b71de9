"""One house's work takes the database the same steps, however many other houses there are."""

import orjson
import pytest

from benchmarks.estate import Estate
from benchmarks.house_work import managing
from hub import Hub
from hub.devices.context import Context
from hub.energy.jobs import fill_summaries
from hub.metering import daily_series
from hub.readings.daily_degree_days import refresh_degree_days
from hub.store.adapters.sqlite import Sqlite
from tests.command_line import CommandLine

# For each further house, of which a page's header has the name. It has some 2,700 rows.
MAX_STEPS_A_HOUSE = 60


@pytest.mark.full
@pytest.mark.once
def test_the_steps_of_one_house_s_work_do_not_grow_with_the_estate(tmp_path, monkeypatch):
    ticks, prepare = [], Sqlite._prepare

    def counting(database):
        prepare(database)
        database._connection.set_progress_handler(lambda: ticks.append(10), 10)

    def steps(houses):
        estate = Estate(houses, with_history=0, other_customers=0)
        cemhub, taken = estate.fill(CommandLine(tmp_path / str(houses))), {}
        with monkeypatch.context() as patched:
            patched.setattr(Sqlite, "_prepare", counting)
            with managing(cemhub) as manager:
                for name, work in manager.work().items():
                    ticks.clear()
                    work()
                    taken[name] = sum(ticks)
        return taken

    small, large = steps(2), steps(7)
    assert min(small.values()) > 0
    assert {k: v - small[k] for k, v in large.items() if v - small[k] > 5 * MAX_STEPS_A_HOUSE} == {}


def test_an_edit_recomputes_only_the_houses_and_devices_that_it_touched(cemhub):
    cemhub.load(
        places="id,kind,outdoor\nA,building,TA\nB,building,TA\nC,building,TC\n",
        meters="id,place,medium,device\nTA,A,temperature,wmbus:00000001\n"
        "TC,C,temperature,wmbus:00000003\n",
    )
    with Hub(cemhub.data) as hub:

        def recomputed():
            return len(list(refresh_degree_days(hub)))

        context = Context(hub.store, hub.catalogue(), replaying=False)
        claims = [context.claims(f"wmbus:0000000{n}") for n in (1, 3)]
        before = hub.building_revisions()
        assert (recomputed(), recomputed()) == (3, 0)
        cemhub.load(meters="id,place,medium,device\nTA,A,temperature,wmbus:00000002\n")
        assert [key for key, new in hub.building_revisions().items() if new > before[key]] == ["A"]
        # B borrows the sensor.
        assert recomputed() == 2
        assert list(refresh_degree_days(hub, hub.meters()["TC"][0].number)) == []
        context.refresh()
        assert claims[0] and context.claims("wmbus:00000001") == ()
        assert context.claims("wmbus:00000003") is claims[1]


@pytest.mark.once
def test_listing_counters_reads_no_advance_and_no_history(tmp_path, monkeypatch):
    """Also of a house that lacks its heights, and so has no stored degree-days."""
    cemhub = Estate(1, with_history=0, recent_days=70, other_customers=0).fill(
        CommandLine(tmp_path)
    )
    cemhub.sql("UPDATE place SET height = NULL")
    with Hub(cemhub.data) as hub:
        list(fill_summaries(hub))
    statements, prepare = [], Sqlite._prepare

    def tracing(database):
        prepare(database)
        database._connection.set_trace_callback(statements.append)

    monkeypatch.setattr(Sqlite, "_prepare", tracing)
    monkeypatch.setattr(daily_series, "degree_days", lambda *_: pytest.fail("it read a history"))
    with managing(cemhub) as manager:
        rows = orjson.loads(manager.send("GET", "/api?id=107#/api/"))["data"]
    assert sum(row["var_lastvar"] is not None for row in rows) == 200
    assert statements and not [sql for sql in statements if " advance " in sql]
