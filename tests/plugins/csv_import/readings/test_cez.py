from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.sites.stored import PLACES, refusal, series, times, values

METERS = """
    id,place,medium,kind,unit,serial,field
    IN,B1,electricity,interval,,5550001,
    OUT,B1,electricity,interval,Wh,5550001,export
    REGISTER,B1,electricity,counter,,5550001,
"""
HEADING = '"Datum";"+A/5550001 [kW]";"Status";'
OK = "naměřená data OK"
PRAGUE, QUARTER = ZoneInfo("Europe/Prague"), timedelta(minutes=15)


@pytest.fixture
def house(cemhub):
    cemhub.load(places=PLACES, meters=METERS)
    return cemhub


def profile(*rows, heading=HEADING):
    return "\n".join([heading, *(f'"{time}";{power};"{OK}";' for time, power in rows), ""])


def test_power_becomes_the_energy_of_the_quarter_hour_before(house):
    rows = [("01.02.2025 23:45", "1,001"), ("01.02.2025 24:00", "0"), ("02.02.2025 00:15", "2")]
    path = house.folder / "pnd.csv"
    path.write_bytes(profile(*rows).replace("\n", "\r\n").encode("cp1250"))
    assert not house("import", path).stderr
    assert values(house, "IN") == ["0.25025", "0", "0.5"]
    assert times(house, "IN") == ["2025-02-01 22:30", "2025-02-01 22:45", "2025-02-01 23:00"]
    assert values(house, "OUT") == values(house, "REGISTER") == []


def test_both_directions_side_by_side(house):
    heading = f'{HEADING}"Datum";"-A/5550001 [kW]";"Status";'
    house.load(r=f"{heading}\n01.02.2025 00:15;0.004;{OK};01.02.2025 00:15;1.234;{OK};")
    assert (values(house, "IN"), values(house, "OUT")) == (["0.001"], ["308.5"])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("clock", ["before the change", "after it"])
@pytest.mark.parametrize(("day", "quarters"), [((2025, 3, 30), 92), ((2025, 10, 26), 100)])
def test_the_days_on_which_the_clocks_change(house, day, quarters, clock, order):
    midnight = datetime(*day, tzinfo=PRAGUE).astimezone(UTC)
    starts = [midnight + QUARTER * number for number in range(quarters)]
    if clock == "after it":
        ends = [(start + QUARTER).astimezone(PRAGUE) for start in starts]
    else:
        ends = [start.astimezone(PRAGUE) + QUARTER for start in starts]
    rows = [(f"{end:%d.%m.%Y %H:%M}", 4 * number) for number, end in enumerate(ends)]
    assert not house.load(r=profile(*rows[::order])).stderr
    assert series(house, "IN").times.tolist() == [start.timestamp() for start in starts]
    assert values(house, "IN") == [str(number) for number in range(quarters)]


def test_a_repeated_hour_given_once_is_warned_of(house):
    clocks = ["01:45", "02:00", "02:15", "02:30", "02:45", "03:00", "03:15"]
    rows = [(f"26.10.2025 {clock}", 1) for clock in clocks]
    assert "only once" in house.load(r=profile(*rows)).stderr


def test_rows_that_were_not_measured_well_are_left_out_aloud(house):
    text = profile(("01.02.2025 00:15", 4)) + "01.02.2025 00:30;0;neznámá hodnota;\n"
    warned = house.load(r=text + "01.02.2025 00:45;8;;\n").stderr
    assert "line 3" in warned and "'neznámá hodnota'" in warned and "line 4" in warned
    assert values(house, "IN") == ["1"]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([("30.03.2025 02:30", 1)], "line 2: no quarter of an hour ends"),
        ([("01.02.2025 00:10", 1)], "line 2: no quarter of an hour ends"),
        ([(f"01.02.2025 0{hour}:00", 1) for hour in (1, 2, 3)], "not a quarter of an hour apart"),
        ([("01.02.2025 00:15", "")], "may not be empty"),
        ([("01.02.2025 00:15", -1)], "negative"),
        ([("01.02.2025 00:15", 1), ("01.02.2025 00:15", 2)], "two values"),
        ([(f"26.10.2025 02:{minute}", 1) for minute in (15, 15, 30, 30)], "order of the rows"),
    ],
)
def test_bad_rows_are_refused(house, rows, cause):
    assert cause in refusal(house, r=profile(*rows))


def test_the_meter_may_be_named_but_must_be_one_of_intervals(house):
    text = profile(("01.02.2025 00:15", 4), heading=HEADING.replace("5550001", "42"))
    assert "no electricity meter has the `serial` 42" in refusal(house, r=text)
    assert "`kind` is interval" in refusal(house, "--meter", "REGISTER", r=text)
    house("import", house.folder / "r.csv", "--meter", "IN")
    assert values(house, "IN") == ["1"]


PIECES = ["26.10.2025 02:15", "01.02.2025 24:00", "1,5", OK, ";", ";", ";", "\n", '"', "x"]


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from(PIECES), max_size=20))
def test_any_jumble_is_imported_or_refused_by_name(house, pieces):
    result = house.run("import", house.write("r.csv", f"{HEADING}\n{''.join(pieces)}"), "--dry-run")
    assert result.exit_code == 0 or "r.csv" in result.stderr
