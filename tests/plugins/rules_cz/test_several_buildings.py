"""Buildings B and C have one flat each, of 100 and 300 m2."""

import pytest

from tests.billing.houses import amounts, figures, notes

BOTH = {"head": 'places = ["B", "C"]'}
HEATING = 'cost = 100000\nrule = "cz-heating"\nkey = "hca"\n'
HOT = 'cost = 100000\nrule = "cz-hot-water"\n'


@pytest.fixture
def pair(house):
    places = """
    id,kind,parent,area,uem_ratio
    B,building,,,1
    C,building,,,3
    F1,unit,B,100,
    F2,unit,C,300,
    """
    return house.load(places=places).occupants(1, 1)


def test_several_buildings_as_one_billing_unit(pair):
    pair.meters("hca", 10, 10)
    assert "different classes" in pair.refusal(HEATING, **BOTH)
    assert pair.pays(HEATING + 'uem_class = "D"', **BOTH) == {"O1": 37500, "O2": 62500}


def test_a_shared_supply_goes_by_heat_meters_else_allocators_else_area(pair):
    shared = HEATING + "shared_supply = true"
    assert pair.pays(shared, **BOTH) == {"O1": 25000, "O2": 75000}
    assert pair.meters("hca", 10, 10).pays(shared, **BOTH) == {"O1": 40000, "O2": 60000}
    pair.load(
        meters="""
        id,place,medium,role,installed,initial
        MB,B,heat,main,2025-01-01,0
        MC,C,heat,main,2025-01-01,0
        """,
        readings="meter,time,value\nMB,2026-01-01,90\nMC,2026-01-01,10",
    )
    bill = pair.bill(shared, **BOTH)
    assert amounts(bill) == {"O1": 64000, "O2": 36000}
    assert "405/2015" in notes(bill)
    # Each building is then a billing unit with its own Uem class.
    assert [part.cost for part in bill.services[0].allocation.parts] == [38400, 25600, 14400, 21600]
    assert "C: The basic component is that for the Uem classes F, G" in notes(bill)
    assert figures(bill, "O2")["C: Total cost", "CZK"] == 36000


def test_late_readings_count_as_more_than_the_comparable_use(pair):
    pair.meters("hot_water", 10, 1)
    # C counts 1.3 x 30 m3.
    assert pair.pays(HOT + 'shared_supply = { late = ["C"] }', **BOTH)["O1"] == 21785.71


def test_hot_water_delivered_beyond_the_tolerance_goes_by_area(pair):
    pair.meters("hot_water", 50, 50)
    water = HOT + "basic_percent = 0\nshared_supply = "
    assert pair.pays(water + "{ delivered = 115 }", **BOTH)["O1"] == 50000
    assert pair.pays(water + "{ delivered = 125 }", **BOTH)["O1"] == 48000
    assert pair.pays(water + '{ delivered = 125, excess_of = "readings" }', **BOTH)["O1"] == 47500


def test_the_delivered_cubic_metres_are_compared_with_meters_that_count_litres(pair):
    pair.load(
        meters="id,place,medium,unit\nW1,F1,hot_water,l\nW2,F2,hot_water,l",
        readings="time,W1,W2\n2025-01-01,0,0\n2026-01-01,50000,50000",
    )
    water = HOT + "basic_percent = 0\nshared_supply = { delivered = 125 }"
    assert pair.pays(water, **BOTH)["O1"] == 48000


def test_last_year_is_charted_in_the_unit_of_this_year(pair):
    pair.load(
        meters="id,place,medium,unit\nH1,F1,heat,MWh\nH2,F2,heat,GJ",
        readings="time,H1,H2\n2024-01-01,0,0\n2025-01-01,10,10\n2026-01-01,20,20",
    )
    bill = pair.bill(HEATING.replace("hca", "heat") + "shared_supply = true", **BOTH)
    (chart,) = bill.services[0].allocation.charts["O1"]
    assert [(bar.value, bar.unit) for bar in chart.bars] == [(36, "GJ"), (36, "GJ")]


def test_settings_for_one_building_leave_the_other_alone(pair):
    pair.meters("hot_water", 50, 50).meters("hca", 10, None)
    assert pair.pays(HOT + "shared_supply = true\ncommon_rooms = { O1 = 5 }", **BOTH)["O1"] == 42500
    assert pair.pays(HEATING + 'shared_supply = true\nrefused = ["F1"]', **BOTH)["O1"] == 25000


def test_a_shared_supply_needs_its_members(pair):
    assert "`places`" in pair.refusal(HEATING + "shared_supply = true")
