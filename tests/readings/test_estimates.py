import csv

import pytest
from pypdf import PdfReader
from pytest import approx

DAYS = "--from 2025-03-01 --to 2025-03-10"
LIKE = f"estimate W {DAYS} --like 2025-02-01 2025-02-28"
FAILURE = ("2025-03-01", "2025-03-10")


@pytest.fixture
def water(house):
    """It used 1 m3 a day, and showed 128 when it failed."""
    house.meter("W")
    house.daily("W", "2025-02-01", "2025-03-01", 100, 1)
    return house


def test_two_earlier_years_are_averaged_through_a_swap(house):
    house.meter("OLD")
    house.read("OLD", {"2023-03-01": 0, "2023-03-11": 10})
    house.do("swap OLD W --at 2023-06-01 --final 90 --initial 0")
    house.read("W", {"2024-03-01": 300, "2024-03-11": 330, "2025-03-01": 700})
    preview = house.do(f"estimate W {DAYS} --dry-run")
    assert preview["estimate"] == 20 and "2 a day × 10 days = 20" in preview["working"][2]
    assert house.total("W", *FAILURE) == 0
    house.do(f"estimate W {DAYS}")
    use = house.use("W", *FAILURE)
    assert (use["total"], use["estimated"], house.codes(use)) == (20, True, ["estimated"])
    assert "undo it first" in house.refuses(f"estimate W {DAYS}")


def test_a_silent_meters_next_reading_includes_the_estimate(water):
    water.do(LIKE)
    water.read("W", {"2025-03-21": 150})
    assert water.total("W", *FAILURE) == 10
    assert water.total("W", "2025-03-01", "2025-03-20") == 22


def test_readings_that_resume_below_the_estimate_never_count_twice(water):
    water.do(LIKE)
    water.read("W", {"2025-03-12": 135, "2025-03-21": 140})
    use = water.use("W", "2025-03-01", "2025-03-20")
    assert (use["total"], water.codes(use)) == (12, ["below-estimate", "estimated"])


def test_what_a_silent_meter_counted_is_only_divided(water):
    water.read("W", {"2025-03-21": 158})
    assert water.do(LIKE)["estimate"] == 15
    assert water.total("W", "2025-03-01", "2025-03-20") == 30


def test_readings_on_the_first_and_last_day_of_a_silence_stand(water):
    water.read("W", {"2025-03-01 09:00": 128.5, "2025-03-10 15:00": 142, "2025-03-11": 143})
    water.do(LIKE)
    assert water.total("W", *FAILURE) == 15
    assert "void" not in [status for _, status in water.record("W")]


def test_a_stuck_meter_resumes_from_its_old_value(water):
    water.daily("W", "2025-03-02", "2025-03-11", 128)
    water.daily("W", "2025-03-12", "2025-03-21", 129, 1)
    before = water.record("W")
    water.do(LIKE)
    whole, after = (water.use("W", first, "2025-03-20") for first in ("2025-02-01", "2025-03-11"))
    assert (whole["total"], whole["estimated"], water.codes(whole)) == (48, True, ["estimated"])
    assert (after["total"], "estimated" in after) == (10, False)
    water.do("undo W 1")
    assert water.record("W") == before


def test_a_stuck_meter_that_catches_up_is_warned_of(water):
    water.do(LIKE, "--stuck")
    water.read("W", {"2025-03-12": 139})
    assert water.codes(water.use("W", "2025-03-01", "2025-03-11")) == ["caught-up", "estimated"]


@pytest.mark.parametrize(
    ("readings", "stuck", "silent"),
    [({"2025-03-13": 130}, 12, 2), ({"2025-03-05": 128, "2025-03-13": 141}, 23, 13)],
)
def test_an_unclear_failure_needs_a_persons_word(water, readings, stuck, silent):
    water.read("W", readings)
    assert "say whether" in water.refuses(LIKE)
    for word, total in (("--stuck", stuck), ("--silent", silent)):
        done = water.do(LIKE, word)
        assert water.total("W", "2025-03-01", "2025-03-12") == total
        water.do(f"undo W {done['number']}")


