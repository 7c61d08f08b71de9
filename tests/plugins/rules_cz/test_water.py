from tests.billing.houses import House, amounts, figures, notes, warnings

HOT = 'cost = 10000\nrule = "cz-hot-water"\n'
COLD = 'cost = 9000\nrule = "cz-cold-water"\n'
COMBINED = 'cost = 100000\nquantity = 146\nunit = "GJ"\nrule = "cz-combined-heat"\nkey = "hca"\n'


def test_heat_in_hot_water_goes_30_by_floor_area_and_70_by_meters_without_limits(house):
    house.flats(25, 75).meters("hot_water", 10, 0)
    assert house.pays(HOT) == {"O1": 7750, "O2": 2250}
    assert "§ 4(1)" in house.refusal(HOT + "basic_percent = 40")


def test_the_water_itself_goes_by_meters_with_the_same_penalty(house):
    house.flats(50, 50, 50).meters("hot_water", 10, 30, None)
    bill = house.bill(
        HOT + 'basic_percent = 0\nrefused = ["F3"]\nquantity = 50\nunit = "m3"',
        head='issued = 2026-03-02\nprovider.name = "SVJ"',
    )
    assert amounts(bill) == {"O1": 1000, "O2": 3000, "O3": 6000}
    assert figures(bill)["Unit price", "CZK/m3"] == 200
    assert not bill.warnings


def test_a_flat_disconnected_from_hot_water_pays_the_basic_component(house):
    house.flats(50, 50).meters("hot_water", 10, None)
    assert house.pays(HOT + 'disconnected = ["F2"]') == {"O1": 8500, "O2": 1500}


def test_without_meters_the_provider_chooses_persons_or_area(house):
    house.flats(50, 50, persons=[1, 3])
    assert "§ 4(3)" in house.refusal(HOT)
    assert house.pays(HOT + 'key = "persons"') == {"O1": 3250, "O2": 6750}


def test_premises_take_the_experts_coefficient(house):
    house.flats(50, 50).meters("hot_water", 10, 10)
    house.load(places="id,kind,parent,area,hot_water_coefficient\nF2,unit,B,50,2")
    assert house.pays(HOT) == {"O1": 4500, "O2": 5500}


def test_a_floor_area_summed_from_rooms_changes_on_its_day(house):
    places = """
    id,kind,parent,valid_from,area
    B,building,,,
    F1,unit,B,,
    F2,unit,B,,40
    R1,room,F1,,50
    R2,room,F1,2025-10-20,50
    """
    house.load(places=places).occupants(1, 1).meters("hot_water", 10, 10)
    # The last 73 days are a fifth of the year, so F1 has 60 m2 on average.
    assert house.pays(HOT) == {"O1": 1800 + 3500, "O2": 1200 + 3500}


def test_water_drawn_in_the_laundry_goes_to_its_user(house):
    house.flats(50, 50).meters("hot_water", 10, 10)
    bill = house.bill(HOT + "basic_percent = 0\ncommon_rooms = { O1 = 5 }")
    assert amounts(bill) == {"O1": 6000, "O2": 4000}
    assert figures(bill, "O1")["Of which in common rooms", "m3"] == 5


def test_cold_water_goes_by_meters_when_every_flat_has_one(house):
    assert house.flats(50, 50).meters("cold_water", 1, 2).pays(COLD) == {"O1": 3000, "O2": 6000}


def test_one_flat_without_a_meter_puts_everybody_on_guide_figures(house):
    bill = house.flats(50, 50, persons=[2, 1]).meters("cold_water", 1, None).bill(COLD)
    assert amounts(bill) == {"O1": 6000, "O2": 3000}
    assert bill.services[0].allocation.parts[0].units == 105
    assert "guide figures: F2" in warnings(bill)
    assert not bill.payers[0].devices
    house.load(places="id,kind,parent,area,guide_figure\nF2,unit,B,50,25")
    assert house.pays(COLD + 'fittings = "tap_outside"') == {"O1": 4909.09, "O2": 4090.91}


def costs(bill):
    return [part.cost for part in bill.services[0].allocation.parts]


def test_heat_that_is_not_metered_apart_goes_60_to_heating_and_40_to_hot_water(house):
    house.flats(50, 50).meters("hca", 10, 10).meters("hot_water", 1, 1)
    bill = house.bill(COMBINED + "heating = { basic_percent = 50 }")
    assert costs(bill) == [30000, 30000, 12000, 28000]
    assert "§ 5(1)" in notes(bill)
    summer = house.bill(COMBINED + "off_season = { quantity = 9.2, days = 92 }")
    assert costs(summer) == [30000, 45000, 7500, 17500]
    assert figures(summer)["Hot water: Heat supplied", "GJ"] == 36.5


def test_until_2021_a_substation_has_no_fixed_ratio(cemhub):
    house = House(cemhub, 2020).flats(50).meters("hca", 10).meters("hot_water", 1)
    assert "194/2007" in house.refusal(COMBINED + 'source = "substation"')
    assert house.pays(COMBINED + 'source = "substation"\nhot_water_percent = 30') == {"O1": 100000}
