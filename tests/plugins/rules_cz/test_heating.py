"""Flats of 50 m2 and 100 000 Kč of heat, unless a test says otherwise."""

import pytest

from tests.billing.houses import House, amounts, figures, notes, steps, warnings

HEATING = 'cost = 100000\nrule = "cz-heating"\nkey = "hca"\n'


def heated(cemhub, year, *units):
    return House(cemhub, year).flats(*[50] * len(units)).meters("hca", *units)


def pays(house, settings=""):
    return list(house.pays(HEATING + settings).values())


@pytest.mark.parametrize(
    ("settings", "percent"),
    [
        ("", 40),
        ('uem_class = "C"', 60),
        ('uem_class = "D"', 50),
        ("uem_ratio = 1.2", 60),
        ("uem_ratio = 2.3", 50),
        ("uem_ratio = 2.31", 40),
        ('uem_class = "C"\nbasic_percent = 50', 50),
        ("basic_percent_2023 = 50", 50),
    ],
)
def test_the_basic_share_follows_the_uem_class(cemhub, settings, percent):
    bill = heated(cemhub, 2024, 10, 10).bill(HEATING + settings)
    assert bill.services[0].allocation.parts[0].cost == percent * 1000


def test_the_share_of_2023_stays_for_one_year_only(cemhub):
    bill = heated(cemhub, 2025, 10, 10).bill(HEATING + "basic_percent_2023 = 50")
    assert bill.services[0].allocation.parts[0].cost == 40000


@pytest.mark.parametrize(
    ("year", "settings", "cause"),
    [
        (2023, "basic_percent = 60", "must be 30 to 50"),
        (2024, "basic_percent_2023 = 55", "at most 50 %"),
        (2025, "basic_percent = 25", "must be 30 to 70"),
        (2025, 'basic_percent = 45\nuem_class = "A"', "must be 50 to 70"),
        (2025, 'limit_method = "resplit"', "§ 3(2)"),
        (2025, 'penalty_cap = "upper_limit"', "§ 6(3)"),
        (2025, 'penalty_average = "unit"\nrefused = ["F1"]', "§ 6(3)"),
        (2020, 'penalty_wording = "from_2023"', "began in 2022"),
        (2025, 'refused = ["F11"]', "did you mean 'F1'"),
        (2025, 'unfitted = ["F1"]\nrefused = ["F1"]', "both `refused` and `unfitted`"),
    ],
)
def test_an_unlawful_setting_is_refused_at_its_line(cemhub, year, settings, cause):
    message = heated(cemhub, year, 10, 10).refusal(HEATING + settings)
    assert "plan.toml, line 10" in message
    assert cause in message


def test_a_share_that_only_one_reading_allows_is_warned_of(cemhub):
    assert "§ 3(1)" in warnings(heated(cemhub, 2025, 1, 1).bill(HEATING + "basic_percent = 70"))


def test_a_period_is_at_most_twelve_months_and_from_2016(cemhub):
    house = heated(cemhub, 2025, 1, 1)
    assert "at most 12 months" in house.refusal(HEATING, last="2026-01-01")
    assert "372/2001" in house.refusal(HEATING, first="2015-12-31", last="2016-06-30")
    assert house.pays(HEATING, first="2024-02-29", last="2025-02-28")


@pytest.mark.parametrize(
    ("first", "last", "lower", "method"),
    [
        ("2021-11-01", "2022-10-31", 80, "resplit"),
        ("2021-11-02", "2022-11-01", 80, "split_once"),
        ("2023-12-31", "2024-12-30", 80, "split_once"),
        ("2024-01-01", "2024-12-31", 70, "split_once"),
    ],
)
def test_the_version_follows_the_first_day(house, first, last, lower, method):
    house.flats(50, 50).load(
        meters="id,place,medium\nA,F1,hca\nB,F2,hca",
        readings=f"meter,time,value\nA,{first},0\nA,{last},0\nB,{first},0\nB,{last},9",
    )
    bill = house.bill(HEATING, first=first, last=last)
    assert amounts(bill)["O1"] == lower * 500
    assert ("into both components again" in notes(bill)) == (method == "resplit")


def test_a_flat_exactly_on_a_limit_is_inside(cemhub):
    bill = heated(cemhub, 2025, 25, 75).bill(HEATING)
    assert amounts(bill) == {"O1": 35000, "O2": 65000}
    assert bill.services[0].allocation.parts[1].lines["O1"].remark is None


def test_a_second_round_pins_a_flat_that_the_first_pushed_out(cemhub):
    bill = heated(cemhub, 2025, 0, 13, 37, 50).bill(HEATING)
    # 7 500 for the first leaves 52 500, of which the second's 13 % are too little again.
    assert list(amounts(bill).values()) == [17500, 17500, 29137.93, 35862.07]
    assert steps(bill, "O2")[2:] == [
        "meter hca2: 13 on 2026-01-01 00:00 − 0 on 2025-01-01 00:00 = 13 units",
        "consumption component: 60000 × the flat's 13 / all 100 units = 7800",
        "limits: 100000 / 200 m² = 500 per m² on average; 70 % is 350 and 200 % is 1000",
        "round 2: the measured flats' 100000 − 17500 for flats at a limit − the others' basic"
        " component 30000 = 52500",
        "consumption component: 52500 × the flat's 13 / all 100 units = 6825",
        "(basic 10000 + consumption 6825) / 50 m² = 336.5 per m²",
        "that is outside the limits, so: 350 × 50 m² − basic 10000 = 7500",
    ]