@pytest.mark.parametrize("final", ["--final 128", ""])
@pytest.mark.parametrize("swapped_first", [True, False])
def test_a_dead_meter_is_estimated_up_to_its_swap(water, final, swapped_first):
    steps = [LIKE, f"swap W W2 --at 2025-03-11 --initial 0 {final}"]
    for step in reversed(steps) if swapped_first else steps:
        water.do(step)
    water.read("W2", {"2025-03-21": 7})
    assert water.total("F1 --medium cold_water", "2025-03-01", "2025-03-20") == 17


@pytest.mark.parametrize(("word", "total"), [("--silent", 5 + 12), ("--stuck", 10 + 12)])
def test_a_failure_across_the_yearly_reset(house, word, total):
    house.meter("W", "hca", "R1", reset="03-06")
    house.daily("W", "2025-02-01", "2025-03-01", 100, 1)
    house.read("W", {"2025-03-16": 12})
    assert "no-weather" in house.codes(house.do(LIKE, word))
    assert house.total("W", "2025-03-01", "2025-03-05") == 5
    assert house.total("W", "2025-03-01", "2025-03-15") == total


@pytest.mark.parametrize(("word", "later"), [("--silent", 7), ("--stuck", 130)])
def test_a_failure_across_the_rollover(water, word, later):
    water.meter("W", rollover=133)
    water.do(LIKE, word)
    water.read("W", {"2025-03-21": later})
    assert water.total("W", "2025-03-01", "2025-03-20") == 12


@pytest.mark.parametrize("heating_meter", ["", "W"])
def test_heat_follows_the_degree_days(house, cemhub, heating_meter):
    house.meter("W", "heat", "B", role="main")
    cemhub.load(places=f"id,kind,heating_meter\nB,building,{heating_meter}")
    house.daily("W", "2025-01-01", "2025-03-01", 0, 60)
    house.daily("OUT", "2025-01-01", "2025-02-28", 1)
    house.daily("OUT", "2025-03-01", "2025-03-10", -2)
    assert house.do(f"estimate W {DAYS} --method degree-days")["estimate"] == approx(694.737)
    later = "estimate W --from 2025-03-11 --to 2025-03-20 --like 2025-02-01 2025-02-28"
    assert "outdoor temperature" in house.refuses(later, "--method", "degree-days")


@pytest.mark.parametrize("heating_meter", ["", "W"])
def test_an_outdoor_sensor_that_died_in_warm_weather_does_not_make_the_use_zero(
    house, cemhub, heating_meter
):
    house.meter("W", "heat", "B", role="main")
    cemhub.load(places=f"id,kind,outdoor,heating_meter\nB,building,OUT,{heating_meter}")
    # The building has no heating days set by hand this early.
    house.daily("W", "2022-02-01", "2022-11-01", 0, 1)
    house.daily("OUT", "2022-01-25", "2022-03-01", 0)
    house.read("OUT", {"2022-07-01": 25})
    done = house.do("estimate W --from 2022-11-01 --to 2022-11-10 --like 2022-02-01 2022-02-28")
    assert (done["estimate"], house.codes(done)) == (10, ["no-weather"])


def test_hours_before_the_first_outdoor_reading_do_not_count_as_freezing(house):
    house.meter("W", "heat")
    house.daily("W", "2025-02-01", "2025-03-01", 0, 1)
    house.read("OUT", {"2025-02-01 18:00": 10})
    house.daily("OUT", "2025-02-02", "2025-03-11", 10)
    assert house.do(LIKE)["estimate"] == 10


def test_the_average_is_by_area_and_leaves_out_faulty_flats(water):
    for meter, flat, use in (("W2", "F2", 10), ("W3", "F3", 50)):
        water.meter(meter, place=flat)
        water.read(meter, {"2025-03-01": 0, "2025-03-11": use})
    command = f"estimate W {DAYS} --method average --dry-run"
    assert water.do(command)["estimate"] == 20
    water.do("faults record W2 reported --on 2025-03-05")
    assert water.do(command)["estimate"] == 25


