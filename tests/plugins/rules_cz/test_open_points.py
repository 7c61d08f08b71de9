"""Settings for what the law leaves open: each changes something, and the statement names it."""

from datetime import date, timedelta

import pytest

from tests.billing.houses import amounts, notes, warnings

HEATING = 'cost = 100000\nrule = "cz-heating"\nkey = "hca"\n'


def codes(bill):
    return [warning.code for warning in bill.warnings]


def test_a_released_flat_leaves_the_limit_when_the_price_rises(house):
    house.flats(*[50] * 5).meters("hca", 19, 21, 21, 21, 118)
    held, freed = (house.bill(HEATING + line) for line in ("", 'pinning = "released"'))
    assert (amounts(held)["O1"], amounts(held)["O5"]) == (14000, 40000)
    # 28,000 of consumption is left for 82 units.
    assert (amounts(freed)["O1"], amounts(freed)["O5"]) == (14487.81, 40000)
    assert "only if the final price puts it there" in notes(freed)


def test_zero_readings_go_by_area_or_stop_the_run(house):
    house.flats(25, 75).meters("hca", 0, 0)
    bill = house.bill(HEATING)
    assert amounts(bill) == {"O1": 25000, "O2": 75000}
    assert "All readings are zero" in notes(bill) and "`zero_readings`" in warnings(bill)
    assert "all readings are zero" in house.refusal(HEATING + 'zero_readings = "refuse"')


def test_a_basic_share_beyond_the_range_names_its_reading(house):
    house.flats(50, 50).meters("hca", 1, 1)
    assert "only one reading" not in notes(house.bill(HEATING + "basic_percent = 60"))
    assert "only one reading" in notes(house.bill(HEATING + "basic_percent = 70"))
    narrow = HEATING + 'basic_percent = 70\nbasic_shift = "within_range"'
    assert "40 to 60" in house.refusal(narrow)


@pytest.mark.parametrize(
    ("last", "issued", "said"),
    [
        ("2025-12-31", "2026-04-15", None),
        ("2025-12-31", "2026-04-30", "must be delivered by 2026-04-30"),
        ("2025-12-31", "2026-05-01", "had to be delivered by 2026-04-30"),
        ("2025-10-31", "2026-03-01", "had to be delivered by 2026-02-28"),
        ("2025-06-30", "2025-10-31", "had to be delivered by 2025-10-30"),
    ],
)
def test_the_deadline_for_delivery_is_warned_of(house, last, issued, said):
    house.flats(50).meters("hca", 1)
    bill = house.bill(HEATING, last=last, head=f"issued = {issued}")
    assert said in warnings(bill) if said else "cz-delivery-deadline" not in codes(bill)


@pytest.mark.parametrize(
    ("setting", "days"),
    [
        ('heating_at_limit = "unchanged"', 4),
        ('heating_at_limit = "cold"', 9),
        ('heating_at_limit = "warm"', 3),
        ('heating_forecast = "ignored"', 7),
    ],
)
def test_the_weather_rule_follows_its_settings_and_is_printed(house, setting, days):
    means = [15, 13, 13, 10, 10, 15, 10, 10, 10, 13, 13, 13]
    weather = [f"OUT,{date(2025, 9, 1) + timedelta(n)},{mean}" for n, mean in enumerate(means)]
    house.flats(50, 50).meters("hca", 1, 1).move("2025-09-05", "2025-09-06").load(
        places="id,kind,outdoor\nB,building,OUT",
        meters="id,place,medium\nOUT,B,temperature",
        readings="\n".join(["meter,time,value", *weather]),
    )
    house.cemhub.configure(f"[metering]\n{setting}")
    period = {"first": "2025-09-01", "last": "2025-09-12"}
    found = house.cemhub.json("degree-days", "B", "--from", period["first"], "--to", period["last"])
    assert found["heating_days"] == days
    printed = {
        "unchanged": "changes nothing",
        "cold": "counts as below it",
        "warm": "counts as above it",
        "ignored": "the forecast is left out",
    }[setting.split('"')[1]]
    assert printed in notes(house.bill(HEATING, **period))
    house.load(heating_days="building,from,to,heating\nB,2025-09-01,2025-09-12,yes")
    assert printed not in notes(house.bill(HEATING, **period))


@pytest.mark.parametrize(("clock", "days"), [("local", 1), ("standard", 0)])
def test_the_mean_is_read_by_the_local_clock_or_in_standard_time(house, clock, days):
    house.load(
        places="id,kind,outdoor\nB,building,OUT",
        meters="id,place,medium\nOUT,B,temperature",
        readings="meter,time,value\nOUT,2025-10-01,12\nOUT,2025-10-01 21:30,16",
    )
    house.cemhub.configure(f'[metering]\nheating_clock = "{clock}"')
    found = house.cemhub.json("degree-days", "B", "--from", "2025-10-01", "--to", "2025-10-01")
    assert found["heating_days"] == days


@pytest.mark.parametrize(("scaling", "use"), [("degree_days", 20), ("days", 10)])
def test_the_formula_of_an_estimate_is_chosen_and_told_to_its_payer(house, scaling, use):
    cold = [f"OUT,{date(2025, 2, 1) + timedelta(n)},{10 if n < 28 else 0}" for n in range(40)]
    house.flats(50, 50).meters("hca", None, 50).load(
        places="id,kind,outdoor\nB,building,OUT",
        meters="id,place,medium\nOUT,B,temperature\nA,F1,hca",
        readings="\n".join(["meter,time,value", "A,2025-02-01,0", "A,2025-03-01,28", *cold]),
    )
    house.cemhub.configure(f'[metering]\nfailure_scaling = "{scaling}"')
    command = "estimate A --from 2025-03-01 --to 2025-03-10 --like 2025-02-01 2025-02-28"
    assert house.cemhub.json(*command.split(), "--reason", "stuck")["estimate"] == use
    told = house.bill(HEATING).services[0].allocation.payer_figures
    assert ("whatever the weather." in str(told["O1"][-1].value)) == (scaling == "days")
    assert "comparable periods" not in str(told["O2"])


def test_a_stored_area_beside_a_derived_one_is_warned_of(house):
    house.flats(50, 50).meters("hca", 1, 1)
    both = HEATING + '[[service]]\nid = "roof"\ncost = 10\nkey = "chargeable_area"'
    assert "two-chargeable-areas" not in codes(house.bill(both))
    house.load(places="id,kind,parent,area,area_coefficient\nF1,unit,B,50,1.2")
    assert "two-chargeable-areas" not in codes(house.bill(HEATING))
    assert "Service roof takes the chargeable area in places" in warnings(house.bill(both))


def test_knp_from_a_stored_area_beside_a_derived_one_is_warned_of(house):
    house.flats(50).load(
        places="""
        id,kind,parent,area,height,outdoor,unmeasured,heated_walls
        B,building,,,2.5,OUT,,
        F1,unit,B,50,,,auto,
        R1,room,F1,40,,,,
        R2,room,F1,10,,,,2
        """,
        meters="id,place,medium\nOUT,B,temperature\nT,R1,temperature",
        readings="meter,time,value\nOUT,2025-01-01,0\nT,2025-01-01,20",
    )
    service = HEATING.replace("hca", "degree_days")
    assert "two-chargeable-areas" in codes(house.bill(service))
    house.load(places="id,kind,parent,chargeable_area\nF1,unit,B,42")
    assert "two-chargeable-areas" not in codes(house.bill(service))
