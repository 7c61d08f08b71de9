"""O1 leaves flat F1 at the end of March, and NEW moves in."""

import pytest

from tests.billing.houses import amounts, figures, notes, steps, warnings

HEATING = 'cost = 100000\nrule = "cz-heating"\nkey = "hca"\n'
HOT_WATER = 'cost = 73000\nrule = "cz-hot-water"\n'
# 90 heating days before the move and 60 after it.
HEATING_DAYS = """
building,from,to,heating
B,2025-01-01,2025-03-31,yes
B,2025-04-01,2025-11-01,no
B,2025-11-02,2025-12-31,yes
"""


@pytest.fixture
def moved(house):
    house.flats(50, 50).meters("hca", 100, 100).meters("hot_water", 10, 10)
    return house.move("2025-03-31", "2025-04-01", persons=(3, 1))


def components(bill, payer):
    return [float(part.lines[payer].amount) for part in bill.services[0].allocation.parts]


def test_heat_that_was_read_goes_by_heating_days_and_readings(moved):
    moved.load(heating_days=HEATING_DAYS, readings="meter,time,value\nhca1,2025-04-01,10")
    bill = moved.bill(HEATING)
    assert components(bill, "O1") == [12000, 3000]
    assert components(bill, "NEW") == [8000, 27000]
    assert steps(bill, "O1")[-1].endswith("30000 × your 10 / the flat's 100 = 3000")


def test_the_limits_can_be_tested_on_each_payer(moved):
    moved.load(heating_days=HEATING_DAYS, readings="meter,time,value\nhca1,2025-04-01,10")
    assert moved.pays(HEATING + 'limits_for = "payer"')["O1"] == 0.7 * 30000


def test_heat_that_was_not_read_goes_by_annex_3(moved):
    bill = moved.bill(HEATING)
    assert components(bill, "O1") == [0.49 * 20000, 0.49 * 30000]
    assert bill.services[0].allocation.parts[1].lines["NEW"].estimated
    assert "not read when its payer changed" in warnings(bill)
    assert figures(bill, "O1")["The whole flat's use, of which yours is estimated", ""] == 100
    assert "49 / 100 (the monthly percentages of annex 3) gives 49" in "".join(steps(bill, "O1"))
    assert components(moved.bill(HEATING + 'unread_change = "last_reading"'), "O1")[1] == 0


def test_heat_that_was_not_read_goes_by_the_real_weather_where_it_is_known(moved):
    days = [f"2025-{month:02}-{day:02}" for month in range(1, 13) for day in range(1, 29, 3)]
    moved.load(
        places="id,kind,outdoor\nB,building,OUT",
        heating_days=HEATING_DAYS,
        meters="id,place,medium\nOUT,B,temperature",
        readings="meter,time,value\n"
        + "\n".join(f"OUT,{day},{0 if day < '2025-06' else 10}" for day in days),
    )
    # 90 days of 20 K against 60 days of 10 K.
    assert components(moved.bill(HEATING), "O1") == [12000, 22500]
    assert components(moved.bill(HEATING + 'climate = "annex_3"'), "O1") == [12000, 14700]


def test_a_sensor_fitted_in_autumn_does_not_spare_the_spring_occupant(moved):
    moved.load(
        places="id,kind,outdoor\nB,building,OUT",
        meters="id,place,medium\nOUT,B,temperature",
        readings="meter,time,value\nOUT,2025-11-01,0\nOUT,2025-12-31,0",
    )
    assert components(moved.bill(HEATING), "O1")[0] == 0.49 * 20000


def test_heating_days_from_a_sensor_that_died_in_summer_are_warned_of(moved):
    spring = [f"OUT,2025-{month:02}-{day:02},0" for month in range(1, 6) for day in range(1, 29, 3)]
    moved.load(
        places="id,kind,outdoor\nB,building,OUT",
        meters="id,place,medium\nOUT,B,temperature",
        readings="\n".join(["meter,time,value", *spring, "OUT,2025-07-01,25"]),
    )
    bill = moved.bill(HEATING)
    assert "over a week old on some days: 122, from 2025-09-01" in warnings(bill)
    assert components(bill, "O1")[1] == 0.49 * 30000


def test_a_part_month_of_annex_3(house):
    house.flats(50, 50).meters("hca", 100, 100).move("2025-04-10", "2025-04-11")
    assert house.pays(HEATING)["O1"] == 0.52 * 50000
    bill = house.bill(HEATING + 'part_months = "whole"')
    assert amounts(bill)["O1"] == 29000
    assert "goes whole to whoever has the flat" in notes(bill)


def test_only_the_change_that_was_not_read_is_estimated(moved):
    moved.load(
        occupants="""
        id,unit,name,from,to,persons
        NEW,F1,Newcomer,2025-04-01,2025-10-31,1
        LAST,F1,Latecomer,2025-11-01,,1
        """,
        readings="meter,time,value\nhca1,2025-11-01,69",
    )
    lines = moved.bill(HEATING).services[0].allocation.parts[1].lines
    assert [lines[payer].units for payer in ("O1", "NEW", "LAST")] == [49, 20, 31]
    assert not lines["LAST"].estimated


def test_a_penalty_is_divided_like_the_basic_component(moved):
    bill = moved.load(heating_days=HEATING_DAYS).bill(HEATING + 'refused = ["F1"]')
    assert components(bill, "O1") == [12000, 0.6 * 45000]


def test_hot_water_goes_by_days_and_readings_or_else_by_persons(moved):
    # 3 x 90 person-days against 1 x 275.
    assert components(moved.bill(HOT_WATER), "O1") == [2700, 12657.80]
    moved.load(readings="meter,time,value\nhot_water1,2025-04-01,1")
    assert components(moved.bill(HOT_WATER), "O1") == [2700, 2555]