def test_an_interval_meter_is_filled_in_its_own_rhythm(house):
    house.meter("W", "electricity", kind="interval")
    house.read("W", {f"2025-02-{d:02} {h:02}:00": 1 for d in range(1, 29) for h in (0, 6, 12, 18)})
    house.read("W", {"2025-03-02 06:00": 99})
    assert len(house.do(LIKE)["readings"]) == 40
    use = house.use("W", *FAILURE)
    assert (use["total"], use["estimated"], house.codes(use)) == (40, True, ["estimated"])
    house.read("W", {"2025-03-03 06:00": 3})
    assert house.total("W", *FAILURE) == 42
    house.read("W", {"2025-03-04 06:01": 3})
    assert house.codes(house.use("W", *FAILURE)) == ["values-among-estimates", "estimated"]


@pytest.fixture
def rooms(house):
    house.daily("OUT", "2025-02-01", "2025-03-12", 0)
    for number, warmth in ((1, 18), (2, 20), (3, 23)):
        house.meter(f"T{number}", "temperature", f"R{number}", offset=1)
        house.daily(f"T{number}", "2025-02-01", "2025-03-12", warmth - 1)
    house.daily("T1", *FAILURE, 85)
    return house


@pytest.mark.parametrize(
    ("how", "ds"), [("--method average", 215), ("--like 2025-02-01 2025-02-28", 180)]
)
def test_a_thermometer_is_estimated_and_marked(rooms, cemhub, how, ds):
    rooms.do(f"estimate T1 {DAYS} {how}")
    report = rooms.degree_days(*FAILURE)
    assert report["rooms"]["R1"] == {"ds": ds, "pds": ds * 50, "estimated": True}
    assert report["places"]["B"]["estimated"] and "estimated" not in report["units"]["F2"]

    def marked():
        return [row["status"] for row in cemhub.json("readings", "--place", "F1")].count(
            "estimated"
        )

    assert marked() == 10
    rooms.do("undo T1 1")
    assert marked() == 0


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"estimate W {DAYS}", "no sound readings from 2024-03-01"),
        (f"estimate W {DAYS} --method average", "no other flat"),
        (f"estimate W {DAYS} --like 2025-02-01 2025-03-02", "overlap"),
        (f"estimate OUT {DAYS}", "outdoor sensor"),
        ("estimate W --from 2025-01-01 --to 2025-01-10", "no reading before"),
        ("estimate W --from 2198-01-01 --to 2198-01-10", "not ended"),
    ],
)
def test_refusals_name_the_cause(water, command, cause):
    assert cause in water.refuses(command)


def test_a_bill_marks_the_estimate_in_every_form(water, cemhub):
    water.meter("W2", place="F2")
    water.read("W2", {"2025-02-01": 0, "2025-03-11": 62})
    water.do(LIKE, "--stuck")
    cemhub.load(occupants="id,unit,name,from\nO1,F1,One,2020-01-01\nO2,F2,Two,2020-01-01")
    plan = 'building="B"\nfrom=2025-02-01\nto=2025-03-10\n[[service]]\nid="w"\ncost=1000\n'
    plan, out = cemhub.write("plan.toml", plan + 'key="cold_water"'), cemhub.folder / "out"
    bill = cemhub.json("bill", plan, "--out", out, "--language", "en")
    assert bill["services"]["w"]["payers"]["O1"] == "380.00"
    assert [w["subject"] for w in bill["warnings"] if w["code"] == "estimated"] == ["W"]
    with (out / "consumption.csv").open(encoding="utf-8-sig") as file:
        marks = [row["Estimate"] for row in csv.DictReader(file, delimiter=";")]
    assert marks == ["yes", "no"]
    pages = [page.extract_text() for page in PdfReader(out / "statements.pdf").pages]
    assert "Estimated or substituted" in pages[0] and "Estimated or" not in pages[-1]
    assert "partly estimated" in pages[0] and "restarted" not in pages[0]
    assert [payer.get("estimated") for payer in bill["payers"].values()][:2] == [True, None]
