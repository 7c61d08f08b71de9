"""Units' uses, and people's roles and details, in the site tables."""

import pytest

from tests.sites.stored import PLACES, refusal, site

CZECH = """označení;jednotka;jméno;od;role;vyúčtovat s;telefon;IČO;DIČ;bankovní účet;VS;doručování
O1;F1;Obchod;1. 1. 2020;nájemce;;+420 601 123 456;00006947;CZ00006947;19-2000145399/0800;0042;poštou
O2;F1;Vlastník;1. 1. 2020;vlastník;;;;;;;
O3;F2;Obchod;1. 1. 2020;;O1;;;;;;e-mailem
"""


def test_czech_tables_store_uses_roles_and_details(cemhub):
    cemhub.load(places=PLACES, occupants=CZECH)
    cemhub.load(places="id;druh;způsob využití\nF2;byt;garáž\n")
    stored = site(cemhub)
    assert [stored.place(key).used_as for key in ("F1", "F2")] == ["flat", "garage"]
    shop, owner, garage = (rows[0] for rows in stored.occupants.values())
    assert [row.role for row in (shop, owner, garage)] == ["payer", "owner", "payer"]
    assert [row.delivery for row in (shop, owner, garage)] == ["paper", None, "email"]
    assert (garage.billed_with, shop.phone) == ("O1", "+420 601 123 456")
    assert (shop.company_number, shop.tax_number) == ("00006947", "CZ00006947")
    assert (shop.bank_account, shop.variable_symbol) == ("19-2000145399/0800", "0042")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("id,kind,use\nF1,unit,garge", "did you mean 'garage'"),
        ("id,kind,use\nB1,building,flat", "only a unit can have a use"),
        ("id,unit,name,from,role\nO1,F1,A,2020-01-01,guest", "payer, owner, resident"),
        ("id,unit,name,from,delivery\nO1,F1,A,2020-01-01,fax", "email, paper"),
    ],
)
def test_unknown_words_are_refused(cemhub, table, cause):
    cemhub.load(places=PLACES)
    assert cause in refusal(cemhub, table=table + "\n")


def person(cemhub, column, value):
    return cemhub.write("people.csv", f"id;unit;name;from;{column}\nO1;F1;A;2020-01-01;{value}\n")


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("bank_account", "19-2000145398/0800", "checksum is wrong"),
        ("bank_account", "cash", "nor an IBAN"),
        ("variable_symbol", "12345678901", "up to 10 digits"),
        ("tax_number", "CZ123", "is not a tax number"),
    ],
)
def test_numbers_that_would_misdirect_money_are_refused(cemhub, column, value, cause):
    cemhub.load(places=PLACES)
    assert cause in cemhub.refuses("import", person(cemhub, column, value))


@pytest.mark.parametrize(
    ("column", "value", "stored", "doubt"),
    [
        ("company_number", "6947", "00006947", None),
        ("company_number", "271 16 914", "27116914", "only if the company is foreign"),
        ("company_number", "HRB 1234", "HRB1234", "only if the company is foreign"),
        ("tax_number", "cz 00006947", "CZ00006947", None),
        ("tax_number", "DE123456789", "DE123456789", None),
        ("phone", "601 123 456, +420 222 333 444", "601 123 456, +420 222 333 444", None),
        ("phone", "evenings", "evenings", "phone number"),
        ("bank_account", "CZ65 0800 0000 1920 0014 5399", "CZ65 0800 0000 1920 0014 5399", None),
    ],
)
def test_doubtful_numbers_are_kept_with_a_warning(cemhub, column, value, stored, doubt):
    cemhub.load(places=PLACES)
    warned = cemhub.json("import", person(cemhub, column, value))["warnings"]
    assert doubt in str(warned) if doubt else not warned
    assert cemhub.json("occupants", "B1", "--id", "O1")[0][column] == stored


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["A,F1,,A"], "with itself"),
        (["A,F1,,X"], "no such occupant"),
        (["A,F1,,B", "B,F2,,A"], "with each other"),
        (["A,F1,,B", "B,F2,,C", "C,F2,owner,"], "name 'C' for both"),
        (["A,F1,,FAR"], "in another building"),
        (["A,F1,,B", "B,F2,resident,"], "is a resident"),
    ],
)
def test_statements_that_cannot_be_joined_are_refused(cemhub, rows, cause):
    cemhub.load(places=PLACES, occupants="id,unit,name,from\nFAR,G1,A,2020-01-01")
    table = ["id,unit,role,billed_with,name,from", *(f"{row},N,2020-01-01" for row in rows)]
    assert cause in refusal(cemhub, occupants="\n".join(table))


def test_one_whom_another_is_billed_with_cannot_be_deleted(cemhub):
    cemhub.load(places=PLACES, occupants=CZECH)
    gone = "id,unit,name,from,delete\nO1,F1,Obchod,2020-01-01,yes"
    assert "depend on it: the occupants Obchod (O3)" in refusal(cemhub, occupants=gone)


def test_only_stays_of_one_paying_role_clash(cemhub):
    cemhub.load(places=PLACES)
    roles = ("payer", "owner", "resident", "resident", "owner")
    rows = [f"O{n},F1,N,202{n}-01-01,{role}" for n, role in enumerate(roles)]
    table = cemhub.write("people.csv", "\n".join(["id,unit,name,from,role", *rows]))
    (warning,) = cemhub.json("import", table)["warnings"]
    assert "'O4': shares unit 'F1' with 'O1'" in str(warning)


def test_a_column_of_numbers_called_use_is_still_a_key(cemhub):
    cemhub.load(places=PLACES)
    cemhub.load(places="id,kind,use\nF1,unit,3")
    assert site(cemhub).place("F1").numbers == {"use": 3}
