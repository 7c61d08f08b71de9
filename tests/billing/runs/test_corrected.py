"""A new version of an issued run settles only the differences."""

import csv
import io
import zipfile

import pytest
from pypdf import PdfReader

HEAD = 'language = "en"\nprovider = { account = "19-2000145399/0800" }\n'


@pytest.fixture
def house(house):
    house.flats(50, 50).meters("cold_water", 10, 20)
    billed(house.without_pdfs(), "--issue")
    house.cemhub.configure("")
    return house.load(readings="meter,time,value\ncold_water1,2026-01-01,16")


def billed(house, *options, head=""):
    plan = house.plan('cost = 900\nkey = "cold_water"', head=HEAD + head)
    return house.cemhub.json("bill", plan, "--out", house.cemhub.folder / "out", *options)


def statements(house):
    with zipfile.ZipFile(house.cemhub.folder / "out" / "statements.zip") as archive:
        readers = [PdfReader(io.BytesIO(archive.read(name))) for name in archive.namelist()]
    return [" ".join(reader.pages[0].extract_text().split()) for reader in readers]


def rows(house, name):
    text = (house.cemhub.folder / "out" / name).read_text(encoding="utf-8-sig")
    return list(csv.DictReader(io.StringIO(text), delimiter=";"))


def test_only_the_difference_is_asked_for(house):
    figures = billed(house)["payers"]["O1"]
    assert (figures["balance"], figures["difference"]) == ("-400.00", "-100.00")
    more, less = statements(house)
    assert "Earlier: arrears 300.00 CZK After correction: arrears 400.00 CZK" in more
    assert "Difference to pay 100.00 CZK" in more and "Amount 100.00 CZK" in more
    assert "Difference in your favour 100.00 CZK" in less and "QR Platba" not in less
    assert [row["To settle"] for row in rows(house, "balance.csv")] == ["-100,00", "100,00"]
    explained = house.cemhub("explain", 2, "O1").stdout
    assert "Arrears: 100.00" in explained and "Arrears: 400.00" not in explained


def test_a_third_version_goes_from_the_second_and_drafts_are_marked(house):
    files = ("balance.csv", "costs.csv", "consumption.csv")
    draft = billed(house.without_pdfs())
    assert {row["State"] for name in files for row in rows(house, name)} == {"DRAFT"}
    issued = house.cemhub.json("runs", "issue", 2, "--out", house.cemhub.folder / "out")
    assert issued["payers"] == draft["payers"] == house.cemhub.json("runs", "show", 2)["payers"]
    assert {row["State"] for name in files for row in rows(house, name)} == {"issued"}
    house.cemhub.configure("")
    billed(house)
    assert all("No difference" in one and "QR Platba" not in one for one in statements(house))


def test_a_payer_who_drops_out_gets_their_earlier_balance_back(house):
    house.move("2024-12-31", "2025-01-01")
    result = billed(house, "--issue")
    assert [(w["code"], w["subject"]) for w in result["warnings"]] == [("payer-dropped", "O1")]
    assert result["payers"]["NEW"]["difference"] == "-400.00"
    to_settle = [(r["Unit ID"], r["Payer ID"], r["To settle"]) for r in rows(house, "balance.csv")]
    assert to_settle == [("F1", "NEW", "-400,00"), ("F2", "O2", "100,00"), ("F1", "O1", "300,00")]
    assert "Difference in your favour 300.00 CZK" in statements(house)[-1]
    assert "Refund: 300.00" in house.cemhub("explain", 2, "O1").stdout
    assert "O1" not in billed(house.without_pdfs())["payers"]


def test_a_period_that_opens_on_another_reading_than_the_last_closed_on_is_warned_of(house):
    house.without_pdfs()
    plan = house.plan('cost = 900\nkey = "cold_water"', "2026-01-01", "2026-06-30")
    following = "meter,time,value\ncold_water1,2026-07-01,30\ncold_water2,2026-07-01,30"
    (found,) = house.load(readings=following).cemhub.json("bill", plan, "--check")["warnings"]
    assert "Run 1 closed meter cold_water1 on 10 of 2026-01-01 00:00, but" in found["message"]
    billed(house, "--issue")
    plan = house.plan('cost = 900\nkey = "cold_water"', "2026-01-01", "2026-06-30")
    assert not house.cemhub.json("bill", plan, "--check")["warnings"]


def test_a_payer_in_another_building_is_written_to_there(house):
    house.load(places="id,kind,parent,area,address\nC,building,,,Druhá 2\nG1,unit,C,50,")
    plan = house.plan('cost = 900\nkey = "area"', head=HEAD + 'places = ["B", "C"]')
    house.cemhub("bill", plan, "--out", house.cemhub.folder / "out")
    assert [row["Building ID"] for row in rows(house, "balance.csv")] == ["B", "B", "C"]
    assert [text.count("Druhá 2") for text in statements(house)] == [0, 0, 2]


def test_another_currency_asks_for_no_payment(house):
    result = billed(house, head='currency = "EUR"')
    assert [warning["code"] for warning in result["warnings"]] == ["other-currency"]
    assert not any("Payment details" in one for one in statements(house))
