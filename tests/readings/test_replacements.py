import io
from datetime import datetime

import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

from hub import HubError
from hub.readings.replacements.service import ReplacementService
from hub.readings.service import ReadingService
from tests.sites.stored import site

KEY = "0123456789abcdef" * 2
HEAD = "meter,old_serial,date,final,new_serial,initial,seal,verified,device,key\n"
FIRST = f"W1,00110,2025-06-10,106,00770,0.5,P-01,M25,00770001,{KEY}"
PLAN = """building = "B"
from = 2025-01-01
to = 2025-12-31
[[service]]
id = "water"
cost = 4000
key = "cold_water"
"""


@pytest.fixture
def old(house, cemhub):
    cemhub.load(
        places="id,kind,parent,name\nF3,unit,B,=1+1",
        occupants="id,unit,name,from\nO1,F1,Nováková,2020-01-01",
        meters="""
        id,place,medium,serial,verified
        W1,F1,cold_water,00110,M20
        W2,F2,cold_water,00120,M20
        W3,F3,cold_water,00130,M20
        H1,R1,hot_water,00140,2022
        """,
    )
    for meter in ("W1", "W2", "W3"):
        house.read(meter, {"2024-01-01": 90, "2025-01-01": 100})
    return house


def send(cemhub, *rows, dry_run=()):
    return cemhub.json("import", cemhub.write("list.csv", HEAD + "\n".join(rows)), *dry_run)


@pytest.mark.parametrize("language", ["cs", "en"])
def test_a_mid_year_swap_from_the_work_list_to_the_bill(old, cemhub, tmp_path, language):
    path = tmp_path / "list.xlsx"
    out = ("--until", "2025", "--out", path, "--language", language)
    cemhub("replacements", "work-list", "B", *out)
    book = load_workbook(path)
    sheet = book.active
    assert [cell.value for cell in sheet["E"][1:]] == ["00110", "00120", "00130"]
    assert (sheet["B4"].value, sheet["B4"].data_type, sheet["H2"].number_format) == (
        "=1+1",
        "s",
        "@",
    )
    day = datetime(2025, 6, 10)
    filled = [
        (day, 106, "00770", 0.5, "007", "M25", "statické", "770001", KEY),
        (day, 104, "0078", 0),
    ]
    for line, cells in enumerate([*filled, (day,)], 2):
        for column, value in enumerate(cells, 6):
            sheet.cell(line, column, value)
    book.save(path)
    done = cemhub.json("import", path)
    assert (done["tables"]["swaps"]["new"], len(done["warnings"])) == (2, 1)
    assert done["warnings"][0].endswith("are skipped: 1") and KEY not in str(done)
    new = site(cemhub).meter("W1-2025")
    assert (new.serial, new.seal, new.device, new.key) == ("00770", "007", "wmbus:00770001", KEY)
    assert new.expiry.day.year == 2033
    assert cemhub.json("import", path)["tables"]["swaps"]["unchanged"] == 2
    assert len(cemhub.json("changes", "W1")) == 1
    for meter, value in (("W1-2025", 4.5), ("W2-2025", 16), ("W3", 110)):
        old.read(meter, {"2026-01-01": value})
    bill = cemhub.json("bill", cemhub.write("plan.toml", PLAN), "--out", tmp_path / "bill")
    shares = bill["services"]["water"]["payers"]
    assert shares == {"O1": "1000.00", "F2:owner": "2000.00", "F3:owner": "1000.00"}


def test_what_expires_when(old, cemhub):
    [due] = cemhub.json("replacements", "due")
    assert due["years"] == [{"year": 2025, "meters": 3}, {"year": 2027, "meters": 1}]
    send(cemhub, FIRST)
    listed = cemhub.json("replacements", "due", "B", "--until", "2030", "--medium", "cold_water")
    assert [(row["meter"], row["due"], bool(row["assumed"])) for row in listed] == [
        ("W1-2025", "2030-12-31", True),
        ("W2", "2025-12-31", False),
        ("W3", "2025-12-31", False),
    ]


