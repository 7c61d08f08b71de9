import openpyxl
import pytest

from tests.sites.stored import PLACES, site

METERS = """
    id,place,medium,device,serial,installed,removed
    W,F1,cold_water,wmbus:00110011,,2024-10-27 02:30+01:00,2025-01-01
    W,F2,cold_water,wmbus:00110011,,2025-01-01,
    H,F2,heat,wmbus:00220022,A-778899,,
    T,F2,temperature,wmbus:00220022,,,
    X,F1,hca,wmbus:00000001,,,
"""
ONE, TWO = "00" + "1a" * 15, "2B" * 16
SPACED = " ".join(["2b"] * 16)


@pytest.fixture
def house(cemhub):
    cemhub.load(places=PLACES, meters=METERS)
    return cemhub


def keys(house):
    return {name: [row.key for row in rows] for name, rows in site(house).meters.items()}


def shows_no_key(text):
    return "1a1a" not in text.lower() and "2b2b" not in text.lower().replace(" ", "")


SET = {"W": [ONE, ONE], "H": [TWO.lower()], "T": [TWO.lower()], "X": [None]}


@pytest.mark.parametrize(
    "text",
    [
        f"00110011,{ONE}\n00220022,{TWO}",
        f"110011;0x{ONE}\n220022;{SPACED}\n",
        f"# delivery 7\n00110011 {ONE}\n00220022  {SPACED}",
        f"{ONE}\twmbus:00110011\n{TWO}\ta778899",
        f"Dodávka;2025\n\nPoř.;Výrobní číslo;Šifrovací klíč\n1;00110011;{ONE}\n2;A-778899;{TWO}",
        f"1;00110011;{ONE}\n2;00220022;{TWO}",
        f'Serial No,Radio ID,AES key\n9900,="00110011",{ONE}\nA-778899,00220022,{TWO}\nTotal,2,',
    ],
)
def test_lists_as_people_save_them(house, text):
    path = house.folder / "keys.csv"
    path.write_bytes(text.encode("cp1250"))
    result = house("keys", path)
    assert keys(house) == SET
    assert "cemhub replay" in result.stdout and shows_no_key(result.output)
    assert not result.stderr


@pytest.mark.parametrize(
    "text", ["device,key\n00220022,{short}", f"00110011,{ONE}\n00220022,{{short}}"]
)
def test_a_key_of_eight_bytes_is_taken_as_by_import(house, text):
    house("keys", house.write("keys.csv", text.format(short="3C" * 8)))
    assert keys(house)["H"] == ["3c" * 8]


def test_a_dev_eui_is_no_short_key_and_its_device_takes_none(house):
    eui = "70b3d57ed0001234"
    house.load(meters=f"id,place,medium,device,serial\nL,F1,cold_water,lora:{eui},S-12345")
    assert "no row has" in house.refuses("keys", house.write("keys.csv", f"S-12345,{eui}"))
    short = house.write("keys.csv", f"device,key\n{eui},{'3c' * 8}")
    assert "only a wmbus device" in house.refuses("keys", short)
    house("keys", house.write("keys.csv", f"{eui},{ONE}"))
    assert keys(house)["L"] == [ONE]


def test_a_workbook(house):
    book = openpyxl.Workbook()
    for row in (["Číslo", "Klíč"], [110011, ONE], [220022, TWO]):
        book.active.append(row)
    book.save(house.folder / "keys.xlsx")
    house("keys", house.folder / "keys.xlsx")
    assert keys(house) == SET


def test_a_dry_run_tells_all_and_changes_nothing(house):
    house("keys", house.write("k.csv", f"00110011;{TWO}\n00000001;{ONE}"))
    before = keys(house)
    text = f"00110011;{ONE}\n00220022;{TWO}\n00000001;{ONE}\n00990099;{ONE}\n00880088;"
    done = house.json("keys", house.write("k.csv", text), "--dry-run")
    assert [done[name] for name in ("new", "replaced", "unchanged", "unmatched")] == [
        ["H", "T"],
        ["W"],
        ["X"],
        ["00990099"],
    ]
    assert "line 4: '00990099'" in str(done) and "line 5: the row has no key" in str(done)
    assert keys(house) == before and shows_no_key(str(done))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (f"00220022;{TWO[1:]}", "31 characters"),
        (f"00220022;O{TWO[1:]}", "other than 0 to 9"),
        ("00220022;1,23457E+31", "spreadsheet"),
        (f"2,2E+07;{TWO}", "spreadsheet"),
        (f";{TWO}", "number is missing"),
        (f"{TWO[1:]};{TWO}", "number is missing"),
        (f"00110011;{TWO}", "another key for 'W'"),
    ],
)
@pytest.mark.parametrize("first", [True, False])
def test_one_bad_row_sets_no_key(house, row, cause, first):
    rows = [f"00110011;{ONE}", f"00000001;{ONE}"]
    text = "\n".join([row, *rows] if first else [*rows, row])
    refused = house.refuses("keys", house.write("k.csv", text))
    assert cause in refused and shows_no_key(refused)
    assert keys(house)["X"] == [None]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no row has"),
        (ONE, "no row has"),
        (f"00990099;{ONE}", "no row matches"),
        (f"id;old key;new key\n00110011;{ONE};{TWO}", "both hold keys"),
        (f"00110011;00220022;{ONE}", "different meters"),
    ],
)
def test_lists_that_cannot_be_used(house, text, cause):
    refused = house.refuses("keys", house.write("k.csv", text))
    assert cause in refused and shows_no_key(refused)
