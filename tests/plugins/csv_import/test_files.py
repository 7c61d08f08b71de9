import csv
import os
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hub_plugins.csv_import.sheets import text_files, workbooks
from hub_plugins.csv_import.tables import DELETE, TABLES
from tests.sites.stored import METERS, PLACES, refusal, site, times, values

CZECH = """\
Seznam uživatelů;;
Datum;1. 2. 2025

Označení;Byt;Jméno;Od;Do;Počet osob
O1;F1;"Žluťoučký; kůň
a spol.";1. 1. 2020;31. 12. 2025;2,5
;;;;;
Celkem;;;;;2,5
"""


@pytest.fixture
def house(cemhub):
    cemhub.load(places=PLACES, meters=METERS)
    return cemhub


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


@pytest.mark.parametrize(
    ("encoding", "line_end"),
    [
        ("utf-8-sig", "\r\n"),
        ("cp1250", "\r\n"),
        ("iso8859-2", "\n"),
        ("cp852", "\r"),
        ("utf-16", "\r\n"),
        ("utf-16-le", "\n"),
        ("utf-16-be", "\n"),
    ],
)
def test_a_czech_file_reads_alike_however_it_was_saved(house, encoding, line_end):
    path = house.folder / "lide.txt"
    path.write_bytes(CZECH.replace("\n", line_end).encode(encoding))
    assert "line 8: this line is passed over" in house("import", path).stderr
    (row,) = site(house).occupants["O1"]
    assert (row.name, row.persons) == ("Žluťoučký; kůň a spol.", Decimal("2.5"))
    assert row.last_day == date(2025, 12, 31)


def test_an_unknown_encoding_is_asked_for(house):
    path = house.folder / "places.csv"
    path.write_bytes("id,kind,name\nB1,building,学校旁边的住宅楼".encode("gbk"))
    assert "--encoding" in house.refuses("import", path)
    house("import", path, "--encoding", "gbk")
    assert site(house).place("B1").name == "学校旁边的住宅楼"


def test_a_wide_table_may_have_remarks_and_ids_in_another_case(house):
    assert "'Seen by' is left out" in house.load(r="time,w1,Seen by\n1.1.2025,5,caretaker").stderr
    assert values(house, "W1") == ["5"]


def test_czech_words_and_money(house):
    house.load(
        m="Kód;Místo;Médium;Role;Nulování\nT;B1;Teplá voda;hlavní;1. 7.",
        o="id,unit,name,from\nO1,F1,A,2020-01-01",
        z="Uživatel;Služba;Datum;Částka (Kč)\nO1;a;15.1.25;12 500,- Kč\nO1;b;15.1.25;1.200,50",
    )
    meter = site(house).meter("T")
    assert (meter.medium, meter.role, meter.reset) == ("hot_water", "main", "07-01")
    assert [row.amount for row in site(house).advances["O1"]] == [12500, Decimal("1200.5")]


@pytest.mark.parametrize(("heading", "amount"), [("amount", "100 EUR"), ("amount (€)", "100")])
def test_euros_are_not_taken_for_crowns_silently(house, heading, amount):
    house.load(o="id,unit,name,from\nO1,F1,A,2020-01-01")
    table = f"occupant;service;date;{heading}\nO1;a;15.1.25;{amount}"
    assert "in EUR and are not converted" in house.load(z=table).stderr
    mixed = house.write("mixed.csv", table + "\nO1;b;15.1.25;100 Kč")
    assert "in EUR, but not all are" in house.refuses("import", mixed)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time;W1\n1.1.2025;1,234", ["1.234"]),
        ("time,W1\n1.1.2025,1.234", ["1.234"]),
        ("time;W1\n1.1.2025;1.234\n2.1.2025;1.5", ["1.234", "1.5"]),
        ("time;W1\n1.1.2025;1.234\n2.1.2025;1.300,5", ["1234", "1300.5"]),
        ("time\tW1\n1.1.2025\t1,234\n2.1.2025\t0,125", ["1.234", "0.125"]),
        ("time,W1\n02/01/2025,2\n01/02/2025,3\n13/02/2025,4", ["2", "3", "4"]),
        ("time,W1\n02/01/2025,2\n01/02/2025,1\n02/13/2025,4", ["1", "2", "4"]),
        ("Datum;Čas;W1 [l];00123456\n1.1.2025;8:00;1 500;\n1.1.2025;9:00;-;3", ["1.5"]),
    ],
)
def test_notation_is_settled_by_the_whole_file(house, monkeypatch, text, expected):
    # The rows that settle it come in a later block than those in doubt.
    monkeypatch.setattr(text_files, "BLOCK", len(text.split("\n")[0].encode()) + 2)
    house.load(r=text)
    assert values(house, "W1") == expected


