from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from hub import Hub, HubError, Site
from hub.sites.validation.site import save_site
from tests.sites.stored import METERS, PLACES, refusal, site, values

READING = "meter,time,value\nW1,2025-01-01,5\n"
OCCUPANT = "id,unit,name,from\nO1,F1,Tenant,2020-01-01\n"


@pytest.fixture
def house(cemhub):
    cemhub.load(readings=READING, occupants=OCCUPANT, meters=METERS, places=PLACES)
    return cemhub


def test_importing_a_folder_again_changes_nothing(house):
    for other in ("plan.toml", "~$places.xlsx", ".hidden.csv"):
        house.write(other, "not a table")
    tables = house.json("import", house.folder)["tables"]
    assert {name: counts["unchanged"] for name, counts in tables.items()} == {
        "places": 5,
        "meters": 4,
        "occupants": 1,
        "readings": 1,
    }
    assert not any(counts["new"] or counts["updated"] for counts in tables.values())


def test_a_dry_run_counts_and_keeps_nothing(cemhub):
    result = cemhub.json("import", cemhub.write("places.csv", PLACES), "--dry-run")
    assert result["tables"]["places"]["new"] == 5
    with Hub(cemhub.data) as hub:
        assert hub.store.sites.customers() == {}


def test_one_bad_reading_keeps_everything_out(cemhub):
    message = refusal(cemhub, places=PLACES, meters=METERS, readings=READING + "W1,2025-01-02,x\n")
    assert "readings.csv, line 3: value: 'x' is not a number" in message
    assert not site(cemhub).places


def test_every_bad_row_is_named_once_and_its_dependants_are_not(cemhub):
    message = refusal(
        cemhub,
        places="id,kind,parent,area\nB1,building,,\nF1,unit,B1,big\nF2,unit,B1,-3\n",
        meters="id,place,medium\nW1,F1,cold_water\nW2,F2,water\n",
        readings=READING + "W1,2025-02-30,6\nW9,2025-01-01,1\n",
    )
    places = [line.split("/")[-1].split(":")[0] for line in message.splitlines()]
    assert places == [
        "meters.csv, line 3",
        "places.csv, line 3",
        "places.csv, line 4",
        "readings.csv, line 3",
        "readings.csv, line 4",
    ]


def test_customers_may_share_ids(house):
    house("--customer", "second", "import", house.write("p.csv", "id,kind\nF1,building\n"))
    with Hub(house.data, "second") as hub:
        assert list(hub.site().places) == ["F1"]


def test_an_absent_column_keeps_and_an_empty_cell_clears(house):
    house.load(places="id,kind,name\nF1,unit,Corner flat\n")
    assert site(house).place("F1").area == 50
    house.load(places="id,kind,area\nF1,unit,\n")
    place = site(house).place("F1")
    assert (place.name, place.area, place.parent) == ("Corner flat", None, "B1")


def test_a_new_version_of_a_place_inherits_and_leaves_the_past(house):
    for _ in range(2):
        house.load(places="id,kind,parent,valid_from,height\nF1,unit,,2025-07-01,3\n")
    rows = site(house).places["F1"]
    assert [(row.parent, row.area, row.height) for row in rows] == [("B1", 50, None), ("B1", 50, 3)]


def test_further_numbers_of_places_are_kept_and_other_columns_named(house):
    result = house.load(places="id,kind,Share,colour\nF1,unit,12.5,red\n")
    assert site(house).place("F1").numbers == {"Share": Decimal("12.5")}
    assert "'Share' is kept" in result.stdout
    assert "'colour' is not known" in result.stderr


def test_a_meter_moves_once_it_is_removed(house):
    moved = "id,place,medium,installed,removed\nW1,F2,cold_water,2025-06-01,\n"
    assert "still at 'F1'" in refusal(house, meters=moved)
    for _ in range(2):
        house.load(meters=moved + "W1,F1,cold_water,,2025-06-01\n")
    assert [row.place for row in site(house).meters["W1"]] == ["F1", "F2"]
    assert values(house, "W1") == ["5"]


def test_an_overlapping_placement_at_the_same_place_is_a_correction(house):
    for day in ("2024-01-01", "2024-02-01"):
        house.load(meters=f"id,place,medium,installed\nW1,F1,cold_water,{day}\n")
    house.load(meters="id,place,medium,serial\nW1,F1,cold_water,007\n")
    (row,) = site(house).meters["W1"]
    assert (row.installed, row.serial) == (1706742000, "007")


