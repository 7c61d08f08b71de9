"""Publishing the monthly information, and its record of delivery."""

import pytest

from hub import HttpError, HubError
from hub.energy.monthly import publishing
from tests.accounts.estate import pages_of


def told(access, month="2025-01"):
    found = access.monthly.deliveries(month)
    return {one.report.occupant: [by for by, _ in one.notices] or one.mail for one in found}


def test_a_month_is_mailed_once_and_printed_for_the_rest(estate):
    boss = estate.as_("boss")
    assert [boss.monthly.publish("2025-01", "A") for _ in "ab"] == [1, 0]
    assert told(boss) == {"JAN": "waiting", "EVA": None, "BOB": None}
    [mail] = estate.deliver()
    assert "Hot water: 2.500 m³" in mail.body
    boss.monthly.publish("2025-01", "B")
    estate.deliver("no such mailbox")
    eva, bob = pages_of(boss.monthly.letters("2025-01"))
    assert "Eva Černá" in eva and "not known, as a reading is missing" in eva and "Bob" in bob
    estate.store.outbox.prune(2**40)
    assert told(boss) == {"JAN": ["email"], "EVA": ["paper"], "BOB": ["paper"]}
    assert set(told(estate.as_("rival")).values()) == {None}


def test_an_occupant_sees_their_own_published_months_as_the_hub_has_them(estate):
    jan = estate.join(estate.code_for("JAN"))
    assert estate.as_(jan.name).monthly.deliveries("2025-01") == []
    for month in ("2019-12", "2025-01"):
        estate.as_("boss").monthly.publish(month)
    estate.load("meter,time,value\nW1,2025-02-01,3.25\n")
    own = estate.as_(jan.name).monthly
    assert list(own.schedules()[0].published) == ["2025-01"] and own.deliveries("2019-12") == []
    [one] = own.deliveries("2025-01")
    asked = ["consumption", "W1", "--from", "2025-01-01", "--to", "2025-01-31"]
    assert one.report.uses[0].amount == estate.cemhub.json("--customer", "north", *asked)["total"]
    assert [by for by, _ in one.portal_notices] == ["email", "portal"]


@pytest.mark.parametrize(
    ("since", "seen"),
    [("2025-01-01", [2.5]), ("2025-01-21", [0.5]), ("2025-01-10", [None]), ("2025-02-01", [])],
)
def test_a_resident_sees_their_unit_s_use_on_their_own_days(estate, since, seen):
    estate.load("meter,time,value\nW1,2025-01-21,2\n")
    estate.load(f"id,unit,name,from,role,email\nIDA,A1,Ida,{since},resident,ida@example.org\n")
    estate.as_("boss").monthly.publish("2025-01", "A")
    own = estate.as_(estate.join(estate.code_for("IDA")).name).monthly.deliveries("2025-01")
    assert [one.report.uses[0].amount for one in own] == seen
    assert all((one.report.name, str(one.report.period.first)) == ("Ida", since) for one in own)


def test_a_unit_that_is_billed_with_another_is_told_to_that_one(estate):
    estate.load("id,place,medium\nWG,AG,hot_water\n")
    assert estate.as_("boss").monthly.publish("2025-01", "A") == 2
    jan = estate.join(estate.code_for("JAN"))
    own = estate.as_(jan.name).monthly.deliveries("2025-01")
    assert [(one.report.occupant, one.report.unit) for one in own] == [("JAN", "A1"), ("JAN", "AG")]


def test_a_faulty_building_holds_up_no_other_and_names_no_neighbour(estate):
    boss, jan = estate.as_("boss").monthly, estate.join(estate.code_for("JAN"))
    boss.publish("2025-01")
    estate.load("id,unit,name,from\nSECOND,A2,Second,2024-01-01\n")
    with pytest.raises(HubError, match=r"A: .*SECOND"):
        boss.publish("2025-02")
    assert [len(one.published) for one in boss.schedules()] == [1, 2]
    with pytest.raises(HttpError, match="tell your building's manager"):
        estate.as_(jan.name).monthly.deliveries("2025-01")


def test_once_started_every_month_is_published_until_it_is_stopped(estate, monkeypatch):
    def published_by(month):
        monkeypatch.setattr(publishing, "latest_month", lambda: month)
        list(publishing.publish_due(estate.hub))
        return [list(one.published) for one in estate.as_("boss").monthly.schedules()]

    monkeypatch.setattr("hub.energy.monthly.service.latest_month", lambda: "2024-11")
    estate.as_("b-only").monthly.start()
    assert published_by("2025-01") == [[], ["2025-01", "2024-12", "2024-11"]]
    estate.as_("boss").monthly.stop()
    assert published_by("2025-02")[1][0] == "2025-01"
    for name, building in (("reader", None), ("b-only", "A")):
        with pytest.raises(HttpError):
            estate.as_(name).monthly.start(building)