@pytest.mark.parametrize(
    ("text", "option", "expected"),
    [
        ("time;W1\n2.1.2025;1.234", "--decimal point", "1.234"),
        ("time;W1\n2.1.2025;1.234\n3.1.2025;1300,5", "--decimal comma", "1234"),
        ('time,W1\n2.1.2025,"1,234"', "--decimal comma", "1.234"),
        ("time,W1\n01/02/2025,7", "--dates mdy", "7"),
    ],
)
def test_doubt_is_refused_with_the_option_that_settles_it(house, text, option, expected):
    assert option in refusal(house, r=text)
    house("import", house.folder / "r.csv", *option.split())
    assert (times(house, "W1")[0], values(house, "W1")[0]) == ("2025-01-01 23:00", expected)


@pytest.mark.parametrize(
    "last",
    ["W1;3O.1.2025;6", "W1,2.1.2025,6", "W1 2.1.2025 6", "W1", "W1;;", ";;6", "W1;2.1.2025;6;5"],
)
def test_a_mistyped_last_row_is_no_footer(house, last):
    assert "line 3" in refusal(house, r=f"meter;time;value\nW1;1.1.2025;5\n{last}\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the file is empty"),
        ("a,b\n1,2", "no row has the headings"),
        ("time,value\n1.1.2025,5", "--meter"),
        ("serial,key\n1,2", "cemhub keys"),
        ("time,W1,W11\n1.1.2025,5,6", "column 'W11'; did you mean 'W1'"),
        ("meter,time,value,value\nW1,1.1.2025,5,6", "both value"),
        ("meter,time,value,units\nW1,1.1.2025,5,l", "did you mean 'unit'"),
        ("meter,time,value\nThis is some prose\nW1,1.1.2025,5", "line 2: this is not a row"),
        ('id,kind,name\nB3,building,"Open\nB4,building,Shut', "line 2: a quotation mark"),
        ('id,kind,name\nB3,building,"Open\nB4,building,"Shut"', "line 2: a quotation mark"),
        ("id,kind,name\nB3,building," + "x" * 2000, "line 2: a cell is over"),
        ("id,kind\nB3,building" + "," * 6000, "line 2: it has over 5,000 columns"),
        ("x" * (3 << 20), "over 1 MB long"),
    ],
    ids=lambda text: text[:30],
)
def test_unreadable_tables_are_refused(house, text, cause):
    assert cause in refusal(house, r=text)


def test_other_peoples_files_are_read_by_options(house):
    text = """
        Export;today
        Day;Hour;Meter;Use (Wh);+A [kW]
        1.1.2025;10:00;a;1500;6
        1.1.2025;11:00;b;2500;10
    """
    options = ["--meter", "E1", "--time", "day+hour", "--value"]
    assert "--where 'Meter=a'" in refusal(house, *options, "Use", r=text)
    assert "no row has 'c'" in refusal(house, *options, "Use", "--where", "Meter=c", r=text)
    assert "no column 'Usage'" in refusal(house, *options, "Usage", r=text)
    options = ["--where", "Meter=b", *options]
    assert "'kW' cannot be converted to 'kWh'" in refusal(house, *options, "+A [kW]", r=text)
    house("import", house.folder / "r.csv", *options, "Use")
    assert (times(house, "E1"), values(house, "E1")) == (["2025-01-01 10:00"], ["2.5"])


