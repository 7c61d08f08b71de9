"""The overview of many houses: from cached reports, and never from outdated ones."""

import time

import pytest

from hub import Hub
from hub.alarms import report_cache
from hub.alarms.report_cache import building_reports, refresh_reports
from hub.model.messages import now
from hub.model.periods import DAY, HOUR
from tests.visitors import Client

HOUSES = ["A", "B", "C"]


@pytest.fixture
def estate(cemhub):
    """In each house one meter moves, one stands still and one fell silent ten days ago."""
    start, readings = now() - 40 * DAY - HOUR, ["meter,time,value"]
    for house in HOUSES:
        for day in range(41):
            at = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(start + day * DAY))
            readings += [f"{house}-moves,{at},{day}", f"{house}-still,{at},7.5"]
            readings += [f"{house}-silent,{at},{day}"] if day <= 30 else []
    names = [(house, name) for house in HOUSES for name in ("moves", "still", "silent")]
    cemhub.load(
        places="id,kind\n" + "".join(f"{house},building\n" for house in HOUSES),
        meters="id,place,medium,device\n"
        + "".join(
            f"{h}-{name},{h},cold_water,wmbus:{n:08}\n" for n, (h, name) in enumerate(names, 1)
        ),
        readings="\n".join(readings),
    )
    with Hub(cemhub.data) as hub:
        list(refresh_reports(hub))
        yield hub


@pytest.fixture
def shown(estate, monkeypatch):
    """Gives the failed meters, the still ones, and the houses that had to be checked."""
    checked, check = [], report_cache._checked

    def counted(store, customer, building, time):
        checked.append(building)
        return check(store, customer, building, time)

    def look():
        checked.clear()
        reports = building_reports(estate.store, "default", HOUSES)
        failed = [row[0] for report in reports for row in report.failed]
        return failed, [row[0] for report in reports for row in report.still], checked

    monkeypatch.setattr(report_cache, "_checked", counted)
    return look


def test_only_a_house_with_news_is_checked_again(cemhub, estate, shown):
    silent, still = ([f"{house}-{name}" for house in HOUSES] for name in ("silent", "still"))
    assert shown() == (silent, still, [])
    number = estate.site().meter("A-silent").number
    estate.store.readings.add_missing({(number, now() - 60): 50_000_000})
    assert shown() == (silent[1:], still, ["A"])
    list(refresh_reports(estate))
    at = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(now() - 60))
    cemhub("correct", "B-still", "--at", at, "--value", "9", "--reason", "read by hand")
    assert shown() == (silent[1:], ["A-still", "C-still"], ["B"])
    list(refresh_reports(estate))
    cemhub.load(meters=f"id,place,medium,removed\nC-silent,C,cold_water,{at}\n")
    assert shown() == (["B-silent"], ["A-still", "C-still"], ["C"])


def test_a_report_ends_when_another_meter_is_due(estate, shown, monkeypatch):
    present = now()
    monkeypatch.setattr(report_cache, "MAX_AGE", 30 * DAY)
    estate.store.building_reports.prune(present + DAY)
    list(refresh_reports(estate))
    monkeypatch.setattr(report_cache, "now", lambda: present + 3 * DAY)
    assert shown()[2] == []
    monkeypatch.setattr(report_cache, "now", lambda: present + 4 * DAY)
    assert len(shown()[0]) == 9


@pytest.mark.full
def test_a_manager_sees_the_rows_of_their_own_houses(cemhub, estate, server):
    for meter in ("B-silent", "C-silent"):
        cemhub("faults", "record", meter, "reported", "--reason", f"{meter} is broken")
    cemhub.user("all", "manager")
    cemhub.user("one", "manager", "--building", "B")
    cemhub("alarms", "evaluate")
    server.start("")
    everything, own = (Client(server, name).get("/manage").text for name in ("all", "one"))
    for text in ("A-silent", "C-still", "7.5", "C-silent is broken"):
        assert text in everything
    for text in ("B-silent", "B-still", "B-silent is broken"):
        assert text in own
    assert "A-s" not in own and "C-s" not in own
