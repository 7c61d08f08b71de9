import io
from datetime import date
from decimal import Decimal

import pytest
from pypdf import PdfReader

from hub import Hub, HubError, Text
from hub.app.printing import to_pdf
from hub.model.printouts import Code, Facts, Grid, GridColumn, Heading, Printout, Sheet, Signatures

MARKUP = '#panic("x") *bold* $a$'


def letter(name):
    blocks = [
        Heading("Kód"),
        MARKUP,
        Facts([("Stav", Decimal("1234.5")), ("Poznámka", None)]),
        Code("Váš kód", "ABCD-EFGH", "https://example.org/code/ABCD-EFGH"),
        Signatures(["Nájemce", "Správce"]),
    ]
    return Sheet("Dopis", blocks, "Dům A", ["SVJ", "Dlouhá 1"], [name, "Krátká 2, 110 00 Praha"])


def long_form():
    columns = [GridColumn(Text("Meter"), width=2), GridColumn("Stav", "blank")]
    rows = [["prázdné"], ["Byt 1"], *([(f"M{n}", "koupelna"), None] for n in range(40)), ["konec"]]
    return Sheet("List", [Grid(columns, rows)])


def printed(folder, sheets, settings=""):
    (folder / "hub.toml").write_text(settings)
    with Hub(folder) as hub:
        content = to_pdf(hub, Printout("Tisk", sheets, date(2025, 1, 2)), hub.language("cs"))
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(content)).pages]


def test_each_sheet_counts_its_own_pages_and_text_stays_text(tmp_path):
    first, second, third, fourth = printed(tmp_path, [letter("Novák"), long_form(), letter("Malá")])
    assert MARKUP in first and "1 234,5" in first and "Strana 1 z 1" in first
    assert "Měřidlo" in second and "Měřidlo" in third and "Strana 2 z 2" in third
    assert "Malá" in fourth and "Novák" not in fourth


def test_two_people_never_share_a_sheet_printed_on_both_sides(tmp_path):
    pages = printed(tmp_path, [letter("A"), letter("B")], "[plugins.pdf_export]\nduplex = true")
    assert [bool(page) for page in pages] == [True, False, True]


@pytest.mark.parametrize(
    ("sheets", "settings", "cause"),
    [
        (0, "", "nothing to print"),
        (3001, "", "at most 3,000 sheets"),
        (1, "[plugins.pdf_export]\nenabled = false", "no plugin that prints"),
    ],
)
def test_refusals(tmp_path, sheets, settings, cause):
    with pytest.raises(HubError, match=cause):
        printed(tmp_path, [letter("A")] * sheets, settings)
