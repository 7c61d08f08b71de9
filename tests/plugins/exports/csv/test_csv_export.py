import csv
import io
from collections import Counter
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hub import Hub, Language, Period
from hub_plugins.exports.csv.exporter import CsvExporter
from hub_plugins.exports.csv.settings import CsvSettings
from tests.sample_bills import sample_bill

ENGLISH = Language("en", {})


def export(bill, language=ENGLISH, **options):
    return CsvExporter(CsvSettings(**options)).export(bill, language)


def rows(content, delimiter=";"):
    text = io.StringIO(content.decode("utf-8-sig"), newline="")
    return list(csv.DictReader(text, delimiter=delimiter))


def number(cell):
    return Decimal(cell.replace(",", "."))


def test_files_are_as_czech_excel_expects(tmp_path):
    files = export(sample_bill(), Hub(tmp_path).language("cs"))
    assert list(files) == ["balance.csv", "costs.csv", "consumption.csv"]
    for content in files.values():
        assert content.startswith("\ufeffID domu;".encode())
        assert content.count(b"\n") == content.count(b"\r\n") > 1
        assert all(None not in row and None not in row.values() for row in rows(content))
    first, _, owner = rows(files["balance.csv"])
    assert (first["ID plátce"], first["Externí ID"]) == ("001", "070001")
    assert (first["Náklady"], first["Saldo"]) == ("18622,72", "-1862,72")
    assert (owner["Plátce"], owner["Zálohy"]) == ("Vlastník jednotky", "0,00")


def test_international_dialect():
    first = rows(export(sample_bill(), dialect="international")["balance.csv"], ",")[0]
    assert (first["Balance"], first["Floor area"]) == ("-1862.72", "40.5")


def test_costs_add_up_to_the_balance():
    files = export(sample_bill([f"Payer {n}" for n in range(17)], extra_services=3))
    by_service, by_payer = Counter(), Counter()
    for row in rows(files["costs.csv"]):
        by_service[row["Payer ID"], f"Costs: {row['Service']}"] += number(row["Amount"])
        by_payer[row["Payer ID"]] += number(row["Amount"])
    balance = {row["Payer ID"]: row for row in rows(files["balance.csv"])}
    assert by_payer == {payer: number(row["Costs"]) for payer, row in balance.items()}
    assert by_service == {key: number(balance[key[0]][key[1]]) for key in by_service}


def test_consumption_has_readings_and_marks_estimates():
    first, second, _ = rows(export(sample_bill())["consumption.csv"])
    assert (first["First reading"], first["Last reading"]) == ("100,5", "121,625")
    assert (first["Serial number"], first["Service"]) == ("00W1", "Vodné")
    assert (first["Estimate"], second["Estimate"]) == ("yes", "no")


def test_payer_who_only_paid_advances():
    bill = sample_bill(["A"])
    bill = replace(bill, payers=(replace(bill.payers[0], stays=()),))
    (row,) = rows(export(bill)["balance.csv"])
    assert (row["Unit ID"], row["From"], row["Days"], row["Persons"]) == ("", "", "0", "")


def test_persons_are_averaged_over_the_payers_days():
    bill = sample_bill(["A"])
    stay = bill.payers[0].stays[0]
    stays = (
        replace(stay, days=Period(date(2025, 1, 1), date(2025, 1, 30)), persons=Decimal(1)),
        replace(stay, days=Period(date(2025, 3, 1), date(2025, 3, 10)), persons=Decimal(3)),
    )
    bill = replace(bill, payers=(replace(bill.payers[0], stays=stays),))
    (row,) = rows(export(bill)["balance.csv"])
    assert (row["To"], row["Days"], row["Persons"]) == ("2025-03-10", "40", "1,5")


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "＝1"])
def test_text_like_a_formula_is_marked_as_text(name):
    cell = rows(export(sample_bill([name]))["balance.csv"])[0]["Payer"]
    assert cell == "'" + name.replace("\t", " ")


@pytest.mark.parametrize("name", ['Firma "A; B", s.r.o.', "Výbor, +420 000", "Fond 100,- Kč"])
def test_ordinary_text_is_kept(name):
    assert rows(export(sample_bill([name]))["balance.csv"])[0]["Payer"] == name


@settings(max_examples=60)
@given(st.text('=@a,;" \r\n\t', min_size=1), st.sampled_from(["czech", "international"]))
def test_no_formula_whichever_delimiter_the_spreadsheet_uses(name, dialect):
    for content in export(sample_bill([name]), dialect=dialect).values():
        for delimiter in ",;":
            for line in csv.reader(content.decode().splitlines(), delimiter=delimiter):
                assert not any(cell.strip().startswith(("=", "@")) for cell in line)