def test_a_workbook_holds_all_the_tables(cemhub):
    path = workbook(
        cemhub.folder,
        Readings=[["date", "time", 7, "007"], [date(2025, 1, 2), time(8, 30), 1.234, 0.1 + 0.2]],
        Notes=[["Fill in the other sheets"]],
        Meters=[
            ["id", "place", "medium", "installed"],
            [7, "B", "heat", datetime(2025, 1, 1, 6)],
            ["007", "B", "gas"],
        ],
        Places=[[], [None, "id", "kind", "area"], [None, "B", "building", 1.125]],
        Days=[["building", "from", "to", "heating"], ["B", date(2025, 1, 1), "1. 1. 2025", True]],
    )
    assert "(Notes): the sheet is passed over" in cemhub("import", path).stderr
    assert (values(cemhub, "7"), values(cemhub, "007")) == (["1.234"], ["0.3"])
    assert times(cemhub, "7") == ["2025-01-02 07:30"]
    stored = site(cemhub)
    assert stored.place("B").area == Decimal("1.125")
    assert stored.meter("7").installed == 1735707600
    assert stored.heating_days["B"][0].heating


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (["B", "building", "wide"], "book.xlsx (Places), line 4: area"),
        ([8.00000040270001e17, "building"], "spreadsheet"),
        (["B", "building", "#DIV/0!"], "cell D4"),
        (["B", "building", "=1+1"], "cell D4"),
    ],
)
def test_a_workbooks_faults_are_named_by_sheet_and_line(cemhub, row, cause):
    path = workbook(cemhub.folder, Places=[[], [], [None, "id", "kind", "area"], [None, *row]])
    assert cause in cemhub.refuses("import", path)


def test_workbooks_past_the_limits_or_damaged_are_refused(cemhub, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = "id"
    book.save(path := cemhub.folder / "far.xlsx")
    assert "cells" in cemhub.refuses("import", path)
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 1000)
    assert "unpacks to over" in cemhub.refuses("import", path)
    path.write_bytes(path.read_bytes()[:500])
    assert "damaged" in cemhub.refuses("import", path)


def test_blank_templates_import_and_filled_ones_are_not_overwritten(cemhub):
    folder = cemhub.folder / "blank"
    cemhub("table-templates", folder)
    assert len(list(folder.iterdir())) == 16
    with (folder / "mista.csv").open("a", encoding="utf-8") as file:
        file.write("B1;budova\r\n")
    assert not cemhub("import", folder).stderr
    assert list(site(cemhub).places) == ["B1"]
    assert "not blank" in cemhub.refuses("table-templates", folder)


PIECES = ["W1", "F1", "B1", "unit", "heat", "1.1.2025", "1,5", *'-"\n;;;é ']
HEADINGS = [
    "meter;time;value;unit",
    "time;W1;E1",
    "id;kind;parent;valid_from;share",
    "id;place;medium;installed;reset;delete",
    "id;unit;name;from;to",
]


@settings(max_examples=80, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(HEADINGS), st.lists(st.sampled_from(PIECES), max_size=25))
def test_any_jumble_is_imported_or_refused_by_name(house, heading, pieces):
    result = house.run("import", house.write("r.csv", f"{heading}\n{''.join(pieces)}"), "--dry-run")
    assert result.exit_code == 0 or "r.csv" in result.stderr


def test_every_column_is_in_the_manual():
    manual = (Path(__file__).parents[3] / "docs/reference/tables.md").read_text(encoding="utf-8")
    for column in {column for table in TABLES for column in table.columns} - {DELETE}:
        name = f"**{column.name}**" if column.required else column.name
        assert f"{name} ({column.czech})" in manual


def test_a_file_name_in_an_old_code_page_does_no_harm(house):
    house.load(r="time,W1\n1.1.2025,5")
    path = house.write(os.fsdecode("odečty.csv".encode("cp1250")), "time,W1\n1.1.2025,6")
    assert house.json("import", path)["corrections"] == 1