def test_until_2021_each_round_splits_the_rest_again(cemhub):
    house = heated(cemhub, 2020, 0, 30, 30, 40)
    assert pays(house, "basic_percent = 40") == [20000, 25066.67, 25066.67, 29866.66]
    assert pays(house, 'limit_method = "split_once"') == [20000, 25000, 25000, 30000]


@pytest.mark.parametrize(("year", "idle", "user"), [(2023, 16000, 36000), (2025, 15000, 40000)])
def test_steps_that_cannot_reach_the_total_fall_back_and_say_so(cemhub, year, idle, user):
    house = heated(cemhub, year, 0, 0, 0, 0, 100)
    bill = house.bill(HEATING)
    assert list(amounts(bill).values()) == [*[idle] * 4, user]
    assert "`limit_fallback`" in warnings(bill) and "limit_fallback" not in notes(bill)
    assert "could not share out" in warnings(bill)
    assert "§ 3(2)" in house.refusal(HEATING + 'limit_fallback = "refuse"')


def test_the_order_of_the_two_limits_is_a_setting(cemhub):
    house = heated(cemhub, 2025, 0, 8, 17, 17, 58)
    assert pays(house)[-1] == 40000
    assert pays(house, 'pinning = "lower_first"')[-1] == 38260.87


def test_without_devices_it_goes_by_area(house):
    bill = house.flats(25, 75).bill(HEATING)
    assert amounts(bill) == {"O1": 25000, "O2": 75000}
    assert "§ 3(3)" in notes(bill)


def test_a_flat_without_a_device_waits_for_a_decision(cemhub):
    assert "no meter for 'hca': F2" in heated(cemhub, 2025, 1, None).refusal(HEATING)


def test_a_refusal_pays_three_times_the_others_average(cemhub):
    bill = heated(cemhub, 2025, 10, 10, 10, None).bill(HEATING + 'refused = ["F4"]')
    assert list(amounts(bill).values()) == [20000, 20000, 20000, 40000]
    assert steps(bill, "O4")[-1] == (
        "penalty: 3 × 60000 × the flat's 50 m² / (all 200 m² + 2 × penalised 50 m²) = 30000"
    )


def test_from_2023_the_limits_come_from_the_unpenalised_flats(cemhub):
    house = heated(cemhub, 2022, 0, *[10] * 6, None)
    refused = 'refused = ["F8"]\n'
    assert pays(house, refused)[0] == 10000
    assert pays(house, refused + 'penalty_wording = "from_2023"')[0] == 8800


def test_until_2022_a_penalty_may_be_capped_or_come_from_the_units_average(cemhub):
    house = heated(cemhub, 2022, *[10] * 9, None)
    refused = 'basic_percent = 30\nrefused = ["F10"]\n'
    assert pays(house, refused)[-1] == 20500
    assert pays(house, refused + 'penalty_cap = "upper_limit"')[-1] == 20000
    assert pays(house, refused + 'penalty_average = "unit"')[-1] == 24000


def test_limits_that_no_split_can_meet_are_flagged(cemhub):
    bill = heated(cemhub, 2022, 5, None).bill(HEATING + 'refused = ["F2"]')
    assert amounts(bill) == {"O1": 35000, "O2": 65000}
    assert "no split can meet them" in warnings(bill)


def test_when_everybody_refuses_it_goes_by_area(house):
    house.flats(25, 75).meters("hca", 5, 5)
    assert pays(house, 'refused = ["B"]') == [25000, 75000]


def test_unfitted_flats_pay_the_average_and_come_out_before_penalties(cemhub):
    house = heated(cemhub, 2025, 10, 10, None, None)
    both = 'unfitted = ["F3"]\nrefused = ["F4"]\n'
    assert pays(house, both) == [19000, 19000, 25000, 37000]
    assert pays(house, both + 'first_out = "refused"') == [20000, 20000, 20000, 40000]


@pytest.mark.parametrize("walls", ["heated_walls", "Vytápěné stěny"])
def test_a_disconnected_flat_pays_the_basic_component_on_its_recomputed_area(cemhub, walls):
    house = heated(cemhub, 2025, 0, 10, 10, None)
    off = HEATING + 'disconnected = ["F4"]\n'
    assert "§ 5(2)" in warnings(house.bill(off))
    house.load(places=f"id,kind,parent,area,{walls}\nF4,unit,B,50,2")
    bill = house.bill(off)
    assert amounts(bill) == {"O1": 21875, "O2": 37812.5, "O3": 37812.5, "O4": 2500}
    assert "§ 5(2)" not in warnings(bill)
    assert house.pays(off + 'limit_average = "measured"')["O1"] == 22750


