import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hub_plugins.csv_import.sheets import text_files
from tests.sites.stored import PLACES, refusal, times, values

METERS = """
    id,place,medium,unit,device,serial,field
    H,F1,heat,GJ,mbus:00110011,,
    R,F1,temperature,,mbus:00110011,,return_temperature
    W,F1,cold_water,l,,220022,
    T,F2,temperature,,wmbus:00330033,,
    RH,F2,humidity,,wmbus:00330033,,
    A,F2,hca,,,00440044,
"""
START = "#serial-number;device-identification;created;value-data-count"
WATER = f"{START};volume,m3,inst-value,0,0,1;volume,m3,inst-value,0,0,0"
REPORT = f"""\
{START};energy,Wh,inst-value,0,0,1;energy,Wh,inst-value,0,0,0;volume,m3,inst-value,0,0,0;\
return-temp,°C,max-value,0,0,0;return-temp,°C,inst-value,0,0,0
0016000001;00110011;2025-03-01 06:00:00;00;900000;1000000;55,5;70,0;41,5
0016000001;00110011;2025-03-01 07:00:00;00;900000;1001000;55,6;70,0;
{WATER}
0016000001;00220022;2025-03-01 06:00:00;00;10,000;12,345
0016000001;00990099;2025-03-01 06:00:00;00;1,000;error
{START};relative-humidity,%,inst-value,0,0,0;ext-temp,°C,inst-value,0,0,0
0016000001;00330033;2025-03-01 06:00:00;00;45,1;-2,25
{START};hca,,inst-value,0,0,0
0016000001;00440044;2025-03-01 06:00:00;00;321
{WATER}
0016000001;00220022;2025-03-01 07:00:00;00;10,000;12,346
"""


@pytest.fixture
def house(cemhub):
    cemhub.load(places=PLACES, meters=METERS)
    return cemhub


@pytest.mark.parametrize("block", [200, 1 << 20])
def test_each_meter_takes_its_own_column_in_its_own_unit(house, monkeypatch, block):
    monkeypatch.setattr(text_files, "BLOCK", block)
    path = house.folder / "report.csv"
    path.write_bytes(REPORT.replace("\n", "\r\n").encode("latin-1"))
    (warning,) = house.json("import", path)["warnings"]
    assert warning.endswith("are left out: 00990099")
    assert {meter: values(house, meter) for meter in ("H", "R", "W", "T", "RH", "A")} == {
        "H": ["3.6", "3.6036"],
        "R": ["41.5"],
        "W": ["12345", "12346"],
        "T": ["-2.25"],
        "RH": ["45.1"],
        "A": ["321"],
    }
    assert times(house, "W") == ["2025-03-01 05:00", "2025-03-01 06:00"]


def test_joules_and_decimal_points(house):
    house.load(r=f"{START};energy,J,inst-value,0,0,0\n1;110011;2025-03-01 06:00;0;1234560000000")
    house.load(r=f"{WATER}\n1;00220022;2025-03-01 06:00:00;00;10.000;12.345")
    assert (values(house, "H"), values(house, "W")) == (["1234.56"], ["12345"])


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ("volume,m3,inst-value,0,1,0;volume,m3,error-value,0,0,0", "no column has the present"),
        ("volume,ft3,inst-value,0,0,0;energy,Wh,inst-value,0,0,0", "no column has the present"),
        ("volume,m3,inst-value,0,0,0;volume,m3,inst-value,0,0,0", "both 'volume"),
    ],
)
def test_no_column_is_guessed(house, columns, cause):
    warned = house.load(r=f"{START};{columns}\n1;00220022;2025-03-01 06:00;0;5;6").stderr
    assert f"meter 'W' gets no reading: {cause}" in warned
    assert values(house, "W") == []


@pytest.mark.parametrize(("telegram", "warned"), [("01", False), ("00", True)])
def test_only_one_of_a_readouts_telegrams_needs_the_value(house, telegram, warned):
    first = f"{WATER}\n1;220022;2025-03-01 06:00;00;1;2"
    other = f"{START};on-time,s,inst-value,0,0,0\n1;220022;2025-03-01 07:00;{telegram};5"
    assert ("gets no reading" in house.load(r=f"{first}\n{other}").stderr) == warned


def test_a_field_may_be_a_whole_heading(house):
    house.load(m='id,place,medium,field\nW,F1,cold_water,"volume,m3,inst-value,0,0,1"', r=REPORT)
    assert values(house, "W") == ["10000", "10000"]


def test_a_device_feeds_each_meter_while_it_is_installed(house):
    house.load(
        m="""
        id,place,medium,serial,installed,removed
        OLD,F1,cold_water,77007700,2025-03-01 05:30,2025-03-01 06:30
        NEW,F2,cold_water,77007700,2025-03-01 06:30,
        """
    )
    rows = "".join(f"\n1;77007700;2025-03-01 0{hour}:00;0;0;{hour}" for hour in (5, 6, 7))
    assert "1 reading left out" in house.load(r=WATER + rows).stderr
    assert (values(house, "OLD"), values(house, "NEW")) == (["6"], ["7"])


def test_a_serial_of_two_devices_feeds_neither(house):
    warned = house.load(m="id,place,medium,serial\nW2,F2,hot_water,220022", r=REPORT).stderr
    assert "is the serial of both" in warned
    assert values(house, "W") == values(house, "W2") == []


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1;00220022;2025-03-01 06:00;0;1", "has 5 cells"),
        ("1;00220022;2025-03-01 06:00;0;1;2;3", "has 7 cells"),
        ("1;00220022;2025-03-01 06:00;0;1;FFFF", "'FFFF' is not a number"),
        ("1;00220022;2025-02-30 06:00;0;1;2", "not a real date"),
        ("1;2,2E+07;2025-03-01 06:00;0;1;2", "spreadsheet"),
        ("#serial-number;created", "lacks"),
    ],
)
def test_a_bad_row_is_refused(house, row, cause):
    refused = refusal(house, r=f"{WATER}\n{row}\n")
    assert "line 2" in refused and cause in refused


PIECES = ["1", "00220022", "2025-03-01 06:00", "1,5", ";", ";", ";", "\n", '"', START, WATER, "x"]


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from(PIECES), max_size=25))
def test_any_jumble_is_imported_or_refused_by_name(house, pieces):
    result = house.run("import", house.write("r.csv", f"{WATER}\n{''.join(pieces)}"), "--dry-run")
    assert result.exit_code == 0 or "r.csv" in result.stderr
