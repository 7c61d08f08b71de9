"""Whoever gets the id of a deleted occupant or building inherits nothing."""

import pytest

from hub import HttpError
from hub.auth.tokens import bearer_of, issue_token
from hub.billing.delivery.mailing import recipients

PLAN = 'building = "B"\nfrom = 2025-01-01\nto = 2025-01-31\n[[service]]\nid = "s"\ncost = 9\nkey = "units"'  # noqa: E501
HEAD = "id,unit,name,from,email,delete\n"
DELETE = "BOB,B1,Bob Polák,2020-01-01,,yes\n"
ADD = "BOB,B1,Nová Osoba,2021-01-01,new@example.org,\n"


@pytest.mark.parametrize("way", ["two imports", "one import", "deleted by 0.1.0"])
def test_the_old_login_is_dead_and_the_new_one_gets_nothing_old(estate, way):
    old, boss = estate.join(estate.code_for("BOB")), estate.as_("boss")
    token, _ = issue_token(estate.store, old, "api", 600)
    run = boss.runs.issue(boss.runs.draft(PLAN).run.number).run
    assert len(estate.as_(old.name).runs.all()) == 1
    code = estate.code_for("BOB")
    boss.monthly.publish("2025-01", "B")
    if way == "two imports":
        estate.load(HEAD + DELETE)
    elif way == "deleted by 0.1.0":
        estate.cemhub.sql("DELETE FROM occupant WHERE id = 'BOB' AND customer = 1")
    estate.load(HEAD + DELETE * (way == "one import") + ADD)
    assert bearer_of(estate.store, token, "api") is None and estate.deliver() == []
    with pytest.raises(HttpError):
        estate.join(code)
    new = estate.join(estate.code_for("BOB"))
    assert estate.as_(new.name).runs.all() == []
    assert recipients(estate.hub.for_customer("north"), run)["BOB"].address is None


def test_a_corrected_move_in_keeps_the_login(estate):
    bob = estate.join(estate.code_for("BOB"))
    estate.load(f"{HEAD}{DELETE}BOB,B1,Bob Polák,2020-02-01,,\n")
    assert estate.as_(bob.name).buildings() == ["B"]


def test_a_new_building_under_an_old_id_is_not_the_old_manager_s(estate):
    estate.load("id,kind\nC,building\n")
    estate.cemhub("user", "change", "b-only", "--building", "C")
    estate.load("id,kind,delete\nC,building,yes\n")
    estate.load("id,kind\nC,building\n")
    assert estate.as_("b-only").buildings() == []
    assert "manager of no building" in estate.cemhub("user", "list").stdout