def test_changing_the_past_of_a_meter_with_readings_is_warned_of(house):
    warnings = house.load(meters="id,place,medium\nW1,F2,cold_water\n").stderr
    assert "place changes from F1 to F2" in warnings


def test_a_new_offset_for_past_readings_is_warned_of(house):
    house.load(meters="id,place,medium\nT,F1,temperature", readings="time,T\n1.1.2025,20")
    warnings = house.load(meters="id,place,medium,offset\nT,F1,temperature,-1").stderr
    assert "offset changes from 0 to -1" in warnings


def test_a_dials_value_on_an_interval_meter_is_warned_of(house):
    meters = "id,place,medium,kind,installed,initial\nX,F1,gas,interval,2025-01-01,1500"
    assert "initial counts as the use of one interval" in house.load(meters=meters).stderr


def test_a_spreadsheet_that_cannot_be_read_is_not_passed_over_silently(house):
    house.write("advances.xls", "")
    assert "advances.xls: it is passed over" in house("import", house.folder).stderr


def test_identifiers_keep_their_zeros_and_devices_their_case(house):
    house.load(
        meters="""
        id,place,medium,device,key
        ="0080000004027000",F1,heat,LoRa:00-80-00-00-04-02-70-AB,00 11 22 33 44 55 66 77 88 99 AA BB CC DD EE FF
        """  # noqa: E501
    )
    meter = site(house).meter("0080000004027000")
    assert (meter.device, meter.key) == (
        "lora:00800000040270ab",
        "00112233445566778899aabbccddeeff",
    )
    assert "00123456" in site(house).meters


@pytest.mark.parametrize("column", ["key", "factor", "device"])
def test_a_key_is_never_quoted(house, column):
    key = "00112233445566778899aabbccddeef"
    assert key[4:20] not in refusal(house, meters=f"id,place,medium,{column}\nX,F1,heat,{key}\n")


def test_advances_of_one_day_add_up_and_are_replaced(house):
    rows = "occupant,service,date,amount\nO1,heat,2025-01-15,100\nO1,heat,2025-01-15,50.50\n"
    for _ in range(2):
        assert "added up to 150.50" in house.load(advances=rows).stderr
    assert [row.amount for row in site(house).advances["O1"]] == [Decimal("150.50")]


def test_a_later_import_overrides_heating_days(house):
    house.load(days="building,from,to,heating\nB1,2025-01-01,2025-01-03,yes\n")
    house.load(days="building,from,to,heating\nB1,2025-01-03,2025-01-04,ne\n")
    days = sorted(site(house).heating_days["B1"], key=lambda row: row.day)
    assert [row.heating for row in days] == [True, True, False, False]


def test_overlapping_occupants_are_warned_of(house):
    warnings = house.load(occupants="id,unit,name,from\nO2,F1,Next,2025-01-01\n").stderr
    assert "shares unit 'F1' with 'O1' from 2025-01-01" in warnings


def test_a_mistyped_start_is_warned_of_and_can_be_deleted(house):
    assert "`delete`" in house.load(occupants=OCCUPANT.replace("2020", "2021")).stderr
    house.load(occupants="id,unit,name,from,delete\nO1,F1,Tenant,2020-01-01,yes\n")
    assert [row.first_day for row in site(house).occupants["O1"]] == [date(2021, 1, 1)]


def test_a_meter_without_readings_can_be_deleted(house):
    house.load(meters="id,place,medium,delete\nE1,F1,electricity,yes\n")
    assert "E1" not in site(house).meters


def test_places_may_come_before_their_outdoor_sensor(cemhub):
    assert "no meter 'T'" in cemhub.load(places="id,kind,outdoor\nB,building,T\n").stderr
    assert not cemhub.load(meters="id,place,medium\nT,B,temperature\n").stderr


