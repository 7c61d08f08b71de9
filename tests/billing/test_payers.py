"""Who pays for which days, and what they have paid already."""

from tests.billing.houses import amounts, warnings

BY_AREA = 'cost = 7300\nkey = "area"'


def test_the_owner_pays_for_the_days_between_two_occupants(house):
    house.flats(50, 50).move("2025-01-31", "2025-03-01")
    assert house.pays(BY_AREA) == {"O1": 310, "F1:owner": 280, "NEW": 3060, "O2": 3650}
    assert house.pays('cost = 1000\nkey = "persons"')["F1:owner"] == 0


def test_a_meter_is_divided_by_its_reading_at_the_move(house):
    house.flats(50).meters("cold_water", 10).move("2025-06-30", "2025-07-01")
    assert "no reading near 2025-07-01" in warnings(house.bill('cost = 100\nkey = "cold_water"'))
    house.load(readings="meter,time,value\ncold_water1,2025-07-01,7")
    assert house.pays('cost = 100\nkey = "cold_water"') == {"O1": 70, "NEW": 30}


def test_someone_who_moves_within_the_building_gets_one_statement(house):
    house.flats(50, 50, occupied=False)
    house.load(occupants="id,unit,name,from\nO1,F1,Mover,2020-01-01\nO1,F2,Mover,2025-02-01")
    assert house.pays(BY_AREA) == {"O1": 3650, "F1:owner": 3340, "F2:owner": 310}


def test_an_old_period_bills_as_it_was_after_areas_and_persons_change(house):
    house.flats(50, 50)
    by_persons, old = 'cost = 7300\nkey = "persons"', {"first": "2024-01-01", "last": "2024-12-31"}
    before = house.bill(BY_AREA, **old).services, house.bill(by_persons, **old).services
    house.load(
        places="id,kind,parent,valid_from,area\nF1,unit,B,2025-10-20,100",
        occupants="id,unit,name,from,persons\nO1,F1,Occupant 1,2025-10-20,6",
    )
    assert (house.bill(BY_AREA, **old).services, house.bill(by_persons, **old).services) == before
    # The last 73 days are a fifth of the year: 60 m2 and 2 persons on average.
    assert house.pays(BY_AREA)["O1"] == 3981.82
    assert house.pays(by_persons)["O1"] == 4866.67


def test_a_billing_unit_may_be_part_of_a_building(house):
    house.load(
        places="""
        id,kind,parent,area
        B,building,,
        East,section,B,
        F1,unit,East,50
        F2,unit,B,50
        """
    ).occupants(1, 1)
    assert house.pays(BY_AREA, head='places = ["East"]') == {"O1": 7300}


def test_advances_count_within_the_period_and_for_the_plans_services(house):
    house.flats(50, 50).load(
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


SECTIONS = """
id,kind,parent,area
B,building,,
East,section,B,
West,section,B,
F1,unit,East,50
F2,unit,West,50
F3,unit,West,50
"""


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


def test_a_flat_is_billed_with_the_section_that_it_was_in_then(house):
    house.load(places=SECTIONS).occupants(1, 1, 1)
    house.load(places="id,kind,parent,valid_from,area\nF3,unit,East,2025-07-01,50")

    def billed(year, service=BY_AREA, head='places = ["East"]'):
        return house.bill(service, first=f"{year}-01-01", last=f"{year}-12-31", head=head)

    assert amounts(billed(2024)) == {"O1": 7300}
    assert amounts(billed(2026, BY_AREA + '\nexclude = ["West"]', head=""))["O3"] == 3650
    assert not billed(2026).warnings
    assert "F3 is under East for only a part of the period" in warnings(billed(2025))
