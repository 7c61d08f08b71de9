from decimal import Decimal
from pathlib import Path


def test_the_demo_bills_its_house_and_can_be_run_again(cemhub):
    bill = cemhub.json("demo")
    assert len(bill["payers"]) == 27
    assert bill["warnings"] == []
    assert sum(map(Decimal, bill["services"]["heating"]["payers"].values())) == Decimal("398412.60")
    assert len(list(Path(bill["output"]).iterdir())) == 9
    assert bill["payers"]["DN01"]["balance"] in cemhub("demo").stdout


def test_the_demo_stays_out_of_real_data(cemhub):
    cemhub.load(places="id,kind\nB,building\n")
    assert "give the demo its own" in cemhub.refuses("demo")
