"""Invoices from a table."""

import pytest

HEADINGS = "building,service,supplier,number,from,to,amount"
ROW = "B,s,PVK,007,2025-01-01,2025-12-31,7300"


def imported(house, text, *options):
    return house.cemhub.json("import", house.cemhub.write("table.csv", text), *options)


def test_one_czech_table_serves_all_houses_and_can_come_again(house):
    house.flats(50, 50).load(places="id,kind\nC,building")
    text = """Dům;Služba;Dodavatel;Číslo faktury;Od;Do;Částka s DPH;Množství;MJ
B;s;PVK;007;1.1.2025;31.12.2025;7 300,50 Kč;10,5;m3
C;s;PVK;007;1.1.2025;31.12.2025;100 €;;"""
    assert imported(house, text, "--dry-run")["tables"]["invoices"]["new"] == 2
    assert not house.cemhub.json("invoices", "list")
    imported(house, text)
    assert imported(house, text)["tables"]["invoices"]["unchanged"] == 2
    assert house.pays('invoices = true\nkey = "area"') == {"O1": 3650.25, "O2": 3650.25}
    assert imported(house, f"{HEADINGS}\n{ROW}")["tables"]["invoices"]["updated"] == 1
    kept = house.cemhub.json("invoices", "list")
    assert [(one["number"], one["amount"], one["currency"], one["unit"]) for one in kept] == [
        ("007", "7300.00", "CZK", "m3"),
        ("007", "100.00", "EUR", None),
    ]
    assert imported(house, f"{HEADINGS},delete\n{ROW},yes")["tables"]["invoices"]["deleted"] == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEADINGS}\n{ROW}\n{ROW}", "line 2 has the same invoice"),
        (f"{HEADINGS}\n{ROW}\nX{ROW}", "there is no building 'XB'"),
        (f"{HEADINGS}\n{ROW}.1234", "two decimals"),
        (f"{HEADINGS},currency\n{ROW} EUR,CZK", "disagree"),
        (f"{HEADINGS} (without VAT)\n{ROW}", "must include VAT"),
        (f"{HEADINGS},quantity\n{ROW},5", "go together"),
    ],
)
def test_a_bad_table_stores_nothing(house, text, cause):
    assert cause in house.flats(50).cemhub.refuses("import", house.cemhub.write("t.csv", text))
    assert not house.cemhub.json("invoices", "list")
