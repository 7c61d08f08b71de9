import json

import hub
from hub.model.changes import Author
from hub.readings.faults import record_fault

WATER = 'cost = 900\nkey = "cold_water"'


def check(house, service, exit_code):
    result = house.cemhub.run("bill", house.plan(service), "--check", "--json")
    assert result.exit_code == exit_code, result.output
    return json.loads(result.stdout)


def found(findings):
    return {(finding["code"], finding["subject"]) for finding in findings}


def test_a_sound_house_passes_and_nothing_is_stored(house):
    house.flats(50, 50).meters("cold_water", 10, 20, main=31)
    report = check(house, WATER, 0)
    assert (report["ok"], report["refusals"], report["warnings"]) == (True, [], [])
    assert house.cemhub.json("runs", "list") == []
    assert house.cemhub.run("bill", house.plan(WATER)).exit_code == 2


def test_everything_is_listed_at_once(house):
    house.flats(50, "", "", 50).meters("cold_water", 10, 0, 5, main=100)
    house.load(
        meters="""
        id,place,medium,device,verified_until
        old,F1,cold_water,,2025-06-30
        quiet,F3,cold_water,wmbus:12345678,2025-12-31
        """,
        readings="meter,time,value\nquiet,2025-01-01,0\nquiet,2025-05-01,2",
    )
    with hub.Hub(house.cemhub.data) as opened:
        day = house.bill(WATER).period.last
        record_fault(opened.store, opened.customer, Author("a", "Leaks"), "old", "reported", day)
    house.load(occupants="id,unit,name,from\nX,F1,X,2025-03-01\nY,F2,Y,2025-04-01")
    report = check(house, WATER + '\n[[service]]\nid = "lift"\ncost = 1\nkey = "area"', 1)
    messages = [refusal["message"] for refusal in report["refusals"]]
    assert len(messages) == 4
    for cause in ("overlap in flat F1", "overlap in flat F2", "for flat F2", "for flat F3"):
        assert cause in "\n".join(messages)
    assert found(report["warnings"]) == {
        ("no-readings", "old"),
        ("unverified-meter", "old"),
        ("fault-open", "old"),
        ("far-from-boundary", "quiet"),
        ("unread-move", "cold_water1"),
        ("unread-move", "cold_water2"),
        ("silent-meter", "quiet"),
        ("no-meter", "F4"),
        ("odd-losses", "cold_water"),
    }


def test_a_meter_that_stands_still_is_noticed(house):
    house.flats(50, 50).meters("cold_water", 10, 0)
    assert found(check(house, WATER, 0)["warnings"]) == {("standing-still", "cold_water2")}


def test_a_broken_plan_and_a_wrong_account_are_refusals(house):
    house.flats(50)
    assert "line 7" in check(house, "cost = x\n", 1)["refusals"][0]["message"]
    account = 'cost = 1\nkey = "area"\n[provider]\naccount = "124/0100"'
    assert "checksum" in check(house, account, 1)["refusals"][0]["message"]


def test_a_run_warns_of_a_meter_used_past_its_verification(house):
    house.flats(50, 50).meters("cold_water", 10, 20).load(
        meters="""
        id,place,medium,removed,final,verified_until
        cold_water1,F1,cold_water,2025-06-01,5,2025-06-30
        cold_water2,F2,cold_water,,,2025-12-30
        """
    )
    warnings = house.bill(WATER).warnings
    assert [w.subject for w in warnings if w.code == "unverified-meter"] == ["cold_water2"]
