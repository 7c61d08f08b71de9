"""The cost so far, on houses whose figures can be worked out by hand and on simulated years."""

from datetime import date

import pytest

from hub import Hub, Period
from tests.billing.forecast.simulated_years import House, cost_so_far, error

pytestmark = pytest.mark.full


SPRING, YEARS_END = date(2026, 3, 31), date(2026, 12, 31)
# 100 a square metre for the basic component, and 50 a unit where each flat uses 100.
HEATING = '{ id = "heat", cost = 40000, rule = "cz-heating", key = "hca", basic_percent = 50 }'
WATER = '{ id = "water", cost = 4000, key = "cold_water" }'
LIFT = '{ id = "lift", cost = 1460, key = "persons" }'


@pytest.fixture
def house(cemhub):
    """Four flats of 50 m². It is heated from October to April, which is 212 days a year."""
    flats = range(1, 5)
    cemhub.load(
        places="id,kind,parent,area\nB,building,,\n" + "".join(f"F{n},unit,B,50\n" for n in flats),
        meters="id,place,medium\n"
        + "".join(f"H{n},F{n},hca\nW{n},F{n},cold_water\n" for n in flats),
        occupants="id,unit,name,from,persons\n"
        + "".join(f"P{n},F{n},P{n},2020-01-01,1\n" for n in flats),
        heating_days="""
            building,from,to,heating
            B,2025-01-01,2025-04-30,yes
            B,2025-10-01,2026-04-30,yes
            B,2026-10-01,2026-12-31,yes
            """,
    )
    for day, heat, water in (
        ("2025-01-01", 0, 0),
        ("2026-01-01", 100, 10),
        ("2026-04-01", 150, 13),
    ):
        read(cemhub, day, **{f"H{n}": heat for n in flats}, **{f"W{n}": water for n in flats})
    read(cemhub, "2027-01-01", **{f"H{n}": 200 for n in flats}, **{f"W{n}": 20 for n in flats})
    return cemhub


def read(cemhub, day, **values):
    cemhub.load(
        readings="meter,time,value\n" + "".join(f"{m},{day},{v}\n" for m, v in values.items())
    )


def stays(cemhub, *rows):
    cemhub.load(occupants="\n".join(["id,unit,name,from,to,persons", *rows]))


def issue(cemhub, *services, days=("2025-01-01", "2025-12-31"), head=""):
    text = f'building = "B"\nfrom = {days[0]}\nto = {days[1]}\nservice = [{", ".join(services)}]\n'
    cemhub(
        "bill", cemhub.write("plan.toml", text + head), "--issue", "--out", cemhub.folder / "out"
    )


def shown(cemhub, payer, day=SPRING):
    with Hub(cemhub.data) as hub:
        return cost_so_far(hub, payer, day)


def estimates(cemhub, payer, day=SPRING):
    """By service: the cost, or why there is none."""
    forecasts = shown(cemhub, payer, day).forecasts
    return {one.name: str(one.steps[0]) if one.cost is None else one.cost for one in forecasts}


def test_a_newcomers_basic_heating_is_for_the_season_and_not_for_the_days(house):
    stays(house, "P1,F1,P1,2020-01-01,2025-10-14,1", "N,F1,N,2025-10-15,,1")
    read(house, "2025-10-15", H1=65, W1=8)
    issue(house, HEATING, LIFT)
    assert estimates(house, "N", YEARS_END) == {"heat": 5000 + 5000, "lift": 365}
    spring = {"heat": round(5000 * 90 / 212 + 50 * 50), "lift": 90}
    assert estimates(house, "N") == estimates(house, "P2") == spring


def test_a_newcomer_who_has_had_no_heating_day_gets_the_buildings_prices(house):
    stays(house, "P1,F1,P1,2020-01-01,2025-06-30,1", "N,F1,N,2025-07-01,,1")
    for day, heat in (("2024-10-01", 0), ("2025-07-01", 60), ("2025-10-01", 60)):
        read(house, day, **{f"H{n}": heat for n in range(1, 5)})
    issue(house, HEATING, days=("2024-10-01", "2025-09-30"))
    # 182 heating days have passed, and 30 are to come.
    assert estimates(house, "N") == {"heat": round(5000 * 182 / 212 + 90 * 5000 / 60)}


