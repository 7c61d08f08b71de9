"""Who pays for which flat and days."""

from tests.billing.houses import SECTIONS, amounts, warnings

BY_AREA = 'cost = 7300\nkey = "area"'


def test_the_owner_pays_for_the_days_between_two_occupants(house):
    house.flats(50, 50).move("2025-01-31", "2025-03-01")
    assert house.pays(BY_AREA) == {"O1": 310, "F1:owner": 280, "NEW": 3060, "O2": 3650}
    assert house.pays('cost = 1000\nkey = "persons"')["F1:owner"] == 0


def test_a_meter_is_divided_by_its_reading_at_the_move(house):
    house.flats(50).meters("cold_water", 10).move("2025-06-30", "2025-07-01")
    assert "no reading within 31 days of 2025-07-01" in warnings(
        house.bill('cost = 100\nkey = "cold_water"')
    )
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


def test_a_flat_is_billed_with_the_section_that_it_was_in_then(house):
    house.load(places=SECTIONS).occupants(1, 1, 1)
    house.load(places="id,kind,parent,valid_from,area\nF3,unit,East,2025-07-01,50")

    def billed(year, service=BY_AREA, head='places = ["East"]'):
        return house.bill(service, first=f"{year}-01-01", last=f"{year}-12-31", head=head)

    assert amounts(billed(2024)) == {"O1": 7300}
    assert amounts(billed(2026, BY_AREA + '\nexclude = ["West"]', head=""))["O3"] == 3650
    assert not billed(2026).warnings
    assert "F3 is under East for only a part of the period" in warnings(billed(2025))
