import re
from decimal import Decimal
from pathlib import Path

import pytest

from tests.servers import eventually

pytestmark = pytest.mark.full


NO_PDF = "[plugins.pdf_export]\nenabled = false\n"


def test_the_demo_bills_its_house_and_can_be_run_again(cemhub):
    bill = cemhub.json("demo")
    assert len(bill["payers"]) == 27
    assert bill["warnings"] == []
    assert sum(map(Decimal, bill["services"]["heating"]["payers"].values())) == Decimal("398412.60")
    assert len(list(Path(bill["output"]).iterdir())) == 9
    cemhub.configure(NO_PDF)
    assert bill["payers"]["DN01"]["balance"] in cemhub("demo").stdout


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
    assert cemhub.json("runs", "list")[0]["state"] == "issued"
    server.stop()
