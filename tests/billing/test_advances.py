"""What the payers have paid already."""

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
