import re
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import pytest
import time_machine

from hub import Hub, Period
from hub.billing.plan_loading import read_plan
from hub.billing.runs.lifecycle import bill_plan
from hub.demo.live import LiveDemo
from hub.demo.work_in_progress import WorkInProgress
from hub.model.accounts import User
from hub.services import AccessWithServices
from tests.servers import eventually

pytestmark = pytest.mark.full


NO_PDF = "[plugins.pdf_export]\nenabled = false\n"


def test_the_demo_bills_its_house_and_can_be_run_again(cemhub):
    bill = cemhub.json("demo")
    assert len(bill["payers"]) == 27
    assert bill["warnings"] == []
    assert sum(map(Decimal, bill["services"]["heating"]["payers"].values())) == Decimal("398412.60")
    assert len(list(Path(bill["output"]).iterdir())) == 9
    second = bill["hand_read"]
    assert second["warnings"] == []
    assert sorted(second["payers"]) == ["VN1", "VN2", "VN3", "VN3b", "VN4", "VN5", "VN6", "VN7"]
    assert second["services"]["lighting"]["payers"]["VN2"] == "1192.00"  # A flat and a garage.
    assert second["payers"]["VN4"]["unpaid"] == "4700.00"
    assert len(list(Path(second["output"]).iterdir())) == 9
    cemhub.configure(NO_PDF)
    assert bill["payers"]["DN01"]["balance"] in cemhub("demo").stdout


def work_in_progress(hub, today):
    """Stages it as `--serve` does, and tells what a visitor finds."""
    LiveDemo(hub)
    assert list(WorkInProgress(hub, hub.folder / "letters.pdf", None).stage()) == []
    access = AccessWithServices(hub, User("visitor", "operator"), "read")
    last_year = Period(date(today.year - 1, 1, 1), date(today.year - 1, 12, 31))
    return {
        "season": [house.state for house in access.season.houses(last_year)],
        "unread": len(access.rounds.unanswered(today, "DEMO2")),
        "waiting": [bool(access.rounds.described(one).doubt) for one in access.rounds.waiting()],
        "delivered": sum(bool(one.delivered) for one in access.season.deliveries(1)),
        "objections": [case.is_open and not case.is_late for case in access.objections.all()],
        "invited": sum(one.state == "invited" for one in access.invitations.all()),
        "monthly": len(access.monthly.deliveries(None, "DEMO")),
    }


@pytest.mark.parametrize(
    ("today", "season"),
    [(date(2026, 2, 1), ["issued", "draft"]), (date(2027, 1, 1), ["invoices", "readings"])],
)
def test_a_visitor_finds_work_in_progress_on_any_day_and_only_once(cemhub, today, season):
    with time_machine.travel(datetime(today.year, today.month, today.day, 8, tzinfo=UTC)):
        plan = Path(cemhub.json("demo")["input"], "plan.toml")
        with Hub(cemhub.data) as hub:
            bill_plan(hub, read_plan(hub, plan), issue=True)
            found = work_in_progress(hub, today)
            assert work_in_progress(hub, today) == found
        [due, _] = cemhub.json("replacements", "due")
    assert due["years"][0] == {"year": today.year, "meters": 7}
    assert found == {
        "season": season,
        "unread": 4,
        "waiting": [False, True, True],
        "delivered": 26,
        "objections": [True],
        "invited": 8,
        "monthly": 24,
    }


def test_the_demo_stays_out_of_real_data(cemhub):
    cemhub.load(places="id,kind\nB,building\n")
    assert "give the demo its own" in cemhub.refuses("demo")


def test_the_served_demo_has_live_meters_and_a_login_for_each_role(cemhub, server):
    server.start(NO_PDF, command=["demo", "--serve"])
    eventually(lambda: sum(device["messages"] > 0 for device in cemhub.json("devices")) > 100)
    heard = {device["outcome"] for device in cemhub.json("devices")}
    assert heard == {"stored", None}
    assert {reading["status"] for reading in cemhub.json("readings", "00420011")} == {"ok"}
    logins = re.findall(r"(demo-\w+) +([0-9a-f-]{14})", server.log())
    assert len(logins) == 3
    for name, password in logins:
        assert server.request("/api?id=4", f"user={name}&pass={password}")[0] == 200
    assert [run["state"] for run in cemhub.json("runs", "list")] == ["issued", "draft"]
    assert re.findall("left out: (.*)", server.log()) == ["no plugin that prints is enabled"]
    server.stop()