def test_each_flat_gets_a_protocol_with_no_key(old, cemhub, tmp_path):
    send(cemhub, FIRST, ",140,2025-06-10,7,00771,0,,,,", "W2,,2025-06-11,104,0078,0,,,,")
    days = ("--from", "2025-06-01", "--to", "2025-06-30", "--out", tmp_path / "p.pdf")
    cemhub("replacements", "protocols", "B", *days, "--language", "en")
    first, second = (page.extract_text() for page in PdfReader(tmp_path / "p.pdf").pages)
    assert all(word in first for word in ("Nováková", "00110", "00770", "00771", "P-01", "Fitter"))
    assert "0078" in second and KEY[:8] not in first


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("W2,00130,2025-06-10,104,9,0,,,,", "has the serial number 00120, not 00130"),
        (",555,2025-06-10,104,9,0,,,,", "no meter has the serial number 555"),
        ("W2,,,104,9,0,,,,", "date of the swap is missing"),
        ("W2,,2025-06-10,104,,0,,,,", "new serial number is missing"),
        ("W2,,2025-06-10,104,9,,,,,", "its first value is needed"),
        ("W2,,2190-06-10,104,9,0,,,,", "in the future"),
        ("W2,,2025-06-10,-1,9,0,,,,", "cannot be negative"),
        ("W2,,2025-06-10,104,9,0,,last,,", "M22"),
        ("W2,,2025-06-10,104,9,0,,,00770001,", "belongs to meter 'W1-2025'"),
        (f"W2,,2025-06-10,104,9,0,,,2,{KEY[1:]}", "32 hex digits"),
        (f"W2,,2025-06-10,104,9,0,{KEY},,2,", "looks like a key"),
        ("W2,,2025-06-10,104,1.2E+11,0,,,,", "format the column as text"),
        (FIRST, "also on line 2"),
    ],
)
def test_one_bad_row_stops_all(old, cemhub, row, cause):
    said = cemhub.refuses("import", cemhub.write("list.csv", f"{HEAD}{FIRST}\n{row}"))
    assert cause in said and "line 3" in said and KEY[4:20] not in said
    assert site(cemhub).meter("W1").removed is None


@pytest.mark.parametrize(
    ("cells", "doubt"),
    [
        ("13200,9,0,,,,", "does not follow from its last readings"),
        ("99,9,0,,,,", "does not follow from its last readings"),
        (",9,0,,,,", "has no final value"),
        ("104,9,104,,,,", "much for a new meter"),
        ("104,00130,0,,,,", "W3 has the serial number 00130 too"),
        ("104,9,0,,M15,,", "before it was installed"),
    ],
)
def test_odd_values_are_questioned_in_the_preview(old, cemhub, cells, doubt):
    [said] = send(cemhub, f"W2,,2025-06-10,{cells}", dry_run=["--dry-run"])["warnings"]
    assert doubt in said and site(cemhub).meter("W2").removed is None


def test_what_holds_for_many_rows_is_said_once(old, cemhub):
    for number in (1, 2, 3):
        old.meter(f"W{number}", place=f"F{number}", device=f"wmbus:1111111{number}")
    [said] = send(cemhub, *(f"W{n},,2025-06-10,104,9{n},0,,,," for n in (1, 2, 3)))["warnings"]
    assert "takes over the device" in said and said.endswith("like this: 2.")


def test_a_corrected_list_corrects_its_swap(old, cemhub):
    send(cemhub, FIRST)
    done = send(cemhub, FIRST.replace("06-10,106", "06-12,107"))
    assert done["tables"]["swaps"]["updated"] == 1
    assert "final changes from 106 to 107" in " ".join(done["warnings"])
    assert site(cemhub).meter("W1").removed == site(cemhub).meter("W1-2025").installed
    assert old.record("W1")[-1] == (107, "ok")
    other = cemhub.write("list.csv", HEAD + FIRST.replace(",00770,", ",00999,"))
    assert "undo that swap first" in cemhub.refuses("import", other)


def test_the_work_list_of_meters_with_keys_has_none(old, cemhub, tmp_path):
    send(cemhub, FIRST)
    cemhub("replacements", "work-list", "B", "--out", tmp_path / "list.xlsx")
    book = load_workbook(io.BytesIO((tmp_path / "list.xlsx").read_bytes()))
    assert "00770" in (cells := str(list(book.active.values))) and KEY not in cells
    assert "exists" in cemhub.refuses(
        "replacements", "work-list", "B", "--out", tmp_path / "list.xlsx"
    )


def test_only_the_buildings_staff_reach_it(as_):
    editor = as_("editor")
    assert [one.building for one in ReplacementService(editor).buildings()] == ["HOME"]
    with pytest.raises(HubError, match="no such"):
        ReplacementService(editor).due("QQB")
    row = (HEAD + "QQWATER,,2025-06-10,1,9,0,,,,").encode()
    with pytest.raises(HubError, match="there is no meter 'QQWATER'"):
        ReadingService(editor).import_files([("list.csv", row)])
