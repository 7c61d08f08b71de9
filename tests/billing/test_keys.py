"""Each way to split a cost, on flats of 30 and 70 m2 with 3 persons and 1."""

import pytest

from tests.billing.houses import SECTIONS, amounts, figures, steps, warnings


@pytest.fixture
def two(house):
    return house.flats(30, 70, persons=[3, 1])


@pytest.mark.parametrize(
    ("method", "first"),
    [
        ('key = "area"', 300),
        ('key = "chargeable_area"', 300),
        ('key = "persons"', 750),
        ('key = "units"', 500),
        ('key = "fixed"\nshares = { F1 = 60, F2 = 40 }', 600),
        ('key = "fixed"\nshares = { F1 = 100 }', 1000),
    ],
)
def test_keys_that_are_not_measured(two, method, first):
    assert two.pays(f"cost = 1000\n{method}") == {"O1": first, "O2": 1000 - first}


@pytest.mark.parametrize("key", ["cold_water", "hot_water", "heat", "hca", "gas", "electricity"])
def test_metered_keys(two, key):
    assert two.meters(key, 1, 4).pays(f'cost = 1000\nkey = "{key}"') == {"O1": 200, "O2": 800}


def test_degree_days(house):
    house.load(
        places="""
        id,kind,parent,area,height,outdoor
        B,building,,,2.5,OUT
        F1,unit,B,40,,
        F2,unit,B,20,,
        """,
        meters="id,place,medium\nOUT,B,temperature\nT1,F1,temperature\nT2,F2,temperature",
        heating_days="building,from,to,heating\nB,2025-01-01,2025-01-01,yes",
        readings="meter,time,value\nOUT,2025-01-01,0\nT1,2025-01-01,15\nT2,2025-01-01,20",
    ).occupants(1, 1)
    assert house.pays('cost = 1000\nkey = "degree_days"', last="2025-01-01")["O1"] == 600


def test_meters_in_different_units_are_converted(two):
    two.load(
        meters="""
        id,place,medium,unit,installed,initial
        A,F1,cold_water,l,2025-01-01,0
        B,F2,cold_water,m3,2025-01-01,0
        """,
        readings="meter,time,value\nA,2026-01-01,1000\nB,2026-01-01,3",
    )
    assert two.pays('cost = 1000\nkey = "cold_water"') == {"O1": 250, "O2": 750}


def test_a_rooms_coefficients_weigh_allocators_only(two):
    two.meters("hca", 10, 10).meters("heat", 10, 10)
    two.load(places="id,kind,parent,area,coef_position,coef_use\nF1,unit,B,30,0.5,0.5")
    assert two.pays('cost = 1000\nkey = "hca"')["O1"] == 200
    assert two.pays('cost = 1000\nkey = "heat"')["O1"] == 500


def test_any_number_kept_on_a_place_is_a_key(two):
    two.load(places="id,kind,parent,area,sockets\nF1,unit,B,30,1")
    assert "empty for flat F2" in two.refusal('cost = 1000\nkey = "sockets"')
    two.load(places="id,kind,parent,sockets\nR1,room,F2,1\nR2,room,F2,2")
    assert two.pays('cost = 1000\nkey = "sockets"') == {"O1": 250, "O2": 750}


def test_fixed_shares_that_do_not_make_100_are_warned_of(two):
    bill = two.bill('cost = 1000\nkey = "fixed"\nshares = { F1 = 1, F2 = 3 }')
    assert amounts(bill) == {"O1": 250, "O2": 750}
    assert "add up to 4" in warnings(bill)


def test_a_direct_price(two):
    bill = two.bill('rate = 55.20\nkey = "area"')
    assert amounts(bill) == {"O1": 1656, "O2": 3864}
    assert steps(bill, "O1") == ["floor area of F1: 30 × 365 of 365 days = 30 m²"]