def test_the_owner_pays_the_lower_limit_for_a_vacant_flat(house):
    house.flats(50, 50, occupied=False).occupants(1).meters("hca", 10, 0)
    assert house.pays(HEATING) == {"O1": 65000, "F2:owner": 35000}


@pytest.mark.parametrize(("average", "left"), [("2", 200), ('"current_period"', 100), ("99", 0)])
def test_when_reading_resumes_the_average_is_deducted(cemhub, average, left):
    bill = heated(cemhub, 2025, 300, 200).bill(HEATING + f"resumed = {{ F1 = {average} }}")
    assert figures(bill, "O1")["Readings after correction", "hca"] == left


def test_the_average_of_the_unread_time_comes_from_the_neighbours(house):
    house.flats(50, 100).load(
        meters="id,place,medium\nA,F1,hca\nB,F2,hca",
        readings="""
        meter,time,value
        A,2024-01-01,0
        A,2026-01-01,500
        B,2024-01-01,0
        B,2025-01-01,400
        B,2026-01-01,1000
        """,
    )
    resumed = HEATING + 'resumed = {{ {} = "unread_period" }}'
    assert (
        figures(house.bill(resumed.format("F1")), "O1")["Readings after correction", "hca"] == 300
    )
    assert "nothing to deduct" in house.refusal(resumed.format("F2"))


def resumed_after_a_move(house, *move):
    """F1 was not read at the end of 2024, in which the average was 4 units per m2."""
    house.flats(50, 100).move(*move).load(
        meters="id,place,medium\nA,F1,hca\nB,F2,hca",
        readings="time,A,B\n2024-01-01,0,0\n2025-01-01,,400\n2026-01-01,500,1000",
    )
    return house.bill(HEATING + 'resumed = { F1 = "unread_period" }')


def corrected_readings(bill, *payers):
    return [figures(bill, payer)["Readings after correction", "hca"] for payer in payers]


def test_payers_who_share_a_resumed_reading_share_its_deduction(house):
    bill = resumed_after_a_move(house, "2025-03-31", "2025-04-01")
    # Annex 3 puts 49 % of the 300 units before April.
    assert corrected_readings(bill, "O1", "NEW") == [147, 153]


@pytest.mark.parametrize("move", [("2024-12-31", "2025-01-01"), ("2023-12-31", "2024-01-01")])
def test_two_years_of_a_resumed_flat_are_not_compared_with_the_average(house, move):
    house.flats(50, 50, 50).move(*move).load(
        meters="id,place,medium\nA,F1,hca\nB,F2,hca\nC,F3,hca",
        readings="time,A,B,C\n2024-01-01,0,0,0\n2025-01-01,,400,400\n2026-01-01,900,800,800",
    )
    bill = house.bill(HEATING + 'resumed = { F1 = "unread_period" }')
    said = {payer.id: str(payer.comparisons.get("hca")) for payer in bill.payers}
    assert (said["NEW"], "0 % from the house's average of 8" in said["O2"]) == ("None", True)


def test_reading_resumes_with_a_newcomer(house):
    bill = resumed_after_a_move(house, "2024-12-31", "2025-01-01")
    assert corrected_readings(bill, "NEW") == [300]
    assert [finding.code for finding in bill.warnings if finding.grave] == []


ROOMS = """
id,kind,parent,area,height,area_coefficient,heated_walls,design_temperature,heated_volume
B,building,,,2.5,,,,
F1,unit,B,80,,,,,
Shop,room,F1,20,,1.3,,,
Hall,room,F1,10,,,2.5,,
Store,room,F1,10,,,6,,
Garage,room,F1,20,,,,12,
Attic,room,F1,10,,,,,20
Studio,room,F1,10,3,,,,
F2,unit,B,50,,,,,
"""


def test_the_chargeable_area_comes_from_the_rooms(house):
    house.load(places=ROOMS).occupants(1, 1).meters("hca", 10, 10)
    assert "season_temperature" in house.refusal(HEATING)
    bill = house.bill(HEATING + "season_temperature = 4")
    area = 26 + 2.75 + 7.5 + 10 + 8 + 12
    assert figures(bill, "O1")["Chargeable area", "m2"] == area
    assert bill.payers[0].stays[0].chargeable_area == area
    assert figures(bill, "O1")["Garage: lower temperature, (12 − 4) / (20 − 4)", ""] == 0.5
    assert "heated walls, 0.75 is taken" in notes(bill)
    assert figures(house.bill(HEATING + 'areas = "floor"'), "O1")["Chargeable area", "m2"] == 80


def test_rooms_that_do_not_make_up_the_flat_are_refused(house):
    house.load(places=ROOMS.replace("F1,unit,B,80", "F1,unit,B,95")).meters("hca", 10, 10)
    assert "list every room" in house.refusal(HEATING + "season_temperature = 4")