DEEP = " ".join(f"S{level + 1},section,S{level}" for level in range(20))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("id,kind,parent S1,section,S2 S2,section,S1", "inside itself"),
        (f"id,kind,parent S0,section,B1 {DEEP}", "more than 16 levels"),
        ("id,kind,parent F3,unit,F1", "a unit cannot be in the unit"),
        ("id,kind,parent F3,unit,", "needs a parent"),
        ("id,kind,parent F3,unit,B11", "did you mean 'B1'"),
        ("id,kind,parent F1,unit,B2", "cannot move to 'B2'"),
        ("id,kind,parent,valid_from F1,unit,B2,2025-01-01", "cannot move to 'B2'"),
        ("id,kind,area F1,unit,5 F1,unit,6", "also on line 2, with another area"),
        ("id,kind,aera F1,unit,5", "did you mean 'area'"),
        ("id,kind,height F1,unit,260", "in metres"),
        ("id,kind,timezone B1,building,Europe/Prag", "did you mean 'Europe/Prague'"),
        ("id,kind,outdoor B1,building,W1", "does not measure temperature"),
        ("id,kind,outdoor B1,building,T9", "no meter 'T9'"),
        ("id,kind,unmeasured B1,building,auto", "only a unit"),
        ("id,kind,delete F1,unit,yes", "depend on it: the meters D1, E1, W1"),
        ("id,place,medium 8E+13,F1,heat", "spreadsheet"),
        ("id,place,medium W1,G1,cold_water", "cannot move to 'B2'"),
        ("id,place,medium W1,F1,hot_water", "medium cannot change"),
        ("id,place,medium,unit W1,F1,cold_water,l", "unit cannot change from m3 to l"),
        ("id,place,medium,unit X,F1,heat,m3", "cannot be measured in 'm3'"),
        ("id,place,medium,unit X,F1,heat,kW", "power"),
        ("id,place,medium,initial X,F1,heat,5", "initial needs the time"),
        ("id,place,medium,installed,removed X,F1,heat,2025-02-01,2025-01-01", "later than"),
        ("id,place,medium,installed X,F1,heat,2025-10-26T02:30", "came twice"),
        ("id,place,medium,reset X,F1,hca,02-29", "every year has"),
        ("id,place,medium,factor X,F1,hca,0", "above 0"),
        ("id,place,medium,offset X,F1,heat,1", "only a gauge"),
        ("id,place,medium,device X,F1,heat,wmbus:123456", "8 digits"),
        ("id,place,medium,device X,F1,heat,wmbu:12345678", "did you mean 'wmbus'"),
        ("id,place,medium,delete W1,F1,cold_water,yes", "cannot be deleted"),
        ("id,place,kind X,F1,counter", "no column 'medium'"),
        ("id,unit,name,from F1:owner,F1,A,2020-01-01", "':owner'"),
        ("id,unit,name,from O2,B1,A,2020-01-01", "not a unit"),
        ("id,unit,name,from O1,G1,A,2025-01-01", "cannot move to 'B2'"),
        ("id,unit,name,from,to O2,F2,A,2020-01-02,2020-01-01", "before it starts"),
        ("building,from,to,heating F1,2025-01-01,2025-01-02,yes", "no building 'F1'"),
        ("building,from,to,heating B1,1.1.25,9.1.25,yes B1,9.1.25,9.1.25,no", "contradicts line 2"),
        ("occupant,service,date,amount O1,heat,2025-01-01,1.005", "two decimals"),
        ("occupant,service,date,amount O9,heat,2025-01-01,1", "no occupant 'O9'"),
    ],
)
def test_what_would_make_a_bill_wrong_is_refused_by_line(house, rows, cause):
    before = vars(site(house))
    message = refusal(house, bad=rows.replace(" ", "\n"))
    assert cause in message
    assert "bad.csv, line " in message
    assert vars(site(house)) == before


def test_a_table_from_before_a_swap_does_not_undo_it(cemhub):
    old = "id,place,medium,installed,removed,final\nW1,F1,cold_water,,,\n"
    cemhub.load(places=PLACES, meters=old, readings=READING)
    ends = ["--final", "30", "--initial", "0"]
    cemhub.json("swap", "W1", "W1b", "--at", "2025-09-01", *ends, "--reason", "old")
    swapped = site(cemhub).meter("W1")
    result = cemhub.json("import", cemhub.write("meters.csv", old))
    assert site(cemhub).meter("W1") == swapped
    assert "as 'W1b' replaced it" in str(result["warnings"])
    cemhub.load(meters=old + "W1b,F1,cold_water,2025-09-01,,\n")
    assert site(cemhub).meter("W1").removed is None


def test_other_code_saves_a_site_through_the_same_check(house):
    with Hub(house.data) as hub, hub.store.transaction():
        old = hub.site()
        places = [rows[0] for rows in old.places.values()]
        with pytest.raises(HubError, match="meter 'W1': final needs the time"):
            wrong = Site(places, [replace(old.meter("W1"), final=Decimal(9))])
            save_site(hub.store, hub.customer, old, wrong)
        save_site(hub.store, hub.customer, old, Site(places, [old.meter("W1")]))
        assert list(hub.site().meters) == ["W1"]
