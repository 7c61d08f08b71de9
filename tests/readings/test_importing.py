import random
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hub.readings.importing import external_sort
from hub.sites.importing.wall_clock import both_instants
from hub_plugins.csv_import.sheets import text_files
from tests.sites.stored import METERS, PLACES, refusal, series, times, values

LONG = "meter,time,value,unit\n"


@pytest.fixture
def house(cemhub):
    cemhub.load(places=PLACES, meters=METERS)
    return cemhub


def test_a_stored_reading_does_not_fail_its_batch(house):
    house.load(first=LONG + "W1,2025-01-01 10:00,5")
    batch = LONG + "W1,2025-01-01 10:00,5\nW1,2025-01-01 10:15,6\nW1,2025-01-01 10:30,7\n"
    house.load(batch=batch)
    house.load(batch=batch + "W1,2025-01-01 10:30,7.0")
    assert values(house, "W1") == ["5", "6", "7"]


def test_units_convert_or_are_refused_with_both_named(house):
    house.load(r=LONG + "E1,1.1.2025,21992,kWh\nE1,2.1.2025,21.9930001,MWh\nE1,3.1.2025,21995,")
    assert values(house, "E1") == ["21992", "21993.0001", "21995"]
    message = refusal(house, r=LONG + "E1,4.1.2025,1,m3")
    assert "line 2" in message
    assert "'m3' cannot be converted to 'kWh'" in message


def test_another_value_is_a_correction_and_the_import_says_so(house):
    house.load(r=LONG + "W1,2025-01-01,5")
    result = house.json("import", house.write("r.csv", LONG + "W1,2025-01-01,6"))
    assert result["corrections"] == 1
    assert "from 5 to 6" in result["warnings"][0]
    assert values(house, "W1") == ["6"]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("W1,2025-01-01,5\nW1,2024-12-31T23:00Z,6", "line 3: meter 'W1' has two values"),
        ("W1,2025-03-30 02:30,5", "line 2: 2025-03-30 02:30:00 does not exist"),
        ("W1,26.10.25 2:00,1\nW1,26.10.25 2:00,2\nW1,26.10.25 2:00,3", "order of the rows"),
        ("W1,1969-01-01,5", "between 1970"),
        ("W1,2025-01-01,1000000000000", "too large"),
        ("W1,2025-01-01,9e99", "too large"),
        ("123456,2025-01-01,5", "did you mean '00123456'"),
        ("8E+13,2025-01-01,5", "line 2: a spreadsheet"),
        (",2025-01-01,5", "the meter is missing"),
        ("W1,2025-01-01,", "may not be empty"),
        ("W1,2025-01-01,on", "not a number"),
        ("D1,2025-01-01,2", "0 or 1"),
    ],
)
def test_bad_readings_are_refused(house, rows, cause):
    assert cause in refusal(house, r=LONG + rows)


def test_problems_past_the_limit_are_counted(house):
    lines = refusal(house, r=LONG + "W1,never,5\n" * 250).splitlines()
    assert len(lines) == 201
    assert "50 more problems" in lines[-1]


def test_a_contact_may_say_its_state_in_words(house):
    house.load(r="time,D1\n1.1.2025,ano\n2.1.2025,OFF\n3.1.2025,1")
    assert values(house, "D1") == ["1", "0", "1"]


@pytest.mark.parametrize("step", [3600, 900])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("rising", [True, False])
def test_the_repeated_hour_follows_the_order_of_rows(house, step, order, rising):
    start = int(datetime(2025, 10, 25, 22, tzinfo=UTC).timestamp())
    instants = list(range(start, start + 6 * 3600, step))
    rows = [
        f"{meter},{datetime.fromtimestamp(at, ZoneInfo('Europe/Prague')):%F %R},{index * rising}"
        for index, at in enumerate(instants)
        for meter in ("W1", "E1")
    ]
    assert not house.load(r=LONG + "\n".join(rows[::order])).stderr
    assert series(house, "E1").times.tolist() == instants
    assert values(house, "E1") == [str(index * rising) for index in range(len(instants))]


def test_a_lone_time_in_the_repeated_hour_is_warned_of(house):
    assert "came twice" in house.load(r=LONG + "W1,2025-10-26 02:30,5").stderr
    assert times(house, "W1") == ["2025-10-26 00:30"]


def test_midnight_at_the_end_of_a_day_and_another_zone(house):
    house.load(r=LONG + "W1,31. 12. 2024 24:00,1")
    house("import", house.write("r.csv", LONG + "W1,2025-03-30 02:30,2"), "--timezone", "utc")
    assert times(house, "W1") == ["2024-12-31 23:00", "2025-03-30 02:30"]


def test_readings_outside_a_meters_life_are_stored_and_warned_of(house):
    house.load(meters="id,place,medium,installed\nW1,F1,cold_water,2025-02-01")
    warnings = house.load(r=LONG + "W1,2025-01-01,1\nW1,2025-02-01,2\nW1,2125-02-01,3").stderr
    assert "1 reading from a time when it was not installed" in warnings
    assert "1 reading in the future" in warnings
    assert values(house, "W1") == ["1", "2", "3"]


def test_a_file_larger_than_memory_gives_the_same_readings(house, monkeypatch):
    monkeypatch.setattr(external_sort, "RECORDS_IN_MEMORY", 150)
    monkeypatch.setattr(text_files, "BLOCK", 500)
    rows = [
        f"{meter},{datetime.fromtimestamp(1_700_000_000 + n * 600, UTC).isoformat()},{n + shift}"
        for n in range(300)
        for shift, meter in enumerate(("W1", "E1", '"00123456"'))
    ]
    random.Random(1).shuffle(rows)
    clash = "W1,2023-11-14T22:13:20Z,7"
    assert "line 902: meter 'W1' has two" in refusal(house, r=LONG + "\n".join([*rows, clash]))
    house.load(r=LONG + "\n".join(rows))
    for shift, meter in enumerate(("W1", "E1", "00123456")):
        assert values(house, meter) == [str(n + shift) for n in range(300)]


@settings(max_examples=25)
@given(
    st.sampled_from(["Europe/Prague", "America/New_York", "Australia/Lord_Howe", "UTC"]),
    st.integers(1995, 2030),
)
def test_wall_times_agree_with_zoneinfo(name, year):
    zone, start = ZoneInfo(name), int(datetime(year, 3, 1, tzinfo=UTC).timestamp())
    sundays = [day for day in range(start, start + 260 * 86400, 86400) if day // 86400 % 7 == 3]
    walls = np.array([day + half_hours * 1800 for day in sundays for half_hours in range(8)])
    for fold, instants in enumerate(both_instants(walls, zone)):
        moments = (datetime.fromtimestamp(wall, UTC) for wall in walls.tolist())
        assert instants.tolist() == [m.replace(tzinfo=zone, fold=fold).timestamp() for m in moments]