def test_a_rate_is_per_the_unit_of_the_service_whatever_the_meters_count_in(two):
    two.load(
        meters="id,place,medium,unit\nW1,F1,cold_water,l\nW2,F2,cold_water,l",
        readings="time,W1,W2\n2025-01-01,0,0\n2026-01-01,1000,2500",
    )
    water = 'rate = 100\nkey = "cold_water"\n'
    assert two.pays(water + 'unit = "m³"') == {"O1": 100, "O2": 250}
    assert "taken per l, in which the meters count" in warnings(two.bill(water))
    assert "the rate is per GJ, but the meters count in l" in two.refusal(water + 'unit = "GJ"')


@pytest.mark.parametrize(("use", "doubted"), [(400, False), (401, True)])
def test_a_use_far_above_the_neighbours_is_warned_of(house, use, doubted):
    house.flats(50, 50, 50, 50, 50).meters("cold_water", 0, 0, 30, 40, use)
    bill = house.bill('cost = 100\nkey = "cold_water"')
    assert [f.subject for f in bill.warnings if f.code == "outsized-use"] == ["F5"] * doubted


def test_stages_nest(two):
    stages = """
    cost = 1000
    split = [
      { percent = 60, key = "persons" },
      { percent = 40, split = [{ percent = 75, key = "area" }, { percent = 25, key = "units" }] },
    ]
    """
    assert two.pays(stages) == {"O1": 450 + 90 + 50, "O2": 150 + 210 + 50}


def test_excluded_flats_pay_nothing_of_a_service_or_a_stage(two):
    assert two.pays('cost = 1000\nkey = "area"\nexclude = ["F1"]') == {"O1": 0, "O2": 1000}
    stages = '[{ percent = 80, key = "area", exclude = ["F1"] }, { percent = 20, key = "units" }]'
    assert two.pays(f"cost = 1000\nsplit = {stages}") == {"O1": 100, "O2": 900}


LOSSES = 'cost = 1000\nkey = "cold_water"\nlosses = "persons"'


def test_losses_go_by_their_own_key(two):
    bill = two.meters("cold_water", 30, 60, main=100).bill(LOSSES)
    assert amounts(bill) == {"O1": 300 + 75, "O2": 600 + 25}
    assert figures(bill)["Common use and losses", "%"] == 10
    assert not bill.warnings


def test_losses_are_never_below_zero(two):
    bill = two.meters("cold_water", 40, 60, main=90).bill(LOSSES)
    assert amounts(bill) == {"O1": 400, "O2": 600}
    assert "are odd" in warnings(bill)


def test_losses_need_a_main_meter(two):
    assert "role 'main'" in two.meters("cold_water", 40, 60).refusal(LOSSES)


def test_a_flat_without_a_meter_is_not_passed_over_silently(two):
    assert "F2 has no meter" in warnings(two.meters("gas", 5, None).bill('cost = 1\nkey = "gas"'))


@pytest.mark.parametrize(
    ("fitted", "told"),
    [
        ("2025-06-02", []),
        ("2025-09-01", ["Flat F1 has no meter for gas from 2025-06-01 to 2025-08-31"]),
        ("2026-03-01", ["Flat F1 has no meter for gas from 2025-06-01 to 2025-12-31"]),
    ],
)
def test_nor_is_the_time_between_a_flats_meters(two, fitted, told):
    two.meters("gas", None, 5).load(
        meters=f"""
        id,place,medium,installed,initial,removed,final
        OLD,F1,gas,2025-01-01,0,2025-06-01,2
        NEW,F1,gas,{fitted},0,2026-06-01,3
        """
    )
    found = [str(w) for w in two.bill('cost = 1\nkey = "gas"').warnings if w.code == "meter-gap"]
    assert [text.partition(",")[0] for text in found] == told


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        (["A,2020-01-01,2025-06-01"], ["Meter A was removed on 2025-06-01"]),
        (["A,2025-06-01,"], ["Meter A was fitted on 2025-06-01"]),
        (["A,2020-01-01,2025-06-01", "B,2025-06-02,"], []),
        (
            ["A,2020-01-01,2025-06-01", "B,2020-01-01,2025-06-02", "C,2025-06-01,"],
            ["Meter B was removed on 2025-06-02"],
        ),
    ],
)
def test_nor_is_one_of_a_flats_several_meters(two, rows, told):
    table = ["id,installed,removed,place,medium", *(f"{row},F1,gas" for row in rows)]
    bill = two.meters("gas", 5, 5).load(meters="\n".join(table)).bill('cost = 1\nkey = "gas"')
    assert [str(w).partition(" and")[0] for w in bill.warnings if w.code == "meter-gap"] == told