def test_a_leaver_pays_to_the_reading_that_closes_their_last_day(house):
    issue(house, HEATING, WATER)
    stays(house, "P1,F1,P1,2020-01-01,2026-03-31,1")
    expected = {"heat": round(5000 * 90 / 212 + 50 * 50), "water": 300}
    assert estimates(house, "P1", YEARS_END) == expected


def test_each_unbilled_year_has_a_whole_basic_component(house):
    issue(house, HEATING)
    house.load(heating_days="building,from,to,heating\nB,2027-01-01,2027-03-31,yes")
    read(house, "2027-04-01", H1=250)
    expected = round(5000 * (1 + 90 / 212) + 150 * 50)
    assert estimates(house, "P1", date(2027, 3, 31)) == {"heat": expected}


def test_heating_days_that_are_not_entered_yet_give_way_to_a_usual_year(house):
    issue(house, HEATING)
    read(house, "2027-04-01", H1=250)
    assert estimates(house, "P1", date(2027, 3, 31)) == {"heat": 5000 * 149 / 100 + 150 * 50}


@pytest.mark.parametrize("rule", ["cz-heating", "cz-combined-heat"])
def test_the_limits_are_tested_on_the_use_since(house, rule):
    read(house, "2026-04-01", H1=101, H2=1150)
    read(house, "2027-01-01", H1=102, H2=2000)
    combined = '{ id = "heat", cost = 50000, rule = "cz-combined-heat", key = "hca",'
    combined += (
        ' hot_water_key = "area", hot_water_percent = 20, heating = { basic_percent = 50 } }'
    )
    issue(house, HEATING if rule == "cz-heating" else combined)
    hot_water = 0 if rule == "cz-heating" else 2500
    assert estimates(house, "P1", YEARS_END) == {"heat": 7000 + hot_water}
    assert estimates(house, "P2", YEARS_END) == {"heat": 20000 + hot_water}


def test_a_limit_that_a_vacancy_caused_is_not_carried_on(house):
    stays(house, "P1,F1,P1,2020-01-01,2024-12-31,1", "N,F1,N,2025-12-01,,1")
    read(house, "2025-01-01", H1=90)
    read(house, "2025-12-01", H1=90)
    issue(house, HEATING)
    assert estimates(house, "N", YEARS_END) == estimates(house, "P2", YEARS_END)


def test_a_penalty_follows_the_season_also_for_a_newcomer(house):
    stays(house, "P1,F1,P1,2020-01-01,2025-10-14,1", "N,F1,N,2025-10-15,,1")
    issue(house, HEATING.replace(" }", ', refused = ["F1"] }'))
    [heat] = shown(house, "N").forecasts
    assert heat.cost == round((5000 + 10000) * 90 / 212)
    assert "taken to apply again" in str(heat.steps[-1])


def test_a_summers_statement_gives_no_price_of_heating(house):
    stays(house, "P1,F1,P1,2020-01-01,2025-06-30,1", "N,F1,N,2025-07-01,,1")
    for day, heat in (("2025-07-01", 60), ("2025-10-01", 60.1)):
        read(house, day, **{f"H{n}": heat for n in range(1, 5)})
    issue(house, HEATING.replace("40000", "24000"), days=("2025-01-01", "2025-06-30"))
    issue(house, HEATING.replace("40000", "900"), days=("2025-07-01", "2025-09-30"))
    autumn = date(2025, 12, 31)
    assert estimates(house, "P2", autumn) == {"heat": 3000 * 39 / 60 + 39.9 * 50}
    assert "no statement for days of the heating season" in estimates(house, "N", autumn)["heat"]


def test_persons_and_areas_count_as_they_are_now(house):
    stays(house, "P2,F2,P2,2025-12-01,,3")
    issue(house, '{ id = "lift", rate = 365, key = "persons" }', HEATING)
    stays(house, "P1,F1,P1,2026-03-01,,2")
    house.load(places="id,kind,parent,area,valid_from\nF3,unit,B,60,2026-01-01")
    assert estimates(house, "P1")["lift"] == 59 + 2 * 31
    assert estimates(house, "P2")["lift"] == 3 * 90
    assert estimates(house, "P3", YEARS_END)["heat"] == 6000 + 5000


