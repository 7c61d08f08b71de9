from datetime import date, timedelta

import pytest
from pytest import approx

from hub import Hub, Period
from hub.readings.daily_degree_days import refresh_degree_days

PLACES = """\
id,kind,parent,outdoor,outdoor_backup,area,height,unmeasured,coef_position,valid_from
B,building,,OUT,SPARE,,,,,
F,unit,B,,,60,,auto,,
R,room,F,,,20,2.5,,0.9,
"""
METERS = "id,place,medium,offset,removed\nOUT,B,temperature,,\nSPARE,B,temperature,,\n"
ROOM = "T,R,temperature,,\n"
HEATED = "building,from,to,heating\nB,2025-01-01,2025-12-31,yes\n"


@pytest.fixture
def report(cemhub):
    def report(readings, first, last=None, *, meters=ROOM, places="", heating_days=HEATED):
        tables = {"heating_days": heating_days} if heating_days else {}
        readings = f"meter,time,value\n{readings}"
        cemhub.load(places=PLACES + places, meters=METERS + meters, readings=readings, **tables)
        return cemhub.json("degree-days", "B", "--from", first, "--to", last or first)

    return report


def test_pds_is_ds_by_volume_coefficients_and_knp(report):
    result = report("OUT,2025-01-01,-2\nT,2025-01-01,20\nT,2025-01-01 18:00,24\n", "2025-01-01")
    assert result["rooms"]["R"] == {"ds": 23, "pds": 23 * 50 * 0.9 * 3}
    assert result["units"] == {"F": {"pds": 3105}}
    assert result["places"] == {"B": {"pds": 3105}}


@pytest.mark.parametrize(("day", "ds"), [("2025-03-30", 23), ("2025-10-26", 25)])
def test_clock_change_days_are_shorter_and_longer(report, day, ds):
    assert report("OUT,2025-01-01,0\nT,2025-01-01,24\n", day)["rooms"]["R"]["ds"] == ds


def test_the_backup_takes_over_after_three_hours(report):
    readings = (
        "T,2025-01-01,24\nOUT,2025-01-01,0\nSPARE,2025-01-01 01:00,12\nOUT,2025-01-01 12:00,0\n"
    )
    assert report(readings, "2025-01-01")["rooms"]["R"]["ds"] == 24 - 12 * 9 / 24


def test_sensors_are_averaged_only_while_they_work(report):
    readings = "OUT,2025-01-01,0\nT,2025-01-01 06:00,20\nU,2025-01-01 12:00,25\n"
    meters = "T,R,temperature,,2025-01-01 18:00\nU,R,temperature,-1,\n"
    assert report(readings, "2025-01-01", meters=meters)["rooms"]["R"]["ds"] == (20 + 22 + 24) / 4


def test_a_negative_day_counts_as_zero_unless_set_otherwise(cemhub, report):
    readings = "T,2025-01-01,20\nOUT,2025-01-01,25\nOUT,2025-01-02,10\n"
    assert report(readings, "2025-01-01", "2025-01-02")["rooms"]["R"]["ds"] == 10
    cemhub.configure("[metering]\nfloor_degree_days = false\n")
    assert report(readings, "2025-01-01", "2025-01-02")["rooms"]["R"]["ds"] == 5


def test_a_room_that_changes_is_weighted_as_it_was_each_day(report):
    later = "R,room,F,,,20,2.5,,0.5,2025-01-02\n"
    result = report("OUT,2025-01-01,0\nT,2025-01-01,10\n", "2025-01-01", "2025-01-02", places=later)
    assert result["units"]["F"]["pds"] == approx(10 * 150 * (0.9 + 0.5))


def test_silent_and_broken_sensors_are_warned_of(report):
    result = report("OUT,2025-01-01,0\nT,2025-01-01,327.67\n", "2025-01-01", "2025-01-05")
    codes = {warning["code"] for warning in result["warnings"]}
    assert codes == {"outdoor-silent", "sensor-silent", "sensor-unbelievable"}


def test_heating_days_follow_the_weather_unless_set_by_hand(cemhub, report):
    means = [15, 10, 15, 10, 10, 10, 13, 15, 15, 15, 15, 10, 15]
    heated = [0, 0, 0, 0, 0, 1, 1, 1, 1, 0, 0, 1, 1]
    days = [date(2025, 9, 10) + timedelta(n) for n in range(len(means))]
    weather = "".join(f"OUT,{day},{mean}\n" for day, mean in zip(days, means, strict=True))
    assert report(weather, days[0], meters="", heating_days=None)["heating_days"] == 0
    with Hub(cemhub.data) as hub, hub.measuring(place="B") as source:
        found = [source.heating_days("B", Period(day, day)).heated[0] for day in days]
    assert found == heated
    by_hand = "building,from,to,heating\nB,2025-09-15,2025-09-16,no\n"
    assert report(weather, days[0], days[-1], heating_days=by_hand)["heating_days"] == 4


def test_summer_is_never_heated_by_the_weather(report):
    result = report("OUT,2025-05-01,5\n", "2025-05-30", "2025-06-05", heating_days=None)
    assert result["heating_days"] == 2


def test_heating_days_can_follow_a_heat_meter(cemhub):
    cemhub.load(
        places="id,kind,heating_meter\nB,building,Q\n",
        meters="id,place,medium\nQ,B,heat\n",
        readings="meter,time,value\nQ,2025-06-01,5\nQ,2025-06-03,7\nQ,2025-06-06,7\n",
    )
    result = cemhub.json("degree-days", "B", "--from", "2025-06-01", "--to", "2025-06-05")
    assert (result["heating_days"], result["warnings"]) == (2, [])


def test_each_day_is_kept_as_a_series_and_follows_corrections(cemhub, report):
    for indoor in (10, 20):
        report(f"OUT,2025-01-01,0\nT,2025-01-01,{indoor}\n", "2025-01-01")
        with Hub(cemhub.data) as hub:
            hub.state("core.degree_days").clear()
            list(refresh_degree_days(hub))
        first = cemhub.json("readings", "--place", "F")[0]
        assert (first["time"], first["value"]) == ("2025-01-01T00:00:00+01:00", indoor * 135)


def test_a_sensor_that_died_on_a_warm_day_does_not_end_the_heating_silently(report):
    result = report("OUT,2025-09-20,18\n", "2025-09-20", "2025-09-30", meters="", heating_days=None)
    [warning] = result["warnings"]
    assert (result["heating_days"], warning["code"]) == (0, "outdoor-silent")
    assert "10, from 2025-09-21" in warning["message"]
