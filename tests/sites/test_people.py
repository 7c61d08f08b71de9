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