def test_a_main_meter_takes_over_from_those_below_it_at_the_hour_of_its_fitting(house):
    house.load(places=SECTIONS).meters("cold_water", 30, 30, 30).load(
        meters="""
        id,place,medium,role,installed,initial,removed,final
        E,East,cold_water,main,2025-01-01,0,,
        W,West,cold_water,main,2025-01-01,0,,
        OLD,B,cold_water,main,2025-06-01 12:00,0,2025-09-01 10:00,20
        NEW,B,cold_water,main,2025-09-01 12:00,0,,
        """,
        readings="""
        meter,time,value
        E,2025-06-01,18
        E,2025-06-01 12:00,20
        E,2025-09-01 11:00,30
        W,2025-06-01 12:00,30
        NEW,2026-01-01,30
        """,
    )
    bill = house.bill('cost = 1\nkey = "cold_water"\nlosses = "area"')
    assert [use.indicated for use in bill.main_meters if use.meter in "EW"] == [20, 30]
    assert sum(use.indicated for use in bill.main_meters) == 100 and not bill.warnings
    period = ("--from", "2025-01-01", "--to", "2025-12-31")
    assert "100" in house.cemhub("water-balance", "B", *period).stdout


def test_losses_warn_of_a_building_without_a_main_meter(two):
    two.meters("cold_water", 40, 50, main=100)
    two.load(places="id,kind,parent,area\nC,building,,\nG1,unit,C,50")
    assert "C has no main meter" in warnings(two.bill(LOSSES, head='places = ["B", "C"]'))
    assert not two.bill(LOSSES, head='places = ["B", "F1"]').warnings


def test_a_flat_that_was_merged_away_does_not_pay_silently(two):
    two.load(places="id,kind,valid_from,area\nF2,unit,2025-07-01,0")
    assert "F2 has no area from 2025-07-01" in warnings(two.bill('cost = 1\nkey = "units"'))
    assert not two.bill('cost = 1\nkey = "area"').warnings


def test_a_closing_estimate_that_a_later_reading_refutes_is_warned_of(two):
    two.meters("gas", 5, 5).load(readings="meter,time,value\ngas1,2026-02-01,6")
    estimate = ("--at", "2026-01-01", "--value", 9, "--estimated", "--reason", "unread")
    two.cemhub("correct", "gas1", *estimate)
    assert "showed 6 on 2026-02-01" in warnings(two.bill('cost = 1\nkey = "gas"'))


def test_a_main_meter_that_was_fitted_late_is_warned_of(two):
    two.meters("cold_water", 30, 60).load(
        meters="id,place,medium,role,installed,initial\nM,B,cold_water,main,2025-02-01,0",
        readings="meter,time,value\nM,2026-01-01,100",
    )
    assert "B has no main meter for cold water from 2025-01-01" in warnings(two.bill(LOSSES))


def test_a_key_that_nobody_has_is_refused(two):
    assert "nobody has any" in two.meters("gas", 0, 0).refusal('cost = 1\nkey = "gas"')


@pytest.mark.parametrize(
    ("cost", "expected"), [("100", [33.34, 33.33, 33.33]), ("-0.02", [0, -0.01, -0.01])]
)
def test_the_odd_haler_goes_to_the_first_flat(house, cost, expected):
    assert list(house.flats(1, 1, 1).pays(f'cost = {cost}\nkey = "units"').values()) == expected