def test_a_number_shown_with_leading_zeros_keeps_them(house):
    book = openpyxl.Workbook()
    for column, heading in enumerate(["id", "place", "medium", "serial", "factor"], 2):
        book.active.cell(2, column, heading)
    cells = [(4200, "00000000"), ("F1", "000"), ("gas", "@"), (12034, r'"S"000\-000'), (2, "00")]
    for column, (value, shown) in enumerate(cells, 2):
        book.active.cell(3, column, value).number_format = shown
    book.save(house.folder / "meters.xlsx")
    house("import", house.folder / "meters.xlsx")
    meter = site(house).meter("00004200")
    assert (meter.serial, meter.factor) == ("S012-034", 2)


@pytest.mark.parametrize(
    "text",
    [
        "time;W1\ndd.mm.yyyy;l\n1.1.2025;1500",
        "Datum;Čas;W1\n;[hh:mm];[l]\n1.1.2025;8:00;1500",
        "meter;time;value\n-;-;(l)\nW1;1.1.2025;1500",
    ],
)
def test_a_row_of_units_counts(house, text):
    house.load(r=text)
    assert values(house, "W1") == ["1.5"]


def test_a_row_of_units_is_never_ignored(house):
    assert "cannot be converted" in refusal(house, r="time;W1\n;kWh\n1.1.2025;5")
    assert "not a known unit" in refusal(house, r="time;W1\n;[barrel]\n1.1.2025;5")
    assert "not a known unit" in refusal(house, r="time;W1;E1\n;l;*MJ*\n1.1.2025;5;6")
    assert "line 2" in refusal(house, r="meter;time;value;unit\nW1;;;l\nW1;1.1.2025;5;l")
    assert "below it" in refusal(house, r="time;W1 [m3]\n;l\n1.1.2025;5")
    assert "must be in m" in refusal(house, r="id;kind;height\n;;cm\nF1;unit;260")
    house.load(p="id;kind;area;height\n;;m²;m\nF1;unit;55;2,6")
    assert site(house).place("F1").area == 55


def test_unknown_meters_may_be_skipped(house):
    for text in ("time,W1,X9\n1.1.2025,5,6", "meter,time,value\nX9,2.1.2025,6\nW1,2.1.2025,7"):
        assert "X9" in refusal(house, r=text)
        assert "left out: X9" in house("import", house.folder / "r.csv", "--skip-unknown").stderr
    assert values(house, "W1") == ["5", "7"]


@given(st.text('ab";\n ', max_size=12))
def test_dropping_plain_quotes_changes_no_cell(text):
    def cells(text):
        rows = csv.reader(f"{text}\n".splitlines(keepends=True), delimiter=";")
        return [row or [""] for row in rows]

    assert cells(text_files._unquoted(text, ";")) == cells(text)


def test_a_meters_figures_must_be_in_its_own_unit(house):
    text = "id;place;medium;installed;initial [l]\nW9;F1;cold_water;1.1.2025;1500"
    assert "initial is headed 'l', but meter 'W9' is kept in 'm3'" in refusal(house, m=text)
    house.load(m=text.replace("[l]", "[m³]"))
    assert site(house).meter("W9").initial == 1500


@pytest.mark.parametrize("remark", ["(v litrech)", "[in l]", "v litrech", "(litrů)", "[dm³]"])
def test_a_unit_in_a_heading_counts_however_it_is_worded(house, remark):
    path = house.write("r.csv", f"time;Stav {remark}\n1.1.2025;1500")
    house("import", path, "--meter", "W1", "--value", f"Stav {remark}")
    assert values(house, "W1") == ["1.5"]


@pytest.mark.parametrize("unit", ["tis. m3", "v tis. m³", "x10 l", "0,1 m3", "mbar", "l/min"])
def test_a_unit_that_the_hub_lacks_is_not_taken_for_the_meters_own(house, unit):
    assert "not a known unit" in refusal(house, r=f"time;W1 [{unit}]\n1.1.2025;5")


def test_a_range_of_hours_is_not_taken_for_an_offset(house):
    assert "is not a date" in refusal(house, r="time;W1\n1.1.2025 10:00-11:00;5")
    house.load(r="time;W1\n1.1.2025 10:00+01:00;5\n2025-01-01 10:00-05:00;6")
    assert times(house, "W1") == ["2025-01-01 09:00", "2025-01-01 15:00"]
