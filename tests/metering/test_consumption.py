from datetime import UTC, datetime, timedelta

import pytest

PLACES = "id,kind,parent\nB,building,\nF,unit,B\nG,unit,B\nR,room,F\n"


@pytest.fixture
def load(cemhub):
    def load(meters, readings):
        cemhub.load(places=PLACES, meters=meters, readings=f"meter,time,value\n{readings}")

    return load


@pytest.fixture
def used(cemhub):
    def used(what, first, last=None, *options):
        return cemhub.json(
            "consumption", *what.split(), "--from", first, "--to", last or first, *options
        )

    return used


def values(report):
    return [row["value"] for row in report["rows"]]


def codes(report):
    return {warning["code"] for warning in report["warnings"]}


def test_a_zero_stays_on_record_and_out_of_the_sum(cemhub, load, used):
    load(
        "id,place,medium\nW,F,gas\n",
        "W,2025-03-01 10:00,1520.40\nW,2025-03-01 11:00,0\nW,2025-03-01 12:00,1520.55\n",
    )
    assert used("W", "2025-03-01")["total"] == 0.15
    assert cemhub.json("readings", "W")[1] == {
        "time": "2025-03-01T11:00:00+01:00",
        "value": 0,
        "status": "implausible",
    }


def test_a_zero_at_the_periods_end_is_not_taken_for_a_swap(load, used):
    load("id,place,medium\nW,F,gas\n", "W,2025-03-01,5\nW,2025-03-02,0\nW,2025-03-03,6\n")
    assert codes(used("W", "2025-03-01")) == {"implausible"}


def test_a_swap_leaves_the_places_history_unbroken(load, used):
    load(
        "id,place,medium,installed,initial,removed,final\n"
        "OLD,F,cold_water,,,2025-05-10,815.2\nNEW,F,cold_water,2025-05-10,0.3,,\n",
        "OLD,2025-05-01,810.0\nNEW,2025-06-01,4.1\n",
    )
    may = used("--place F --medium cold_water", "2025-05-01", "2025-05-31")
    assert (may["total"], may["warnings"]) == (9, [])


def test_an_unrecorded_swap_is_flagged_and_not_counted(load, used):
    load(
        "id,place,medium\nW,F,cold_water\n",
        "W,2025-05-01,810.0\nW,2025-05-10,815.2\nW,2025-05-11,0.3\nW,2025-06-01,4.1\n",
    )
    may = used("W", "2025-05-01", "2025-05-31")
    assert (may["total"], codes(may)) == (5.2, {"unexplained-drop", "far-from-boundary"})


def test_summer_time_makes_no_thirteenth_month(load, used):
    start = datetime(2024, 2, 29, 23, tzinfo=UTC)
    hours = "".join(f"E,{(start + timedelta(hours=n)).isoformat()},{n}\n" for n in range(1464))
    load("id,place,medium\nE,F,electricity\n", hours)
    months = used("E", "2024-03-01", "2024-04-30", "--by", "month")
    assert values(months) == [743, 720]
    assert months["rows"][0]["end"] == "2024-04-01T00:00:00+02:00"
    assert values(used("E", "2024-03-31", None, "--by", "hour")) == [1] * 23


def test_late_readings_are_taken_in_even_after_sealing(cemhub, load, used):
    load("id,place,medium\nE,F,electricity\n", "E,2025-01-01 10:00,100\nE,2025-01-01 13:00,109\n")
    assert cemhub.json("compact")["sealed"] == 2
    assert values(used("E", "2025-01-01", None, "--by", "hour"))[9:14] == [None, 0, 0, 9, None]
    smooth = used("E", "2025-01-01", None, "--by", "hour", "--interpolate")
    assert values(smooth)[9:14] == [None, 3, 3, 3, None]
    cemhub.load(late="meter,time,value\nE,2025-01-01 11:00,101\nE,2025-01-01 12:00,105\n")
    assert values(used("E", "2025-01-01", None, "--by", "hour"))[10:13] == [1, 4, 4]


def test_distant_readings_are_warned_of_unless_a_line_is_drawn_between_them(load, used):
    load("id,place,medium\nE,F,electricity\n", "E,2025-01-01,0\nE,2025-01-31,30\n")
    assert codes(used("E", "2025-01-15")) == {"far-from-boundary"}
    smooth = used("E", "2025-01-15", None, "--interpolate")
    assert (smooth["total"], codes(smooth)) == (1, set())


def test_an_allocators_year_closes_at_its_reset(load, used):
    load(
        "id,place,medium,reset,factor\nH,R,hca,01-01,1.5\n",
        "H,2024-12-31,880\nH,2025-01-01,900\nH,2025-01-01 00:20,900\nH,2025-01-02,4\n"
        "H,2025-12-31,990\nH,2025-12-31 23:50,0\nH,2025-12-31 24:00,1000\nH,2026-01-03,10\n",
    )
    assert used("H", "2025-01-01", "2025-12-31")["total"] == 1500
    assert used("H", "2024-12-31", "2026-01-02")["total"] == 1.5 * (20 + 1000 + 10)


