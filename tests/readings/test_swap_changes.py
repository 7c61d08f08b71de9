"""Undoing a swap, moving its time, and other edits of a meter's life and device."""

import random
from datetime import date, timedelta
from decimal import Decimal

import pytest

from hub import Access, Hub
from hub.model.accounts import User
from hub.readings.service import ReadingService
from tests.sites.stored import site

SWAP = "swap W W2 --at 2025-05-10 --final 815 --initial 0"


def warnings(cemhub, meters):
    return " ".join(cemhub.json("import", cemhub.write("m.csv", meters))["warnings"])


def values(house, meter):
    return [value for value, _ in house.record(meter)]


@pytest.fixture
def water(house):
    house.meter("W", device="wmbus:11111111")
    house.read("W", {"2025-01-01": 800, "2025-05-01": 810})
    return house


def test_undoing_gives_the_old_meter_its_readings_back(water, cemhub):
    number = water.do(SWAP)["number"]
    water.daily("W2", "2025-06-01", "2025-08-01", 820, 1)
    cemhub("compact")
    water.do(f"undo W2 {number}")
    assert "W2" not in site(cemhub).meters
    assert (site(cemhub).meter("W").removed, site(cemhub).meter("W").final) == (None, None)
    assert water.total("F1 --medium cold_water", "2025-01-01", "2025-07-31") == 81
    assert "undone already" in water.refuses(f"undo W {number}")
    water.do(SWAP.replace("05-10", "08-02").replace("815", "882"))
    assert values(water, "W2") == [0]
    cemhub("check")


def test_undoing_keeps_another_devices_readings_from_the_old_meter(water, cemhub, tmp_path):
    number = water.do(SWAP, "--device", "wmbus:22222222")["number"]
    water.read("W2", {"2025-06-01": 900})
    assert water.codes(water.do(f"undo W {number}")) == ["readings-deleted"]
    assert values(water, "W") == [800, 810]
    cemhub("export", tmp_path / "export.zip")
    cemhub("--customer", "copy", "import", tmp_path / "export.zip")
    copied = cemhub.json("--customer", "copy", "changes", "W")
    assert [change["kind"] for change in copied] == ["swap", "undo"]
    cemhub("check")


def test_undoing_tells_of_the_occupants_readings_that_go_with_the_new_meter(water, cemhub):
    cemhub.load(occupants="id,unit,name,from\nO,F1,Occupant,2020-01-01")
    number = water.do(SWAP)["number"]
    with Hub(cemhub.data) as hub:
        occupant = Access(hub, User("o", "occupant", "default", occupant="O"), "write")
        ReadingService(occupant).dial("W2", date(2025, 6, 1), Decimal(2), "read")
    assert water.codes(water.do(f"undo W {number}")) == ["readings-deleted"]


def test_swaps_are_undone_from_the_last(water):
    first = water.do(SWAP)["number"]
    second = water.do("swap W2 W3 --at 2025-06-10 --final 3 --initial 0")["number"]
    assert "undo that first" in water.refuses(f"undo W {first}")
    water.do(f"undo W2 {second}")
    water.do(f"undo W {first}")
    assert values(water, "W") == [800, 810]


@pytest.mark.parametrize("seed", range(4))
def test_a_swap_under_a_wrong_date_is_put_right_from_either_meter(house, cemhub, seed):
    """One radio module reads 1 m3 a day from both meters."""
    rng, start = random.Random(seed), date(2025, 1, 1)
    true, wrong = sorted(rng.sample(range(20, 100), 2), reverse=seed % 2 == 0)
    house.meter("W", device="wmbus:11111111")
    shown = {
        start + timedelta(n): 500 + n if n < true else n - true for n in range(121) if n != true
    }
    at = start + timedelta(wrong)
    house.read("W", {day: value for day, value in shown.items() if day < at})
    house.do(f"swap W W2 --at {at} --final {500 + true} --initial 0")
    house.read("W2", {day: value for day, value in shown.items() if day > at})
    cemhub("compact")
    meter, column = ("W", "removed") if seed < 2 else ("W2", "installed")
    row = f"id,place,medium,{column}\n{meter},F1,cold_water,{start + timedelta(true)}"
    said = warnings(cemhub, row)
    assert "for both meters" in said and "drop out" not in said
    assert site(cemhub).meter("W").removed == site(cemhub).meter("W2").installed
    assert min(values(house, "W")) == 500 and max(values(house, "W2")) == 120 - true
    assert {status for one in ("W", "W2") for _, status in house.record(one)} == {"ok"}
    assert house.total("F1 --medium cold_water", "2025-01-01", "2025-04-30") == 120


