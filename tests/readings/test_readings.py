import getpass

import pytest


@pytest.fixture
def water(house):
    house.meter("W")
    house.read("W", {"2025-01-01": 10, "2025-02-01": 20, "2025-03-01": 30})
    return house


def test_a_correction_counts_at_once_and_keeps_the_original(water, cemhub):
    water.do("correct W --at 2025-02-01 --value 22.5")
    assert water.total("W", "2025-01-01", "2025-01-31") == 12.5
    [change] = cemhub.json("changes", "W")
    assert (change["author"], change["reason"]) == (getpass.getuser(), "a test")
    assert change["readings"][0]["old"] == {"value": 20, "status": "ok"}
    assert "22.5" in cemhub("changes", "W").stdout
    assert "corrected" in cemhub("changes", "W", "--readings").stdout


@pytest.mark.parametrize(
    "command",
    [
        "correct W --at 2025-02-01 --value 21",
        "correct W --at 2025-02-10T12:00 --value 25 --estimated",
        "correct W --from 2025-02-01 --to 2025-03-01 --offset 1",
        "correct W --from 2025-02-01 --to 2025-03-01 --value 20",
        "void W --at 2025-01-31T24:00",
        "void W --from 2025-01-01 --to 2025-02-01",
    ],
)
def test_a_dry_run_changes_nothing_and_undo_restores_all(water, cemhub, command):
    before = water.record("W")
    preview = water.do(command, "--dry-run")
    assert (water.record("W"), cemhub.json("changes", "W"), preview["number"]) == (before, [], None)
    done = water.do(command)
    assert done["readings"] == preview["readings"] and water.record("W") != before
    cemhub("compact")
    undone = water.do(f"undo W {done['number']}")
    assert water.record("W") == before
    assert cemhub.json("changes", "W")[0]["undone_by"] == undone["number"]
    assert "already" in water.refuses(f"undo W {done['number']}")


def test_changes_of_one_reading_are_undone_newest_first(water):
    water.do("correct W --at 2025-02-01 --value 21")
    water.do("void W --at 2025-02-01")
    assert "undo that one first" in water.refuses("undo W 1")
    water.do("undo W 2")
    water.do("undo W 1")
    assert water.record("W")[1] == (20, "ok")


def test_undo_leaves_a_value_that_was_delivered_since(water, cemhub):
    water.do("correct W --at 2025-04-01 --value 40 --estimated")
    water.read("W", {"2025-04-01": 38})
    water.do("undo W 1")
    assert water.record("W")[-1] == (38, "corrected")
    assert "delivery" in [change["kind"] for change in cemhub.json("changes", "W")]


def test_a_correction_that_contradicts_its_neighbours_is_warned_of(water):
    assert water.codes(water.do("correct W --at 2025-02-01 --value 2")) == ["now-implausible"]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("correct W --at 2025-02-01 --value -1", "cannot show -1"),
        ("correct W --at 2199-01-01 --value 1", "in the future"),
        ("correct W --at 2025-03-30T02:30 --value 1", "skipped"),
        ("correct W --at 2025-10-26T02:30 --value 1", "came twice"),
        ("correct X --at 2025-02-01 --value 1", "no meter 'X'"),
        ("void W --at 2025-02-02", "nearest is at 2025-02-01"),
        ("void W --from 2025-03-01 --to 2025-02-01", "before it starts"),
        ("undo W 7", "no change number 7"),
    ],
)
def test_refusals_name_the_cause(water, command, cause):
    assert cause in water.refuses(command)


def test_a_reason_is_required(water, cemhub):
    command = ["void", "W", "--at", "2025-02-01"]
    assert cemhub.run(*command).exit_code == 2
    assert "a reason" in cemhub.refuses(*command, "--reason", " ")


def test_degree_days_and_the_kept_series_follow_a_sensor_corrected_backwards(house, cemhub):
    house.meter("T", "temperature", "R1", offset=1)
    house.daily("OUT", "2025-01-01", "2025-01-04", 0)
    house.daily("T", "2025-01-01", "2025-01-04", 21)
    for ds in (20, 18):
        house.do("correct T --from 2025-01-01 --to 2025-01-02 --offset -2")
        assert house.degree_days("2025-01-01", "2025-01-03")["rooms"]["R1"]["ds"] == 2 * ds + 22
        assert cemhub.json("readings", "--place", "F1")[0]["value"] == ds * 50
    house.do("correct T --at 2025-01-04 --value 19")
    assert house.record("T")[-1] == (19, "corrected")


def test_an_estimated_outdoor_temperature_marks_the_rooms(house):
    house.meter("T", "temperature", "R1")
    house.daily("OUT", "2025-01-01", "2025-01-04", 0)
    house.daily("T", "2025-01-01", "2025-01-04", 21)
    house.do("correct OUT --at 2025-01-02 --value -3 --estimated")
    assert house.degree_days("2025-01-02", "2025-01-02")["units"]["F1"]["estimated"]
    assert "estimated" not in house.degree_days("2025-01-03", "2025-01-03")["units"]["F1"]
