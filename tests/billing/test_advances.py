"""What the payers have paid already."""

import pytest

from tests.billing.houses import SECTIONS, warnings

BY_AREA = 'cost = 7300\nkey = "area"'


def test_advances_count_within_the_period_and_for_the_plans_services(house):
    house.flats(50, 50).without_pdfs().load(
        advances="""
        occupant,service,date,amount
        O1,s,2024-12-31,1
        O1,s,2025-01-01,2000
        O1,s,2025-12-31,2000
        O1,s,2026-01-01,1
        O2,lift,2025-05-05,500
        """
    )
    result = house.cemhub.json("bill", house.plan(BY_AREA), "--out", house.cemhub.folder / "out")
    assert result["payers"] == {
        "O1": {"cost": "3650.00", "advances": "4000.00", "balance": "350.00"},
        "O2": {"cost": "3650.00", "advances": "0.00", "balance": "-3650.00"},
    }
    assert "not counted: lift" in str(result["warnings"])


def test_an_advance_paid_after_moving_out_is_returned(house):
    house.flats(50).move("2024-12-31", "2025-01-01")
    bill = house.load(advances="occupant,service,date,amount\nO1,s,2025-01-15,900").bill(BY_AREA)
    assert {payer.id: payer.balance for payer in bill.payers} == {"NEW": -7300, "O1": 900}


def test_the_advances_of_someone_who_changes_billing_units_count_once(house):
    house.load(
        places=SECTIONS,
        occupants="id,unit,name,from\nO1,F1,Mover,2025-02-01\nO1,F2,Mover,2025-07-01",
        advances="""
        occupant,service,date,amount
        O1,s,2025-01-15,1
        O1,s,2025-06-30,20
        O1,s,2025-07-01,300
        """,
    )
    heads = ['places = ["East"]', 'places = ["West"]', ""]
    bills = [house.bill(BY_AREA, head=head) for head in heads]
    assert [sum(payer.advanced for payer in bill.payers) for bill in bills] == [21, 300, 321]
    assert "300.00 in advances while in another billing unit" in warnings(bills[0])
    assert not bills[2].warnings


@pytest.fixture
def two_services(house):
    rows = [f"O1,{name},{year}-03-01,500" for name in ("heat", "water") for year in (2025, 2026)]
    house.flats(50).without_pdfs()
    return house.load(advances="\n".join(["occupant,service,date,amount", *rows]))


def plan_of(house, *services, year=2025):
    tables = [f'[[service]]\nid = "{one}"\ncost = {len(one)}00\nkey = "area"' for one in services]
    head = f'building = "B"\nfrom = {year}-01-01\nto = {year}-12-31'
    return house.cemhub.write(f"{year}/{services[0]}.toml", "\n".join([head, *tables]))


def causes(house, plan, *options):
    result = house.cemhub.json("bill", plan, "--out", house.cemhub.folder / "out", *options)
    return [cause["code"] for cause in result["causes"]]


@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
def test_two_plans_for_one_house_are_issued_without_a_reason(two_services, order):
    house = two_services
    # Nothing tells yet that heat has a plan of its own.
    assert causes(house, plan_of(house, "water")) == ["advances-not-counted"]
    assert causes(house, plan_of(house, "heat")) == []
    for run in order:
        assert house.cemhub.json("runs", "issue", run, "--strict")["causes"] == []
    assert causes(house, plan_of(house, "water", year=2026)) == []


def test_plans_that_are_billed_together_know_of_each_other(two_services):
    house = two_services
    plan_of(house, "heat")
    folder = plan_of(house, "water").parent
    house.cemhub("bill", folder, "--check", "--strict")
    house.cemhub("bill", folder, "--out", house.cemhub.folder / "out", "--issue", "--strict")


def test_a_service_that_was_dropped_or_renamed_stays_grave(two_services):
    house = two_services
    causes(house, plan_of(house, "heat", "water"), "--issue")
    assert causes(house, plan_of(house, "heat", year=2026)) == ["advances-not-counted"]
    assert causes(house, plan_of(house, "water", year=2026)) == []
    assert causes(house, plan_of(house, "voda", year=2026)) == ["advances-not-counted"]


def test_a_draft_is_stale_once_the_other_plans_draft_is_discarded(two_services):
    house = two_services
    causes(house, plan_of(house, "water")), causes(house, plan_of(house, "heat"))
    house.cemhub("runs", "discard", 1)
    assert "new grave finding (advances-not-counted)" in house.cemhub.refuses("runs", "issue", 2)