def test_a_later_date_leaves_the_new_meter_what_the_old_cannot_have_shown(water, cemhub):
    water.do(SWAP)
    water.read("W2", {"2025-05-20": 2})
    said = warnings(cemhub, "id,place,medium,removed\nW,F1,cold_water,2025-06-01")
    assert "the first being 2 on" in said and values(water, "W") == [800, 810, 815]


def test_rows_that_leave_both_in_service_are_questioned(water, cemhub):
    water.do(SWAP)
    rows = "W,F1,cold_water,,2025-06-01\nW2,F1,cold_water,2025-05-10,"
    assert "both be in service" in warnings(cemhub, f"id,place,medium,installed,removed\n{rows}")


def test_the_old_meters_last_hours_stay_its_own(water):
    water.read("W", {"2025-05-10 06:00": 814.9, "2025-05-11": 0.2})
    assert water.codes(water.do(SWAP)) == ["device-kept"]
    assert values(water, "W2") == [0, 0.2]


def test_a_later_reading_that_fits_the_old_meter_is_questioned(water):
    water.read("W", {"2025-06-01": 820})
    assert "reading-ambiguous" in water.codes(water.do(SWAP))


def test_a_sensors_limits_and_building_follow_its_swap(house, cemhub):
    cemhub("alarms", "threshold", "--meter", "OUT", "--low", "-25")
    places = site(cemhub).places["B"]
    number = house.do("swap OUT OUT2 --at 2025-01-10")["number"]

    def limited():
        return [(row["meter"], row["low"]) for row in cemhub.json("alarms", "threshold")]

    assert ("OUT2", -25) in limited()
    cemhub.load(meters="id,place,medium,installed\nOUT2,B,temperature,2025-01-05")
    named = [(row.valid_from, row.outdoor) for row in site(cemhub).places["B"]]
    assert named == [(None, "OUT"), (date(2025, 1, 5), "OUT2")]
    house.do(f"undo OUT {number}")
    assert (site(cemhub).places["B"], limited()) == (places, [("OUT", -25)])


@pytest.mark.parametrize(("column", "first"), [("removed", "810"), ("installed", "800")])
def test_a_reading_that_would_drop_out_is_warned_of(water, cemhub, column, first):
    row = f"id,place,medium,{column}\nW,F1,cold_water,2025-03-01"
    assert f"drop out of every sum: 1, the first being {first}" in warnings(cemhub, row)
    assert warnings(cemhub, row) == ""


@pytest.mark.parametrize(
    ("row", "is_questioned"),
    [
        ("F2,cold_water,,", True),
        ("F2,hot_water,,", True),
        ("F2,cold_water,volume_1,", True),
        ("R1,cold_water,volume_1,", True),
        ("F2,cold_water,volume_2,", False),
        ("R1,temperature,,", False),
        ("F2,cold_water,,2025-06-01", False),
    ],
)
def test_another_flats_device(house, cemhub, row, is_questioned):
    house.meter("W", device="wmbus:11111111", field="volume_1", removed="2025-06-01")
    table = f"id,place,medium,field,installed,device\nX,{row},wmbus:11111111"
    assert ("belongs to meter 'W'" in warnings(cemhub, table)) is is_questioned
    assert warnings(cemhub, table) == ""


def test_a_device_of_another_building_is_questioned_without_its_name(water, cemhub):
    cemhub.load(places="id,kind,parent\nC,building,\nG,unit,C")
    said = warnings(cemhub, "id,place,medium,device\nX,G,cold_water,wmbus:11111111")
    assert "a meter in another building" in said and "'W'" not in said


def test_a_swap_refuses_another_flats_device(water):
    water.meter("V", place="F2", device="wmbus:22222222")
    assert "belongs to meter 'V'" in water.refuses(SWAP, "--device", "wmbus:22222222")


@pytest.mark.parametrize(
    ("at", "final", "is_questioned"),
    [("2025-05-10", 815, True), ("2025-05-10", 812, False), ("2025-05-10T14:00", 815, False)],
)
def test_a_final_value_in_place_of_a_handover_reading_is_questioned(
    water, cemhub, at, final, is_questioned
):
    cemhub.load(
        occupants="id,unit,name,from,to\nO,F1,Old,2020-01-01,2025-05-09\nN,F1,New,2025-05-10,"
    )
    cemhub("handover", "F1", "--on", "2025-05-10", "--value", "W", "812")
    done = water.do(f"swap W W2 --at {at} --final {final} --initial 0")
    assert ("final-replaces-handover" in water.codes(done)) == is_questioned
