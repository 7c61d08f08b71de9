from decimal import Decimal

import pytest
from pypdf import PdfReader

from hub.model.invoices import MAX_DOCUMENT_BYTES
from tests.billing.houses import warnings

BY_INVOICES = 'invoices = true\nkey = "area"'


@pytest.fixture
def house(house):
    return house.flats(50, 50)


def invoice(number, amount, first="2025-01-01", last="2025-12-31", **more):
    options = {"building": "B", "service": "s", "supplier": "Teplárna", "number": number}
    options |= {"amount": amount, "from": first, "to": last, **more}
    return ["invoices", "add", *(f"--{name}={value}" for name, value in options.items())]


def test_the_cost_and_quantity_come_from_the_invoices(house):
    house.cemhub(*invoice("1", "1 000,50", last="2025-06-30", quantity=10, unit="GJ"))
    house.cemhub(*invoice("2", 500, first="2025-07-01", quantity=1, unit="mwh"))
    house.cemhub(*invoice("3", -100, quantity=0, unit="GJ"))
    house.cemhub(*invoice("old", 7, "2024-01-01", "2024-12-31"))
    bill = house.bill(BY_INVOICES)
    service = bill.services[0]
    assert (service.total, service.quantity) == (Decimal("1400.50"), Decimal("13.6"))
    assert (service.unit, bill.warnings) == ("GJ", ())


def test_a_straddling_invoice_is_divided_only_on_request_and_adds_up(house):
    house.cemhub(*invoice("1", "0.01", "2025-12-31", "2026-01-01"))
    house.cemhub(*invoice("2", 620, "2025-12-22", "2026-02-21"))
    assert "line 7: 's' has invoice 1 of Teplárna" in house.refusal(BY_INVOICES)

    def costs(how):
        years = [{"first": f"{year}-01-01", "last": f"{year}-12-31"} for year in (2025, 2026)]
        bills = [house.bill(f'{BY_INVOICES}\nstraddling = "{how}"', **year) for year in years]
        assert all("is counted in this period" in warnings(bill) for bill in bills)
        return [str(bill.services[0].total) for bill in bills]

    assert costs("days") == ["100.01", "520.00"]
    assert costs("last_day") == ["0.00", "620.01"]


def test_an_invoice_is_edited_in_place(house):
    cemhub, scan = house.cemhub, house.cemhub.write("scan.pdf", "paper")
    cemhub(*invoice("1", 100, quantity=10, unit="GJ", document=scan))
    cemhub(*invoice("2", 50))
    before = cemhub.json("invoices", "list")[0]
    changed = cemhub.json("invoices", "edit", 1, "--amount", "120,50", "--to", "2025-11-30")
    assert changed == before | {"amount": "120.50", "to": "2025-11-30"}
    assert house.bill(BY_INVOICES).services[0].total == Decimal("170.50")
    cemhub("invoices", "document", 1, "--out", cemhub.folder / "scans")
    assert (cemhub.folder / "scans" / "scan.pdf").read_text() == "paper"
    for cause, wrong in {
        "already kept": ("--number", "2"),
        "three capitals": ("--currency", "Kč"),
        "no place 'X'": ("--building", "X"),
        "2026-01-01": ("--from", "2026-01-01"),
    }.items():
        assert cause in cemhub.refuses("invoices", "edit", 1, *wrong)
    assert cemhub.json("invoices", "list")[0] == changed
    bare = cemhub.json("invoices", "edit", 1, "--clear", "quantity", "--clear", "document")
    assert (bare["quantity"], bare["unit"], bare["document"]) == (None, None, None)
    assert cemhub.sql("SELECT count(document) FROM invoice") == [(0,)]


def test_doubtful_invoices_are_refused_or_warned_of(house):
    assert "has no invoice for B" in house.refusal(BY_INVOICES)
    assert "give no cost" in house.refusal(f"{BY_INVOICES}\ncost = 1")
    house.cemhub(*invoice("1", 100, last="2025-11-30"))
    house.cemhub(*invoice("2", 100, service="lift"))
    codes = [warning.code for warning in house.bill(BY_INVOICES).warnings]
    assert codes == ["invoice-missing", "invoices-not-counted"]
    assert "add up to 100.00" in warnings(house.bill('cost = 90\nkey = "area"'))
    house.cemhub(*invoice("3", 100, currency="EUR"))
    assert "in EUR" in house.refusal(BY_INVOICES)


def test_a_part_of_a_building_does_not_take_the_whole_invoice(house):
    house.cemhub(*invoice("1", 100))
    assert "has no invoice for F1" in house.refusal(BY_INVOICES, head='places = ["F1"]')


def test_s8_reconciles_each_invoice(house):
    house.cemhub(*invoice("FV-77", 620, "2025-12-22", "2026-02-21"))
    plan, out = house.plan(f'{BY_INVOICES}\nstraddling = "days"'), house.cemhub.folder / "out"
    house.cemhub("bill", plan, "--out", out, "--language", "en")
    text = " ".join(PdfReader(out / "s8.pdf").pages[0].extract_text().split())
    assert "620.00 100.00 520.00" in text.partition("FV-77")[2]


def test_a_document_is_kept_until_its_invoice_is_removed(house):
    cemhub, scan = house.cemhub, house.cemhub.write("scan.pdf", "scanned")
    added = cemhub.json(*invoice("007", 1, document=scan))
    assert cemhub.json("invoices", "list", "--building", "B") == [added]
    assert "007" in cemhub("invoices", "list").stdout
    cemhub("invoices", "document", added["id"], "--out", cemhub.folder / "out")
    assert (cemhub.folder / "out" / "scan.pdf").read_text() == "scanned"
    assert "already kept" in cemhub.refuses(*invoice("007", 2))
    cemhub("invoices", "remove", added["id"])
    assert "no invoice" in cemhub.refuses("invoices", "remove", added["id"])
    scan.write_bytes(bytes(MAX_DOCUMENT_BYTES + 1))
    assert "over 10 MB" in cemhub.refuses(*invoice("8", 1, document=scan))


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"amount": "1.005"}, "two decimals"),
        ({"amount": "9" * 40}, "12 digits"),
        ({"amount": "1,234"}, "ambiguous"),
        ({"building": "C"}, "no place 'C'"),
        ({"quantity": 1}, "go together"),
        ({"last": "2024-01-01"}, "before it starts"),
        ({"supplier": " "}, "its supplier"),
    ],
)
def test_a_faulty_invoice_is_not_kept(house, fault, cause):
    assert cause in house.cemhub.run(*invoice(**{"number": "1", "amount": 1} | fault)).stderr
    assert house.cemhub.json("invoices", "list") == []