def test_a_closing_value_alone_is_the_years_use(load, used):
    load("id,place,medium,reset\nH,R,hca,01-01\n", "H,2025-12-31 24:00,640\n")
    year = used("H", "2025-01-01", "2025-12-31")
    assert (year["total"], year["warnings"]) == (640, [])


def test_a_reset_that_did_not_happen_is_warned_of(load, used):
    load("id,place,medium,reset\nH,R,hca,01-01\n", "H,2024-12-31,880\nH,2025-01-10,900\n")
    assert "missed-reset" in codes(used("H", "2025-01-01", "2025-01-09"))


def test_an_interval_belongs_to_the_period_of_its_start(load, used):
    load(
        "id,place,medium,kind\nE,F,electricity,interval\n",
        "E,2025-01-01,1\nE,2025-01-01 12:00,2\nE,2025-01-02,4\nE,2025-01-02 12:00,8\n",
    )
    assert used("E", "2025-01-01")["warnings"] == []
    days = used("E", "2025-01-01", "2025-01-03", "--by", "day")
    assert (values(days), days["total"], codes(days)) == ([3, 12, None], 15, {"gaps"})


def test_a_gauge_gives_its_mean_over_time(load, used):
    load("id,place,medium,offset\nT,R,temperature,-1\n", "T,2025-01-02,21\nT,2025-01-02 06:00,25\n")
    days = used("T", "2025-01-01", "2025-01-03", "--by", "day")
    assert values(days) == [None, 23, 24]
    assert (days["total"], days["min"], days["max"]) == (23.5, 20, 24)
    assert used("T", "2025-01-02", None, "--interpolate")["total"] == 23.5


def test_a_contact_gives_its_time_on_and_its_switches(load, used):
    load(
        "id,place,medium\nD,F,contact\n",
        "D,2025-01-01,0\nD,2025-01-01 06:00,1\nD,2025-01-01 09:00,0\nD,2025-01-01 21:00,1\n",
    )
    day = used("D", "2025-01-01")
    assert (day["total"], day["seconds_on"], day["switches"]) == (0.25, 6 * 3600, 2)


def test_a_place_adds_up_units_and_leaves_out_the_main_meter(cemhub, load, used):
    load(
        "id,place,medium,unit,role\nM,B,cold_water,m3,main\nA,R,cold_water,l,\nC,G,cold_water,m3,\n",
        "M,2025-01-01,0\nM,2025-01-02,2\nA,2025-01-01,0\nA,2025-01-02,500\n"
        "C,2025-01-01,7\nC,2025-01-02,8\n",
    )
    day = used("--place B --medium cold_water", "2025-01-01")
    assert (day["total"], day["unit"]) == (1.5, "m3")
    balance = cemhub.json("water-balance", "B", "--from", "2025-01-01", "--to", "2025-01-01")
    assert (balance["difference"], balance["percent"]) == (0.5, 25)
    table = cemhub(
        "water-balance", "B", "--from", "2025-01-01", "--to", "2025-01-02", "--by", "day"
    )
    assert "25.000" in table.stdout


def test_a_meter_that_moves_counts_where_it_was(load, used):
    load(
        "id,place,medium,installed,initial,removed,final\n"
        "W,F,cold_water,2025-01-01,0,2025-02-01,10\nW,G,cold_water,2025-02-05,11,,\n",
        "W,2025-02-03,10.5\nW,2025-03-01,15\n",
    )
    totals = [
        used(what, "2025-01-01", "2025-02-28")["total"]
        for what in ("W", "--place F --medium cold_water", "--place G --medium cold_water")
    ]
    assert totals == [14, 10, 4]


def test_a_meter_with_no_reading_is_unknown(cemhub, load, used):
    load("id,place,medium\nW,F,cold_water\nV,G,cold_water\n", "V,2025-01-01,1\nV,2025-01-02,2\n")
    assert used("W", "2025-01-01")["total"] is None
    place = used("--place B --medium cold_water", "2025-01-01")
    assert (place["rows"][0]["partial"], codes(place)) == (True, {"no-readings"})
    assert "did you mean 'W'" in cemhub.refuses("readings", "w")


def test_a_range_that_is_too_long_or_backwards_is_refused(cemhub, load):
    load("id,place,medium\nW,F,cold_water\n", "W,2025-01-01,1\n")
    asked = ["consumption", "W", "--by", "hour", "--from", "2025-01-01", "--to"]
    assert "over 100,000 rows" in cemhub.refuses(*asked, "2100-01-01")
    assert "before it starts" in cemhub.refuses(*asked, "2024-01-01")
