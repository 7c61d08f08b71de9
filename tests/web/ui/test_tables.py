import csv
import io
from fractions import Fraction

from hub.model.language import Language
from hub.web.ui.tables import Cell, Column, Table

CZECH, ENGLISH = Language("cs", {}), Language("en", {})


def test_a_table_opens_in_a_czech_spreadsheet():
    table = Table(
        "t",
        "T",
        [Column("=name"), Column("use", places=2), Column("edit", exported=False)],
        [
            ["=1+1", Cell(Fraction(-12345, 10), unit="m³", badge="odhad"), Cell("edit", "/x")],
            ['a;b\n"c"', None, None],
        ],
    )
    content = table.csv(CZECH)
    assert content.startswith(b"\xef\xbb\xbf")
    assert list(csv.reader(io.StringIO(content.decode("utf-8-sig")), delimiter=";")) == [
        ["'=name", "use", "Unit of measure", "use: remark"],
        ["'=1+1", "-1234,50", "m³", "odhad"],
        ['a;b "c"', "", "", ""],
    ]


def test_a_long_table_has_pages_but_one_file():
    table = Table("t", "T", [Column("n")], [[n] for n in range(25)], page_size=10)
    assert [table.page_number(asked) for asked in ("", "2", "99", "-1", "²")] == [1, 2, 3, 1, 1]
    assert table.page(3) == [[n] for n in range(20, 25)]
    assert len(table.csv(ENGLISH).splitlines()) == 26
