import csv
import re
from itertools import chain

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub import Hub
from hub.admin.customer_export import exporting, sheets
from hub_plugins.csv_import.sheets.grid import clean
from tests.admin.conftest import KEY
from tests.command_line import CommandLine


def tables(cemhub):
    with Hub(cemhub.data) as hub:
        site = hub.site()
    advances, days = (set(chain(*rows.values())) for rows in (site.advances, site.heating_days))
    return site.places, site.meters, site.occupants, advances, days


def test_the_tables_alone_import_with_the_same_readings_and_bills(cemhub, house, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_FILE_ROWS", 6)
    bill = cemhub.json("bill", house, "--out", cemhub.folder / "bill", "--issue")
    out, twin = cemhub.folder / "out", CommandLine(cemhub.folder / "twin")
    assert cemhub.json("export", out, "--with-keys")["readings"] == 10
    assert (out / "readings-2.csv").exists()
    imported = twin.json("import", *out.glob("*.csv"))
    (warning,) = imported["warnings"]
    assert "-10.50 for 'O1' is negative" in warning
    assert imported["tables"]["readings"]["new"] == 10
    assert tables(twin) == tables(cemhub)
    for meter in tables(cemhub)[1]:
        asked = ("readings", "--json", "--", meter)
        assert twin(*asked).stdout == cemhub(*asked).stdout
    statuses = {row["status"] for row in twin.json("readings", "W1")}
    assert statuses == {"ok", "corrected", "implausible", "void", "estimated"}
    twin.configure("[plugins.pdf_export]\nenabled = false")
    again = twin.json("bill", house, "--out", twin.folder / "bill")
    assert (again["services"], again["payers"]) == (bill["services"], bill["payers"])
    for hub in (cemhub, twin):
        counts = hub.json("import", *out.glob("*.csv"))["tables"].values()
        assert {count["new"] + count["updated"] for count in counts} == {0}


def test_an_export_holds_the_records_but_no_secret_and_no_formula(cemhub, house):
    scan = cemhub.write("scan 1.pdf", "%PDF-1.4")
    invoice = ["--building", "B", "--service", "gas", "--supplier", "=S", "--number", "1"]
    days = ["--from", "2025-01-01", "--to", "2025-12-31"]
    cemhub("invoices", "add", *invoice, *days, "--amount", "5", "--document", scan)
    cemhub("bill", house, "--out", cemhub.folder / "bill", "--issue")
    other = cemhub.write("other.csv", "id,kind,name\nX,building,Stranger")
    cemhub("--customer", "other", "import", other)
    cemhub.user("stranger", "manager", customer="other")
    out = cemhub.folder / "out"
    counts = cemhub.json("--customer", "default", "export", out)
    assert (counts["changes"], counts["corrections"]) == (4, 3)
    assert "reported" in (out / "history/faults.csv").read_text()
    assert (out / "invoices/1-scan_1.pdf").read_bytes() == scan.read_bytes()
    issued = (cemhub.folder / "bill/balance.csv").read_bytes()
    assert (out / "runs/1/balance.csv").read_bytes() == issued
    everything = "".join(path.read_text(errors="replace") for path in out.rglob("*.*"))
    assert "login@mail.example" in everything
    assert not re.search(f"{KEY}|argon2|stranger", everything, re.I)
    for path in {*out.glob("*.csv"), *out.glob("*/*.csv")}:
        for delimiter in ",;":
            lines = path.read_text("utf-8-sig").splitlines()
            for cell in chain(*csv.reader(lines, delimiter=delimiter)):
                assert not re.match(r"\s*([=+@]|-(?![\d.]+$))", cell), (path, cell)


def test_a_failed_export_leaves_nothing(cemhub, house, monkeypatch):
    assert "not an empty folder" in cemhub.refuses("export", cemhub.folder)

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(exporting, "write_records", full)
    assert "No space left" in cemhub.refuses("export", cemhub.folder / "new/out")
    assert not list((cemhub.folder / "new").iterdir())


def test_an_old_export_does_not_undo_later_work(cemhub, house):
    cemhub("export", cemhub.folder / "out")
    cemhub("undo", "W1", 2, "--reason", "it was right")
    before = cemhub.json("readings", "W1")
    cemhub("import", cemhub.folder / "out")
    cemhub("import", *cemhub.folder.glob("out/*.csv"))
    assert cemhub.json("readings", "W1") == before


@pytest.mark.parametrize("status", ["implausible", "fine"])
def test_an_unknown_status_is_refused(cemhub, house, status):
    path = cemhub.write("bad.csv", f"meter,time,value,hub_status\nT,2025-02-01,1,{status}")
    assert "line 2" in cemhub.refuses("import", path).replace(":2:", "line 2")


@given(st.text("'\"=+-@;, 1a＝", max_size=8).map(str.strip))
def test_any_text_comes_back_unchanged(text):
    assert clean(sheets._cell(text)) == text