def test_guide_figures_go_by_persons_and_a_flat_without_a_meter_pays_no_use(house):
    house.load(
        places="id,kind,parent,area\nF5,unit,B,50",
        occupants="id,unit,name,from,persons\nP5,F5,P5,2020-01-01,1",
    )
    issue(house, '{ id = "guided", cost = 3650, rule = "cz-cold-water" }', WATER)
    assert estimates(house, "P1") == {"guided": 180, "water": 300}
    assert estimates(house, "P5") == {"guided": 180, "water": 0}


def test_a_tariff_follows_the_use_also_with_an_unread_price_change_or_gas_by_energy(house):
    house.load(meters="id,place,medium\nG,F1,gas")
    for day, value in (("2025-01-01", 0), ("2026-01-01", 100), ("2026-04-01", 160)):
        read(house, day, G=value)
    row = "[[prices]]\nfrom = 2025-{}-01\nprice = 2\nkwh_per_m3 = 10\nvat_percent = 10\n"
    house.write("gas.toml", 'name = "G"\nunit = "kWh"\n' + row.format("01") + row.format("07"))
    issue(house, '{ id = "gas", rule = "tariff", key = "gas", tariff = "gas.toml" }')
    assert estimates(house, "P1") == {"gas": 1320}


def test_a_corrected_run_gives_the_prices_and_a_superseded_one_none(house):
    lift, unit = '{ id = "lift", rate = 365, key = "persons" }', 'places = ["F1", "F2"]'
    stays(house, "P2,F2,P2,2020-01-01,2025-11-30,1", "N,F2,N,2025-12-01,,0", "N,F2,N,2026-01-01,,1")
    issue(house, lift, head=unit)
    stays(house, "P3,F3,P3,2020-01-01,2025-11-30,1", "N,F3,N,2025-12-01,,0")
    issue(house, lift.replace("365", "730"), head=unit)
    assert estimates(house, "P1") == {"lift": 180}
    assert shown(house, "N").last is None


def test_heating_stays_while_another_service_is_billed_sooner(house):
    issue(house, HEATING, LIFT)
    for part in Period(date(2026, 1, 1), YEARS_END).cut_at([date(2026, m, 1) for m in (4, 10)]):
        issue(house, LIFT, days=(part.first, part.last))
    assert estimates(house, "P1", date(2027, 1, 2)).keys() == {"heat", "lift"}
    assert estimates(house, "P1", date(2027, 6, 1)).keys() == {"lift"}


def test_a_service_that_the_next_statement_lacks_has_ended_unless_it_is_still_paid_for(house):
    lights = LIFT.replace("lift", "lights")
    issue(house, LIFT, lights, days=("2025-01-01", "2025-06-30"))
    issue(house, LIFT.replace("lift", "elevator"), lights, days=("2025-07-01", "2025-12-31"))
    house.load(advances="occupant,service,date,amount\nP2,lift,2026-01-15,30")
    assert estimates(house, "P1").keys() == {"elevator", "lights"}
    assert estimates(house, "P2").keys() == {"elevator", "lights", "lift"}


def test_advances_that_no_statement_has_settled_count_from_the_new_year(house):
    paid = "".join(f"P1,heat,2026-{month:02}-15,100\n" for month in range(1, 7))
    house.load(advances=f"occupant,service,date,amount\n{paid}")
    issue(house, LIFT, days=("2026-01-01", "2026-03-31"))
    assert shown(house, "P1", date(2026, 6, 30)).totals.advances == 600


def test_the_second_building_of_a_shared_supply_has_its_own_prices_and_limits(house):
    house.load(
        places="id,kind,parent,area\nC,building,,\nF5,unit,C,50",
        meters="id,place,medium\nH5,F5,hca",
        occupants="id,unit,name,from,persons\nP5,F5,P5,2020-01-01,1",
    )
    for day, value in (("2025-01-01", 0), ("2026-01-01", 400), ("2027-01-01", 400)):
        read(house, day, H5=value)
    issue(house, HEATING.replace(" }", ", shared_supply = true }"), head='places = ["B", "C"]')
    billed = 16000 // 5 + 24000 // 2
    assert estimates(house, "P5", YEARS_END) == {"heat": billed * 70 / 100}


@pytest.mark.parametrize("seed", [0, 3])
def test_simulated_years_come_near_their_bills(cemhub, seed):
    found = House(cemhub, seed).comparisons()
    # A leaver's bill also depends on whether the flat then stands empty.
    errors = [error(estimate, billed) for label, estimate, billed in found if label != "leaver"]
    assert len(errors) >= 10 and max(map(abs, errors)) < 10
