"""Worked examples that others have published."""

import json
from decimal import Decimal

import pytest

from tests.billing.houses import House, amounts, figures

HEATING = 'rule = "cz-heating"\nkey = "hca"\ncost = {}\nbasic_percent = {}'


@pytest.fixture
def case(corpus):
    cases = json.loads((corpus / "allocation-published.json").read_bytes())["cases"]

    def find(name):
        found = next(case for case in cases if case["id"] == name)
        published = {key: float(value) for key, value in found["published"].items()}
        return found["inputs"], pytest.approx(published, abs=float(found["tolerance"]))

    return find


def floats(**values):
    return {name: float(value) for name, value in values.items()}


def limits(bill):
    return floats(
        lower_limit_per_m2=figures(bill)["Lower limit, 80 %", "CZK/m2"],
        upper_limit_per_m2=figures(bill)["Upper limit, 200 %", "CZK/m2"],
    )


def test_one_flat_inside_the_limits(cemhub, case):
    given, published = case("cz-one-flat-inside-limits")
    area, units = Decimal(given["flat_chargeable_area_m2"]), Decimal(given["flat_units"])
    house = House(cemhub, 2018).flats(area, Decimal(given["total_chargeable_area_m2"]) - area)
    house.meters("hca", units, Decimal(given["total_units"]) - units)
    bill = house.bill(HEATING.format(given["total_cost"], given["basic_percent"]))
    basic, consumption = bill.services[0].allocation.parts
    assert published == limits(bill) | floats(
        basic_component=basic.cost,
        consumption_component=consumption.cost,
        basic_per_m2=basic.price,
        price_per_unit=consumption.price,
        flat_basic=basic.lines["O1"].amount,
        flat_consumption=consumption.lines["O1"].amount,
        flat_total=basic.lines["O1"].exact + consumption.lines["O1"].exact,
        average_per_m2=figures(bill)["Average cost", "CZK/m2"],
        flat_per_m2=figures(bill, "O1")["Your cost per m²", "CZK/m2"],
    )


def test_two_flats_and_the_lower_limit(cemhub, case):
    given, published = case("cz-two-flats-lower-limit")
    house = House(cemhub, 2018).flats(60, 60).meters("hca", 1, 41)
    pays = house.pays(HEATING.format(given["total_cost"], 30))
    assert published == {"flat_1_total": pays["O1"], "flat_2_total": pays["O2"]}


def test_the_second_round_splits_again(cemhub, case):
    given, published = case("cz-second-round-resplit")
    # The source has no readings. These pin 110 m2 at each limit, which leaves what it states.
    house = House(cemhub, 2018).flats(110, 110, given["area_left_m2"]).meters("hca", 0, 35, 65)
    bill = house.bill(HEATING.format(given["total_cost"], given["basic_percent"]))
    basic, consumption = bill.services[0].allocation.parts
    assert published == limits(bill) | floats(
        round_1_basic_per_m2=basic.lines["O1"].exact / 110,
        round_2_basic_component=basic.lines["O3"].amount,
        round_2_consumption_component=consumption.lines["O3"].amount,
        round_2_basic_per_m2=basic.price,
        round_2_cost_per_m2=figures(bill, "O3")["Your cost per m²", "CZK/m2"],
    )


def test_a_room_with_bare_pipes(house, case):
    given, published = case("cz-room-with-bare-pipes")
    area, walls = given["floor_area_m2"], given["heated_walls"]
    places = f"""
    id,kind,parent,area,heated_walls,pipe_surface
    B,building,,,,
    F1,unit,B,,,
    F2,unit,B,,,
    R1,room,F1,{area},{walls},
    R2,room,F2,{area},{walls},{given["pipe_surface_m2"]}
    """
    bill = house.load(places=places).occupants(1, 1).bill(HEATING.format(1000, 40))
    without, piped = (payer.stays[0].chargeable_area for payer in bill.payers)
    assert published == floats(
        area_before_pipes_m2=without,
        increase_n=(piped - without) / Decimal(area),
        coefficient=piped / Decimal(area),
        chargeable_area_m2=piped,
    )


def test_corrected_units(house, case):
    given, published = case("cz-corrected-units-to-gj")
    area, (one, two) = int(given["flat_area_m2"]), given["radiators"]
    others = float(given["total_units"]) - published.expected["flat_units"]
    house.load(
        places=f"""
        id,kind,parent,area,coef_position
        B,building,,,
        F1,unit,B,{area},
        R1,room,F1,,{one["position_factor"]}
        R2,room,F1,,{two["position_factor"]}
        F2,unit,B,{int(given["total_area_m2"]) - area},
        """,
        meters=f"""
        id,place,medium,factor,installed,initial,removed,final
        A1,R1,hca,{one["radiator_factor"]},2025-01-01,0,2026-01-01,{one["raw_units"]}
        A2,R2,hca,{two["radiator_factor"]},2025-01-01,0,2026-01-01,{two["raw_units"]}
        A3,F2,hca,1,2025-01-01,0,2026-01-01,{others}
        """,
    ).occupants(1, 1)
    bill = house.bill(HEATING.format(given["total_heat_gj"], given["basic_percent"]))
    basic, consumption = (part.lines["O1"] for part in bill.services[0].allocation.parts)
    assert published == floats(
        radiator_1_units=bill.payers[0].devices[0].counted,
        radiator_2_units=bill.payers[0].devices[1].counted,
        flat_units=consumption.units,
        flat_basic_gj=basic.amount,
        flat_consumption_gj=consumption.amount,
        flat_total_gj=amounts(bill)["O1"],
    )


def test_annex_3_month_by_month(cemhub, case):
    given, published = case("cz-annex3-twelve-months")
    days = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    rows = [f"2024-{m:02},F1,Guest,2024-{m:02}-01,2024-{m:02}-{d}" for m, d in enumerate(days, 1)]
    house = House(cemhub, 2024).flats(50, occupied=False).meters("hca", 100)
    house.load(occupants="\n".join(["id,unit,name,from,to", *rows]))
    pays = house.pays(HEATING.format(given["flat_yearly_heating_cost"]["2024"], 40))
    assert published == pays | {"total": sum(pays.values())}


def test_annex_3_across_two_years(house, case):
    given, published = case("cz-annex3-across-two-years")
    house.flats(50, occupied=False).load(
        occupants=f"id,unit,name,from,to\nO1,F1,Guest,{given['first_day']},{given['last_day']}",
        meters="id,place,medium\nA,F1,hca",
        readings="meter,time,value\nA,2024-01-01,0\nA,2025-01-01,70\nA,2026-01-01,150",
    )
    paid = [
        house.pays(HEATING.format(cost, 40), first=f"{year}-01-01", last=f"{year}-12-31")["O1"]
        for year, cost in given["flat_yearly_heating_cost"].items()
    ]
    assert published == {"total": sum(paid)}
