"""The monthly information on consumption."""


def test_the_monthly_information_never_passes_a_gap_off_as_zero(house):
    house.flats(50, 50).meters("hot_water", 30, 30).load(
        meters="id,place,medium,factor\nA,F1,hca,1.5",
        readings="""
        meter,time,value
        A,2025-01-01,0
        A,2025-02-01,20
        hot_water1,2025-02-01,2.5
        """,
    )
    one, two = house.cemhub.json("monthly-info", "B", "--month", "2025-01", "--language", "en")
    assert one["consumption"]["hca"]["value"] == 30
    assert "Hot water: 2.500 m³" in one["message"]
    assert two["consumption"] == {"hot_water": {"value": None, "unit": "m3", "estimated": False}}
    assert "no reading" in house.cemhub("monthly-info", "B", "--month", "2025-01").stdout


def test_a_month_in_which_an_interval_meter_lost_values_is_marked(house):
    days = [f"H,2025-01-{day:02},1" for day in range(1, 32) if not 10 <= day < 20]
    house.flats(50).load(
        meters="id,place,medium,kind\nH,F1,heat,interval",
        readings="\n".join(["meter,time,value", *days]),
    )
    (report,) = house.cemhub.json("monthly-info", "B", "--month", "2025-01")
    assert report["consumption"]["heat"] == {"value": 21, "unit": "GJ", "estimated": True}
    assert report["incomplete"]


def test_the_monthly_information_can_give_totals_to_date(house):
    house.flats(50).meters("hot_water", 30).load(
        readings="meter,time,value\nhot_water1,2025-02-01,2\nhot_water1,2025-03-01,5"
    )
    house.cemhub.configure("[plugins.rules_cz]\nmonthly_since = 1")
    (report,) = house.cemhub.json("monthly-info", "B", "--month", "2025-02")
    assert (report["from"], report["consumption"]["hot_water"]["value"]) == ("2025-01-01", 5)
