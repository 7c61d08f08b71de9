from datetime import date

import pytest

from hub import Hub
from hub.model.periods import Period
from hub.readings.faults import open_faults
from tests.sites.stored import site

KEY = "0f" * 16
SWAP = "swap W W2 --at 2025-05-10T10:00 --final 815.2 --initial 0.3"


@pytest.fixture
def water(house):
    house.meter("W", device="wmbus:11111111", key=KEY, factor=2, verified_until="2025-06-01")
    house.read("W", {"2025-05-01": 810})
    return house


def test_a_swap_keeps_the_flats_history_unbroken(water, cemhub):
    water.do(SWAP, "--serial", "007", "--device", "wMBus:2222 2222")
    water.read("W2", {"2025-06-01": 4.1})
    assert water.total("F1 --medium cold_water", "2025-05-01", "2025-05-31") == 18
    new = site(cemhub).meter("W2")
    assert (new.serial, new.device, new.factor) == ("007", "wmbus:22222222", 2)
    assert (new.key, new.verified_until) == (None, None)
    assert cemhub.json("changes", "W2")[0]["kind"] == "swap"
    assert "was removed" in water.refuses(SWAP.replace("W2", "W3"))


def test_what_the_new_meter_sent_under_the_old_name_moves_to_it(water, cemhub):
    water.read("W", {"2025-05-11": 815.2, "2025-05-20": 2, "2025-06-01": 4.1})
    assert water.codes(water.do(SWAP)) == ["device-kept"]
    assert water.record("W2") == [(0.3, "ok"), (2, "ok"), (4.1, "ok")]
    assert site(cemhub).meter("W2").key == KEY
    assert KEY not in cemhub("changes", "W", "--json").stdout


def test_a_pulse_module_counts_on_from_the_new_meters_first_value(house):
    house.meter("W", device="wmbus:11111111", pulse_weight=0.01, pulse_start=800)
    house.read("W", {"2025-05-01": 810, "2025-06-01": 819})
    house.do(SWAP)
    assert house.record("W2")[-1] == (4.1, "ok")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (SWAP + " --key 12", "32 hex digits"),
        (SWAP.replace("W2", "OUT"), "id of its own"),
        ("swap W W2 --at 2025-05-10", "first value"),
    ],
)
def test_a_refused_swap_leaves_nothing_behind(water, cemhub, command, cause):
    assert cause in water.refuses(command)
    assert site(cemhub).meter("W").removed is None and cemhub.json("changes", "W") == []


def test_the_building_follows_its_outdoor_sensor_to_the_hour(house):
    house.meter("T", "temperature", "R1")
    house.daily("T", "2025-01-01", "2025-01-04", 20)
    house.read("OUT", {"2025-01-01": 0, "2025-01-02": 4})
    house.do("swap OUT OUT2 --at 2025-01-02T12:00 --initial 10")
    days = ["2025-01-01", "2025-01-02", "2025-01-03"]
    assert [house.degree_days(day, day)["rooms"]["R1"]["ds"] for day in days] == [20, 13, 10]


def findings(cemhub, year=2025):
    with Hub(cemhub.data) as hub:
        return open_faults(hub.store, hub.site(), Period(date(year, 1, 1), date(year, 12, 31)), "B")


def test_a_fault_is_closed_as_no_access_only_after_60_days_of_refusal(water, cemhub):
    assert "report one first" in water.refuses("faults record W refused")
    water.do("faults record W reported --on 2025-02-20")
    assert ([f.code for f in findings(cemhub)], findings(cemhub, 2024)) == (["fault-open"], [])
    assert "no refusal" in water.refuses("faults record W no-access")
    water.do("faults record W refused --on 2025-03-01")
    water.do("faults record W refused --on 2025-04-01")
    assert cemhub.json("faults", "list")[0]["closable_from"] == "2025-05-01"
    assert "before 2025-05-01" in water.refuses("faults record W no-access --on 2025-04-30")
    closed = water.do("faults record W no-access --on 2025-05-01")
    assert "list F1 under 'refused'" in str(findings(cemhub)[0])
    water.do(f"undo W {closed['number']}")
    assert "refused" in cemhub("faults", "list").stdout


def test_a_swap_repairs_the_fault(water, cemhub):
    water.do("faults record W reported --on 2025-05-02")
    water.do(SWAP)
    assert (cemhub.json("faults", "list"), findings(cemhub)) == ([], [])
    assert cemhub.json("faults", "list", "--all")[0]["since"] == "2025-05-10"


@pytest.mark.parametrize(("dial", "agrees"), [(5300, True), (4700, True), (5301, False)])
def test_a_dial_may_differ_by_300_litres(house, cemhub, dial, agrees):
    house.meter("L", unit="l")
    house.read("L", {"2025-05-01 08:00": 4000, "2025-05-01 10:05": 5000})
    cemhub("dial", "L", "--at", "2025-05-01 10:00", "--value", dial)
    [kept] = cemhub.json("changes", "L")
    assert (kept["remote"], kept["difference"]) == (5000, (dial - 5000) / 1000)
    assert kept["agrees"] is agrees


def test_a_dial_is_compared_only_with_a_remote_reading_of_its_time(water):
    water.do("correct W --at 2025-05-05 --value 812")
    kept = water.do("dial W --at 2025-05-05 --value 812")
    assert ("agrees" in kept, kept["warnings"][0]["code"]) == (False, "dial-alone")
